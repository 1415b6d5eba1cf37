"""Finding the regular calendar behind a sorted index that may have gaps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd
from pandas import offsets

from forecastkit.calendars.calendar import (
    DAY,
    HOUR,
    MONTH,
    WEEK,
    Calendar,
    Step,
    counted_index,
    label,
    ordinals,
    time_of_week,
)
from forecastkit.calendars.coded import coded_calendar
from forecastkit.calendars.retail import RetailCalendar
from forecastkit.errors import DataError

# A calendar with more empty steps than values is not the data's own.
_MOST_STEPS_PER_VALUE = 2
_NEARLY_FULL = 0.75
_MOST_SPARSE = 200  # steps for each value, beyond which a date is more likely mistyped
_LONGEST_CACHED = 5000  # dates
_WORKWEEK = [True] * 5 + [False] * 2
_MONTHLY = (offsets.MonthBegin, offsets.MonthEnd, offsets.BMonthBegin, offsets.BMonthEnd)


def infer_calendar(index: pd.Index) -> Calendar:
    """The calendar that holds every entry of a sorted, unique index."""
    if isinstance(index, pd.PeriodIndex | pd.RangeIndex):
        return _counted_calendar(index)
    if not isinstance(index, pd.DatetimeIndex):
        return coded_calendar(index) or _counted_calendar(index)
    if index.freq is not None:
        return Calendar(index, _step_of(index.freq))
    if index.tz is None and len(index) <= _LONGEST_CACHED:
        found = _remembered(index.asi8.tobytes(), index.unit)
        return replace(found, index=found.index.rename(index.name))
    return _found_in(index)


@lru_cache(maxsize=64)
def _remembered(instants: bytes, unit: str) -> Calendar:
    """A panel's series mostly have the same dates."""
    return _found_in(pd.DatetimeIndex(np.frombuffer(instants, f"datetime64[{unit}]"), copy=True))


def _found_in(index: pd.DatetimeIndex) -> Calendar:
    if len(index) == 1:
        raise DataError(
            f"One date ({label(index, 0)}) does not show how often values come. "
            "Give the index a frequency, for example y.asfreq('MS')."
        )
    _refuse_stray_date(index, np.diff(index.asi8.view(np.uint64)))  # centuries overflow an int64
    for likely in _likely_steps(index):
        grid = likely.walk(index, index[0], end=index[-1])
        if len(grid) <= _MOST_STEPS_PER_VALUE * len(index) and index.isin(grid).all():
            return Calendar(grid, likely)
    if retail := RetailCalendar.of(index):
        return retail
    usual = _usual_gap(index)
    if usual >= 20 * DAY:  # resampling would put two of these in some months, and none in others
        raise DataError(
            f"The dates follow no regular calendar: they are {index.diff().min().days} to "
            f"{index.diff().max().days} days apart. If each row is one period, number them with "
            "y.reset_index(drop=True) and give period=. If each row is a sale, add them up with "
            "fk.read(y, every='month'); if a date without a row had none, use missing='zero'."
        )
    step = "hour" if usual < HOUR else "day" if usual < 1.5 * DAY else "week"
    raise DataError(
        f"The timestamps follow no regular calendar: they are {usual} apart in the middle, but "
        f"range from {index.diff().min()} to {index.diff().max()}. If each row is a sale, add "
        f"them up with fk.read(y, every={'month' if usual > WEEK else step!r}); for readings, "
        "give aggregate='mean' too. If a date without a row had no sale, use missing='zero'."
    )


def sparse_calendar(index: pd.Index) -> Calendar:
    """The calendar of dates that may be few among its steps: the longest usual step that fits."""
    with suppress(DataError):
        dense = infer_calendar(index)
        # A few dates fit many odd calendars by chance, such as one without Tuesdays.
        if len(dense.index) * _NEARLY_FULL <= len(index):
            return dense
    if not isinstance(index, pd.DatetimeIndex):
        first, last = ordinals(index)[[0, -1]].tolist()
        if last - first < _MOST_SPARSE * len(index):
            return Calendar(counted_index(index, first, last - first + 1, 1), 1)
    elif len(index) > 1:
        weekdays = [offsets.BusinessDay()] * (len(index) >= 30)
        weekly = offsets.Week(weekday=index[0].day_of_week)
        months = [kind(n) for n in (12, 3, 1) for kind in _MONTHLY[:2] if n == 1 or len(index) > 4]
        for offset in (*months, weekly, *weekdays, offsets.Day(), offsets.Hour()):
            step = _step_of(offset)
            if (index[-1] - index[0]) / (index[0] + offset - index[0]) < _MOST_SPARSE * len(index):
                grid = step.walk(index, index[0], end=index[-1])
                if index.isin(grid).all():
                    return Calendar(grid, step)
    return infer_calendar(index)


def _counted_calendar(index: pd.Index) -> Calendar:
    numbers = ordinals(index)
    gaps = np.diff(numbers)
    if not gaps.size:
        return Calendar(index, index.freq.n if isinstance(index, pd.PeriodIndex) else 1)
    _refuse_stray_date(index, gaps)
    step = int(np.gcd.reduce(gaps))
    n = int(numbers[-1] - numbers[0]) // step + 1
    if n > _MOST_STEPS_PER_VALUE * len(index):
        raise DataError(
            f"The index is not evenly spaced: its steps range from {gaps.min()} to {gaps.max()}. "
            "Index the values by date and resample them, or use y.reset_index(drop=True) if they "
            "do follow one another."
        )
    return Calendar(index if n == len(index) else counted_index(index, numbers[0], n, step), step)


