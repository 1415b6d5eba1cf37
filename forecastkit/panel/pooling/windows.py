"""Many series side by side, and what a row of the pooled model may know of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forecastkit._arrays import Floats
from forecastkit.panel.pooling.history import History


class Rows(NamedTuple):
    """For each row: its series, the first and the last step that it knows, and how far it looks."""

    series: np.ndarray
    first: np.ndarray
    origin: np.ndarray
    step: np.ndarray


class Histories:
    """Series side by side, each ending in the column before ``width``, with quick window means."""

    def __init__(self, each: Sequence[History], h: int) -> None:
        self.each, self.h = each, h
        lengths = np.array([len(one.values) for one in each])
        self.width = int(lengths.max())
        self.firsts = self.width - lengths
        self.offsets = np.array([one.end for one in each]) - self.width  # column to position
        self.values = self.padded([np.append(one.values, np.full(h, np.nan)) for one in each])

    def padded(self, arrays: Sequence[Floats | None]) -> Floats:
        """Arrays that end with the forecast, as a table."""
        table = np.full((len(arrays), self.width + self.h), np.nan)
        for row, array in zip(table, arrays, strict=True):
            if array is not None:
                row[len(row) - len(array) :] = array
        return table

    def ahead(self, series: np.ndarray, origins: np.ndarray, h: int) -> Rows:
        """The rows for ``h`` steps from an origin of each of these series."""
        series, steps = np.repeat(series, h), np.tile(np.arange(1, h + 1), len(series))
        return Rows(series, self.firsts[series], np.repeat(origins, h), steps)

    def targets(self, rows: Rows) -> Floats:
        """The values that the rows look ahead to."""
        return self.values[rows.series, rows.origin + rows.step]


class Windows:
    """Means of a table's known values, over the stretches that some rows may see."""

    def __init__(self, table: Floats, rows: Rows) -> None:
        self._table, self._rows = table, rows
        self._sums, self._counts = (
            np.pad(np.cumsum(x, axis=1), ((0, 0), (1, 0))).ravel()
            for x in (np.nan_to_num(table), ~np.isnan(table))
        )
        self._base = rows.series * (table.shape[1] + 1)

    def mean(self, size: int, last: np.ndarray | None = None) -> Floats:
        """Of the ``size`` steps up to ``last``, by default the origin."""
        first, origin = self._rows.first, self._rows.origin
        stop = (origin if last is None else last) + 1
        start, stop = (self._base + np.clip(x, first, origin + 1) for x in (stop - size, stop))
        return ratio(self._sums[stop] - self._sums[start], self._counts[stop] - self._counts[start])

    def at(self, steps: np.ndarray) -> Floats:
        """Single values."""
        rows = self._rows
        found = self._table[rows.series, np.clip(steps, 0, rows.origin)]
        return np.where((steps >= rows.first) & (steps <= rows.origin), found, np.nan)


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN unless the divisor is positive."""
    return np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)
