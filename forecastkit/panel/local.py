"""Fitting one series of a panel on its own, whatever is wrong with it."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from forecastkit._arrays import Floats
from forecastkit._estimator import state_of
from forecastkit._progress import without_progress
from forecastkit.calendars.calendar import Calendar
from forecastkit.calendars.grid import infer_calendar
from forecastkit.data.regressors import as_frame
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, collected_warnings, concerning, reason_for
from forecastkit.notes import Kind, Note
from forecastkit.panel.plans import usable
from forecastkit.panel.pooling import holdout
from forecastkit.panel.pooling.history import History
from forecastkit.panel.series import NamedSeries, SeriesForecast
from forecastkit.panel.specification import Specification
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.prediction import Prediction
from forecastkit.pipeline.state import State

ENDED = "Ended"
_FALLBACKS = ("theta", "naive")
_MOST_RESIDUALS = 250


class LocalFit(NamedTuple):
    """A series' own forecast, and what the later steps need of its fit."""

    forecast: SeriesForecast
    history: History | None = None  # for the pooled model
    held_out: SeriesForecast | None = None  # from the holdout's cutoff, for the blend
    filled: Floats | None = None  # its values without gaps, for its totals
    residuals: Floats | None = None  # the latest one-step errors, for reconciling


def fit_series(spec: Specification, series: NamedSeries) -> LocalFit:
    """The template's fit; failing that a simpler model's, or empty rows."""
    series = series.aligned(spec.options)
    if spec.is_summed and (ended := _ended(spec, series := series.to_the_end(spec.options))):
        return ended
    if spec.raises:
        with concerning(f"Series {series.name!r}"):
            return _in_full(spec, series)
    reason = ""
    for fallback in ("", *_FALLBACKS):
        try:
            return _plainly(spec, series, fallback, reason) if fallback else _in_full(spec, series)
        except Exception as error:  # even a fault of ours must not cost the other series
            reason = reason or reason_for(error)
    empty = SeriesForecast.failed(series.name, spec.shape, reason)
    with suppress(Exception):
        dates = as_series(series.y).index.unique().sort_values()
        empty = empty._replace(dates=infer_calendar(dates).future(spec.h))
    return LocalFit(empty)


def _ended(spec: Specification, series: NamedSeries) -> LocalFit | None:
    """Zeros, if it has been absent at the end for longer than ever before."""
    values, calendar = series.recorded(), series.calendar
    gaps = np.diff(np.append(known := np.flatnonzero(~np.isnan(values)), len(values)))
    if not (calendar and len(known) and gaps[-1] > gaps[:-1].max(initial=2)):
        return None
    if spec.options.takes_gaps_as_zero(series.y):
        return None
    text = (
        f"It has no value after {calendar.label(known[-1])}, so it is taken as ended, and counts "
        "as 0. Add its later values if it goes on."
    )
    note, values[known[-1] + 1 :] = Note(Kind.SPAN, text, True, calendar.index[known[-1:]]), 0
    zeros = SeriesForecast.constant(series.name, 0.0, spec.shape, ENDED, note)
    return LocalFit(zeros, filled=values, residuals=np.nan * values[-_MOST_RESIDUALS:])


def _in_full(spec: Specification, series: NamedSeries) -> LocalFit:
    """With each regressor as far as its values go."""
    template = copy(spec.template)  # a fit never changes its options
    if series.X is None:  # as a sum that a page shows may be
        template.available, template.past_only = None, ()
        return _fitted(spec, template, series, None)
    options, X = spec.options, as_frame(series.X, as_series(series.y).index)
    calendar = series.calendar if series.is_up_to_date else None
    calendar = calendar or options.read(series.y)[0].calendar
    X, unknown, notes = usable(X, calendar, spec.h, series.calendar, options.named_columns)
    template.past_only = (*options.past_only, *unknown)
    known = X.drop(columns=list(template.past_only))
    series = series._replace(X=known, notes=(*series.notes, *notes))
    return _fitted(spec, template, series, X if X.shape[1] else None)


def _plainly(spec: Specification, series: NamedSeries, model: str, reason: str) -> LocalFit:
    plain = {"transform": None, "holidays": None, "available": None, "past_only": ()}
    template = clone(spec.template).set_params(model=model, intervals="calibrated", **plain)
    X, note = series.X, Note(Kind.FELL_BACK, f"Fell back: {reason}")
    known = None if X is None else X.drop(columns=list(spec.options.past_only), errors="ignore")
    return _fitted(spec, template, series._replace(X=known, notes=(note, *series.notes)), None)


def _fitted(spec: Specification, template: Forecaster, series: NamedSeries, X: Any) -> LocalFit:
    with collected_warnings(), without_progress():
        state = state_of(template.fit(series.y, X))
        with collected_warnings() as remarks:
            prediction = state.predict(spec.h, X)
        notes = (*series.notes, *state.changes, *(Note(Kind.MODEL, text) for text in remarks))
        forecast = _forecast(series.name, prediction, spec.probabilities)
        fit = LocalFit(forecast._replace(model=state.model.name, notes=notes))
        if not np.isfinite(forecast.values[:, :2]).all():
            raise DataError(f"The forecast of {state.model.name} is not finite.")
        if spec.holdout and (history := History.of(series, state, prediction, spec.holdout)):
            held_out = _held_out(series.name, state, history.end, spec.holdout)
            fit = fit._replace(history=history, held_out=held_out)
    return _for_totals(fit, state, series.calendar) if spec.is_summed and series.calendar else fit


def _forecast(name: Hashable, found: Prediction, probabilities: Sequence[float]) -> SeriesForecast:
    is_proven, available = len(found.data.values) >= holdout.FEWEST_VALUES, found.available()
    certain = (found.certain() & is_proven) | (available == 0)
    return SeriesForecast(name, found.dates, found.table(probabilities), "", (), certain, available)


def _held_out(
    name: Hashable, state: State, end: int, held: holdout.Holdout
) -> SeriesForecast | None:
    """The same models, estimated again without the values after the cutoff."""
    back = end - held.cutoff
    n = len(state.data.observed.values) - back
    if name in held.names and back >= held.steps and n - state.data.history.start >= 3:
        with suppress(Exception):  # a series that cannot be held out must keep its forecast
            return _forecast(name, state.earlier(n, held.steps), holdout.PROBABILITIES)
    return None


def _for_totals(fit: LocalFit, state: State, calendar: Calendar) -> LocalFit:
    """On the panel's calendar. A value that was filled or replaced has no residual."""
    data = state.data
    given, history = data.observed.values, data.history
    filled = np.where(np.isnan(given), history.as_observed(data.given), given)
    residuals = given - state.fitted + history.spread_out(0 * data.untouched.values)
    before = np.full(n := len(calendar.index), np.nan)
    residuals = np.append(before, residuals)[-min(n, _MOST_RESIDUALS) :].copy()
    return fit._replace(filled=np.append(before, filled)[-n:].copy(), residuals=residuals)
