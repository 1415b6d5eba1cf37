"""What the pooled model needs of one series, once that series has had its own fit."""

import math
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._arrays import Floats
from forecastkit.data.regressors import as_frame, rows_on
from forecastkit.errors import DataError
from forecastkit.models.composites.explained import ExplainedFit
from forecastkit.panel.members import Item
from forecastkit.panel.pooling.plan import Plan, code_of
from forecastkit.pipeline import Forecast, shocks
from forecastkit.pipeline.state import State

# The quantiles on which blends are tried: the median, and the bounds of 50, 80 and 95% intervals.
TRIAL_SHARES = [0.5, 0.25, 0.75, 0.1, 0.9, 0.025, 0.975]
FEWEST_OWN = 7  # values, from which a series can speak for itself


class Own(NamedTuple):
    """A series' own forecast, and its quantiles in a column for each share, the median first."""

    mean: Floats
    quantiles: Floats
    certain: np.ndarray  # the steps without any doubt, as a closed day or in a constant series
    available: Floats  # the share of each step's demand that can be met

    @classmethod
    def of(cls, forecast: Forecast, shares: list[float]) -> "Own":
        """At these shares."""
        is_proven, available = len(forecast._data.values) >= FEWEST_OWN, forecast._available
        certain = (forecast._certain() & is_proven) | (available == 0)
        return cls(forecast._mean(), forecast._quantiles(shares), certain, available)


class Study(NamedTuple):
    """The latest ``values`` as cleaned, before the position ``end``; NaN where there is none.

    ``lift`` and ``regressors`` run on over the forecast. The keys of the latter and of the
    ``attributes`` say whether their numbers are codes of labels. ``trial`` is the series' own
    forecast of the held-out steps.
    """

    values: Floats
    end: int
    lift: Floats
    regressors: dict[tuple[Hashable, bool], Floats]
    attributes: dict[tuple[Hashable, bool], float]
    bounds: tuple[float, float]
    periods: tuple[float, ...]
    own: Own
    trial: Own | None

    @classmethod
    def of(
        cls, item: Item, state: State, forecast: Forecast, own: Own, plan: Plan, with_trial: bool
    ) -> "Study | None":
        """None for a series that is not on the panel's calendar, or is a running total."""
        data, index = state.data, state.data.calendar.index
        positions = plan.dates.get_indexer(index.append(data.calendar.future(plan.h)))
        if positions[0] < 0 or (np.diff(positions) != 1).any() or data.history.readings.counter:
            return None
        end, values = int(positions[len(index) - 1]) + 1, _cleaned(state)[-plan.past :]
        regressors = {}
        if item.X is not None:
            dates = plan.dates[end - len(values) : end + plan.h]
            with suppress(DataError):  # its own fit has told of it
                X = rows_on(as_frame(item.X, index), dates)
                rows = dates.get_indexer(X.index)
                regressors = {_key(name, x): _numbers(x, rows, len(dates)) for name, x in X.items()}
        if (known := data.history.readings.availability) and known.off is None:
            regressors[known.name, False] = np.append(known.shares[-len(values) :], own.available)
        attributes = {
            (name, not _is_measure(x)): float(x) if _is_measure(x) else code_of(x)
            for name, x in item.attributes.items()
            if not pd.isna(x)
        }
        lift = _lift(state, forecast)
        trial = _trial(state, end - plan.cut, plan.held) if with_trial else None
        return cls(
            values,
            end,
            lift[-len(values) - plan.h :],
            regressors,
            attributes,
            state.bounds,
            data.calendar_periods,
            own,
            trial,
        )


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


def _lift(state: State, forecast: Forecast) -> Floats:
    """By what factor the series' own estimates of effects move each past and future step."""
    table = np.vstack([state.data.regressors.table, forecast._regressors])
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


def _trial(state: State, back: int, held: int) -> Own | None:
    """From so many steps back: the same models, estimated again without the later values."""
    n = len(state.data.observed.values) - back
    if back < held or n - state.data.history.start < 3:
        return None
    with suppress(Exception):  # a series that cannot be tried must keep its forecast
        return Own.of(state.earlier(n, held), TRIAL_SHARES)
    return None
