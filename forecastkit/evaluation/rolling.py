"""Rolling-origin evaluation: cut the series, forecast, move on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._display import count
from forecastkit._progress import with_progress
from forecastkit.data.options import check_choice, check_count, check_horizon, check_levels
from forecastkit.data.regressors import as_frame, values_on
from forecastkit.data.series import TimeSeries, as_series, read_series
from forecastkit.errors import DataError, collected_warnings, concerning, warn
from forecastkit.evaluation.result import Backtest
from forecastkit.metrics.table import scoring_rows
from forecastkit.models.base import Model
from forecastkit.pipeline import Forecast, Forecaster
from forecastkit.pipeline.forecaster import options_of
from forecastkit.pipeline.prepare import prepare

_USUAL_FOLDS = 5


def backtest(
    forecaster: Any,
    y: Any,
    h: int,
    *,
    X: Any = None,
    folds: int | None = None,
    step: int | None = None,
    window: int | None = None,
    search: bool = True,
    level: Any = (80, 95),
    baseline: bool = True,
    progress: bool = True,
) -> Backtest:
    """Forecast from several past cutoffs, and score against what came.

    No value after a cutoff reaches its fold: seasons, gaps and transforms are settled anew in each.

    Parameters
    ----------
    forecaster : Forecaster, model or model name, or a dict of them by name
        They are cloned, and left as they are.
    y : Series, frame or array
    h : int
        The steps to forecast from each cutoff. The last fold ends at the series' end.
    X : DataFrame, or a dict of them by forecaster's name, optional
        Regressors on the dates of ``y``. Folds get their true future values.
    folds : int, optional
        By default up to 5, within the later half of the series.
    step : int, optional
        From one cutoff to the next; by default ``h``.
    window : int, optional
        Fit on just this many latest values; by default on all.
    search : bool
        False keeps the first fold's transform and model, and only re-estimates its parameters.
    level : number or list
        The intervals to score, in percent.
    baseline : bool
        Add the naive forecast, or the seasonal naive one if the first fold shows a season.
    progress : bool
        Show a bar on standard error once a run takes over two seconds.

    Examples
    --------
    >>> result = fk.backtest({"ets": "ets"}, fk.datasets.air_passengers(), 12, folds=3)
    >>> result.scores.index.tolist()
    ['ets', 'seasonal naive']
    """
    for name, flag in (("search", search), ("baseline", baseline), ("progress", progress)):
        check_choice(name, flag, (True, False))
    series, h = read_series(y), check_horizon(h)
    step = h if step is None else check_count("step", step)
    window = None if window is None else check_count("window", window)
    cutoffs = _cutoffs(len(series.values), h, folds, step, window)
    plan = _Plan(series, h, cutoffs, window, search, check_levels(level))
    entrants = _entrants(forecaster)
    regressors = _regressors(X, list(entrants), as_series(y).index, series)
    if baseline:
        name, model = plan.baseline(next(iter(entrants.values())))
        entrants.setdefault(name, model)

    tables, notes = [], []
    runs = (
        (name, *fold)
        for name, entrant in entrants.items()
        for fold in plan.run(name, entrant, regressors.get(name))
    )
    total = len(entrants) * len(cutoffs)
    for name, cutoff, forecast, changes in with_progress(runs, "folds", total, progress):
        tables.append(plan.rows(cutoff, forecast).assign(forecaster=name))
        notes += [f"{name}, cutoff {series.date(cutoff - 1)}: {text}" for text in changes]
    rows = pd.concat(tables, ignore_index=True)
    if unscored := int(rows["actual"].isna().sum()) // len(entrants):
        notes.append(f"{count(unscored, 'forecast')} had no actual value to be scored against.")
    if unscored == h * len(cutoffs):
        raise DataError("y has no value after the first cutoff. Drop its empty end, or add folds.")
    if notes:
        warn(f"{notes[0]} See the result's notes for all {len(notes)}." if notes[1:] else notes[0])
    return Backtest(rows, series, -(-h // step), tuple(notes))


@dataclass(frozen=True)
class _Plan:
    """The folds. A cutoff is the number of values that its fold may see."""

    series: TimeSeries
    h: int
    cutoffs: range
    window: int | None
    search: bool
    levels: tuple[float, ...]

    def run(
        self, name: str, template: Forecaster, X: pd.DataFrame | None
    ) -> Iterator[tuple[int, Forecast, list[str]]]:
        """Each fold's cutoff, its forecast, and what was changed to make it."""
        state = None
        for cutoff in self.cutoffs:
            with concerning(f"{name!r} failed at the cutoff {self.series.date(cutoff - 1)}"):
                if state is None or self.search:
                    with collected_warnings():
                        state = (
                            clone(template).fit(self._history(cutoff), _rows(X, 0, cutoff))._state
                        )
                else:
                    start = cutoff - self.cutoffs.step
                    new = self._between(start, cutoff), _rows(X, start, cutoff)
                    data = state.data.extended(*new, state.options)
                    state = state.on(data.latest(self.window or cutoff), reestimate=True)
                future = self._future(X, cutoff)
                forecast = state.forecast(self.h, future, self.levels)
            yield cutoff, forecast, state.changes

    def rows(self, cutoff: int, forecast: Forecast) -> pd.DataFrame:
        """A row for each step, with what scoring needs."""
        actual = self._between(cutoff, cutoff + self.h)
        rows = scoring_rows(actual.fillna(0).to_numpy(), forecast, self._history(cutoff), "auto")
        return rows.assign(
            cutoff=self.series.calendar.index[cutoff - 1],
            horizon=np.arange(1, self.h + 1),
            date=actual.index,
            actual=actual.to_numpy(),
        )

    def baseline(self, first: Forecaster) -> tuple[str, Forecaster]:
        """The naive forecast that suits the first fold, and its name."""
        template = Forecaster("naive", period=first.period, missing=first.missing)
        periods = prepare(self._history(self.cutoffs[0]), None, options_of(template)).periods
        if not periods:
            return "naive", template
        # Last week is a fairer rival than last year, where a series has both seasons.
        period = max((one for one in periods if one % 1 == 0), default=periods[0])
        return "seasonal naive", template.set_params(model="seasonal_naive", period=period)

    def _future(self, X: pd.DataFrame | None, cutoff: int) -> pd.DataFrame | None:
        """A date that y lacks is not scored, so there X may be anything."""
        if X is None:
            return None
        ahead = slice(cutoff, cutoff + self.h)
        known = X.iloc[ahead]
        return known.mask(known.isna() & np.isnan(self.series.values[ahead])[:, None], 0.0)

    def _history(self, cutoff: int) -> pd.Series:
        return self._between(cutoff - (self.window or cutoff), cutoff)

    def _between(self, start: int, stop: int) -> pd.Series:
        part = self.series.part(slice(start, stop))
        return part.wrap(part.values)


