"""What is settled before any series is fitted: which ones train the pool, and on what dates."""

import heapq
import zlib
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit.calendars.calendar import Calendar
from forecastkit.data.series import as_series
from forecastkit.errors import DataError
from forecastkit.panel.series import NamedSeries

FEWEST_SERIES = 30
FEWEST_VALUES = 7  # from which a series can speak for itself
MOST_SAMPLED = 2000
# At which blends are scored: the median, and the bounds of 50, 80 and 95% intervals.
PROBABILITIES = [0.5, 0.25, 0.75, 0.1, 0.9, 0.025, 0.975]
_LONGEST_PAST = 1200  # steps of each series that the pooled model sees
_HELD_SHARE = 6  # at most one part in so many of the usual history is held out


def code_of(label: Any) -> float:
    """A number for a label, which is the same in every process."""
    return float(zlib.crc32(str(label).encode(errors="replace")))


def sample_of(series: Iterable[NamedSeries]) -> list[NamedSeries]:
    """A bounded sample of the series, drawn by their names alone."""
    return heapq.nsmallest(MOST_SAMPLED, series, key=lambda one: (code_of(one.name), str(one.name)))


@dataclass(frozen=True, eq=False)
class Holdout:
    """From the ``cutoff`` on, a position in the panel's calendar, ``steps`` are held out."""

    calendar: Calendar
    h: int
    cutoff: int
    steps: int
    names: dict[Hashable, None]  # of the sampled series, in the order in which they were drawn

    @classmethod
    def of(cls, series: Iterable[NamedSeries], h: int, insist: bool) -> "Holdout | None":
        """None, if too few of the series share a calendar."""
        sample = sample_of(series)
        calendar, spans = sample[0].calendar, []
        for one in sample if calendar else ():
            with suppress(DataError, TypeError):
                positions = calendar.index.get_indexer(as_series(one.y).index)  # type: ignore[union-attr]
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
        steps = int(np.clip(np.median(ends - starts) // _HELD_SHARE, 1, h))
        cutoff = int(np.quantile(ends, 0.5, method="lower")) - steps
        return cls(calendar, h, cutoff, steps, dict.fromkeys(one.name for one in sample))

    @cached_property
    def dates(self) -> pd.Index:
        """The calendar's, and the ``h`` after."""
        return self.calendar.index.append(self.calendar.future(self.h))

    @property
    def past(self) -> int:
        """How many of a series' latest steps are kept."""
        weeks = [period for period, name in self.calendar.seasons.items() if name == "weekly"]
        return int(max(_LONGEST_PAST, 6 * max(weeks, default=0))) + self.steps
