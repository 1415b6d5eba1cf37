"""Holidays, the user's own named dates and the days around them, as regressors."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit.calendars import identities
from forecastkit.calendars.calendar import DAY, MONTH, ONE_DAY, Calendar, local_times
from forecastkit.calendars.holidays import Holiday, holidays_in, is_weekend, last_known_year
from forecastkit.calendars.identities import Identity
from forecastkit.calendars.named_dates import regions_and_dates
from forecastkit.calendars.observances import OBSERVANCES, observed_on
from forecastkit.errors import DataError

OTHER, IN_LIEU, WEEKEND = "other holidays", "day in lieu", "holiday on a weekend"
UNLISTED, WORKING_DAYS = "holiday that is not listed that year", "working days"
_BREAK = 3 * ONE_DAY  # the longest within one occasion of a holiday


class Span(NamedTuple):
    """The days from ``first`` to ``last`` after an event's first day, or before it if negative."""

    name: str
    first: int
    last: int

    def __str__(self) -> str:
        near, far = sorted([abs(self.first), abs(self.last)])
        if near == far:
            distance = {0: "", 1: "day", 7: "week"}.get(near, f"{near} days")
        else:
            distance = f"{near} to {far} days"
        side = "after" if self.last > 0 else "before"
        return f"{distance} {side} {self.name}" if distance else self.name

    def share_of(self, starts: np.ndarray, ends: np.ndarray, occasions: np.ndarray) -> Floats:
        """How much of each step it fills; or how much of it lies in a step that is longer."""
        days = np.unique(occasions[:, None] + np.arange(self.first, self.last + 1) * ONE_DAY)
        most = np.minimum((ends - starts).astype(int), self.last - self.first + 1)
        return np.minimum((days.searchsorted(ends) - days.searchsorted(starts)) / most, 1)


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
    hours : tuple
        Those of a working day's holiday that have a column each, which gives the day its shape.
    known : tuple of Identity
    spans : tuple of Span
        The days around a holiday or an observance that have a column too.
    counts_working_days : bool
    follows_moves, neighbours, unit
        A version 2 file takes a moved holiday for a day in lieu, and in place of spans has pairs
        of a name and an offset in days or weeks.
    """

    regions: tuple[str, ...]
    own: tuple[tuple[str, str], ...]
    since: int
    names: tuple[str, ...] = ()
    weeks_end: bool | None = None
    hours: tuple[int, ...] = ()
    known: tuple[Identity, ...] = ()
    spans: tuple[Span, ...] = ()
    counts_working_days: bool = False
    follows_moves: bool = False
    neighbours: tuple[tuple[str, int], ...] = ()
    unit: str = "day"

    @classmethod
    def asked_for(cls, given: Any, calendar: Calendar, times: int = 1) -> "Events":
        """The events of the option ``holidays``, with a column for each that recurs enough."""
        if not calendar.is_dated:
            raise DataError("holidays needs dates. Give y a DatetimeIndex or a PeriodIndex.")
        regions, own = ((), ()) if given is None else regions_and_dates(given)
        since, until = calendar.index[0].year - 1, calendar.index[-1].year + 1
        known = identities.identities(regions, since, until, True)
        events = cls(regions, own, since, known=known, follows_moves=True)
        if given is None:
            return events
        start, end = calendar.spans(calendar.index)
        first, last = start[0].date(), end[-1].date()
        listed = events._listed(until)
        met = {(n, d.year) for d, n, role in listed if first <= d < last and role != "in lieu"}
        years = Counter(name for name, _ in met)
        names = {name for name in years if years[name] >= times} | {name for _, name in own}
        known = tuple(one for one in known if one.label in names)
        return replace(events, names=tuple(sorted(names)), known=known)

    @property
    def holidays(self) -> tuple[str, ...]:
        """The columns of public holidays themselves, which are expected to be alike."""
        own = {name for _, name in self.own}
        return tuple(name for name in (*self.names, *self._shared[:2]) if name not in own)

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors' names."""
        around = (self._neighbour(*one) for one in self.neighbours)
        hours = (f"holidays at {hour:02}:00" for hour in self.hours)
        return (*self.names, *self._shared, *around, *self.learned, *hours)

    @property
    def learned(self) -> tuple[str, ...]:
        """The columns that the history called for."""
        return (*map(str, self.spans), *[WORKING_DAYS] * self.counts_working_days)

    def on(self, calendar: Calendar, dates: pd.Index) -> Floats:
        """The regressors at some dates of a calendar."""
        start, end = self.days_of(calendar, dates)
        place = {name: j for j, name in enumerate(self.columns)}
        table, own = np.zeros((len(dates), len(place))), {name for _, name in self.own}
        duration, working = calendar.duration or DAY, np.zeros(len(dates), dtype=bool)

        def steps(day: datetime.date, offset: int = 0) -> slice:
            at = np.datetime64(day) + offset * (7 if self.unit == "week" else 1) * ONE_DAY
            return slice(end.searchsorted(at, "right"), start.searchsorted(at, "right"))

        listed = self._listed(dates[-1].year + 1)
        for day, name, role in listed:
            if role == "in lieu":
                continue
            table[steps(day), place[name if name in self.names else OTHER]] += 1
            if role == "unlisted":
                table[steps(day), place[UNLISTED]] = 1
            for offset in (offset for one, offset in self.neighbours if one == name):
                table[steps(day, offset), place[self._neighbour(name, offset)]] = 1
            if duration <= DAY and name not in own:
                at_weekend = is_weekend(self.regions[0], day.year, day.weekday())
                table[steps(day), place[WEEKEND]] = at_weekend
                working[steps(day)] = not at_weekend
        # A day in lieu counts only in a step that has no holiday, and so never twice in a week.
        taken = table[:, [place[name] for name in self.holidays]].sum(axis=1) > 0
        for day in (one.day for one in listed if one.role == "in lieu" and duration < MONTH):
            table[steps(day), place[IN_LIEU]] = working[steps(day)] = ~taken[steps(day)]
        if self.learned:
            first = place[self.learned[0]]
            table[:, first : first + len(self.learned)] = self.learned_on(start, end)
        for span in self.spans if duration <= DAY else ():
            if span.name in self.names:  # a holiday of several days has its own effect on each
                table[table[:, place[span.name]] > 0, place[str(span)]] = 0
        if self.hours:
            working |= taken & (table[:, place[WEEKEND]] == 0)
            hours = local_times(dates).hour.to_numpy()[:, None]
            table[:, -len(self.hours) :] = working[:, None] & (hours == self.hours)
        return table

    def days_of(self, calendar: Calendar, dates: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """The first day of each step, and the day after its last."""
        start, end = (x.to_numpy("datetime64[D]") for x in calendar.spans(dates, self.weeks_end))
        return start, end

    def learned_on(self, start: np.ndarray, end: np.ndarray) -> Floats:
        """The events' columns, for steps with these first and after-last days."""
        last_year = end[-1].item().year + 1
        occasions = self.occasions(last_year, {span.name for span in self.spans})
        columns = [span.share_of(start, end, occasions[span.name]) for span in self.spans]
        if self.counts_working_days:
            week = [day < 5 for day in range(7)]
            if self.regions:
                week = [not is_weekend(self.regions[0], self.since + 1, day) for day in range(7)]
            off = replace(self, own=()).days(last_year, in_lieu=True)
            columns.append(np.busday_count(start, end, week, off).astype(float))
        return np.array(columns, float).reshape(-1, len(start)).T

    def occasions(self, last_year: int, wanted: Any = None) -> Mapping[str, np.ndarray]:
        """By holiday and observance, the first day of each time that it comes."""
        days = defaultdict(list)
        for day, name, role in self._listed(last_year):
            if role != "in lieu" and name in self.names:
                days[name].append(day)
        for name in OBSERVANCES:
            if name not in self.names and (wanted is None or name in wanted):
                days[name] = [observed_on(name, y) for y in range(self.since, last_year + 1)]
        every = {name: np.unique(np.array(own, "datetime64[D]")) for name, own in days.items()}
        firsts = {n: d[np.append(True, np.diff(d) > _BREAK)] for n, d in every.items()}
        return defaultdict(lambda: np.empty(0, "datetime64[D]"), firsts)

    def days(self, last_year: int, in_lieu: bool) -> np.ndarray:
        """Every day that is listed, with or without those ``in_lieu``."""
        listed = (one for one in self._listed(last_year) if in_lieu or one.role != "in lieu")
        return np.array([one.day for one in listed], "datetime64[D]")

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

    def lost(self, used: tuple[str, ...]) -> str:
        """Which of the ``used`` columns' holidays the package no longer has; empty if none."""
        found = {*self._labels.values(), *(name for _, name in self.own)}
        names = listing(repr(name) for name in self.names if name in used and name not in found)
        return names and (
            f"The holidays package no longer has {names}, and the saved dates do not show a new "
            "name, so that effect is lost. Fit again."
        )

    def recognised(self, calendar: Calendar, columns: Mapping[str, Floats]) -> "Events":
        """A version 2 file kept no dates. Its ``columns`` tell which holidays were meant."""
        until, (start, end) = calendar.index[-1].year + 1, self.days_of(calendar, calendar.index)
        present = identities.identities(self.regions, self.since, until, self.follows_moves)
        steps = {}
        for one in present:
            listed = holidays_in(one.region, self.since, until, self.follows_moves)
            days = [day for day, name, role in listed if name == one.name and role != "in lieu"]
            steps[one] = Span("", 0, 0).share_of(start, end, np.array(days, "datetime64[D]")) > 0
        public = {name: columns.get(name, np.zeros(len(start))) for name in self.holidays[:-2]}
        return replace(self, known=identities.recognised(present, public, steps))

    @property
    def _shared(self) -> tuple[str, ...]:
        if not self.follows_moves:
            return OTHER, IN_LIEU, WEEKEND
        return (OTHER, IN_LIEU, WEEKEND, UNLISTED) if self.regions else ()

    @property
    def _labels(self) -> dict[tuple[str, str], str]:
        return identities.labels(self.known, self.since, self.follows_moves)

    def _listed(self, last_year: int) -> list[Holiday]:
        labels = self._labels
        public = (
            one._replace(name=labels.get((region, one.name), OTHER))
            for region in self.regions
            for one in holidays_in(region, self.since, last_year, self.follows_moves)
        )
        own = (Holiday(datetime.date.fromisoformat(day), name) for day, name in self.own)
        return list(dict.fromkeys([*public, *own]))

    def _neighbour(self, name: str, offset: int) -> str:
        distance = self.unit if abs(offset) == 1 else f"{abs(offset)} {self.unit}s"
        return f"{distance} {'after' if offset > 0 else 'before'} {name}"
