"""The regressors of one fit: the user's columns and the holidays, past and future."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from forecastkit import _limits as limits
from forecastkit._arrays import Floats, is_flat
from forecastkit._display import count, listing
from forecastkit.calendars.calendar import MONTH, YEAR, Calendar
from forecastkit.calendars.events import Events
from forecastkit.calendars.special_days import SpecialDays
from forecastkit.calendars.version_1 import Holidays
from forecastkit.data.categories import (
    MOST_CATEGORIES,
    Categories,
    as_numbers,
    categories_in,
    dummy_names,
    unseen,
)
from forecastkit.data.regressors import (
    as_frame,
    redundant_columns,
    require_columns,
    require_values,
    rows_on,
    values_on,
)
from forecastkit.data.series import TimeSeries, as_series
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.dated_terms import events_for, special_days_of
from forecastkit.pipeline.history import History
from forecastkit.pipeline.options import Options

_note = partial(Note, Kind.REGRESSORS, changed=True)


@dataclass(frozen=True, eq=False)
class Regressors:
    """The columns in use, as ``names`` and a ``table``; and all that X had, as ``given``."""

    table: Floats
    names: tuple[str, ...] = ()
    given: tuple[str, ...] = ()
    holidays: Events | Holidays | None = None
    categories: Categories = field(default_factory=dict)
    days: SpecialDays | None = None

    @classmethod
    def read(
        cls, X: Any, y: Any, history: History, options: Options
    ) -> tuple["Regressors", list[Note]]:
        """Match X and the holidays to the series, and drop the columns that add nothing."""
        calendar = history.observed.calendar
        found, notes = cls(np.empty((len(calendar.index), 0))), list[Note]()
        if X is not None:
            found, notes = cls._of_user(as_frame(X, as_series(y).index), history.observed)
        own, series = len(found.names), options.counted(history.series)
        if options.holidays is not None:
            whole = replace(history.observed, values=history.spread_out(series.values))
            events, told = events_for(whole, options)
            found, notes = replace(found, holidays=events)._with(events, calendar), notes + told
        if options.is_default:
            explained = found.table[history.rows, own:].sum(axis=1) > 0
            if days := special_days_of(series, explained):
                found = replace(found, days=days)._with(days, calendar)
        table, names = found.table, found.names
        useless = _useless_columns(table, own, calendar, options.is_default)
        notes += [
            _note(f"Dropped the regressor {names[j]!r}: {_fault(table, j, names)}.")
            for j in useless
            if j < own
        ]
        kept = [j for j in range(len(names)) if j not in useless]
        if found.holidays and not table[:, [j for j in kept if j >= own]].any():
            notes.append(
                _note("The holidays are left out: none makes a difference on these dates.")
            )
            kept = [j for j in kept if j < own]
        return replace(found, table=table[:, kept], names=tuple(names[j] for j in kept)), notes

    @cached_property
    def sources(self) -> tuple[int, ...]:
        """For each column, its regressor's place in X from 1; 0 for a holiday, and else -1."""
        holidays = getattr(self.holidays, "holidays", ())
        places = {name: place for place, name in enumerate(self.given, start=1)}
        return tuple(
            0 if name in holidays else places.get(self.origin(name), -1) for name in self.names
        )

    def origin(self, name: str) -> str:
        """What the user would call a column: the regressor of a category, or a holiday's hours."""
        if name in self._dummies:
            return self._dummies[name]
        return "holidays by hour" if name.startswith("holidays at ") else name

    def future(self, X: Any, calendar: Calendar, dates: pd.Index) -> Floats:
        """The table for dates after the calendar's."""
        table: Floats = np.empty((len(dates), 0))
        if columns := self._wanted_from(X):
            frame = as_frame(X, dates, self.given)
            table = require_values(values_on(self._numbers(frame), dates, columns), dates, columns)
            if unknown := [name for name in frame.columns if name not in self.given]:
                warn(f"The fit had no regressor {listing(map(repr, unknown))}, so it is not used.")
            if self.categories and (new := unseen(rows_on(frame, dates), self.categories)):
                warn(new)
        if isinstance(self.holidays, Events) and (unknown_days := self.holidays.unknown_at(dates)):
            warn(unknown_days)
        return self._with_dated(table, calendar, dates)

    def extended(
        self, X: Any, calendar: Calendar, dates: pd.Index, rows: pd.Index, gaps: np.ndarray
    ) -> tuple["Regressors", list[Note]]:
        """With values on new ``dates``. The user gave ``rows`` of them, and y has ``gaps``."""
        table: Floats = np.empty((len(dates), 0))
        notes: list[Note] = []
        _require_room(len(self.table) + len(dates), self.names)
        if columns := self._wanted_from(X):
            frame = as_frame(X, rows, self.given)
            table, notes = _past_values(self._numbers(frame), dates, columns, gaps)
            if self.categories and (new := unseen(rows_on(frame, dates), self.categories)):
                notes.append(_note(new))
        table = self._with_dated(table, calendar, dates)
        return replace(self, table=np.vstack([self.table, table])), notes

    @classmethod
    def _of_user(cls, frame: pd.DataFrame, series: TimeSeries) -> tuple["Regressors", list[Note]]:
        dates, given = series.calendar.index, tuple(frame.columns)
        categories = categories_in(frame, dates)
        names = tuple(dummy for name in given for dummy in dummy_names(name, categories))
        _require_room(len(dates), names)
        table, notes = _past_values(
            as_numbers(frame, categories), dates, names, np.isnan(series.values)
        )
        for name, values in categories.items():
            if len(values) == 1:
                notes.append(_note(f"Dropped the regressor {name!r}: it is constant."))
            elif len(values) > MOST_CATEGORIES:
                text = f"Of the {len(values):,} values of {name!r}, only the {MOST_CATEGORIES}"
                notes.append(_note(f"{text} commonest have an effect."))
        return cls(table, names, given, categories=categories), notes

    def _with(self, dated: Events | SpecialDays, calendar: Calendar) -> "Regressors":
        names = (*self.names, *dated.columns)
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise DataError(
                f"{twice!r} names both a column of X and some dates. Rename the column."
            )
        _require_room(len(self.table), names)
        table = np.column_stack([self.table, dated.on(calendar, calendar.index)])
        return replace(self, table=table, names=names)

    @cached_property
    def _dummies(self) -> dict[str, str]:
        return {dummy: name for name in self.given for dummy in dummy_names(name, self.categories)}

    def _numbers(self, frame: pd.DataFrame) -> pd.DataFrame:
        require_columns(frame, [self._dummies[n] for n in self.names if n in self._dummies])
        return as_numbers(frame, self.categories)

    def _wanted_from(self, X: Any) -> tuple[str, ...]:
        columns = tuple(name for name in self.names if name in self._dummies)
        if X is None and columns:
            used = dict.fromkeys(map(self.origin, columns))
            raise DataError(
                f"The model uses the regressors {listing(map(repr, used))}. Pass their values "
                "on the new dates as X."
            )
        if X is not None and not self.given:
            raise DataError("X was given, but the fit had no regressors. Pass X to fit as well.")
        return columns

    def _with_dated(self, table: Floats, calendar: Calendar, dates: pd.Index) -> Floats:
        for dated in filter(None, [self.holidays, self.days]):
            used = [name in self.names for name in dated.columns]
            table = np.column_stack([table, dated.on(calendar, dates)[:, used]])
        return table


