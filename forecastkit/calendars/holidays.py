"""Public holidays as regressors."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit.calendars.calendar import DAY, Calendar
from forecastkit.errors import DataError


@dataclass(frozen=True)
class Holidays:
    """A region's holidays: a column for each of ``names``, then one for all the others.

    A last column marks those on a weekend, when a day off changes less.

    A column counts the holidays in a step; for steps of a day or less, those on the step's day.
    """

    region: str
    names: tuple[str, ...]

    @classmethod
    def seen_in(cls, region: Any, calendar: Calendar) -> "Holidays":
        """A holiday gets its own column once the series has met it in two years."""
        if not calendar.is_dated:
            raise DataError("holidays needs dates. Give y a DatetimeIndex or a PeriodIndex.")
        start, end = calendar.spans(calendar.index)
        days = holidays_between(region, start[0], end[-1])
        years = Counter(name for name, _ in {(name, day.year) for day, name in days})
        return cls(region, tuple(sorted(name for name, n in years.items() if n > 1)))

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors' names."""
        return (*self.names, "other holidays" if self.names else "holidays", "holiday on a weekend")

    def on(self, calendar: Calendar, dates: pd.Index) -> Floats:
        """The regressors at some dates of a calendar."""
        start, end = calendar.spans(dates)
        table = np.zeros((len(dates), len(self.columns)))
        by_day = calendar.duration is not None and calendar.duration <= DAY
        weekend = _of_region(self.region).weekend if by_day else ()
        for day, name in holidays_between(self.region, start[0], end[-1]):
            steps = slice(end.searchsorted(day, "right"), start.searchsorted(day, "right"))
            table[steps, self.names.index(name) if name in self.names else -2] += 1
            table[steps, -1] = day.day_of_week in weekend
        return table


def holidays_between(
    region: Any, start: pd.Timestamp, end: pd.Timestamp
) -> list[tuple[pd.Timestamp, str]]:
    """Each holiday from ``start`` to before ``end``. A day off in lieu counts as its holiday."""
    found = _of_region(region, range(start.year, end.year + 1))
    return [
        (pd.Timestamp(day), name.split(" (")[0])
        for day in sorted(found)
        for name in found.get_list(day)
        if start.date() <= day < end.date()
    ]


def _of_region(region: Any, years: range | None = None) -> Any:
    import holidays  # slow to load, and seldom needed

    country, _, subdivision = str(region).upper().partition("-")
    try:
        return holidays.country_holidays(country, subdivision or None, years, language="en_US")
    except NotImplementedError:
        raise DataError(
            f"The holidays package knows no region {region!r}. Give an ISO code such as 'US' or "
            "'DE', or one with a subdivision such as 'AU-VIC'."
        ) from None
