"""Fitting one series of a panel on its own, whatever is wrong with it."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit._utils.arrays import Floats
from forecastkit._utils.estimator import state_of
from forecastkit._utils.progress import without_progress
from forecastkit.analysis.course import leading_zeros
from forecastkit.calendars.calendar import Calendar, places_in
from forecastkit.calendars.grid import infer_calendar
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, collected_warnings, concerning, reason_for
from forecastkit.models.framework.distribution import Dependence
from forecastkit.notes import Kind, Note
from forecastkit.panel.plans import completed, usable
from forecastkit.panel.pooling import holdout
from forecastkit.panel.pooling.history import History, is_count
from forecastkit.panel.series import NamedSeries, SeriesForecast
from forecastkit.panel.specification import Specification
from forecastkit.panel.stowage import Stowed, stowed, unstowed
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.availability import Availability
from forecastkit.pipeline.intake import takes_gaps_as_zero
from forecastkit.pipeline.prediction import Prediction
from forecastkit.pipeline.state import State

ENDED = "Ended"
NEWCOMER = Note(Kind.NEW, "It has no history.", changed=True)
_LEVEL_DOUBT = 0.85
_FALLBACKS = ("theta", "naive")
_MOST_RESIDUALS, _FEWEST_SILENT = 250, 2


class LocalFit(NamedTuple):
    """A series' own forecast for one plan, and what the later steps need of its fit."""

    forecast: SeriesForecast
    notes: tuple[Note, ...]  # those that hold whatever the plan
    forecaster: Stowed | None = None  # for other plans
    history: History | None = None  # for the pooled model
    held_out: Mapping[int, SeriesForecast] = {}  # by cutoff, for the blend
    filled: Floats | None = None  # its values since its launch and without gaps, for its totals
    residuals: Floats | None = None  # the latest one-step errors, for its ties to the others
    has_stopped: bool = False  # it has ended, or ends in zeros that were not to be expected


def fit_series(spec: Specification, series: NamedSeries) -> LocalFit:
    """The template's fit; failing that a simpler model's, or empty rows."""
    series, unfitted = made_ready(spec, series)
    if unfitted:
        return unfitted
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
    return LocalFit(empty, empty.notes)


def made_ready(spec: Specification, series: NamedSeries) -> tuple[NamedSeries, LocalFit | None]:
    """The series on the panel's calendar; and its fit, if it needs no model."""
    if spec.holdout and isinstance(series.y, pd.Series) and series.y.empty:
        return series, _newcomer(spec, series, spec.holdout)
    series = series.aligned(spec.options)
    if not spec.is_summed:
        return series, None
    return (series := series.to_the_end(spec.options)), _ended(spec, series)


def local_fit(
    spec: Specification,
    forecaster: Forecaster,
    series: NamedSeries,
    notes: tuple[Note, ...] | None = None,
) -> LocalFit:
    """The LocalFit of a Forecaster. ``notes`` are by default the series' and the model's."""
    state = state_of(forecaster)
    notes = (*series.notes, *state.changes) if notes is None else notes
    with collected_warnings(), without_progress():
        forecast, history = _forecast(spec, series, state, notes)
        held_out = _held_out(series.name, state, history, spec)
    fit = LocalFit(forecast, notes, stowed(forecaster) if spec.is_kept else None, history, held_out)
    if series.calendar and (spec.is_summed or spec.is_kept):
        filled, residuals = _on_calendar(state, series.calendar)
        fit = fit._replace(residuals=residuals[-_MOST_RESIDUALS:].copy())
        return _as_summand(fit, filled.copy()) if spec.is_summed else fit
    return fit


