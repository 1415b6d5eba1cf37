"""Holidays and the user's own named dates, as regressors."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit._checks import as_list
from forecastkit.calendars.calendar import DAY, MONTH, WEEK, Calendar, local_times
from forecastkit.calendars.holidays import Holiday, holidays_in, is_weekend, last_known_year
from forecastkit.errors import DataError

OTHER, IN_LIEU, WEEKEND = "other holidays", "day in lieu", "holiday on a weekend"
_EXAMPLE = "such as 'US', {'Black Friday': ['2024-11-29', '2025-11-28']}, or a list of both"


@dataclass(frozen=True)
class Events:
    """A column for each of ``names``, which counts that holiday in a step, and some shared ones.

    Attributes
    ----------
    regions, own : tuple
        The regions' codes; and each own date, in ISO form, with its name.
    since : int
        The year whose names the holidays keep.
    weeks_end : bool or None
        Whether a week is dated by its last day; None where the calendar says so itself.
    neighbours : tuple of (name, offset)
        The days, or weeks, around a holiday that have a column too.
    hours : tuple
        Those of a working day's holiday that have a column each, which gives the day its shape.
    """

    regions: tuple[str, ...]
    own: tuple[tuple[str, str], ...]
    since: int
    names: tuple[str, ...] = ()
    weeks_end: bool | None = None
    neighbours: tuple[tuple[str, int], ...] = ()
    hours: tuple[int, ...] = ()
    unit: str = "day"

    @classmethod
    def asked_for(cls, given: Any, calendar: Calendar) -> "Events":
        """From the option ``holidays``, as yet without columns of their own."""
        if not calendar.is_dated:
            raise DataError("holidays needs dates. Give y a DatetimeIndex or a PeriodIndex.")
        parts = [given] if isinstance(given, Mapping | pd.DataFrame) else as_list(given)
        if not parts or not all(isinstance(part, str | Mapping) for part in parts):
            raise DataError(f"holidays must be a region's code or named dates, {_EXAMPLE}.")
        regions = tuple(part for part in parts if isinstance(part, str))
        named = [item for part in parts if isinstance(part, Mapping) for item in part.items()]
        own = {(day, str(name)) for name, days in named for day in _iso_days(name, days)}
        unit = "week" if calendar.duration == WEEK else "day"
        return cls(regions, tuple(sorted(own)), calendar.index[0].year - 1, unit=unit)

    @property
    def holidays(self) -> tuple[str, ...]:
        """The columns of public holidays themselves, which are expected to be alike."""
        own = {name for _, name in self.own}
        return tuple(name for name in (*self.names, OTHER, IN_LIEU) if name not in own)

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors' names."""
        around = (self._neighbour(*one) for one in self.neighbours)
        hours = (f"holidays at {hour:02}:00" for hour in self.hours)
        return (*self.names, OTHER, IN_LIEU, WEEKEND, *around, *hours)

    def seen_in(self, calendar: Calendar, times: int) -> tuple[str, ...]:
        """The own names, and those of the holidays that a calendar meets in so many years."""
        start, end = calendar.spans(calendar.index, self.weeks_end)
        first, last = start[0].date(), end[-1].date()
        met = {
            (n, d.year) for d, n, lieu in self._listed(last.year) if first <= d < last and not lieu
        }
        years = Counter(name for name, _ in met)
        return tuple(sorted({n for n in years if years[n] >= times} | {n for _, n in self.own}))

    def on(self, calendar: Calendar, dates: pd.Index) -> Floats:
        """The regressors at some dates of a calendar."""
        start, end = (x.to_numpy("datetime64[D]") for x in calendar.spans(dates, self.weeks_end))
        place = {name: j for j, name in enumerate(self.columns)}
        table, own = np.zeros((len(dates), len(place))), {name for _, name in self.own}
        duration, working = calendar.duration or DAY, np.zeros(len(dates), dtype=bool)

        def steps(day: datetime.date, offset: int = 0) -> slice:
            at = np.datetime64(day) + offset * (7 if self.unit == "week" else 1)
            return slice(end.searchsorted(at, "right"), start.searchsorted(at, "right"))

        listed = self._listed(dates[-1].year + 1)
        for day, name, in_lieu in listed:
            if in_lieu:
                continue
            table[steps(day), place.get(name, place[OTHER])] += 1
            for offset in (offset for one, offset in self.neighbours if one == name):
                table[steps(day, offset), place[self._neighbour(name, offset)]] = 1
            if duration <= DAY and name not in own:
                at_weekend = is_weekend(self.regions[0], day.year, day.weekday())
                table[steps(day), place[WEEKEND]] = at_weekend
                working[steps(day)] = not at_weekend
        # A day in lieu counts only in a step that has no holiday, and so never twice in a week.
        taken = table[:, [place[name] for name in self.holidays]].sum(axis=1) > 0
        for day in (one.day for one in listed if one.in_lieu and duration < MONTH):
            table[steps(day), place[IN_LIEU]] = working[steps(day)] = ~taken[steps(day)]
        if self.hours:
            working |= taken & (table[:, place[WEEKEND]] == 0)
            hours = local_times(dates).hour.to_numpy()[:, None]
            table[:, -len(self.hours) :] = working[:, None] & (hours == self.hours)
        return table

    def unknown_at(self, dates: pd.Index) -> str:
        """What cannot be known about these dates; empty if all can."""
        year, texts = dates[-1].year, []
        for region in self.regions:
            if (last := last_known_year(region)) < year:
                texts.append(
                    f"The holidays package knows those of {region} only up to {last}, so later "
                    "dates have none. Upgrade it, or give them as named dates."
                )
        return " ".join(texts)

    def _listed(self, last_year: int) -> list[Holiday]:
        public = (
            one for region in self.regions for one in holidays_in(region, self.since, last_year)
        )
        own = (Holiday(datetime.date.fromisoformat(day), name) for day, name in self.own)
        return list(dict.fromkeys([*public, *own]))

    def _neighbour(self, name: str, offset: int) -> str:
        distance = self.unit if abs(offset) == 1 else f"{abs(offset)} {self.unit}s"
        return f"{distance} {'after' if offset > 0 else 'before'} {name}"


def _iso_days(name: Any, days: Any) -> list[str]:
    try:
        if any(isinstance(day, int | float) for day in as_list(days)):
            raise TypeError
        dates = pd.DatetimeIndex(pd.to_datetime(as_list(days), format="ISO8601"))
        if not dates.hasnans:
            return list(dates.strftime("%Y-%m-%d"))
    except (TypeError, ValueError):
        pass
    raise DataError(
        f"The dates of {name!r} in holidays cannot be read. Write them as '2024-11-29'."
    )
