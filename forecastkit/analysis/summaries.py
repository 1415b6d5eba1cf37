"""A few numbers that describe how a series behaves, whatever its units and length."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import is_flat
from forecastkit._utils.checks import check_count
from forecastkit._utils.progress import with_progress
from forecastkit.analysis.components import split, strength
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.analysis.seasonality import discover_periods
from forecastkit.analysis.spectra import spectral_entropy_of
from forecastkit.data.panel import one_or_many
from forecastkit.data.series import TimeSeries, read_series
from forecastkit.errors import DataError, concerning

_FEATURES = [
    "trend_strength",
    "seasonal_strength",
    "spectral_entropy",
    "acf1",
    "diff_acf1",
    "seasonal_acf",
]
_FEWEST_VALUES = 6


def features(data: Any, *, period: int | str = "auto") -> pd.DataFrame:
    """A row of features for each series. All lie from 0 to 1, or for correlations from -1 to 1.

    Parameters
    ----------
    data : Series, wide frame, long frame or dict of Series
    period : "auto" or int
        By default the calendar's shortest; without a calendar, the one that the series shows.

    Returns
    -------
    DataFrame
        ``trend_strength`` and ``seasonal_strength``; ``spectral_entropy``, near 0 for a pure cycle
        and near 1 for white noise; and the autocorrelations ``acf1`` at lag 1, ``diff_acf1`` of the
        changes at lag 1, and ``seasonal_acf`` of the changes at the seasonal lag. What a series
        lacks is 0.

    Examples
    --------
    >>> fk.analysis.features(fk.datasets.air_passengers()).round(2).iloc[0, :2].to_dict()
    {'trend_strength': 0.99, 'seasonal_strength': 0.94}
    """
    if period != "auto":
        check_count("period", period)
    panel, rows = one_or_many(data), []
    for name, y in with_progress(panel.items(), "series"):
        with concerning(f"Series {name!r}"):
            rows.append(_describe(read_series(y), period))
    return pd.DataFrame(rows, pd.Index(list(panel)), _FEATURES)


def _describe(series: TimeSeries, period: int | str) -> list[float]:
    values = series.trimmed().values
    if np.count_nonzero(~np.isnan(values)) < _FEWEST_VALUES:
        raise DataError(f"Features need at least {_FEWEST_VALUES} values. Leave this series out.")
    if period != "auto":
        periods: tuple[float, ...] = (int(period),)
    else:
        calendar = series.calendar
        periods = (
            tuple(calendar.seasons) if calendar.duration else discover_periods(fill_gaps(values))
        )
    m = round(periods[0]) if periods and len(values) >= 2 * round(periods[0]) else 1
    values = fill_gaps(values, [m] if m > 1 else [])
    if is_flat(values):
        return [0.0] * len(_FEATURES)
    changes = np.diff(values)
    if is_flat(changes, values):
        m, changes_acf = 1, np.zeros(2)
    else:
        changes_acf = sm.acf(changes, nlags=m, result_object=False)
    if m > 1:
        trend, (season,), remainder = split(values, [m])
    else:
        trend, season = signal.savgol_filter(values, max(len(values) // 4, 5) | 1, 1), 0 * values
        remainder = values - trend
    return [
        0.0 if is_flat(trend + remainder, values) else strength(trend, remainder),
        strength(season, remainder) if m > 1 else 0.0,
        spectral_entropy_of(values),
        sm.acf(values, nlags=1, result_object=False)[1],
        changes_acf[1],
        changes_acf[m] if m > 1 else 0.0,
    ]