def forecast_series(spec: Specification, task: tuple[NamedSeries, LocalFit]) -> LocalFit:
    """The same fit, with its forecast for the series' plan and at other probabilities."""
    series, fit = task
    if fit.forecaster is None and fit.history and spec.holdout:
        return _newcomer(spec, series, spec.holdout)
    if fit.forecaster is None:  # it failed or ended, and has one value throughout
        values = np.full(spec.shape, fit.forecast.values[0, 0])
        return fit._replace(forecast=fit.forecast._replace(values=values))
    with concerning(f"Series {series.name!r}"):
        forecast, history = _forecast(spec, series, state_of(unstowed(fit.forecaster)), fit.notes)
    return fit._replace(forecast=forecast, history=history)


def _newcomer(spec: Specification, series: NamedSeries, windows: holdout.Holdout) -> LocalFit:
    """Empty rows, which the pooled model fills."""
    empty = SeriesForecast.failed(
        series.name, spec.shape, "it has no values, nor any series like it."
    )
    dates, options, X = windows.dates[-spec.h :], spec.options, None
    try:
        X = None if series.X is None else series.regressors()
        available = Availability(options.available or "", np.empty(0)).on(X, dates)
    except DataError as error:
        empty = SeriesForecast.failed(series.name, spec.shape, str(error))._replace(dates=dates)
        return LocalFit(empty, empty.notes)
    # Most of the doubt is of its level, which all steps share.
    steps = Dependence(np.eye(1, spec.h)[0], None, np.full((spec.h, 1), _LEVEL_DOUBT))
    empty = empty._replace(dates=dates, available=available, dependence=steps)
    history = History.of_newcomer(series._replace(X=X), options.bounds, windows)
    return LocalFit(empty, (NEWCOMER,), history=history)


def _ended(spec: Specification, series: NamedSeries) -> LocalFit | None:
    """Zeros, if it has been absent at the end for longer than ever before."""
    values, calendar = series.recorded(), series.calendar
    gaps = np.diff(np.append(known := np.flatnonzero(~np.isnan(values)), len(values)))
    if not (calendar and len(known) and gaps[-1] > gaps[:-1].max(initial=2)):
        return None
    if takes_gaps_as_zero(series.y, spec.options):
        return None
    text = (
        f"It has no value after {calendar.label(known[-1])}, so it is taken as ended, and counts "
        "as 0. Add its later values if it goes on."
    )
    note, values[known[-1] + 1 :] = Note(Kind.SPAN, text, True, calendar.index[known[-1:]]), 0
    zeros = SeriesForecast.constant(series.name, 0.0, spec.shape, ENDED, note)
    residuals = np.nan * values[-_MOST_RESIDUALS:]
    return LocalFit(zeros, (note,), filled=values, residuals=residuals, has_stopped=True)


def _in_full(spec: Specification, series: NamedSeries) -> LocalFit:
    """Fit the template, with each regressor as far as its values go."""
    template, options = copy(spec.template), spec.options  # a fit never changes its options
    if spec.partner:
        template.model = "auto"
    if series.X is None:  # as a sum that a page shows may be
        template.available, template.past_only = None, ()
        return _fitted(spec, template, series, None)
    X, own = series.regressors(), series.own_calendar(options)
    X, unknown, notes = usable(X, own, spec.h, series.calendar, options.named_columns, spec.awaited)
    template.past_only = (*options.past_only, *unknown)
    series = series._replace(notes=(*series.notes, *notes))
    return _fitted(spec, template, series, X if X.shape[1] else None)


def _plainly(spec: Specification, series: NamedSeries, model: str, reason: str) -> LocalFit:
    plain = {"transform": None, "holidays": None, "available": None, "past_only": ()}
    template = clone(spec.template).set_params(model=model, intervals="calibrated", **plain)
    notes = Note(Kind.FELL_BACK, f"Fell back: {reason}"), *series.notes
    return _fitted(spec, template, series._replace(notes=notes), None)


def _fitted(spec: Specification, template: Forecaster, series: NamedSeries, X: object) -> LocalFit:
    with collected_warnings(), without_progress():
        template.fit(series.y, X)
    return local_fit(spec, template, series)


