"""Errors of point forecasts."""

import math
from typing import Any

import numpy as np
from sklearn import metrics

from forecastkit._utils.arrays import Floats, is_flat, rms, rounding_error
from forecastkit._utils.checks import check_count
from forecastkit.data.series import read_series
from forecastkit.metrics.pairing import paired, undefined

NO_SCALE = "the history repeats itself exactly or is shorter than its period, so it gives no scale"


def me(actual: Any, forecast: Any) -> float:
    """Mean error, or bias: positive when the forecast was too low."""
    actual, forecast = paired(actual, forecast)
    return float(np.mean(actual - forecast))


def mae(actual: Any, forecast: Any) -> float:
    """Mean absolute error.

    Examples
    --------
    >>> fk.metrics.mae([10, 20], [12, 17])
    2.5
    """
    actual, forecast = paired(actual, forecast)
    return float(np.mean(np.abs(actual - forecast)))


def mse(actual: Any, forecast: Any) -> float:
    """Mean squared error."""
    actual, forecast = paired(actual, forecast)
    return float(np.mean((actual - forecast) ** 2))


def rmse(actual: Any, forecast: Any) -> float:
    """Root mean squared error."""
    return math.sqrt(mse(actual, forecast))


def rmsle(actual: Any, forecast: Any) -> float:
    """Root mean squared error of log(1 + value)."""
    actual, forecast = paired(actual, forecast)
    if min(actual.min(), forecast.min()) <= -1:
        return undefined("RMSLE", "a value is -1 or less")
    return rmse(np.log1p(actual), np.log1p(forecast))


def mape(actual: Any, forecast: Any) -> float:
    """Mean absolute percentage error, in percent."""
    return float(np.mean(_percentage_errors("MAPE", actual, forecast)))


def mdape(actual: Any, forecast: Any) -> float:
    """Median absolute percentage error, in percent."""
    return float(np.median(_percentage_errors("MdAPE", actual, forecast)))


def wape(actual: Any, forecast: Any) -> float:
    """Total absolute error as a percentage of the total actual. Single zeros do it no harm."""
    actual, forecast = paired(actual, forecast)
    if not actual.any():
        return undefined("WAPE", "every actual value is zero")
    return float(100 * np.abs(actual - forecast).sum() / np.abs(actual).sum())


def smape(actual: Any, forecast: Any) -> float:
    """Symmetric MAPE, from 0 to 200. A zero forecast of a zero counts as no error."""
    actual, forecast = paired(actual, forecast)
    size = np.abs(actual) + np.abs(forecast)
    return float(200 * np.mean(np.abs(actual - forecast) / np.where(size > 0, size, 1)))


def r2(actual: Any, forecast: Any) -> float:
    """The share of the actual values' variance that the forecast explains; at most 1."""
    actual, forecast = paired(actual, forecast)
    if is_flat(actual):
        return undefined("R²", "the actual values do not vary")
    return float(metrics.r2_score(actual, forecast)) if np.isfinite(forecast).all() else -math.inf


def mase(actual: Any, forecast: Any, history: Any, *, period: int | str = "auto") -> float:
    """Mean absolute scaled error: MAE over that of the seasonal naive forecast in the history.

    ``period`` is the naive forecast's lag; by default the calendar's shortest season if that is
    whole, else 1.
    """
    scale = naive_scales(history, period)[0]
    return mae(actual, forecast) / scale if scale > 0 else undefined("MASE", NO_SCALE)


def rmsse(actual: Any, forecast: Any, history: Any, *, period: int | str = "auto") -> float:
    """Root mean squared scaled error: as ``mase``, with RMSE for MAE."""
    scale = naive_scales(history, period)[1]
    return rmse(actual, forecast) / scale if scale > 0 else undefined("RMSSE", NO_SCALE)


def naive_scales(history: Any, period: int | str) -> tuple[float, float]:
    """The MAE and RMSE of the seasonal naive forecast in the history; NaN if there is no error."""
    series = read_series(history)
    values = series.values
    if period == "auto":
        shortest = next(iter(series.calendar.seasons), 1)
        period = int(shortest) if shortest % 1 == 0 and shortest < len(values) else 1
    lag = check_count("period", period)
    errors = np.abs(values[lag:] - values[:-lag])
    errors = errors[~np.isnan(errors)]
    if not errors.size or errors.max() <= rounding_error(np.nan_to_num(values)):
        return math.nan, math.nan
    return float(errors.mean()), rms(errors)


def _percentage_errors(measure: str, actual: Any, forecast: Any) -> Floats:
    actual, forecast = paired(actual, forecast)
    if not actual.all():
        return np.array([undefined(measure, "an actual value is zero; use WAPE or MASE")])
    return 100 * np.abs((actual - forecast) / actual)
