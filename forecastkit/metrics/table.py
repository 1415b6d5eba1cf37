"""Every measure at once."""

from typing import Any

import numpy as np
import pandas as pd

from forecastkit.data.frames import as_pandas
from forecastkit.data.levels import bounds_in, forecast_columns
from forecastkit.errors import warn
from forecastkit.metrics import point, spread
from forecastkit.metrics.pairing import paired, undefined

# Each measure scores the point forecast that is best for it.
_OF_THE_MEAN = {"me": point.me, "mse": point.mse, "rmse": point.rmse}
_OF_THE_MEDIAN = {
    "mae": point.mae,
    "rmsle": point.rmsle,
    "mape": point.mape,
    "mdape": point.mdape,
    "wape": point.wape,
    "smape": point.smape,
}
_ORDER = [
    "mase",
    "rmsse",
    "mae",
    "rmse",
    "mse",
    "me",
    "wape",
    "mape",
    "mdape",
    "smape",
    "rmsle",
    "r2",
]
CRPS_QUANTILES = ((np.arange(200) + 0.5) / 200).tolist()


def accuracy(
    actual: Any, forecast: Any, history: Any = None, *, period: int | str = "auto"
) -> pd.Series:
    """Every measure that the arguments allow, by name.

    Parameters
    ----------
    actual : Series or array
    forecast : Forecast, its frame, or point forecasts
        Of a Forecast, ``me``, ``r2`` and the squared errors score the mean; the rest, the median.
        Its intervals and CRPS are scored too.
    history : Series or array, optional
        What the forecast was made from, for the scaled measures.
    period : "auto" or int
        As for ``mase``.

    Examples
    --------
    >>> y = fk.datasets.air_passengers()
    >>> forecast = fk.Forecaster("seasonal_naive").fit(y[:-12]).forecast(12)
    >>> fk.metrics.accuracy(y[-12:], forecast, y[:-12])[["mae", "mase"]].round(2).to_dict()
    {'mae': 47.83, 'mase': 1.57}
    """
    return measures(scoring_rows(actual, forecast, history, period))


def scoring_rows(actual: Any, forecast: Any, history: Any, period: int | str) -> pd.DataFrame:
    """A row for each known actual value, with all that ``measures`` needs."""
    is_distribution = hasattr(forecast, "interval")
    frame = forecast.to_frame() if is_distribution else forecast
    if not isinstance(frame := as_pandas(frame), pd.DataFrame) or "mean" not in frame:
        truth, values = paired(actual, forecast)
        rows = pd.DataFrame({"mean": values, "median": values})
    elif is_distribution:
        truth, values, grid = paired(actual, frame, forecast.quantile(CRPS_QUANTILES), table=True)
        rows = pd.DataFrame(values, columns=frame.columns).assign(
            crps=spread.crps_by_row(truth, grid)
        )
    else:
        frame = frame[forecast_columns(frame)]
        truth, values = paired(actual, frame, table=True)
        rows = pd.DataFrame(values, columns=frame.columns)
        rows["median"] = rows.get("median", rows["mean"])
    if history is not None:
        rows["naive_mae"], rows["naive_rmse"] = point.naive_scales(history, period)
    return rows.assign(actual=truth)


def measures(rows: pd.DataFrame) -> pd.Series:
    """The measures of some scoring rows, which may come from several forecasts."""
    column = {name: values.to_numpy() for name, values in rows.items()}
    actual, mean, median = column["actual"], column["mean"], column["median"]
    found = {name: measure(actual, mean) for name, measure in _OF_THE_MEAN.items()}
    found["r2"] = point.r2(actual, mean) if len(actual) > 1 else np.nan  # which needs no telling
    found |= {name: measure(actual, median) for name, measure in _OF_THE_MEDIAN.items()}
    if "naive_mae" in column:
        absolute, squared = column["naive_mae"], column["naive_rmse"]
        scaled = ~np.isnan(absolute)
        if not scaled.any():
            found["mase"] = found["rmsse"] = undefined("Each of MASE and RMSSE", point.NO_SCALE)
        else:
            if not scaled.all():  # one constant series should not cost a panel its scores
                warn(f"MASE and RMSSE leave out the forecasts where {point.NO_SCALE}.")
            found["mase"] = point.mae((actual / absolute)[scaled], (median / absolute)[scaled])
            found["rmsse"] = point.rmse((actual / squared)[scaled], (mean / squared)[scaled])
    found = {name: found[name] for name in _ORDER if name in found}
    if "crps" in column:
        found["crps"] = float(column["crps"].mean())
    for level, (lower, upper) in bounds_in(column).items():
        bounds = column[lower], column[upper]
        found[f"coverage_{level}"] = spread.coverage(actual, *bounds)
        found[f"interval_score_{level}"] = spread.interval_score(actual, *bounds, float(level))
    return pd.Series(found)
