"""Whether a peak or a trough comes back: each cycle, each year, each month or with Easter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import DAY, MONTH, YEAR, local_times

_TURNS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_LIKE = 0.5  # a swing of this share of another's size is the same event
_BY_CHANCE = 0.035  # that swings which come at random would line up as well
_HOURS_OFF, _WEEKS_OFF = 0.25, 9  # days from the first to the last


@dataclass(frozen=True, eq=False)
class Recurrence:
    """The steps' ``dates``, if they have any, and the ``periods`` of the series."""

    dates: pd.Index | None
    periods: Sequence[float]

    def explains(self, at: int, run: slice, swings: Floats) -> bool:
        """Whether, on some calendar, most other cycles swing alike near a run's peak."""
        is_alike = swings / swings[at] >= _LIKE
        is_alike[run] = False
        alike = np.append(0, np.cumsum(is_alike))
        for starts, stops in self._windows(at, len(swings)):
            hits, n = np.count_nonzero(alike[stops] > alike[starts]), len(starts)
            if not hits or hits < n / 2:
                continue
            chance = 1 - (1 - alike[-1] / len(swings)) ** np.mean(stops - starts)
            # A short series can prove nothing, and gets the benefit of the doubt.
            bar = _BY_CHANCE if len(swings) > 200 else 10 * _BY_CHANCE
            if special.bdtrc(hits - 1, n, chance) < bar:
                return True
        return False

    def is_time_off(self, run: slice, swings: Floats) -> bool:
        """Weeks that other years share, or hours that other weeks do, where those are too few.

        With no other year to look at, summer holidays count; with no other week, a weekend.
        """
        if self.dates is None or self._step >= 2:
            return False
        days, first, last = self._days, *self._days[[run.start, run.stop - 1]]
        cycle, shortest = (7, _HOURS_OFF) if days[-1] < 21 else (YEAR / DAY, _WEEKS_OFF)
        if last - first < shortest or days[-1] < cycle or (cycle == 7 and self._step > 0.5):
            return False
        spans = [days.searchsorted([first + x, last + x]) for x in cycle * _TURNS]
        if others := [swings[a:b].mean() for a, b in spans if b - a > (run.stop - run.start) / 2]:
            return bool(np.median(others) / swings[run].mean() >= _LIKE)
        ends = self.dates[[run.start, run.stop - 1]]
        if cycle == 7:
            return bool(ends.day_of_week.min() > 4)
        return in_holiday_season(*(100 * ends.month + ends.day))

    def _windows(self, at: int, n: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each calendar, the first and the after-last position of each other occasion."""
        for period in self.periods:
            middles, slack = at + np.round(period * _TURNS).astype(int), int(period >= 12)
            middles = middles[(middles >= 0) & (middles < n)]
            yield np.maximum(middles - slack, 0), np.minimum(middles + slack + 1, n)
        if self.dates is None:
            return
        days, step = self._days, self._step
        for shifts, moves in self._occasions(at, step):
            middles, near = days[at] + shifts, max(moves, step / 2)
            middles = middles[(middles >= days[0]) & (middles <= days[-1] + 1)]
            yield days.searchsorted(middles - near), days.searchsorted(middles + near, "right")

    def _occasions(self, at: int, step: float) -> Iterator[tuple[Floats, float]]:
        """The days to the other occasions, and by how many a weekday or a weekend can move them."""
        if step > 8:
            return
        yield YEAR / DAY * _TURNS, 6
        if step < 2:
            yield MONTH / DAY * _TURNS, 2.5
        if 1600 < (year := self.dates[at].year) < 2200:  # type: ignore[index]
            yield _days_to_other_easters(year), 1

    @cached_property
    def _step(self) -> float:
        return float(np.median(np.diff(self._days[:50])))

    @cached_property
    def _days(self) -> Floats:
        dates = local_times(self.dates)
        return ((dates - dates[0]) / DAY).to_numpy()


def in_holiday_season(first: int, last: int) -> bool:
    """Whether dates such as 801 and 831 both lie in the summer holidays of either hemisphere."""
    both = first, last
    return all(620 <= date <= 915 for date in both) or not any(210 < date < 1215 for date in both)


@cache
def _days_to_other_easters(year: int) -> Floats:
    own, *others = (pd.Timestamp(year + k, 1, 1) + pd.offsets.Easter() for k in (0, *_TURNS))
    return np.array([(easter - own).days for easter in others])
