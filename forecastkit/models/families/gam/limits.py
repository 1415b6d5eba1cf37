"""What a series has shown that it does not do: pass a ceiling, go far out, or shine at night."""

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.models.families.gam.additive import Additive
from forecastkit.models.framework import Sample
from forecastkit.models.framework.distribution import Z

_BEYOND = 1.0  # of the range seen, by which a quantile may pass both that range and its median
_PILE = 0.02  # this share of the values, in this share of their range, marks a limit
_FEWEST_FOR_A_PILE = 300
_DARK_DAYS = 21


def within_limits(quantiles: Floats, sample: Sample, additive: Additive) -> Floats:
    """Quantiles on the link's scale, taken back to the data's."""
    values, table = sample.values, additive.link.inverse(quantiles)
    low, high, median = values.min(), values.max(), table[:, [len(Z) // 2]]
    room = _BEYOND * (high - low) * np.sqrt(np.maximum(np.arange(len(table)) * 4 / len(values), 1))
    table = table.clip(
        np.minimum(median, low) - room[:, None], np.maximum(median, high) + room[:, None]
    )
    if not additive.drift and _piles_up(values):
        table = np.minimum(table, high)
    if low < 0 or sample.transformed:
        return table
    # A count that is under a half is 0, and so lies inside an interval that starts there.
    table = np.where(table < (0.5 if low == 0 and not (values % 1).any() else 0), 0, table)
    return table * ~_is_dark(values, additive.rhythm.day, len(table))[:, None]


def _piles_up(values: Floats) -> bool:
    """Whether the series keeps coming back to its highest value, as at a machine's rated power."""
    at_top = values >= values.max() - _PILE * np.ptp(values)
    is_common = all(part.mean() >= _PILE for part in np.array_split(at_top, 2))
    return len(values) >= _FEWEST_FOR_A_PILE and is_common


def _is_dark(values: Floats, day: int, h: int) -> np.ndarray:
    """The times of day that have been 0 for weeks stay so for as long again."""
    span = _DARK_DAYS * day
    if day == 1 or len(values) < span:
        return np.zeros(h, dtype=bool)
    return np.resize(~values[-span:].reshape(-1, day).any(axis=0), h) & (np.arange(h) < span)
