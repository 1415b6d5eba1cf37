"""A regular calendar: its dates, how it goes on, and the seasons that it suggests."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from forecastkit._utils.checks import whole_if_possible
from forecastkit.errors import DataError

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
WEEK, YEAR = 7 * DAY, 365.25 * DAY
MONTH = YEAR / 12
ONE_DAY, ONE_MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")  # for NumPy's dates

_UNITS = {
    YEAR: ("year", "yearly"),
    3 * MONTH: ("quarter", "quarterly"),
    MONTH: ("month", "monthly"),
    WEEK: ("week", "weekly"),
    DAY: ("day", "daily"),
    HOUR: ("hour", "hourly"),
    HOUR / 2: ("half-hour", "half-hourly"),
}
_LONGEST_CACHED = 400  # steps ahead
_CYCLES = {HOUR: "hourly", DAY: "daily", WEEK: "weekly", YEAR: "yearly"}


@dataclass(frozen=True)
class Step:
    """The way from one timestamp to the next.

    ``wall_clock`` steps keep the local time of day when the clocks change. With ``day``, the offset
    counts month starts and each date is that day of its month, or the last one of a shorter month.
    With ``times``, in seconds from Monday, only those are dates: the opening hours.
    """

    offset: offsets.BaseOffset
    wall_clock: bool = False
    day: int | None = None
    times: tuple[int, ...] = ()

    def walk(self, like: pd.DatetimeIndex, start: pd.Timestamp, **until: Any) -> pd.DatetimeIndex:
        """Dates from ``start``, to an ``end`` or for some ``periods``, typed as ``like``."""
        local = self.wall_clock and like.tz is not None
        if local:
            start = start.tz_localize(None)
            if "end" in until:
                until["end"] = until["end"].tz_localize(None)
        if self.day:
            start = start.replace(day=1)
        wanted = until.get("periods")
        if self.times and wanted:
            until = {"end": start + (wanted // len(self.times) + 1) * WEEK}
        dates = pd.date_range(start, freq=self.offset, name=like.name, unit=like.unit, **until)
        if self.times:
            dates = dates[np.isin(time_of_week(dates), self.times)][:wanted]
        if self.day:
            days = np.minimum(self.day, dates.days_in_month) - 1
            dates = (dates + pd.to_timedelta(days, unit="D")).as_unit(like.unit).rename(like.name)
        if local:
            summer = np.ones(len(dates), dtype=bool)
            dates = dates.tz_localize(like.tz, ambiguous=summer, nonexistent="shift_forward")
            return with_freq(dates, self.offset)
        return dates


@dataclass(frozen=True, eq=False)
class Calendar:
    """An index without gaps, and its step: a Step for timestamps, else a whole number."""

    index: pd.Index
    step: Step | int

    def future(self, h: int) -> pd.Index:
        """The next ``h`` dates, with the index's type, anchor, name and time zone."""
        index = self.index
        if isinstance(self.step, int):
            return counted_index(index, int(ordinals(index)[-1]) + self.step, h, self.step)
        try:
            if index.tz is None and h <= _LONGEST_CACHED:
                return _walked(self.step, index[-1], index.unit, h)[1:].rename(index.name)
            return self.step.walk(index, index[-1], periods=h + 1)[1:]
        except (pd.errors.OutOfBoundsDatetime, OverflowError):
            raise DataError(
                f"{h:,} steps after {label(index, -1)} is beyond the dates that this index can "
                "hold. Ask for fewer steps, or use a PeriodIndex (y.to_period())."
            ) from None

    def label(self, position: int) -> str:
        """One date, as a person would write it: a month without its day."""
        text = label(self.index, position)
        is_months = isinstance(self.index, pd.DatetimeIndex) and self.duration >= MONTH
        return text[:7] if is_months else text

    def spans(
        self, dates: pd.Index, weeks_end: bool | None = None
    ) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        """The first day of the step at each date, and the day after its last.

        Unless ``weeks_end`` says, a week dated from Friday to Sunday is taken to end on that day.
        """
        duration = self.duration
        assert duration is not None
        given = local_times(dates) if self.is_dated else dates.astype(str)
        days = given.to_numpy().astype("datetime64[D]")
        if duration >= MONTH:
            length, first = round(duration / MONTH) * ONE_MONTH, days.astype("datetime64[M]")
            first -= (length - ONE_MONTH) * int((days - first).astype(int).min() >= 24)
        else:
            length = max(-(-duration // DAY), 1) * ONE_DAY
            offset = getattr(self.step, "offset", None)
            if weeks_end is None:
                weeks_end = isinstance(offset, offsets.Week) and given[0].day_of_week >= 4
            first = days - (length - ONE_DAY) * int(weeks_end)
        start, end = (pd.DatetimeIndex(x.astype("datetime64[s]")) for x in (first, first + length))
        return start, end

    @property
    def is_dated(self) -> bool:
        """Whether the index holds dates or periods, and not plain numbers."""
        return isinstance(self.index, pd.DatetimeIndex | pd.PeriodIndex)

    @cached_property
    def duration(self) -> pd.Timedelta | None:
        """The usual length of one step; None when the index only counts."""
        if not self.is_dated:
            is_years = self.step == 1 and self.index[0] >= 1000 and self.index[-1] <= 2200
            return YEAR if is_years else None
        offset = self._offset
        if isinstance(offset, offsets.Tick):
            return pd.Timedelta(offset)
        if isinstance(offset, offsets.Day | offsets.BusinessDay):
            return offset.n * DAY
        if isinstance(offset, offsets.BusinessHour):
            return offset.n * HOUR
        if isinstance(offset, offsets.Week):
            return offset.n * WEEK
        if isinstance(offset, offsets.SemiMonthBegin | offsets.SemiMonthEnd):
            return offset.n * MONTH / 2
        if isinstance(offset, offsets.MonthBegin | offsets.MonthEnd):
            return offset.n * MONTH
        anchor = pd.Timestamp("2001-01-01") + offset
        gap = (anchor + offset) - anchor
        return round(gap / MONTH) * MONTH if gap >= 28 * DAY else gap

    @property
    def unit(self) -> str:
        """What one step is called: ``"month"``, or ``"step"`` when it has no name."""
        return _UNITS.get(self.duration, ("step", ""))[0]

    @property
    def adjective(self) -> str:
        """``"monthly"``, ``"business-day"``, or nothing when the step has no name."""
        if self.is_dated and isinstance(self._offset, offsets.BusinessDay):
            return "business-day"
        return _UNITS.get(self.duration, ("", ""))[1]

    @cached_property
    def seasons(self) -> dict[float, str]:
        """The periods that such data often have, shortest first, with their names."""
        if not self.is_dated or self.duration is None:
            return {}
        steps = {name: cycle / self.duration for cycle, name in _CYCLES.items()}
        if isinstance(self._offset, offsets.BusinessDay | offsets.BusinessHour):
            open_share = self._open_share()
            steps["daily"] *= open_share[0]
            for name in ("weekly", "yearly"):
                steps[name] *= open_share[0] * open_share[1]
        if times := getattr(self.step, "times", ()):
            a_day = np.unique(np.array(times) // 86_400, return_counts=True)[1]
            steps["daily"] = 0 if np.ptp(a_day) else a_day[0]  # days of unlike length have none
            steps |= {"hourly": 0, "weekly": len(times), "yearly": len(times) * YEAR / WEEK}
        if self.duration > HOUR / 12:  # too few steps in an hour to make a season of it
            del steps["hourly"]
        return {whole_if_possible(round(n, 2)): name for name, n in steps.items() if n >= 2}

    @property
    def lag(self) -> int:
        """The shortest of those periods, rounded; 1 if there is none."""
        return round(next(iter(self.seasons), 1))

    @property
    def _offset(self) -> offsets.BaseOffset:
        if isinstance(self.step, Step):
            return self.step.offset
        return self.index.freq.base * self.step

    def _open_share(self) -> tuple[float, float]:
        """The share of a day's hours, and of a week's days, that a business calendar holds."""
        offset = self._offset
        days = np.busdaycalendar(getattr(offset, "weekmask", None) or "1111100").weekmask.mean()
        if not isinstance(offset, offsets.BusinessHour):
            return 1.0, days
        hours = sum((b.hour - a.hour) % 24 for a, b in zip(offset.start, offset.end, strict=True))
        return hours / 24, days


@lru_cache(maxsize=256)
def _walked(step: Step, start: pd.Timestamp, unit: str, h: int) -> pd.DatetimeIndex:
    """A panel's series mostly end together, and pandas takes a week or a month at a time."""
    return step.walk(pd.DatetimeIndex([]).as_unit(unit), start, periods=h + 1)


def with_freq(dates: pd.DatetimeIndex, offset: offsets.BaseOffset) -> pd.DatetimeIndex:
    """The dates with ``freq`` set, unless pandas has none for them, as across a skipped hour."""
    with suppress(Exception):  # pandas 2 passes on pytz's errors, which are no ValueErrors
        return pd.DatetimeIndex(dates, freq=offset)
    return dates


def places_in(index: pd.Index, dates: pd.Index) -> np.ndarray:
    """Each date's position in an index, or -1: ``get_indexer``, without its cost for each call."""
    is_alike = isinstance(index, pd.DatetimeIndex) and index.dtype == dates.dtype
    if not (is_alike and len(index) and index.is_monotonic_increasing):
        return index.get_indexer(dates)
    found = index.asi8.searchsorted(dates.asi8)
    return np.where(index.asi8.take(found, mode="clip") == dates.asi8, found, -1)


def ordinals(index: pd.Index) -> np.ndarray[Any, np.dtype[np.int64]]:
    """Periods or whole numbers, as integers."""
    return index.astype("int64").to_numpy()


def counted_index(like: pd.Index, start: int, n: int, step: int) -> pd.Index:
    """``n`` periods or whole numbers from the ordinal ``start``, of the same type as ``like``."""
    numbers = range(start, start + n * step, step)
    if isinstance(like, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(np.array(numbers), freq=like.freq, name=like.name)
    if isinstance(like, pd.RangeIndex):
        return pd.RangeIndex(numbers, name=like.name)
    return pd.Index(np.array(numbers, dtype=np.int64), name=like.name)


def label(index: pd.Index, position: int) -> str:
    """One date as a person would write it: without a time, when all times are midnight."""
    if isinstance(index, pd.DatetimeIndex):
        stamp, some = index[position].tz_localize(None), local_times(index).to_numpy()[:100]
        if stamp == stamp.normalize() and (some == some.astype("datetime64[D]")).all():
            return str(stamp.date())
        return str(stamp).removesuffix(":00")
    return str(index[position])


def timestamps(index: pd.Index) -> pd.Index:
    """Periods as their first instants; any other index as it is."""
    if not isinstance(index, pd.PeriodIndex):
        return index
    try:
        return index.to_timestamp()
    except pd.errors.OutOfBoundsDatetime:  # pandas 2 counts nanoseconds, which start in 1677
        seconds = index.asfreq("s", how="start").asi8
        return pd.DatetimeIndex(seconds.astype("datetime64[s]"), name=index.name)


def local_times(index: pd.Index) -> pd.DatetimeIndex:
    """Dates or periods as the clock on the wall shows them."""
    times = timestamps(index)
    return times if times.tz is None else times.tz_localize(None)


def time_of_week(dates: pd.DatetimeIndex) -> np.ndarray:
    """The seconds since Monday began, for dates without a zone."""
    seconds = dates.to_numpy().astype("datetime64[s]").astype(np.int64)
    return (seconds + 3 * 86_400) % (7 * 86_400)  # 1970 began on a Thursday
