"""Which columns a fit gets: from X, from its lags and from the dates."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats, is_flat
from forecastkit._utils.display import count, listing
from forecastkit.calendars.calendar import MONTH, YEAR, Calendar
from forecastkit.calendars.events import Events
from forecastkit.calendars.special_days import SpecialDays
from forecastkit.data.categories import (
    MOST_CATEGORIES,
    Categories,
    as_numbers,
    categories_in,
    dummy_names,
)
from forecastkit.data.regressors import (
    redundant_columns,
    require_values,
    rows_on,
    values_on,
)
from forecastkit.effects.indicators import Indicator
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.dated_terms import Swings, events_for, may_show_events, special_days_of
from forecastkit.pipeline.history import History
from forecastkit.pipeline.holes import read_off
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.regressors import Regressors, require_room, without_holes
from forecastkit.pipeline.shocks import first_effects, likely_periods

_note = partial(Note, Kind.REGRESSORS, changed=True)
_ENOUGH, _ENOUGH_SHARE = 30, 0.25  # of a column's past values, for either to do


def regressors_of(
    X: pd.DataFrame | None, history: History, options: Options
) -> tuple[Regressors, list[Note]]:
    """Match X and the holidays to the series, and drop the columns that add nothing."""
    calendar = history.observed.calendar
    found, notes = Regressors(np.empty((len(calendar.index), 0))), list[Note]()
    if X is not None:
        found, notes = _of_user(X, history, options)
    own, (found, told) = len(found.names), _with_dated_terms(found, history, options)
    table, names = found.table, found.names
    learned = [name in getattr(found.holidays, "learned", ()) for name in names]
    useless = _useless_columns(table, own, learned, calendar, options.is_default)
    notes += told + [
        _note(f"Dropped the regressor {names[j]!r}: {_fault(table, j, names)}.")
        for j in useless
        if j < own
    ]
    kept = [j for j in range(len(names)) if j not in useless]
    if options.holidays is not None and not table[:, [j for j in kept if j >= own]].any():
        notes.append(_note("The holidays are left out: none makes a difference on these dates."))
        kept = [j for j in kept if j < own]
    return replace(found, table=table[:, kept], names=tuple(names[j] for j in kept)), notes


def _of_user(X: pd.DataFrame, history: History, options: Options) -> tuple[Regressors, list[Note]]:
    calendar, given = history.observed.calendar, tuple(X.columns)
    if availability := history.readings.availability:
        X = X.drop(columns=availability.name)
    dates, categories = calendar.index, categories_in(X, calendar.index)
    names = tuple(dummy for name in X for dummy in dummy_names(name, categories))
    require_room(len(dates), names)
    table = values_on(as_numbers(X, categories), dates, names)
    counts = np.sum(~np.isnan(table), axis=0)
    is_usable = counts >= max(min(_ENOUGH, _ENOUGH_SHARE * len(dates)), 1)
    if len(X) and not is_usable.any() and not len(rows_on(X, dates)):
        require_values(table, dates, names)
    notes = [
        _note(f"Dropped the regressor {name!r}: it has {count(n, 'past value')}.")
        for name, n, is_kept in zip(names, counts.tolist(), is_usable, strict=True)
        if not is_kept
    ]
    names, table = tuple(np.array(names)[is_usable].tolist()), table[:, is_usable]
    whole, told = without_holes(table, calendar, names)
    found = Regressors(whole, names, given, categories=categories)
    notes += told + _of_categories(categories)
    if options.past_only:
        found, told = _with_indicators(found, history, options)
        notes += told
    missing = np.isnan(table)[:, np.isin(names, found.names)]
    missing &= ~np.isnan(history.readings.values[:, None])
    if missing.any() and options.is_default:
        found = _read_off(found, missing, history, options)
    return found, notes


def _with_indicators(
    given: Regressors, history: History, options: Options
) -> tuple[Regressors, list[Note]]:
    """The regressors, with lags in place of the columns whose future is unknown."""
    calendar, target = history.observed.calendar, history.readings.values
    is_known = np.array([given.origin(name) not in options.past_only for name in given.names], bool)
    known, names = given.table[:, is_known], np.array(given.names)
    offered = [
        Indicator(name, x, calendar.lag, calendar.unit, (0,))
        for name, x in zip(names[~is_known].tolist(), given.table[:, ~is_known].T, strict=True)
    ]
    if options.pretrained is not options.model:
        offered = [replace(one, lags=()).leading(target, known) for one in offered]
    leading = tuple(one for one in offered if one.lags)
    table = np.column_stack([known, *(one.past(target) for one in leading)])
    columns = (*names[is_known].tolist(), *(name for one in leading for name in one.columns))
    idle = listing(repr(one.name) for one in offered if not one.lags)
    text = f"No earlier value of {idle} foretells the series, so that is not used."
    notes = [Note(Kind.REGRESSORS, text)] * bool(idle)
    return replace(given, table=table, names=columns, indicators=leading), notes


def _read_off(
    given: Regressors, missing: np.ndarray, history: History, options: Options
) -> Regressors:
    series, rows, table = history.counted(options), history.rows, given.table.copy()
    periods = history.shortened(options.periods)
    missing = np.pad(missing, ((0, 0), (0, len(given.names) - missing.shape[1])))
    effects = first_effects(series, periods, table[rows], given.sources)
    seasons = likely_periods(series, periods)
    table[rows] = read_off(series.values, table[rows], missing[rows], effects, seasons)
    return replace(given, table=table)


def _with_dated_terms(
    given: Regressors, history: History, options: Options
) -> tuple[Regressors, list[Note]]:
    calendar, swings = history.observed.calendar, Swings(history.counted(options))
    found, notes, is_asked = given, list[Note](), options.holidays is not None
    if is_asked or (options.is_default and may_show_events(calendar)):
        events, notes = events_for(swings, calendar, options)
        if is_asked or (events.learned and not set(events.learned) & set(given.names)):
            found = _with(replace(found, holidays=events), events, calendar)
    if options.is_default:
        explained = found.table[history.rows, len(given.names) :].sum(axis=1) > 0
        if days := special_days_of(swings, explained):
            found = _with(replace(found, days=days), days, calendar)
    return found, notes


def _with(given: Regressors, dated: Events | SpecialDays, calendar: Calendar) -> Regressors:
    names = (*given.names, *dated.columns)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"{twice!r} names both a column of X and some dates. Rename the column.")
    require_room(len(given.table), names)
    table = np.column_stack([given.table, dated.on(calendar, calendar.index)])
    return replace(given, table=table, names=names)


def _of_categories(categories: Categories) -> list[Note]:
    notes = []
    for name, values in categories.items():
        if len(values) <= 1:
            notes.append(_note(f"Dropped the regressor {name!r}: it is constant."))
        elif len(values) > MOST_CATEGORIES:
            text = f"Of the {len(values):,} values of {name!r}, only the {MOST_CATEGORIES}"
            notes.append(_note(f"{text} commonest have an effect."))
    return notes


def _useless_columns(
    table: Floats, first_holiday: int, learned: list[bool], calendar: Calendar, shrinks: bool
) -> set[int]:
    """Constant or collinear columns, and holidays that fall in the same months every year.

    A model that ``shrinks`` has use for a holiday that it has not seen, or that others imply.
    """
    if not table.size:
        return set()
    checked = table[:, :first_holiday] if shrinks else table
    useless = {j - 1 for j in redundant_columns(np.column_stack([np.ones(len(table)), checked]))}
    if calendar.duration is not None and calendar.duration >= MONTH:
        lag = max(round(YEAR / calendar.duration), 1)
        fixed = ((table[lag:] > 0) == (table[:-lag] > 0)).all(axis=0)
        useless |= {j for j in range(first_holiday, len(fixed)) if fixed[j] and not learned[j]}
    return useless


def _fault(table: Floats, j: int, names: tuple[str, ...]) -> str:
    if is_flat(table[:, j]):
        return "it is constant"
    for i in range(j):
        if np.array_equal(table[:, i], table[:, j]):
            return f"it repeats {names[i]!r}"
    return "it is collinear with the columns before it"
