"""The array type that the library computes with, and what counts as rounding error in it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Floats = NDArray[np.floating[Any]]

# Syntetos and Boylan call demand intermittent from 1.32 steps between demands.
INTERMITTENT_ZEROS = 1 - 1 / 1.32
_ROUNDING = 1e-12


def rounding_error(values: Floats) -> float:
    """The size below which a quantity derived from ``values`` is zero, whatever their units."""
    return _ROUNDING * float(np.abs(values).max())


def is_flat(derived: Floats, source: Floats | None = None) -> bool:
    """Whether values are all the same, up to the rounding error of those they came from."""
    return bool(
        derived.max() - derived.min() <= rounding_error(derived if source is None else source)
    )


def rms(values: Floats) -> float:
    """The root mean square of the values that are not NaN; 0 when there are none."""
    known = values[~np.isnan(values)]
    return math.sqrt(known @ known / known.size) if known.size else 0.0


def known_span(values: Floats) -> slice:
    """The slice from the first value that is not NaN to the last; empty if there is none."""
    known = np.flatnonzero(~np.isnan(values))
    return slice(int(known[0]), int(known[-1]) + 1) if known.size else slice(0, 0)


def repeat_last(values: Floats, period: int, h: int) -> Floats:
    """The last ``period`` values, repeated for ``h`` steps."""
    return values[-period:][np.arange(h) % period]


def interpolated(values: Floats) -> Floats:
    """Straight lines across the gaps, and the nearest value into one at either end."""
    if not np.count_nonzero(gaps := np.isnan(values)):
        return values
    known = np.flatnonzero(~gaps)
    return np.interp(np.arange(len(values)), known, values[known])


def moving_means(values: Floats, size: int) -> Floats:
    """The mean of each ``size`` values in a row."""
    sums = np.zeros(len(values) + 1)
    values.cumsum(out=sums[1:])
    return (sums[size:] - sums[:-size]) / size


def centred_means(values: Floats, size: int) -> Floats:
    """At each step the mean of ``size`` values around it, and towards the ends the nearest one."""
    return moving_means(values, size).take(np.arange(len(values)) - size // 2, mode="clip")


def mean_of(values: Floats) -> float:
    """The mean, without the checks that take longer than the sum of a short series."""
    return np.add.reduce(values) / len(values)


def differenced(table: Floats, d: int, seasonal_d: int, period: int) -> Floats:
    """The differences down each column, without the rows that are lost."""
    for lag in [period] * seasonal_d + [1] * d:
        table = table[lag:] - table[:-lag]
    return table


def autocorrelations(values: Floats, lags: int) -> Floats:
    """The ACF at lags 0 to ``lags``, without statsmodels' work on all the others."""
    centred = values - mean_of(values)
    sums = np.correlate(np.concatenate([centred, np.zeros(lags)]), centred, "valid")
    return sums / sums[0]


def yule_walker(values: Floats, order: int) -> Floats:
    """An autoregression's coefficients. It is always stationary."""
    if is_flat(values):
        return np.zeros(1)
    correlations = autocorrelations(values, order)
    return linalg.solve_toeplitz(correlations[:-1], correlations[1:])


def crossed(first: Floats, second: Floats) -> Floats:
    """Each column of one table times each of another, stored column by column."""
    return (first.T[:, None] * second.T).reshape(-1, len(first)).T


def robust_sd(errors: Floats) -> float:
    """A standard deviation around 0 that a fifth of the errors cannot move."""
    sizes = np.abs(errors)
    sizes.partition(at := (len(sizes) - 1) * 4 // 5)
    return float(sizes[at]) / 1.28


def runs_of(mask: np.ndarray) -> list[tuple[int, int]]:
    """Where each stretch of True starts, and where it has ended."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
