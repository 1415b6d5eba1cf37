"""What is settled before any series is fitted: which ones are studied, and what is held out."""

import heapq
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from forecastkit.calendars.calendar import Calendar
from forecastkit.data.series import as_series
from forecastkit.errors import DataError
from forecastkit.panel.members import Item

_Named = TypeVar("_Named", bound=Any)

FEWEST_SERIES = 30
MOST_STUDIED = 2000
_LONGEST_PAST = 1200  # steps of each series that the pooled model sees
_HELD_SHARE = 6  # at most one part in so many of the usual history is held out


def code_of(label: Any) -> float:
    """A number for a label, which is the same in every process."""
    return float(zlib.crc32(str(label).encode(errors="replace")))


def studied(items: Iterable[_Named]) -> list[_Named]:
    """A bounded sample of the series, drawn by their names alone."""
    return heapq.nsmallest(
        MOST_STUDIED, items, key=lambda item: (code_of(item.name), str(item.name))
    )


@dataclass(frozen=True, eq=False)
class Plan:
    """Positions count along the panel's calendar. From ``cut`` on, ``held`` steps are held out."""

    calendar: Calendar
    h: int
    cut: int
    held: int

    @classmethod
    def of(cls, sample: list[Item], h: int, insist: bool) -> "Plan | None":
        """None, if too few of the series share a calendar."""
        calendar, spans = sample[0].calendar, []
        for item in sample if calendar else ():
            with suppress(DataError, TypeError):
                positions = calendar.index.get_indexer(as_series(item.y).index)  # type: ignore[union-attr]
                if positions.min() >= 0:
                    spans.append((positions.min(), positions.max() + 1))
        if calendar is None or len(spans) < (2 if insist else FEWEST_SERIES):
            if insist:
                raise DataError(
                    "pool=True needs at least two series whose dates lie on one regular calendar. "
                    "Resample them to one, or use pool=False."
                )
            return None
        starts, ends = np.array(spans).T
        held = int(np.clip(np.median(ends - starts) // _HELD_SHARE, 1, h))
        return cls(calendar, h, int(np.quantile(ends, 0.5, method="lower")) - held, held)

    @cached_property
    def dates(self) -> pd.Index:
        """The calendar's, and the ``h`` after."""
        return self.calendar.index.append(self.calendar.future(self.h))

    @property
    def past(self) -> int:
        """How many of a series' latest steps are kept."""
        weeks = [period for period, name in self.calendar.seasons.items() if name == "weekly"]
        return int(max(_LONGEST_PAST, 6 * max(weeks, default=0))) + self.held