def _require_room(n: int, names: tuple[str, ...]) -> None:
    what = "The number of dates times regressors, categories and holidays"
    limits.require_within(n * len(names), limits.CELLS, what, "Keep the latest part of the series.")


def _past_values(
    frame: pd.DataFrame, dates: pd.Index, names: tuple[str, ...], gaps: np.ndarray
) -> tuple[Floats, list[Note]]:
    """X may lack only the dates that y lacks too; there it is interpolated."""
    table = values_on(frame, dates, names)
    excused = np.isnan(table) & gaps[:, None]
    if not excused.any():
        return require_values(table, dates, names), []
    between = pd.DataFrame(table).interpolate(limit_direction="both").to_numpy()
    table = require_values(np.where(excused, between, table), dates, names)
    text = f"Interpolated X on {count(int(excused.any(axis=1).sum()), 'date')} that y lacks too."
    return table, [_note(text)]


def _useless_columns(
    table: Floats, first_holiday: int, calendar: Calendar, shrinks: bool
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
        useless |= {j for j in range(first_holiday, len(fixed)) if fixed[j]}
    return useless


def _fault(table: Floats, j: int, names: tuple[str, ...]) -> str:
    if is_flat(table[:, j]):
        return "it is constant"
    for i in range(j):
        if np.array_equal(table[:, i], table[:, j]):
            return f"it repeats {names[i]!r}"
    return "it is collinear with the columns before it"
