"""The regressors of one fit: the user's columns, their lags and the holidays, past and future."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils import limits
from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, listing
from forecastkit.calendars.calendar import WEEK, Calendar
from forecastkit.calendars.events import Events
from forecastkit.calendars.special_days import SpecialDays
from forecastkit.calendars.version_1 import Holidays
from forecastkit.data.categories import (
    Categories,
    as_numbers,
    dummy_names,
    unseen,
)
from forecastkit.data.frames import as_pandas
from forecastkit.data.regressors import (
    as_frame,
    require_columns,
    require_values,
    rows_on,
    values_on,
    with_gaps_filled,
)
from forecastkit.data.series import TimeSeries
from forecastkit.effects.indicators import Indicator
from forecastkit.errors import DataError, warn
from forecastkit.notes import Kind, Note

_note = partial(Note, Kind.REGRESSORS, changed=True)


@dataclass(frozen=True, eq=False)
class Regressors:
    """The columns in use, as ``names`` and a ``table``; and all that X had, as ``given``.

    Those whose future is known come first, then the ``indicators``' lags, then what dates give.
    """

    table: Floats
    names: tuple[str, ...] = ()
    given: tuple[str, ...] = ()
    holidays: Events | Holidays | None = None
    categories: Categories = field(default_factory=dict)
    days: SpecialDays | None = None
    indicators: tuple[Indicator, ...] = ()

    @cached_property
    def sources(self) -> tuple[int, ...]:
        """For each column, its regressor's place in X from 1; 0 for a holiday, and else -1."""
        holidays = getattr(self.holidays, "holidays", ())
        places = {name: place for place, name in enumerate(self.given, start=1)}
        return tuple(
            0 if name in holidays else places.get(self.origin(name), -1) for name in self.names
        )

    @property
    def known(self) -> tuple[str, ...]:
        """The columns whose future the user gives."""
        whole = [one.name for one in self.indicators if one.lags == (0,)]
        return tuple(name for name in self.names if name in self._dummies and name not in whole)

    @property
    def is_lagged(self) -> np.ndarray:
        """Which columns are an indicator's."""
        return np.isin(self.names, [name for one in self.indicators for name in one.columns])

    def origin(self, name: str) -> str:
        """What the user would call a column: the regressor of a category or lag, or a holiday."""
        name = next((one.name for one in self.indicators if name in one.columns), name)
        if name in self._dummies:
            return self._dummies[name]
        return "holidays by hour" if name.startswith("holidays at ") else name

    def frame(self, X: Any, rows: pd.Index, past_only: tuple[str, ...] = ()) -> pd.DataFrame | None:
        """A later X as a frame. An array for the future may lack the columns that have none."""
        if X is None:
            return None
        if not self.given:
            raise DataError("X was given, but the fit had no regressors. Pass X to fit as well.")
        X, known = as_pandas(X), tuple(name for name in self.given if name not in past_only)
        width = np.shape(X)[1] if np.ndim(X) == 2 else 1
        return as_frame(X, rows, known if width == len(known) else self.given)

    def future(self, X: pd.DataFrame | None, calendar: Calendar, dates: pd.Index) -> Floats:
        """The table for dates after the calendar's."""
        table: Floats = np.empty((len(dates), 0))
        if columns := self.known:
            frame = self._having(X, columns)
            table = require_values(values_on(self._numbers(frame), dates, columns), dates, columns)
            if new := self._unseen(frame, dates, columns):
                warn(new)
        if X is not None and (unknown := [name for name in X if name not in self.given]):
            warn(f"The fit had no regressor {listing(map(repr, unknown))}, so it is not used.")
        if isinstance(self.holidays, Events):
            for text in filter(None, [self.holidays.unknown_at(dates), self.lost]):
                warn(text)
        return self.foreseen(self._completed(table, calendar, dates))

    def foreseen(self, future: Floats, surprised: Indicator | None = None) -> Floats:
        """A table for the next steps, with the indicators as their past foretells them."""
        future = future.copy()
        for one in self.indicators:
            ahead = one.ahead(len(future), 1.0 * (one is surprised))
            for name, column in zip(one.columns, ahead.T, strict=True):
                future[:, np.equal(self.names, name)] = column[:, None]
        return future

    @property
    def lost(self) -> str:
        """Which holidays' effects a newer package has cost; empty if none."""
        return self.holidays.lost(self.names) if isinstance(self.holidays, Events) else ""

    def extended(
        self, X: pd.DataFrame | None, calendar: Calendar, dates: pd.Index
    ) -> tuple["Regressors", list[Note]]:
        """The regressors with values on new ``dates``, which end the calendar."""
        require_room(len(self.table) + len(dates), self.names)
        known = self.known
        columns, n = (*known, *(one.name for one in self.indicators)), len(self.table)
        table = np.column_stack([self.table[:, : len(known)], *(x.values for x in self.indicators)])
        notes: list[Note] = []
        if columns:
            frame = self._having(X, columns)
            new = values_on(self._numbers(frame), dates, columns)
            if not len(rows_on(frame, dates)):
                require_values(new, dates, columns)
            table, notes = without_holes(np.vstack([table, new]), calendar, columns)
            notes += [_note(text) for text in [self._unseen(frame, dates, columns)] if text]
        else:
            table = np.empty((n + len(dates), 0))
        pairs = zip(self.indicators, table[:, len(known) :].T, strict=True)
        longer = replace(self, indicators=tuple(replace(one, values=x) for one, x in pairs))
        new = longer._completed(table[n:, : len(known)], calendar, dates)
        return replace(longer, table=np.vstack([self.table, new])), notes

    def part(self, steps: slice) -> "Regressors":
        """The regressors of a stretch of steps."""
        indicators = tuple(replace(one, values=one.values[steps]) for one in self.indicators)
        return replace(self, table=self.table[steps], indicators=indicators)

    @cached_property
    def _dummies(self) -> dict[str, str]:
        return {dummy: name for name in self.given for dummy in dummy_names(name, self.categories)}

    def _having(self, X: pd.DataFrame | None, columns: tuple[str, ...]) -> pd.DataFrame:
        used = list(dict.fromkeys(map(self.origin, columns)))
        if X is None:
            raise DataError(
                f"The model uses the regressors {listing(map(repr, used))}. Pass their values "
                "on the new dates as X."
            )
        require_columns(X, used)
        return X

    def _numbers(self, X: pd.DataFrame) -> pd.DataFrame:
        return as_numbers(X, self.categories)

    def _unseen(self, X: pd.DataFrame, dates: pd.Index, columns: tuple[str, ...]) -> str:
        lagged = {self.origin(one.name) for one in self.indicators} - set(map(self.origin, columns))
        read = {name: own for name, own in self.categories.items() if name not in lagged}
        return unseen(rows_on(X, dates), read) if read else ""

    def _completed(self, known: Floats, calendar: Calendar, dates: pd.Index) -> Floats:
        """Known regressors with the indicators' latest lags and the calendar's columns."""
        parts = [known]
        for one in self.indicators:
            latest = one.past()[np.arange(-len(dates), 0) % len(one.values)]
            parts.append(latest[:, np.isin(one.columns, self.names)])
        for dated in filter(None, [self.holidays, self.days]):
            parts.append(dated.on(calendar, dates)[:, np.isin(dated.columns, self.names)])
        return np.column_stack(parts)


def require_room(n: int, names: tuple[str, ...]) -> None:
    """Refuse a table of ``n`` rows that would be too large."""
    what = "The number of dates times regressors, categories and holidays"
    limits.require_within(n * len(names), limits.CELLS, what, "Keep the latest part of the series.")


def without_holes(
    table: Floats, calendar: Calendar, names: tuple[str, ...]
) -> tuple[Floats, list[Note]]:
    """A table of past values, with each hole interpolated."""
    if not (missing := np.isnan(table)).any():
        return table, []
    period = calendar.lag if calendar.duration is not None and calendar.duration < WEEK else 1
    rows, which = missing.sum(axis=1) > 0, np.array(names)[missing.any(axis=0)].tolist()
    dates = TimeSeries(table[:, 0], calendar).dates(rows)
    text = (
        f"Interpolated X on {count(int(rows.sum()), 'date')}, where {listing(map(repr, which))} "
        f"had no value: {dates}. If an empty cell means 0, fill it with that."
    )
    whole = np.column_stack([with_gaps_filled(x, period) for x in table.T])
    return whole, [_note(text, dates=calendar.index[rows])]
