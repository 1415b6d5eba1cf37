"""STL for long series (Cleveland et al., 1990), equal to statsmodels' and ten times as fast.

Without robustness weights, all the windows away from the ends share one set of loess weights.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecastkit._utils.arrays import Floats, moving_means


def jump_for(window: int) -> int:
    """Loess is fitted at every so many steps, and joined by lines."""
    return math.ceil(window / 10)


def trend_and_season(
    values: Floats, period: int, seasonal: int, trend: int, low_pass: int
) -> tuple[Floats, Floats]:
    """Two passes, with loess windows of these lengths."""
    centre, n = values.mean(), len(values)
    centred = values - centre  # small numbers keep the running sums precise
    level: Floats = np.zeros(n)
    cycles, longer = divmod(n, period)
    subseries = _Loess(cycles + 1, seasonal, 0, 1), _Loess(cycles, seasonal, 0, 1)
    slow, smooth = _Loess(n, low_pass, 1), _Loess(n, trend, 1)
    for _ in range(2):
        table = np.resize(centred - level, (cycles + 1, period))
        extended = np.zeros((cycles + 3, period))
        extended[:, :longer] = subseries[0](table[:, :longer])
        extended[:-1, longer:] = subseries[1](table[:-1, longer:])
        rough = extended.ravel()[: n + 2 * period]
        drift = moving_means(moving_means(moving_means(rough, period), period), 3)
        season = rough[period:-period] - slow(drift)
        level = smooth(centred - season)
    return centre + level, season


class _Loess:
    """A smoother for columns of ``n`` values, which may reach ``beyond`` each end."""

    def __init__(self, n: int, window: int, degree: int, beyond: int = 0) -> None:
        inside = [*range(0, n - 1, jump_for(window)), n - 1]
        self._at = np.array([-1] * beyond + inside + [n] * beyond)
        self._steps, self._size = np.arange(-beyond, n + beyond), min(window, n)
        self._starts = np.clip(self._at - window // 2, 0, n - self._size)
        places, kinds = np.unique(self._at - self._starts, return_inverse=True)
        offsets = np.arange(self._size) - places[:, None]
        reach = np.abs(offsets).max(axis=1, keepdims=True) + (window - self._size) // 2
        shares = np.abs(offsets) / reach
        weights = np.where(shares <= 0.001, 1, (1 - shares**3) ** 3 * (shares <= 0.999))
        weights /= weights.sum(axis=1, keepdims=True)
        if degree:
            middle = np.sum(weights * offsets, axis=1, keepdims=True)
            spread = np.sum(weights * (offsets - middle) ** 2, axis=1, keepdims=True)
            # The method takes no slope from a window that is tiny beside the series.
            has_slope = spread > (0.001 * (n - 1)) ** 2
            weights *= 1 - has_slope * middle * (offsets - middle) / np.maximum(spread, 1e-300)
        self._weights = weights[kinds]

    def __call__(self, values: Floats) -> Floats:
        windows = sliding_window_view(values, self._size, axis=0)[self._starts]
        fits = np.einsum("a...w,aw->a...", windows, self._weights)
        if fits.ndim == 1:
            return np.interp(self._steps, self._at, fits)
        position = np.interp(self._steps, self._at, np.arange(len(fits)))
        below = np.minimum(position.astype(np.intp), len(fits) - 2)
        return fits[below] + (position - below)[:, None] * (fits[below + 1] - fits[below])
