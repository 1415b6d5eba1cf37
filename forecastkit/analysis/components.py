"""STL on plain arrays, with the settings that the whole library shares."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats
from forecastkit.analysis.long_stl import jump_for, trend_and_season

SEASONAL_WINDOW = 11
_LONG = 1000


class Components(NamedTuple):
    """A trend, one row for each season, and what is left."""

    trend: Floats
    seasons: Floats
    remainder: Floats


def split(
    values: Floats, periods: Sequence[int], window: int = SEASONAL_WINDOW, robust: bool = False
) -> Components:
    """STL; for several periods, MSTL (Bandara, Hyndman and Bergmeir, 2021).

    statsmodels' MSTL class gives every period the same loess jumps, which must then be small. With
    jumps of a tenth of each window, a yearly season in hourly data takes milliseconds, not minutes.
    """
    seasons = np.zeros((len(periods), len(values)))
    adjusted = values
    for _ in range(1 if len(periods) == 1 else 2):
        for i, period in enumerate(periods):
            adjusted = adjusted + seasons[i]
            trend, seasons[i] = _stl(adjusted, period, window + 4 * i, robust)
            adjusted = adjusted - seasons[i]
    return Components(trend, seasons, adjusted - trend)


def strength(component: Floats, remainder: Floats) -> float:
    """How much of the variation in component + remainder is the component's, from 0 to 1."""
    known = ~np.isnan(both := component + remainder)
    total = both[known].var()
    return max(0.0, 1 - float(remainder[known].var() / total)) if total > 0 else 0.0


def _stl(values: Floats, period: int, window: int, robust: bool) -> tuple[Floats, Floats]:
    trend = math.ceil(1.5 * period / (1 - 1.5 / window)) | 1
    low_pass = (period + 1) | 1
    if len(values) >= _LONG and not robust:
        return trend_and_season(values, period, window, trend, low_pass)
    result = sm.STL(
        values,
        period=period,
        seasonal=window,
        trend=trend,
        low_pass=low_pass,
        seasonal_deg=0,
        robust=robust,
        seasonal_jump=jump_for(window),
        trend_jump=jump_for(trend),
        low_pass_jump=jump_for(low_pass),
    ).fit(inner_iter=1 if robust else 2, outer_iter=15 if robust else 0)
    return result.trend, result.seasonal
