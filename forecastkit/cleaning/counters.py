"""Running totals that start again: by hand, or each day, week, month, quarter or year."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import DAY, Calendar, local_times

_MONTHS = {"day": 0, "week": 0, "month": 1, "quarter": 3, "year": 12}
_FEWEST_RISES, _RISES_PER_FALL = 15, 5
_RESTART = 0.5  # of its last value, below which a total has started again
_SLIGHT = 0.01  # of the changes, which may be corrections smaller than a usual rise
_FAR, _PUNCTUAL = 20, 0.8  # usual rises, for a meter that was swapped; a share of a cycle's turns
_DAY = 86_400  # seconds


@dataclass(frozen=True)
class Counter:
    """A running total. It starts again so many ``seconds`` into each ``cycle``, if it has one.

    Months count as 31 days. With ``shows_zero``, the first reading of a cycle is 0.
    """

    cycle: str = ""
    seconds: int = 0
    shows_zero: bool = False

    @classmethod
    def seen_in(cls, values: Floats, calendar: Calendar) -> "Counter | None":
        """The counter, if the values only rise but for a few resets; otherwise None."""
        if len(values) <= _FEWEST_RISES or np.mean(values[1:] < values[:-1]) * _RISES_PER_FALL > 1:
            return None
        known = np.flatnonzero(~np.isnan(values := without_dropouts(values)))
        before, after = values[known[:-1]], values[known[1:]]
        rises, falls = (after - before)[after > before], after < before
        if len(rises) < max(_FEWEST_RISES, _RISES_PER_FALL * int(falls.sum())) or after.min() < 0:
            return None
        restarts = falls & (after <= _RESTART * before)
        if calendar.duration is not None and calendar.duration <= DAY:
            restarts |= before - after > _FAR * np.quantile(rises, 0.9)
        others = (before - after)[falls & ~restarts]
        if (
            not restarts.any()
            or len(others) > _SLIGHT * len(after)
            or (others > rises.mean()).any()
        ):
            return None
        if 2 * len(np.unique(values)) <= len(values) and len(np.unique(before[restarts])) == 1:
            return None  # a season without noise
        if not calendar.is_dated:
            return cls()
        found = _with_cycle(local_times(calendar.index), known, restarts)
        firsts = values[found.turns(calendar.index)]
        is_zero = np.nansum(firsts) == 0 < len(firsts)
        return cls(found.cycle, found.seconds, bool(is_zero))

    def turns(self, dates: pd.Index) -> np.ndarray:
        """Which dates begin a cycle. The first one does not."""
        if not self.cycle:
            return np.zeros(len(dates), dtype=bool)
        numbers, seconds = _in_cycle(local_times(dates), self.cycle)
        numbers = numbers - (seconds < self.seconds)
        return np.append(False, np.diff(numbers) > 0)

    def increments(self, values: Floats, dates: pd.Index) -> Floats:
        """What each step added; NaN where a gap or a reset hides that."""
        values = without_dropouts(values)
        added, turns = np.diff(values, prepend=np.nan), self.turns(dates)
        turns &= ~(added > 0)  # a reset that did not come
        added = np.where(turns, np.nan if self.shows_zero else values, added)
        return np.where(added < 0, np.nan, added)

    def accumulated(self, last: float, added: Floats, turns: np.ndarray) -> Floats:
        """The totals that go on from ``last``, for each column of increments."""
        totals, edges = added.copy(), np.flatnonzero(turns)
        totals[edges] *= not self.shows_zero
        totals[0] += last * (not turns[0])
        return np.concatenate([part.cumsum(axis=0) for part in np.split(totals, edges)])


def without_dropouts(values: Floats) -> Floats:
    """NaN for readings that fell and then jumped back, as zeros do while a meter is offline."""
    known = np.flatnonzero(~np.isnan(values))
    changes, values = np.diff(values[known]), values.copy()
    moves = np.flatnonzero(changes)
    usual = np.quantile(np.abs(changes[moves]), 0.8) if len(moves) else 0
    for fall, rise in pairwise(moves):
        if _RISES_PER_FALL * usual < -changes[fall] <= changes[rise]:
            values[known[fall + 1 : rise + 1]] = np.nan
    return values


def _with_cycle(dates: pd.DatetimeIndex, known: np.ndarray, restarts: np.ndarray) -> Counter:
    """The cycle at whose turns the falls lie. One fall proves it only on the first of a month."""
    for cycle, months in _MONTHS.items():
        times = _in_cycle(dates[known[1:][restarts]], cycle)[1]
        seconds, counts = np.unique(times, return_counts=True)
        counter = Counter(cycle, int(seconds[counts.argmax()]))
        due = np.diff(counter.turns(dates).cumsum()[known]) > 0
        hits = np.sum(due & restarts)
        is_proven = hits > 1 or (months and counter.seconds == 0)
        if is_proven and hits >= _PUNCTUAL * due.sum() and 2 * hits > restarts.sum():
            return counter
    return Counter()


def _in_cycle(dates: pd.DatetimeIndex, cycle: str) -> tuple[np.ndarray, np.ndarray]:
    """Each date's cycle, as a number; and its seconds into that. A month's end is its start."""
    times = dates.to_numpy("datetime64[s]")
    if not (size := _MONTHS[cycle]):
        return np.divmod(times.astype(np.int64) + 3 * _DAY, _DAY * (7 if cycle == "week" else 1))
    months = times.astype("datetime64[M]")
    numbers, month = np.divmod(months.astype(np.int64), size)
    return numbers, 31 * _DAY * month + (times - months).astype(np.int64) * (
        not dates.is_month_end.all()
    )
