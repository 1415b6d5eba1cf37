"""What the pooled model sees of one series: its cleaned values, its regressors and attributes."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import places_in
from forecastkit.data.regressors import rows_on
from forecastkit.panel.pooling.holdout import Holdout, code_of
from forecastkit.panel.series import NamedSeries
from forecastkit.pipeline import shocks
from forecastkit.pipeline.prediction import Prediction
from forecastkit.pipeline.state import State

Key = tuple[str, bool]  # a column's name, and whether its numbers are codes of labels


class History(NamedTuple):
    """The latest ``values`` as cleaned, before the position ``end``; NaN where there is none.

    The ``regressors`` run on over the forecast, as NaN where their future is not known.
    """

    values: Floats
    end: int
    regressors: dict[Key, Floats]
    attributes: dict[Key, float]
    bounds: tuple[float, float]
    periods: tuple[float, ...] = ()
    is_count: bool = False

    @classmethod
    def of(
        cls, series: NamedSeries, state: State, prediction: Prediction, holdout: Holdout
    ) -> "History | None":
        """A series' history; None if it is off the panel's calendar, or a running total."""
        data, index = state.data, state.data.calendar.index
        positions = np.append(*(places_in(holdout.dates, x) for x in (index, prediction.dates)))
        if positions[0] < 0 or (np.diff(positions) != 1).any() or data.history.readings.counter:
            return None
        end, values = int(positions[len(index) - 1]) + 1, _cleaned(state)[-holdout.past :].copy()
        regressors = _regressors(series.X, holdout, end - len(values), end)
        if known := data.history.readings.availability:
            shares = known.shares[-len(values) :], prediction.available()
            regressors[known.name, False] = np.concatenate(shares)
        attributes, periods = _attributes(series.attributes), data.calendar_periods
        return cls(values, end, regressors, attributes, state.bounds, periods, is_count(state))

    @classmethod
    def of_newcomer(
        cls, series: NamedSeries, bounds: tuple[float, float], holdout: Holdout
    ) -> "History":
        """The history of a series that has a plan but no values."""
        end = len(holdout.calendar.index)
        regressors = _regressors(series.X, holdout, end, end)
        return cls(np.empty(0), end, regressors, _attributes(series.attributes), bounds)

    def without_plan(self) -> "History":
        """The history with regressors held at their last values, so no plan shapes training."""
        n, pairs = len(self.values), self.regressors.items()
        return self._replace(
            regressors={k: np.append(x[:n], [x[n - 1]] * len(x[n:])) for k, x in pairs}
        )

    def with_past_only(self, names: set[str]) -> "History":
        """The history without the future of these regressors."""
        regressors = {
            key: np.where(np.arange(len(x)) < len(self.values), x, np.nan) if key[0] in names else x
            for key, x in self.regressors.items()
        }
        return self._replace(regressors=regressors)


def is_count(state: State) -> bool:
    """Whether the values are whole, and never negative."""
    observed = state.data.observed
    return bool(np.nanmin(observed.values) >= 0 and observed.is_whole)


def _cleaned(state: State) -> Floats:
    """Shocks that come often are part of what is to be forecast, and stay."""
    data = state.data
    values = np.where(shocks.frequent(data.given, data.values), data.given, data.values)
    gaps = np.isnan(data.history.counted(state.options).values)
    values = data.history.spread_out(np.where(gaps, np.nan, values), closed=0)
    if availability := data.history.readings.availability:
        values[availability.shares == 0] = np.nan
    return values[data.history.start :]


def _regressors(
    X: pd.DataFrame | None, holdout: Holdout, start: int, end: int
) -> dict[Key, Floats]:
    if X is None:
        return {}
    X = rows_on(X, dates := holdout.dates[start : end + holdout.h])
    rows, found = places_in(dates, X.index), {}
    for name, column in X.items():
        numbers, is_label = np.full(len(dates), np.nan), not is_numeric_dtype(column)
        if is_label:
            codes, labels = pd.factorize(column)  # an empty cell is a label too
            numbers[rows] = np.array([*map(code_of, labels), code_of(None)])[codes]
        else:
            numbers[rows] = column.to_numpy(dtype=float, na_value=np.nan)
        found[name, is_label] = np.where(np.isfinite(numbers), numbers, np.nan)
    return found


def _attributes(given: Mapping[Hashable, Any]) -> dict[Key, float]:
    """Whole numbers are mostly labels, such as a store's. Floats are measures."""
    found = {}
    for name, value in given.items():
        if isinstance(value, float) and math.isfinite(value):
            found[str(name), False] = float(value)
        elif not pd.isna(value):
            found[str(name), True] = code_of(value)
    return found
