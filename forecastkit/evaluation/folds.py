"""One series' backtest: cut it, forecast, move on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._utils.display import count, listing
from forecastkit._utils.estimator import state_of
from forecastkit._utils.progress import with_progress, without_progress
from forecastkit.data.levels import column_names
from forecastkit.data.regressors import as_frame, lacking, rows_on, with_holes_filled
from forecastkit.data.series import TimeSeries, as_series, read_series
from forecastkit.errors import DataError, collected_warnings, concerning, warn
from forecastkit.metrics.spread import crps_by_row
from forecastkit.metrics.table import scoring_rows
from forecastkit.notes import Kind, Note
from forecastkit.panel.series import SeriesForecast
from forecastkit.pipeline import Forecast, Forecaster
from forecastkit.pipeline.availability import Availability
from forecastkit.pipeline.intake import take_in
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.prepare import prepare

_USUAL_FOLDS = 5
Ready = dict[tuple[str, Any], SeriesForecast]  # forecasts made already, by forecaster and last date


class Folds(NamedTuple):
    """A series, a row for each forecaster, cutoff and step, and what was changed on the way."""

    series: TimeSeries
    rows: pd.DataFrame
    notes: list[str]


@dataclass(frozen=True)
class BacktestDesign:
    """A backtest's settings, checked."""

    entrants: dict[str, Forecaster]
    h: int
    folds: int | None
    step: int
    window: int | None
    search: bool
    levels: tuple[float, ...]
    baseline: bool
    last_dates: pd.Index | None = None  # of each fold's history, where all series share them

    @cached_property
    def options(self) -> Options:
        """The options that read the series. A gap is 0 if it is for any forecaster."""
        every = [Options.of(one) for one in self.entrants.values()]
        return next((one for one in every if one.missing == "zero"), every[0])

    def run(
        self,
        y: Any,
        X: Mapping[str, Any],
        progress: bool = False,
        baseline_name: str = "",
        told: Sequence[Note] = (),
        ready: Ready | None = None,
    ) -> Folds:
        """Every forecaster on every fold of one series. ``X`` is by forecaster's name."""
        series, options = take_in(y, self.options)
        cutoffs = self._cutoffs(series)
        regressors, entrants = _regressors(X, as_series(y).index, series), dict(self.entrants)
        shares = self._availability(regressors, series.calendar.index)
        is_shut = (shares == 0).any(axis=1).to_numpy()
        plan = _Plan(
            series, is_shut, options, self.h, cutoffs, self.window, self.search, self.levels
        )
        if self.baseline:
            name, model = plan.baseline(next(iter(entrants.values())))
            if (name := baseline_name or name) not in entrants:
                entrants[name] = model
                if shares.size:
                    regressors[name], model.available = shares, shares.columns[0]
        runs = (
            (name, *fold)
            for name, entrant in entrants.items()
            for fold in plan.run(name, entrant, regressors.get(name), ready or {})
        )
        tables, notes, total = [], [note.text for note in told], len(entrants) * len(cutoffs)
        for name, cutoff, forecast, changes in with_progress(runs, "folds", total, progress):
            tables.append(plan.rows(cutoff, forecast).assign(forecaster=name))
            notes += [f"{name}, cutoff {series.date(cutoff - 1)}: {text}" for text in changes]
        rows = pd.concat(tables, ignore_index=True)
        if rows["actual"].isna().all():
            raise DataError(
                "y has no value after the first cutoff. Drop its empty end, or add folds."
            )
        shut = sum(is_shut[cutoff : cutoff + self.h].sum() for cutoff in cutoffs)
        if unscored := int(rows["actual"].isna().sum() // len(entrants) - shut):
            notes.append(f"{count(unscored, 'forecast')} had no actual value to be scored against.")
        return Folds(series, rows, notes)

    def _availability(self, X: dict[str, pd.DataFrame], dates: pd.Index) -> pd.DataFrame:
        """The first forecaster's that names one, or no column. All are scored on the same steps."""
        for name, frame in X.items():
            if (column := Options.of(self.entrants[name]).available) in frame:
                shares = Availability(str(column), np.empty(0)).on(frame, dates)
                return pd.DataFrame({column: shares}, dates)
        return pd.DataFrame(index=dates)

    def _cutoffs(self, series: TimeSeries) -> range:
        n = len(series.values)
        if self.last_dates is None:
            return cutoffs_of(n, self.h, self.folds, self.step, self.window)
        cutoffs = series.calendar.index.get_indexer(self.last_dates) + 1
        cutoffs = cutoffs[(cutoffs >= (self.window or 2)) & (cutoffs <= n - self.h)].tolist()
        if not cutoffs:
            raise DataError("it has no values on both sides of any of the panel's cutoffs.")
        return range(cutoffs[0], cutoffs[-1] + 1, cutoffs[1] - cutoffs[0] if cutoffs[1:] else 1)


@dataclass(frozen=True)
class _Plan:
    """The folds. A cutoff is the number of values that its fold may see."""

    series: TimeSeries
    is_shut: np.ndarray  # the steps that were not available, and say nothing of demand
    options: Options
    h: int
    cutoffs: range
    window: int | None
    search: bool
    levels: tuple[float, ...]

    def run(
        self, name: str, template: Forecaster, X: pd.DataFrame | None, ready: Ready
    ) -> Iterator[tuple[int, Forecast | SeriesForecast, list[str]]]:
        """Each fold's cutoff, its forecast, and what was changed to make it."""
        state = None
        for cutoff in self.cutoffs:
            failure = f"{name!r} failed at the cutoff {self.series.date(cutoff - 1)}"
            if made := ready.get((name, self.series.calendar.index[cutoff - 1])):
                if made.notes and made.notes[0].kind in (Kind.FAILED, Kind.FELL_BACK):
                    raise DataError(f"{failure}: {made.notes[0].text}")
                if self.series.calendar.index[cutoff : cutoff + self.h].equals(made.dates):
                    yield cutoff, made, [note.text for note in made.notes]
                    continue
            with concerning(failure), without_progress():
                if state is None or self.search:
                    with collected_warnings():
                        state = state_of(clone(template).fit(self._history(cutoff), X))
                else:
                    start = cutoff - self.cutoffs.step
                    new = self._between(start, cutoff), X
                    data = state.data.extended(*new, state.options)
                    n = len(data.observed.values)
                    data = data.part(max(n - (self.window or n), 0), n)
                    state = state.on(data, reestimate=True)
                future = self._future(X, cutoff, state.options.named_columns)
                with collected_warnings() as remarks:
                    forecast = Forecast(state.predict(self.h, future), self.levels)
            yield cutoff, forecast, [*(note.text for note in state.changes), *remarks]

    def rows(self, cutoff: int, forecast: Forecast | SeriesForecast) -> pd.DataFrame:
        """A row for each step, with what scoring needs."""
        actual, history = self._between(cutoff, cutoff + self.h), self._history(cutoff)
        if self.options.missing == "zero":  # an absent date is then a value too, and is scored
            actual, history = actual.fillna(0), history.fillna(0)
        if self.is_shut.any():
            shut = self.series.calendar.index[self.is_shut]
            actual, history = (x.mask(x.index.isin(shut)) for x in (actual, history))
        truth, names = actual.fillna(0).to_numpy(), column_names(self.levels)
        if isinstance(forecast, SeriesForecast):
            frame, grid = np.hsplit(forecast.values, [len(names)])
            rows = scoring_rows(truth, pd.DataFrame(frame, columns=names), history, "auto")
            rows["crps"] = crps_by_row(truth, grid)
        else:
            rows = scoring_rows(truth, forecast, history, "auto")
        return rows.assign(
            cutoff=self.series.calendar.index[cutoff - 1],
            horizon=np.arange(1, self.h + 1),
            date=actual.index,
            actual=actual.to_numpy(),
        )

    def baseline(self, first: Forecaster) -> tuple[str, Forecaster]:
        """The naive forecast that suits the first fold, and its name."""
        template = Forecaster("naive", period=first.period, missing=self.options.missing)
        history = self._history(self.cutoffs[0])
        periods = prepare(read_series(history), history, None, Options.of(template)).periods
        if not periods:
            return "naive", template
        # Last week is a fairer rival than last year, where a series has both seasons.
        period = max((one for one in periods if one % 1 == 0), default=periods[0])
        return "seasonal naive", template.set_params(model="seasonal_naive", period=period)

    def _future(self, X: pd.DataFrame | None, cutoff: int, named: list[str]) -> Any:
        """A hole in X is one in its past, and is filled. So is a date that y lacks too."""
        if X is None or not len(X):
            return X
        index, ahead = self.series.calendar.index, slice(cutoff, cutoff + self.h)
        dates, names = index[ahead], [name for name in X if name not in named]
        if not (holed := lacking(X, names, dates)):
            return X
        is_scored = ~np.isnan(self.series.values[ahead])
        if scored := lacking(X, holed, dates[is_scored]):
            warn(
                f"Interpolated {listing(map(repr, scored))} where it had no value after the cutoff."
            )
        return with_holes_filled(X, holed, index, dates[~is_scored | (dates <= X.index.max())])

    def _history(self, cutoff: int) -> pd.Series:
        return self._between(cutoff - (self.window or cutoff), cutoff)

    def _between(self, start: int, stop: int) -> pd.Series:
        part = self.series.part(slice(start, stop))
        return part.wrap(part.values)


def cutoffs_of(n: int, h: int, folds: int | None, step: int, window: int | None) -> range:
    """For each fold, how many of ``n`` values it may see."""
    fewest = window or 2
    if folds is None:
        folds = int(np.clip((n - h - max(window or n // 2, 2)) // step + 1, 1, _USUAL_FOLDS))
    first = n - h - (folds - 1) * step
    if first < fewest:
        raise DataError(
            f"{count(folds, 'fold')} of {count(h, 'step')}, {step} apart and after {fewest} values "
            f"to fit on, need {n - first + fewest:,} values, and y has {n:,}. Lower folds, step, h "
            "or window."
        )
    return range(first, n - h + 1, step)


def _regressors(
    X: Mapping[str, Any], rows: pd.Index, series: TimeSeries
) -> dict[str, pd.DataFrame]:
    """Each forecaster's regressors, on the series' own dates."""
    frames, dates = {name: as_frame(one, rows) for name, one in X.items()}, series.calendar.index
    return {name: rows_on(one, dates) for name, one in frames.items()}
