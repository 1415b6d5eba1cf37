"""Lining forecasts up with the actual values."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count
from forecastkit.calendars.calendar import label
from forecastkit.data.series import as_time_index
from forecastkit.errors import DataError, warn


def paired(actual: Any, *forecasts: Any, table: bool = False) -> list[Floats]:
    """Arrays with a row for each known actual value. With ``table`` a forecast has columns."""
    truth = _numbers(actual, "actual", 1)
    arrays = [truth]
    for forecast in forecasts:
        if isinstance(actual, pd.Series) and isinstance(forecast, pd.Series | pd.DataFrame):
            forecast = _on_dates(forecast, actual.index)
        arrays.append(_numbers(forecast, "The forecast", 2 if table else 1))
        if len(arrays[-1]) != len(truth):
            raise DataError(
                f"There are {count(len(truth), 'actual value')} and "
                f"{count(len(arrays[-1]), 'forecast')}. Give one forecast for each."
            )
    known = ~np.isnan(truth)
    if not known.any():
        raise DataError("There is no actual value to score against.")
    if np.isinf(truth).any() or any(np.isnan(array[known]).any() for array in arrays):
        raise DataError("A forecast is NaN or an actual value is infinite. Drop those rows first.")
    if not known.all():
        warn(f"{count(int((~known).sum()), 'missing actual value')} left out of the scores.")
    return [array[known] for array in arrays]


def undefined(measure: str, reason: str) -> float:
    """NaN, and a warning that says why."""
    warn(f"{measure} is undefined: {reason}.")
    return math.nan


def _on_dates(forecast: Any, dates: pd.Index) -> Any:
    """The forecast may run on past the actual values, but must cover them."""
    if forecast.index.equals(dates):
        return forecast
    with suppress(DataError):  # dates in text, as fit takes them; other labels stay as they are
        dates = as_time_index(dates, "actual")
        forecast = forecast.set_axis(as_time_index(forecast.index, "the forecast"))
    absent = ~dates.isin(forecast.index)
    if absent.any() or not forecast.index.is_unique:
        at = label(dates, int(absent.argmax()))
        raise DataError(
            f"There is no single forecast for {at}. Select the same dates in both, or pass "
            ".to_numpy() to match them by position."
        )
    return forecast.loc[dates]


def _numbers(values: Any, owner: str, dimensions: int) -> Floats:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{owner} must be numbers, such as a Series or forecast.mean.") from None
    if array.ndim != dimensions:
        shape = "one value for each date" if dimensions == 1 else "a row for each date, and columns"
        raise DataError(f"{owner} must have {shape}, not the shape {array.shape}.")
    return array
