"""One series' fit, taken on to later values and to corrections without a new search."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.display import listing
from forecastkit._utils.estimator import state_of, with_state
from forecastkit._utils.progress import without_progress
from forecastkit.calendars.calendar import label, places_in
from forecastkit.data.continuation import continuation
from forecastkit.data.series import as_series, sorted_by_date
from forecastkit.errors import DataError, collected_warnings, concerning, reason_for
from forecastkit.notes import Kind, Note
from forecastkit.panel.local import LocalFit, fit_series, local_fit, made_ready
from forecastkit.panel.series import NamedSeries
from forecastkit.panel.specification import Specification
from forecastkit.panel.stowage import unstowed
from forecastkit.pipeline.state import State

_FEWEST_KEPT = 3  # values before a correction, without which a series is fitted anew

Earlier = tuple[NamedSeries, LocalFit]


def update_series(spec: Specification, task: tuple[NamedSeries, Earlier | None]) -> LocalFit:
    """A series that is new, or had no model of its own choice, is fitted."""
    given, earlier = task
    if earlier is None or not np.size(earlier[0].y):
        text = "It came with an update, and was fitted then."
        return _noted(
            fit_series(spec, given), [Note(Kind.NEW, text, True)] * bool(np.size(given.y))
        )
    (before, fit), (series, ended) = earlier, made_ready(spec, given)
    if ended or fit.forecaster is None or any(note.kind is Kind.FELL_BACK for note in fit.notes):
        return ended or fit_series(spec, given)
    forecaster = unstowed(fit.forecaster)
    state, index = state_of(forecaster), state_of(forecaster).data.calendar.index
    with concerning(f"Series {given.name!r}"):
        y, changed = sorted_by_date(as_series(series.y)), _changed(before, given, index[-1])
    notes = _notes(before, given, changed)
    try:
        with collected_warnings(), without_progress():
            kept = index.searchsorted(changed[0]) if len(changed) else len(index)
            longer = _extended(state, series, y, kept)
        lasting = (note for note in fit.notes if note.kind is Kind.PLAN)
        series = series._replace(notes=(*notes, *series.notes, *lasting))
        return local_fit(spec, with_state(forecaster, longer), series)
    except Exception as error:  # a fit has the fallbacks, and raises where that was asked for
        with concerning(f"Series {given.name!r}"):  # a fault in the new rows stops the update
            if len(later := y[y.index > index[-1]]):
                continuation(state.data.calendar, later)
        text = f"It was fitted anew, as its model could not be updated: {reason_for(error)}"
        return _noted(fit_series(spec, given), [*notes, Note(Kind.MODEL, text, True)])


def reopen_series(spec: Specification, task: tuple[NamedSeries, LocalFit]) -> LocalFit:
    """A LocalFit made again from its Forecaster and its notes, as a file has them."""
    series, fit = task
    if fit.forecaster is None:
        found = fit_series(spec, series)
        return _noted(found, [note for note in fit.notes if note not in found.notes])
    with concerning(f"Series {series.name!r}"):
        return local_fit(spec, unstowed(fit.forecaster), series, fit.notes)


def _extended(state: State, series: NamedSeries, y: pd.Series, n: int) -> State:
    """The state with new values after step ``n``. A correction re-estimates it."""
    data, index = state.data, state.data.calendar.index
    if is_corrected := n < len(index):
        if n < data.history.start + _FEWEST_KEPT:
            raise DataError("its history has changed from the start.")
        notes = (note for note in data.notes if not len(note.dates) or note.dates[0] < index[n])
        data = replace(data.part(0, n), notes=tuple(notes))
    if not len(later := y.iloc[y.index.searchsorted(index[n - 1], "right") :]):
        return state
    X = series.regressors()[list(data.regressors.given)] if data.regressors.given else None
    return state.on(data.extended(later, X, state.options), reestimate=is_corrected)


def _changed(before: NamedSeries, after: NamedSeries, last: Any) -> pd.Index:
    """The dates up to the ``last`` at which a value or a regressor is another than it was."""
    pairs = [(as_series(before.y), as_series(after.y))]
    if before.X is not None and after.X is not None and len(before.X):
        old, new = before.regressors(), after.regressors()
        pairs += [(old[name], new[name]) for name in old if name in new]
    dates = pairs[0][1].index[:0]
    for old, new in pairs:
        kind = float if {old.dtype.kind, new.dtype.kind} <= set("fiub") else object
        a, b = (x.to_numpy(kind, na_value=np.nan) for x in (old, new))
        a = np.append(a, np.nan)[places_in(old.index, new.index)]
        differs = np.flatnonzero((a != b) & ~(pd.isna(a) & pd.isna(b)))
        if past := [i for i in differs if new.index[i] <= last]:
            dates = dates.union(new.index[past])
    return dates


def _notes(before: NamedSeries, after: NamedSeries, changed: pd.Index) -> list[Note]:
    notes = []
    if len(changed):
        dates = listing(label(changed, i) for i in range(min(len(changed), 3)))
        more = f" and {len(changed) - 3:,} more dates" * (len(changed) > 3)
        notes.append(Note(Kind.REVISED, f"The update changed its past at {dates}{more}.", True))
    old, new = before.calendar, after.calendar
    if old and new and new.index[-1] > old.index[-1]:
        y = sorted_by_date(as_series(after.y))
        last = y.last_valid_index() if pd.isna(y.array[-1]) else y.index[-1]
        if last is not None and old.index[-1] <= last < new.index[-1]:
            text = f"The update has no value of it after {label(pd.Index([last]), 0)}."
            notes.append(Note(Kind.LATE, text, changed=True))
    return notes


def _noted(fit: LocalFit, notes: list[Note]) -> LocalFit:
    forecast = fit.forecast._replace(notes=(*fit.forecast.notes, *notes))
    return fit._replace(forecast=forecast, notes=(*fit.notes, *notes))
