"""The regressors of one fit: the user's columns and the holidays, past and future."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats, is_flat
from forecastkit._display import count, listing
from forecastkit.calendars.calendar import MONTH, YEAR, Calendar
from forecastkit.calendars.holidays import Holidays
from forecastkit.data.regressors import as_frame, redundant_columns, require_values, values_on
from forecastkit.data.series import TimeSeries, as_series
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind, Note

_note = partial(Note, Kind.REGRESSORS, changed=True)


@dataclass(frozen=True, eq=False)
class Regressors:
    """The columns in use, as ``names`` and a ``table``; and all that X had, as ``given``."""

    table: Floats
    names: tuple[str, ...] = ()
    given: tuple[str, ...] = ()
    holidays: Holidays | None = None

    @classmethod
    def read(
        cls, X: Any, y: Any, series: TimeSeries, region: str | None
    ) -> tuple["Regressors", list[Note]]:
        """Match X and the holidays to the series, and drop the columns that add nothing."""
        calendar = series.calendar
        table: Floats = np.empty((len(calendar.index), 0))
        given, notes = (), list[Note]()
        if X is not None:
            frame = as_frame(X, as_series(y).index)
            given = tuple(frame.columns)
            table, notes = _past_values(frame, calendar.index, given, np.isnan(series.values))
        holidays = None if region is None else Holidays.seen_in(region, calendar)
        names = (*given, *(holidays.columns if holidays else ()))
        if len(set(names)) < len(names):
            raise DataError("X has a column with a holiday's name. Rename it, or drop holidays.")
        if holidays:
            table = np.column_stack([table, holidays.on(calendar, calendar.index)])
        useless = _useless_columns(table, len(given), calendar)
        notes += [
            _note(f"Dropped the regressor {names[j]!r}: {_fault(table, j, names)}.")
            for j in useless
            if j < len(given)
        ]
        kept = [j for j in range(len(names)) if j not in useless]
        if holidays and not any(j >= len(given) for j in kept):
            text = f"The holidays of {region} are left out: none makes a difference on these dates."
            notes.append(_note(text))
        return cls(table[:, kept], tuple(names[j] for j in kept), given, holidays), notes

    def future(self, X: Any, calendar: Calendar, dates: pd.Index) -> Floats:
        """The table for dates after the calendar's."""
        columns = self._wanted_from(X)
        if not columns:
            return self._with_holidays(np.empty((len(dates), 0)), calendar, dates)
        frame = as_frame(X, dates, self.given)
        table = require_values(values_on(frame, dates, columns), dates, columns)
        if unknown := [name for name in frame.columns if name not in self.given]:
            warn(f"The fit had no regressor {listing(map(repr, unknown))}, so it is not used.")
        return self._with_holidays(table, calendar, dates)

    def extended(
        self, X: Any, calendar: Calendar, dates: pd.Index, rows: pd.Index, gaps: np.ndarray
    ) -> tuple["Regressors", list[Note]]:
        """With values on new ``dates``. The user gave ``rows`` of them, and y has ``gaps``."""
        table: Floats = np.empty((len(dates), 0))
        notes: list[Note] = []
        if columns := self._wanted_from(X):
            table, notes = _past_values(as_frame(X, rows, self.given), dates, columns, gaps)
        new = self._with_holidays(table, calendar, dates)
        return replace(self, table=np.vstack([self.table, new])), notes

    def _wanted_from(self, X: Any) -> tuple[str, ...]:
        columns = tuple(name for name in self.names if name in self.given)
        if X is None and columns:
            raise DataError(
                f"The model uses the regressors {listing(map(repr, columns))}. Pass their values "
                "on the new dates as X."
            )
        if X is not None and not self.given:
            raise DataError("X was given, but the fit had no regressors. Pass X to fit as well.")
        return columns

    def _with_holidays(self, table: Floats, calendar: Calendar, dates: pd.Index) -> Floats:
        if self.holidays is None:
            return table
        used = [name in self.names for name in self.holidays.columns]
        return np.column_stack([table, self.holidays.on(calendar, dates)[:, used]])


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


def _useless_columns(table: Floats, first_holiday: int, calendar: Calendar) -> set[int]:
    """Constant or collinear columns, and holidays that fall in the same months every year."""
    if not table.size:
        return set()
    useless = {j - 1 for j in redundant_columns(np.column_stack([np.ones(len(table)), table]))}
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
