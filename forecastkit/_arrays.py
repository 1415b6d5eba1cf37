"""The array type that the library computes with, and what counts as rounding error in it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

# Syntetos and Boylan call demand intermittent from 1.32 steps between demands.
INTERMITTENT_ZEROS = 1 - 1 / 1.32
_ROUNDING = 1e-12


def rounding_error(values: Floats) -> float:
    """The size below which a quantity derived from ``values`` is zero, whatever their units."""
    return _ROUNDING * float(np.abs(values).max())


def is_flat(derived: Floats, source: Floats | None = None) -> bool:
    """Whether values are all the same, up to the rounding error of those they came from."""
    return bool(np.ptp(derived) <= rounding_error(derived if source is None else source))


def rms(values: Floats) -> float:
    """The root mean square of the values that are not NaN; 0 when there are none."""
    known = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(known * known))) if known.size else 0.0


def known_span(values: Floats) -> slice:
    """From the first value that is not NaN to the last; empty if there is none."""
    known = np.flatnonzero(~np.isnan(values))
    return slice(int(known[0]), int(known[-1]) + 1) if known.size else slice(0, 0)


def repeat_last(values: Floats, period: int, h: int) -> Floats:
    """The last ``period`` values, repeated for ``h`` steps."""
    return values[-period:][np.arange(h) % period]


def connected(values: Floats) -> Floats:
    """Straight lines across the gaps, and the nearest value into one at either end."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) == len(values):
        return values
    return np.interp(np.arange(len(values)), known, values[known])


def moving_means(values: Floats, size: int) -> Floats:
    """The mean of each ``size`` values in a row."""
    sums = np.append(0, np.cumsum(values))
    return (sums[size:] - sums[:-size]) / size


def other_cycles(values: Floats, period: float, reach: int) -> Floats:
    """For each step, a column of the values up to ``reach`` cycles away; NaN beyond the ends."""
    cycles = np.arange(1, min(reach, int(len(values) / period) + 1) + 1)
    lags = np.round(period * np.append(-cycles, cycles)).astype(np.intp)
    padded = np.pad(values, lags[-1], constant_values=np.nan)
    return padded[lags[:, None] + lags[-1] + np.arange(len(values))]


def runs_of(mask: np.ndarray) -> list[tuple[int, int]]:
    """Where each stretch of True starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
