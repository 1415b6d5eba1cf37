"""Holidays as a version 1 file has them. Its coefficients belong to just these columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import DAY, Calendar
from forecastkit.calendars.holidays import holidays_between, of_region


@dataclass(frozen=True)
class Holidays:
    """A region's holidays: a column for each of ``names``, then one for all the others.

    A last column marks those on a weekend, when a day off changes less.

    A column counts the holidays in a step; for steps of a day or less, those on the step's day.
    """

    region: str
    names: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors' names."""
        return (*self.names, "other holidays" if self.names else "holidays", "holiday on a weekend")

    def on(self, calendar: Calendar, dates: pd.Index) -> Floats:
        """The regressors at some dates of a calendar."""
        start, end = calendar.spans(dates)
        table = np.zeros((len(dates), len(self.columns)))
        by_day = calendar.duration is not None and calendar.duration <= DAY
        weekend = of_region(self.region).weekend if by_day else ()
        for day, name in holidays_between(self.region, start[0], end[-1]):
            steps = slice(end.searchsorted(day, "right"), start.searchsorted(day, "right"))
            table[steps, self.names.index(name) if name in self.names else -2] += 1
            table[steps, -1] = day.day_of_week in weekend
        return table
