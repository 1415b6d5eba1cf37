"""Days that move trade, and that few countries list as holidays."""

import datetime
from collections.abc import Callable
from functools import cache

import pandas as pd


def _nth(month: int, weekday: int, n: int, later: int = 0) -> Callable[[int], datetime.date]:
    def day(year: int) -> datetime.date:
        first = datetime.date(year, month, 1)
        return first + datetime.timedelta((weekday - first.weekday()) % 7 + 7 * (n - 1) + later)

    return day


def _from_easter(days: int) -> Callable[[int], datetime.date]:
    return lambda year: (
        (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date() + datetime.timedelta(days)
    )


EASTER, BLACK_FRIDAY = "Easter", "Black Friday"
# Those of a fixed date need no name: they are found as special days.
OBSERVANCES = {
    EASTER: _from_easter(0),
    "Shrove Tuesday": _from_easter(-47),
    "Mothering Sunday": _from_easter(-21),
    "Mother's Day": _nth(5, 6, 2),
    "Father's Day": _nth(6, 6, 3),
    BLACK_FRIDAY: _nth(11, 3, 4, later=1),
    "Cyber Monday": _nth(11, 3, 4, later=4),
}


@cache
def observed_on(name: str, year: int) -> datetime.date:
    """The date of one of OBSERVANCES."""
    return OBSERVANCES[name](year)
