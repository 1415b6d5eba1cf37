"""Closed times: the hours, weekdays and months at which a series is always zero."""

import calendar as names
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats, runs_of
from forecastkit._utils.checks import whole_if_possible
from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import (
    DAY,
    MONTH,
    WEEK,
    YEAR,
    Calendar,
    local_times,
    time_of_week,
)

_DAY = 86_400  # seconds
_CHANCE = 0.01
_FEW = 0.5  # closed steps for each open one


@dataclass(frozen=True)
class Closures:
    """What is closed: ``times`` in seconds from Monday, ``weeks`` of the year, and ``months``.

    Models skip closed steps, but for the times that are ``kept`` as gaps to make all days alike.
    """

    times: tuple[int, ...] = ()
    weeks: tuple[int, ...] = ()
    months: tuple[int, ...] = ()
    kept: tuple[int, ...] = ()

    @classmethod
    def seen_in(cls, values: Floats, calendar: Calendar) -> "Closures":
        """The times that are always zero, if the zeros at other times cannot account for it."""
        step, known = calendar.duration, ~np.isnan(values)
        if not calendar.is_dated or step is None or np.count_nonzero(values == 0) < 2:
            return cls()
        dates, zeros = local_times(calendar.index)[known], values[known] == 0
        if WEEK <= step < MONTH:
            return cls(weeks=_always_zero(zeros, _week(dates)) if step == WEEK else ())
        if step >= MONTH:
            return cls(months=_always_zero(zeros, dates.month.to_numpy()))
        time, month = time_of_week(dates), dates.month.to_numpy()
        # A month's zeros are one event, however many days it has.
        each, codes = np.unique(dates.to_numpy().astype("datetime64[M]"), return_inverse=True)
        months = _always_zero(np.bincount(codes, ~zeros) == 0, each.astype(int) % 12 + 1)
        zeros, time = zeros[~np.isin(month, months)], time[~np.isin(month, months)]
        closed = _always_zero(zeros, time, time // _DAY, time % _DAY)
        return cls(closed, (), months, _odd_times(np.unique(time), closed))

    def __bool__(self) -> bool:
        return bool(self.times or self.weeks or self.months)

    def __gt__(self, other: "Closures") -> bool:
        """Whether these are all the other's closed times, and more."""
        ours, theirs = ([set(x.times), set(x.weeks), set(x.months)] for x in (self, other))
        return ours != theirs and all(map(set.issuperset, ours, theirs))

    def closed(self, index: pd.Index) -> np.ndarray:
        """Which of these dates are closed."""
        if not self:
            return np.zeros(len(index), dtype=bool)
        dates = local_times(index)
        yearly = np.isin(_week(dates), self.weeks) | np.isin(dates.month, self.months)
        return yearly | np.isin(time_of_week(dates), self.times)

    def skipped(self, calendar: Calendar, index: pd.Index) -> np.ndarray:
        """Which a model never sees. Of closed months only whole weeks, to keep the weekdays."""
        if not self.months or calendar.duration >= WEEK:
            return replace(self, times=self._skipped_times).closed(index)
        dates = local_times(index)
        monday = dates - dates.day_of_week * DAY
        ends = np.isin([monday.month, (monday + 6 * DAY).month], self.months)
        return ends.all(axis=0) | np.isin(time_of_week(dates), self._skipped_times)

    @property
    def _skipped_times(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.times) - set(self.kept)))

    def with_open_seasons(self, calendar: Calendar) -> Calendar:
        """The calendar with the seasons of the steps that are not skipped."""
        return _OpenCalendar(calendar.index, calendar.step, calendar, self) if self else calendar

    def describe(self, calendar: Calendar) -> str:
        """``"on Sundays and from 18:00 to 08:00"``."""
        slots = np.unique(time_of_week(local_times(calendar.index)))
        closed = np.isin(slots, self.times)
        days = [day for day in np.unique(slots // _DAY) if closed[slots // _DAY == day].all()]
        parts = [f"on {listing((names.day_name[day] + 's' for day in days), 7)}"] * bool(days)
        others = ~np.isin(slots // _DAY, days)
        hours = np.unique(slots % _DAY)
        daily = np.array([closed[slots % _DAY == hour].all() for hour in hours])
        parts += [f"from {_clock(hours[a])} to {_clock(hours[b - 1])}" for a, b in runs_of(daily)]
        if (closed & others & ~np.isin(slots % _DAY, hours[daily])).any():
            parts.append("at certain hours of some weekdays")
        if self.weeks:
            parts.append(f"in weeks {listing((week + 1 for week in self.weeks), 12)} of the year")
        if self.months:
            parts.append(f"in {listing((names.month_name[month] for month in self.months), 12)}")
        return listing(parts, 9)


@dataclass(frozen=True, eq=False)
class _OpenCalendar(Calendar):
    """A calendar without its closed times, whose seasons are that much shorter."""

    whole: Calendar
    closures: Closures

    @cached_property
    def seasons(self) -> dict[float, str]:
        closures, slots = self.closures, np.unique(time_of_week(local_times(self.whole.index)))
        is_open = ~np.isin(slots, closures._skipped_times)
        shut = len(closures.weeks) * WEEK + len(closures.months) * MONTH
        if self.duration and self.duration >= MONTH:
            shut = len(closures.months) * self.duration
        elif closures.months:
            shut -= 6 * DAY * sum(m % 12 + 1 not in closures.months for m in closures.months)
        shares = {"weekly": is_open.mean(), "yearly": is_open.mean() * (1 - shut / YEAR)}
        a_day = np.unique(slots[is_open] // _DAY, return_counts=True)[1]
        if np.ptp(a_day) == 0:  # days of unlike length have no daily season
            shares["daily"] = a_day[0] / len(np.unique(slots % _DAY))
        steps = {name: period * shares.get(name, 0) for period, name in self.whole.seasons.items()}
        rounded = {name: round(n, 2 * (name == "yearly")) for name, n in steps.items()}
        return {whole_if_possible(n): name for name, n in rounded.items() if n >= 2}


def _always_zero(zeros: np.ndarray, slots: np.ndarray, *groups: np.ndarray) -> tuple[int, ...]:
    """The slots that are closed. One also has the evidence of any group that is all zeros."""
    keys, codes, counts = np.unique(slots, return_inverse=True, return_counts=True)
    shares = np.bincount(codes, zeros) / counts
    silent = shares == 1
    if silent.all() or not silent.any():
        return ()
    others = zeros[~silent[codes]]
    # The quietest open times show how often chance alone gives a zero.
    chance = max((others.sum() + 0.5) / (len(others) + 1), np.quantile(shares[~silent], 0.9))
    evidence = counts.copy()
    for group in groups:
        _, members, sizes = np.unique(group, return_inverse=True, return_counts=True)
        evidence[codes] = np.maximum(
            evidence[codes], np.where(np.bincount(members, zeros) == sizes, sizes, 0)[members]
        )
    return tuple(keys[silent & (counts > 1) & (chance**evidence < _CHANCE)].tolist())


def _odd_times(slots: np.ndarray, closed: tuple[int, ...]) -> tuple[int, ...]:
    """Closed hours of a day that is open, which other days are open at; if they are few."""
    is_closed = np.isin(slots, closed)
    open_days, open_hours = np.divmod(slots[~is_closed], _DAY)
    odd = is_closed & np.isin(slots // _DAY, open_days) & np.isin(slots % _DAY, open_hours)
    return tuple(slots[odd].tolist()) if odd.sum() <= _FEW * len(open_days) else ()


def _week(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.minimum((dates.day_of_year.to_numpy() - 1) // 7, 51)


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