def _cutoffs(n: int, h: int, folds: int | None, step: int, window: int | None) -> range:
    fewest = window or 2
    if folds is None:
        folds = int(np.clip((n - h - max(window or n // 2, 2)) // step + 1, 1, _USUAL_FOLDS))
    first = n - h - (check_count("folds", folds) - 1) * step
    if first < fewest:
        raise DataError(
            f"{count(folds, 'fold')} of {count(h, 'step')}, {step} apart and after {fewest} values "
            f"to fit on, need {n - first + fewest:,} values, and y has {n:,}. Lower folds, step, h "
            "or window."
        )
    return range(first, n - h + 1, step)


def _entrants(given: Any) -> dict[str, Forecaster]:
    named = dict(given) if isinstance(given, Mapping) else {None: given}
    entrants = {}
    for name, one in named.items():
        entrant = Forecaster(one) if isinstance(one, str | Model) else one
        if not isinstance(entrant, Forecaster):
            raise DataError(
                "forecaster must be a Forecaster, a model, a model's name, or a dict of those such "
                f"as {{'default': fk.Forecaster(), 'ets': 'ets'}}; not {one!r}."
            )
        options_of(entrant)  # a bad option should not wait for its turn
        model = entrant.model
        default = model if isinstance(model, str) else type(model).__name__
        entrants[default.replace("_", " ") if name is None else name] = entrant
    if not entrants:
        raise DataError("The dict of forecasters is empty. Give at least one.")
    return entrants


def _regressors(
    X: Any, names: list[str], rows: pd.Index, series: TimeSeries
) -> dict[str, pd.DataFrame]:
    """Each forecaster's regressors, on the series' own dates."""
    given = X if isinstance(X, Mapping) else dict.fromkeys(names, X)
    tables, dates = {}, series.calendar.index
    for name, one in given.items():
        check_choice("Each key of X", name, names)
        if one is not None:
            frame = as_frame(one, rows)
            tables[name] = pd.DataFrame(
                values_on(frame, dates, frame.columns), dates, frame.columns
            )
    return tables


def _rows(X: pd.DataFrame | None, start: int, stop: int) -> pd.DataFrame | None:
    return None if X is None else X.iloc[start:stop]
