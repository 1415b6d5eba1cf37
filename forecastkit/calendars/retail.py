"""Retail months of 4, 4 and 5 weeks, in any order, with a 53rd week in some years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit.calendars.calendar import MONTH, WEEK, Calendar, Step, label, local_times

_FEWEST = 7


@dataclass(frozen=True, eq=False)
class RetailCalendar(Calendar):
    """A retail calendar. Its dates show its pattern, so its step is only a week."""

    @classmethod
    def of(cls, index: pd.DatetimeIndex) -> "RetailCalendar | None":
        """The calendar of these dates, if they follow such a pattern without a gap."""
        weeks = _weeks(index)
        if len(index) < _FEWEST or not np.isin(weeks, (4, 5, 6)).all():
            return None
        quarter = _quarter(weeks)
        longer = np.flatnonzero(weeks != np.resize(quarter, len(weeks)))
        # A 53rd week comes every five or six years.
        if quarter.sum() != 13 or not np.isin(np.diff(longer), (60, 72)).all():
            return None
        return cls(index, Step(pd.offsets.Week(), wall_clock=True))

    def future(self, h: int) -> pd.Index:
        weeks, dates = _weeks(self.index), list(local_times(self.index))
        quarter = _quarter(weeks)
        longer = np.flatnonzero(weeks != np.resize(quarter, len(weeks)))
        for i in range(len(weeks), len(weeks) + h):
            date = dates[-1] + quarter[i % 3] * WEEK
            # The year that had a 53rd week shows the latest date on which one may end.
            if longer.size and (i - longer[-1]) % 12 == 0:
                latest = dates[longer[-1] + 1] + pd.DateOffset(years=int(i - longer[-1]) // 12)
                date += WEEK * int(date + WEEK <= latest)
            dates.append(date)
        index = self.index
        return (
            pd.DatetimeIndex(dates[-h:], name=index.name).as_unit(index.unit).tz_localize(index.tz)
        )

    def label(self, position: int) -> str:
        return label(self.index, position)

    def spans(
        self, dates: pd.Index, weeks_end: bool | None = None
    ) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        every = self.index.append(self.future(len(dates) + 1))
        at, days = every.get_indexer(dates) + 1, local_times(every).normalize()
        days = days.insert(0, days[0] - (days[3] - days[2]))
        if days[0].day_of_week in (4, 5):  # retail weeks end on a Friday or a Saturday
            return days[at - 1] + WEEK / 7, days[at] + WEEK / 7
        return days[at], days[at + 1]

    @cached_property
    def duration(self) -> pd.Timedelta:
        return MONTH


def _weeks(index: pd.Index) -> np.ndarray:
    return np.diff(local_times(index).to_numpy()) / WEEK.to_timedelta64()


def _quarter(weeks: np.ndarray) -> np.ndarray:
    return np.array([weeks[i::3].min() for i in range(min(3, len(weeks)))])
