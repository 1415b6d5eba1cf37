"""What the pooled model needs of one series, once that series has had its own fit."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._arrays import Floats
from forecastkit.data.regressors import rows_on
from forecastkit.models.composites.explained import ExplainedFit
from forecastkit.panel.pooling.holdout import Holdout, code_of
from forecastkit.panel.series import NamedSeries
from forecastkit.pipeline import shocks
from forecastkit.pipeline.prediction import Prediction
from forecastkit.pipeline.state import State


class History(NamedTuple):
    """The latest ``values`` as cleaned, before the position ``end``; NaN where there is none.

    ``lift`` and ``regressors`` run on over the forecast. The keys of the latter and of the
    ``attributes`` say whether their numbers are codes of labels.
    """

    values: Floats
    end: int
    lift: Floats
    regressors: dict[tuple[Hashable, bool], Floats]
    attributes: dict[tuple[Hashable, bool], float]
    bounds: tuple[float, float]
    periods: tuple[float, ...]

    @classmethod
    def of(
        cls,
        series: NamedSeries,
        state: State,
        prediction: Prediction,
        holdout: Holdout,
    ) -> "History | None":
        """None for a series that is not on the panel's calendar, or is a running total."""
        data, index = state.data, state.data.calendar.index
        positions = holdout.dates.get_indexer(index.append(prediction.dates))
        if positions[0] < 0 or (np.diff(positions) != 1).any() or data.history.readings.counter:
            return None
        end, values = int(positions[len(index) - 1]) + 1, _cleaned(state)[-holdout.past :]
        regressors = {}
        if series.X is not None:
            dates = holdout.dates[end - len(values) : end + holdout.h]
            X = rows_on(series.X, dates)
            rows = dates.get_indexer(X.index)
            regressors = {_key(name, x): _numbers(x, rows, len(dates)) for name, x in X.items()}
        if (known := data.history.readings.availability) and known.off is None:
            shares = known.shares[-len(values) :], prediction.available()
            regressors[known.name, False] = np.concatenate(shares)
        attributes = {
            (name, not _is_measure(x)): float(x) if _is_measure(x) else code_of(x)
            for name, x in series.attributes.items()
            if not pd.isna(x)
        }
        lift = _lift(state, prediction)[-len(values) - holdout.h :]
        return cls(values, end, lift, regressors, attributes, state.bounds, data.calendar_periods)


def _is_measure(attribute: Any) -> bool:
    """Whole numbers are mostly labels, such as a store's. Trees can order a float."""
    return isinstance(attribute, float) and math.isfinite(attribute)


def _cleaned(state: State) -> Floats:
    """Shocks that come often are part of what is to be forecast, and stay."""
    data = state.data
    values = np.where(shocks.frequent(data.given, data.values), data.given, data.values)
    gaps = np.isnan(data.history.counted(state.options).values)
    values = data.history.spread_out(np.where(gaps, np.nan, values), closed=0)
    if availability := data.history.readings.availability:
        values[availability.shares == 0] = np.nan
    return values[data.history.start :]


def _lift(state: State, prediction: Prediction) -> Floats:
    """By what factor the series' own estimates of effects move each past and future step."""
    table = np.vstack([state.data.regressors.table, prediction.regressors])
    if not isinstance(state.model, ExplainedFit):
        return np.ones(len(table))
    effects = state.model.view.effects
    # An indicator's past lags hold what a forecast from further back could not have known.
    table = np.where(state.data.regressors.is_lagged, effects.usual, table)
    shift, factor = effects.shift_and_factor(table)
    return np.maximum(factor + shift / (np.abs(state.data.values).mean() or 1), 0.01)


def _key(name: Hashable, column: pd.Series) -> tuple[Hashable, bool]:
    return name, not is_numeric_dtype(column)


def _numbers(column: pd.Series, rows: np.ndarray, n: int) -> Floats:
    numbers = np.full(n, np.nan)
    if is_numeric_dtype(column):
        numbers[rows] = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        codes, labels = pd.factorize(column, use_na_sentinel=False)
        numbers[rows] = np.array([code_of(label) for label in labels])[codes]
    return np.where(np.isfinite(numbers), numbers, np.nan)