def _refuse_stray_date(index: pd.Index, gaps: np.ndarray) -> None:
    """Name a date that lies far from the rest, before a grid is built to reach it."""
    steps = gaps / np.quantile(gaps, 0.5, method="lower")
    widest = int(steps.argmax())
    if steps[widest] > max(_MOST_STEPS_PER_VALUE * len(index), 10):
        stray = widest if widest < len(index) / 2 - 1 else widest + 1
        raise DataError(
            f"{label(index, stray)} lies far from the other dates: about {steps[widest]:,.0f} "
            f"steps between {label(index, widest)} and {label(index, widest + 1)} have no value. "
            "Correct the date if it is mistyped, or keep only the rows on one side of the gap."
            + _leaving_out_strays(index)
        )


def _leaving_out_strays(index: pd.Index) -> str:
    if not isinstance(index, pd.DatetimeIndex):
        return ""
    longest = {"hour": HOUR, "day": DAY, "week": WEEK, "month": 31 * DAY, "quarter": 92 * DAY}
    usual = _usual_gap(index.as_unit("ms"))  # nanoseconds overflow in under 300 years
    step = next((name for name, length in longest.items() if usual <= length), "year")
    return f" A few such rows are left out by fk.read(y, every={step!r}, aggregate='last')."


def _usual_gap(index: pd.DatetimeIndex) -> pd.Timedelta:
    return index.diff()[1:].sort_values()[(len(index) - 2) // 2]


def _step_of(offset: offsets.BaseOffset) -> Step:
    # Before pandas 3 a Day is a Tick, though date ranges already treat it as a calendar day.
    elapsed = isinstance(offset, offsets.Tick) and not isinstance(offset, offsets.Day)
    return Step(offset, wall_clock=not elapsed)


def _likely_steps(index: pd.DatetimeIndex) -> Iterator[Step]:
    """Steps that might fit, the most natural reading first."""
    local = index.tz_localize(None)
    gap = _usual_gap(local)
    named = pd.DatetimeIndex(index.copy(), freq="infer").freq
    # pandas reads the 15th of July, August and September as "every 31 days".
    if named is not None and not (isinstance(named, offsets.Day) and named.n >= 28):
        yield _step_of(named)
    if gap >= 28 * DAY:
        months = round(gap / MONTH)
        yield from (_step_of(kind(months)) for kind in _MONTHLY)
        yield Step(offsets.MonthBegin(months), wall_clock=True, day=int(local.day.max()))
    if gap >= DAY and not gap % DAY:
        yield from _daily_steps(local, gap.days)
    if gap < DAY and (times := _opening_times(local, gap)):
        yield Step(pd.tseries.frequencies.to_offset(_elapsed(gap)), wall_clock=True, times=times)
    yield Step(pd.tseries.frequencies.to_offset(_elapsed(_usual_gap(index))))
    if gap > HOUR:
        yield Step(pd.tseries.frequencies.to_offset(_elapsed(gap)), wall_clock=True)


def _opening_times(local: pd.DatetimeIndex, gap: pd.Timedelta) -> tuple[int, ...]:
    """The times of the week that have rows; none, unless the others are absent day after day."""
    span, seconds = local[-1] - local[0], gap.total_seconds()
    if span < 2 * DAY or seconds < 1 or seconds % 1 or 86_400 % seconds:
        return ()
    seen = np.unique(time_of_week(local))
    days, hours = np.unique(seen // 86_400), np.unique(seen % 86_400)
    if span < 2 * WEEK:  # a weekday that has not come round yet may be open
        passed = pd.date_range(local[0].normalize(), local[-1]).day_of_week
        days = np.union1d(days, np.setdiff1d(range(7), passed))
    times = (86_400 * days[:, None] + hours).ravel()
    if span >= 3 * WEEK - DAY and len(seen) < 0.98 * len(times):  # some days are shorter
        times = seen
    rows = len(times) * (span / WEEK)
    is_full = len(local) >= _NEARLY_FULL * rows
    return tuple(times.tolist()) if is_full and len(times) < 0.95 * (WEEK / gap) else ()


def _elapsed(gap: pd.Timedelta) -> str | pd.Timedelta:
    """A gap in hours where it can be, so that no version of pandas reads it as calendar days."""
    return gap if gap % HOUR else f"{gap // HOUR}h"


def _daily_steps(local: pd.DatetimeIndex, days: int) -> Iterator[Step]:
    weekdays = np.isin(range(7), local.day_of_week)
    span = local[-1] - local[0]
    if days % 7 == 0:
        yield _step_of(offsets.Week(days // 7, weekday=local[0].day_of_week))
    # A weekday counts as closed only once it has been missing three times.
    if days < 7 and span >= 3 * WEEK and not weekdays.all() and weekdays.tolist() != _WORKWEEK:
        yield _step_of(offsets.CustomBusinessDay(weekmask="".join(map(str, weekdays.astype(int)))))
    skips_weekend = local[0].day_of_week + span.days >= 7 and not weekdays[5:].any()
    if days == 1 and skips_weekend:
        yield _step_of(offsets.BusinessDay())
    yield _step_of(offsets.Day(days))
    if 13 <= days <= 17:
        yield _step_of(offsets.SemiMonthEnd())
        yield from (_step_of(offsets.SemiMonthBegin(day_of_month=day)) for day in (15, 16))
