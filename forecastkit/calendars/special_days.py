"""Days of the month and of the year, such as paydays and month ends, as regressors."""

import calendar as names
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import ONE_DAY, ONE_MONTH, Calendar, local_times

Days = np.ndarray  # of datetime64[D]


def _day(days: Days) -> np.ndarray:
    return (days - days.astype("datetime64[M]")).astype(int) + 1


def _from_end(days: Days) -> np.ndarray:
    left = (days.astype("datetime64[M]") + ONE_MONTH - days).astype(int)
    return np.where(left <= 3, left, 0)


def _weekday_at(days: Days, roll: str) -> np.ndarray:
    """The usual payday, if any, that a weekend moves to each day. 31 is the month's last day."""
    labels, months = np.zeros(len(days), dtype=int), days.astype("datetime64[M]")
    for payday in (1, 15, 25, 31):
        for month in (months - ONE_MONTH, months, months + ONE_MONTH):
            due = np.minimum(month + payday * ONE_DAY, month + ONE_MONTH) - ONE_DAY
            labels[days == np.busday_offset(due, 0, roll)] = payday  # type: ignore[call-overload]
    return labels


def _date(days: Days) -> np.ndarray:
    return 100 * (days.astype("datetime64[M]").astype(int) % 12 + 1) + _day(days)


def _of_month(day: int) -> str:
    return {1: "1st", 31: "month's end"}.get(day, f"{day}th")


# Each way to label days, where 0 is no label; and what a label is called.
KINDS: dict[str, tuple[Callable[[Days], np.ndarray], Callable[[int], str]]] = {
    "day": (_day, lambda day: f"day {day} of the month"),
    "from_end": (
        _from_end,
        lambda n: ("last", "second-last", "third-last")[n - 1] + " day of the month",
    ),
    "before": (
        lambda days: _weekday_at(days, "backward"),
        lambda d: f"last weekday up to the {_of_month(d)}",
    ),
    "after": (
        lambda days: _weekday_at(days, "forward"),
        lambda d: f"first weekday from the {_of_month(d)}",
    ),
    "date": (_date, lambda date: f"{date % 100} {names.month_name[date // 100]}"),
}


@dataclass(frozen=True)
class SpecialDays:
    """A column for each pair of one of KINDS and a label."""

    labels: tuple[tuple[str, int], ...]

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors' names."""
        return tuple(KINDS[kind][1](label) for kind, label in self.labels)

    def on(self, calendar: Calendar, dates: pd.Index) -> Floats:
        """The regressors at some dates."""
        days, steps = np.unique(local_times(dates).to_numpy("datetime64[D]"), return_inverse=True)
        labels = {kind: KINDS[kind][0](days) for kind in dict(self.labels)}
        return np.array([labels[kind] == label for kind, label in self.labels], float).T[steps]