def _forecast(
    spec: Specification, series: NamedSeries, state: State, notes: tuple[Note, ...]
) -> tuple[SeriesForecast, History | None]:
    """The local forecast for the plan in X, and the History that the pooled model sees."""
    X, given, options = None, list(state.data.regressors.given), state.options
    if given:
        planned, X = (
            [name for name in given if name not in options.named_columns],
            series.regressors(),
        )
        X = X if X.shape[1] == len(given) else X[given]
        X, told = completed(X, planned, state.data.calendar, spec.h, series.calendar)
        notes += tuple(told)
    with collected_warnings() as remarks, without_progress():
        prediction = state.predict(spec.h, X)
    with collected_warnings():  # they would be the same
        other = [replace(state, partner=spec.partner).predict(spec.h, X)] if spec.partner else []
    forecast = _tabulated(series.name, spec.probabilities, prediction, *other)._replace(
        model=state.name,
        is_count=is_count(state),
        notes=(*notes, *(Note(Kind.ADVICE, text) for text in remarks)),
        dependence=prediction.dependence() if spec.is_kept else None,
    )
    if not np.isfinite(forecast.values[:, :2]).all():
        raise DataError(f"The forecast of {state.model.name} is not finite.")
    if spec.holdout is None:
        return forecast, None
    if series.X is not None and any(note.kind is Kind.FELL_BACK for note in notes):
        with suppress(DataError):  # which may be why it fell back
            X = series.regressors()
    history = History.of(series._replace(X=X), state, prediction, spec.holdout)
    hidden = {*options.past_only, *spec.options.past_only}
    return forecast, history.with_past_only(hidden) if history and hidden else history


def _tabulated(
    name: Hashable,
    probabilities: Sequence[float],
    found: Prediction,
    pretrained: Prediction | None = None,
) -> SeriesForecast:
    is_proven, available = len(found.data.values) >= holdout.FEWEST_VALUES, found.available()
    certain = (found.certain() & is_proven) | (available == 0)
    table = found.table(probabilities)
    other = pretrained.table(probabilities) if pretrained else None
    return SeriesForecast(name, found.dates, table, "", (), certain, available, pretrained=other)


def _held_out(
    name: Hashable, state: State, history: History | None, spec: Specification
) -> dict[int, SeriesForecast]:
    """Holdout forecasts by cutoff, from the same models without the later values."""
    found: dict[int, SeriesForecast] = {}
    if not (history and (windows := spec.holdout)):
        return found
    partners = [None, spec.partner] if spec.partner else [None]
    for cutoff in windows.cutoffs.get(name, ()):
        n = len(state.data.observed.values) - (history.end - cutoff)
        if history.end - cutoff >= windows.steps and n - state.data.history.start >= 3:
            with suppress(Exception):  # a series that cannot be held out must keep its forecast
                forecasts = state.earlier(n, windows.steps, partners)
                found[cutoff] = _tabulated(name, holdout.PROBABILITIES, *forecasts)
    return found


def _on_calendar(state: State, calendar: Calendar) -> Floats:
    """A series' filled values and its residuals. A mended value has no residual."""
    data = state.data
    given, history = data.observed.values, data.history
    filled = np.where(np.isnan(given), history.as_observed(data.given), given)
    residuals = given - state.as_observed(state.model.rough_fitted)
    residuals += history.spread_out(0 * data.untouched.values)
    table = np.full((2, len(calendar.index)), np.nan)
    places = places_in(calendar.index, data.calendar.index)
    table[:, places[places >= 0]] = filled[places >= 0], residuals[places >= 0]
    return table


def _as_summand(fit: LocalFit, filled: Floats) -> LocalFit:
    """Zeros at either end may be the time before a shop opened, or after it closed."""
    start = int(np.isnan(filled).argmin())
    start += leading_zeros(filled[start:])
    filled[:start], silent = np.nan, leading_zeros(filled[start:][::-1])
    return fit._replace(filled=filled, has_stopped=silent >= _FEWEST_SILENT)
