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

from forecastkit.calendars.calendar import Calendar, places_in
from forecastkit.data.series import as_series
from forecastkit.errors import DataError
from forecastkit.panel.series import NamedSeries

FEWEST_SERIES = 30
FEWEST_VALUES = 7  # from which a series can speak for itself
MOST_SAMPLED = 2000
# At which blends are scored: the median, and the bounds of 50, 80 and 95% intervals.
PROBABILITIES = [0.5, 0.25, 0.75, 0.1, 0.9, 0.025, 0.975]
_LONGEST_PAST = 1200  # steps of each series that the pooled model sees
_HELD_SHARE = 6  # a window is at most one part in so many of the usual history
_FEWEST_HELD, _MOST_HELD = 60, 100  # local forecasts, each of which costs a third of a fit


def code_of(label: Any) -> float:
    """A number for a label, which is the same in every process."""
    return float(zlib.crc32(str(label).encode(errors="replace")))


def rank_of(name: Hashable) -> tuple[float, str]:
    """A series' place in a random order that goes by the names alone."""
    return code_of(name), str(name)


def sample_of(series: Iterable[NamedSeries]) -> list[NamedSeries]:
    """The first so many in that order."""
    return heapq.nsmallest(MOST_SAMPLED, series, key=lambda one: rank_of(one.name))


@dataclass(frozen=True, eq=False)
class Holdout:
    """Windows of so many ``steps``, each from a cutoff: a position in the panel's calendar.

    ``cutoffs`` has those from which each series is forecast. Most have one, or none.
    """

    calendar: Calendar
    h: int
    steps: int
    cutoffs: dict[Hashable, list[int]]

    @classmethod
    def of(cls, series: Iterable[NamedSeries], h: int, insist: bool) -> "Holdout | None":
        """The holdout windows of a panel; None if too few series share a calendar."""
        sample = sample_of(series)
        calendar, spans = sample[0].calendar, {}
        for one in sample if calendar else ():
            with suppress(DataError, TypeError):
                y = as_series(one.y).dropna()
                positions = places_in(calendar.index, y.index)  # type: ignore[union-attr]
                if len(y) and positions.min() >= 0:
                    spans[one.name] = positions.min(), positions.max() + 1
        if calendar is None or len(spans) < (2 if insist else FEWEST_SERIES):
            if insist:
                raise DataError(
                    "pool=True needs at least two series whose dates lie on one regular calendar. "
                    "Resample them to one, or use pool=False."
                )
            return None
        starts, ends = np.array(list(spans.values())).T
        usual, end = np.median(ends - starts), int(np.quantile(ends, 0.5, method="lower"))
        steps = int(np.clip(usual // _HELD_SHARE, 1, h))
        # Three windows, or two; in a short history those overlap.
        gap = steps if usual >= 8 * steps else -(-steps // 2)
        windows = [end - steps - gap * k for k in range(3 if usual >= 12 * steps else 2)]
        cutoffs: dict[Hashable, list[int]] = {
            name: windows if len(spans) < _FEWEST_HELD else [windows[i % len(windows)]]
            for i, name in enumerate(list(spans)[:_MOST_HELD])
        }
        return cls(calendar, h, steps, cutoffs)

    @cached_property
    def dates(self) -> pd.Index:
        """The calendar's dates, and the ``h`` after them."""
        return self.calendar.index.append(self.calendar.future(self.h))

    @property
    def past(self) -> int:
        """How many of a series' latest steps are kept."""
        weeks = [period for period, name in self.calendar.seasons.items() if name == "weekly"]
        return int(max(_LONGEST_PAST, 6 * max(weeks, default=0))) + self.steps
