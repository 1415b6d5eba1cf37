"""Whole numbers that stand for dates: 202001 for a week or a month, 20201, or 20200131."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit.calendars.calendar import Calendar
from forecastkit.errors import DataError


class _Code(NamedTuple):
    """From a code to a count of steps and back, and the frequency of those steps."""

    count: Callable[[int], int]
    code: Callable[[int], int]
    freq: str


def _in_years(base: int, parts: int, freq: str) -> _Code:
    return _Code(
        lambda code: code // base * parts + code % base - 1,
        lambda count: count // parts * base + count % parts + 1,
        freq,
    )


def _iso_week(count: int) -> int:
    year, week, _ = datetime.date.fromordinal(7 * count + 1).isocalendar()
    return 100 * year + week


CODES = {
    "day": _Code(
        lambda code: datetime.date(code // 10_000, code // 100 % 100, code % 100).toordinal(),
        lambda count: int(datetime.date.fromordinal(count).strftime("%Y%m%d")),
        "D",
    ),
    "quarter": _in_years(10, 4, "Q"),
    "month": _in_years(100, 12, "M"),
    "ISO week": _Code(
        lambda code: datetime.date.fromisocalendar(code // 100, code % 100, 1).toordinal() // 7,
        _iso_week,
        "W",
    ),
    "week": _in_years(100, 52, "W"),
}


@dataclass(frozen=True, eq=False)
class CodedCalendar(Calendar):
    """A calendar whose index holds codes of one ``kind``."""

    kind: str

    @classmethod
    def starting(cls, first: int, n: int, step: int, kind: str, name: object) -> "CodedCalendar":
        """``n`` codes from the ``first``."""
        count, code, _ = CODES[kind]
        codes = [code(count(first) + step * i) for i in range(n)]
        return cls(pd.Index(codes, dtype="int64", name=name), step, kind)

    def future(self, h: int) -> pd.Index:
        assert isinstance(self.step, int)
        return self.starting(
            int(self.index[-1]), h + 1, self.step, self.kind, self.index.name
        ).index[1:]

    @cached_property
    def duration(self) -> pd.Timedelta | None:
        return self._dated.duration

    @cached_property
    def seasons(self) -> dict[float, str]:
        return self._dated.seasons

    @property
    def _dated(self) -> Calendar:
        return Calendar(pd.period_range("2000", periods=1, freq=CODES[self.kind].freq), self.step)


def coded_calendar(index: pd.Index) -> CodedCalendar | None:
    """The calendar of sorted whole numbers, if they can hardly be anything but such codes."""
    first, last = int(index[0]), int(index[-1])
    base = 10 ** (len(str(first)) - 4)
    if (
        len(index) < 3
        or base not in (10, 100, 10_000)
        or not 1900 <= first // base <= last // base < 2200
    ):
        return None
    codes, found = index.tolist(), []
    is_one_year = first // base == last // base
    kinds = {10: ["quarter"], 100: ["month", "ISO week", "week"], 10_000: ["day"]}[base]
    for kind in kinds:
        with suppress(ValueError):
            counts = [CODES[kind].count(code) for code in codes]
            step = int(np.gcd.reduce(np.diff(counts))) or 1
            n = (counts[-1] - counts[0]) // step + 1
            if list(map(CODES[kind].code, counts)) == codes and n <= 2 * len(codes):
                found.append(CodedCalendar.starting(first, n, step, kind, index.name))
    is_weekly = base == 100 and all(code % 100 <= 54 for code in codes)
    if not found and is_weekly and not is_one_year and np.median(np.diff(codes)) == 1:
        raise DataError(
            f"The index looks like years and weeks ({first} to {last}), but not by the ISO "
            "rule, so how it goes on is unknown. Index the values by each week's date."
        )
    # Within one year, a few codes could be months, weeks or plain numbers.
    if not found or (is_one_year and found[0].kind in ("month", "quarter") and len(codes) != 12):
        return None
    return min(found, key=lambda calendar: len(calendar.index))
