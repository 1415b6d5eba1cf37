"""Many series end to end, and the stretch of one that a forecast from an origin may see."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.panel.pooling.history import History, Key

HALF_LIVES = (0.5, 1.5, 4, 12, 36, 108)  # in steps, of the moving averages
LEVEL, USUAL = 2, 4  # among those: for the level, and for what is usual
_FEW_RETURNS = 0.02  # a share of negative values


class Origins(NamedTuple):
    """For each origin: its series, the first and last step that it knows, and its steps ahead."""

    series: np.ndarray
    first: np.ndarray
    last: np.ndarray
    steps: np.ndarray  # a row for each origin

    @classmethod
    def ahead(cls, series: np.ndarray, last: np.ndarray, h: int) -> "Origins":
        """Origins with all their past, and every step up to ``h``."""
        return cls(series, 0 * last, last, np.tile(np.arange(1, h + 1), (len(series), 1)))


class Histories:
    """Series in flat arrays, each followed by ``h`` steps to come.

    An amount has a chance of being zero, apart from its size when it is not.
    """

    def __init__(self, each: Sequence[History], h: int, dtype: Any = float) -> None:
        self.each, self.h, self.dtype = each, h, dtype
        self.lengths = np.array([len(one.values) for one in each])
        self.starts = np.append(0, np.cumsum(self.lengths + h))[:-1]
        self.positions = np.array([one.end for one in each]) - self.lengths  # of each first value
        self.values = np.concatenate([np.append(one.values, [np.nan] * h) for one in each])
        self.is_amount = (
            np.add.reduceat(self.values < 0, self.starts) <= _FEW_RETURNS * self.lengths
        )
        self.is_count = np.array([one.is_count for one in each])

    def regressor(self, key: Key) -> Floats:
        """Beside the values; NaN for a series without it."""
        parts = (x.regressors.get(key, np.full(len(x.values) + self.h, np.nan)) for x in self.each)
        return np.concatenate(list(parts))

    def attribute(self, key: Key) -> Floats:
        """An attribute's value for each series."""
        return np.array([one.attributes.get(key, np.nan) for one in self.each])


class Windows:
    """A row for each origin, of the ``length`` steps up to it. Nothing later is in reach.

    Attributes
    ----------
    known, seen : arrays of 0 and 1
        The steps that have a value, and those where it is not an amount's zero.
    size : array
        The mean absolute value of the latter.
    unit, values : arrays
        The values are ``asinh(y / unit)``: like logs for an amount, and nearly linear otherwise.
    gain : array
        How far those move when the series grows by a factor of e.
    """

    def __init__(self, histories: Histories, origins: Origins, length: int) -> None:
        series, first, last, self.steps = origins
        starts, steps = histories.starts[series, None], last[:, None] + np.arange(1 - length, 1)
        self.dtype, self.length, self.age = histories.dtype, length, (last - first + 1)[:, None]
        self.cells, self.targets = (
            starts + np.maximum(steps, 0),
            starts + last[:, None] + self.steps,
        )
        self.ends = starts + histories.lengths[series, None] + histories.h - 1
        self.positions = histories.positions[series, None] + last[:, None] + self.steps
        self.is_amount, self.is_count = (
            x[series, None] for x in (histories.is_amount, histories.is_count)
        )

        y = histories.values.take(self.cells)
        is_known = (steps >= first[:, None]) & ~np.isnan(y)
        is_seen = is_known & ((y > 0) | ~self.is_amount)
        self.known, self.seen, y = (
            is_known.astype(self.dtype),
            is_seen.astype(self.dtype),
            np.where(is_seen, y, 0),
        )
        self.count = self.seen.sum(axis=1, keepdims=True)
        size = np.abs(y).sum(axis=1, keepdims=True) / np.maximum(self.count, 1)
        self.size = np.where(size > 0, size, 1)
        self.unit = self.size * np.where(self.is_amount, 0.05, 10)
        self.gain = np.where(
            self.is_amount, 1, np.where(y.sum(axis=1, keepdims=True) < 0, -0.1, 0.1)
        )
        self.values = np.arcsinh((y / self.unit).astype(self.dtype))

        latest = np.maximum.accumulate(is_seen * np.arange(length, dtype=np.int32), axis=1)
        self.silence = length - 1 - latest[:, -1:]
        self.paired = self.seen[:, 1:] * (latest[:, :-1] >= is_seen.argmax(axis=1)[:, None])
        self._earlier = latest[:, :-1] + length * np.arange(len(y))[:, None]

    @property
    def weights(self) -> Floats:
        """Exponential weights, by step and half-life."""
        return _weights(self.length, self.dtype)

    def means(self, table: Floats, mask: Floats) -> Floats:
        """A column for each half-life; 0 where the mask is empty."""
        return (table * mask) @ self.weights / np.maximum(mask @ self.weights, 1e-30)

    def around_usual(self, column: Floats) -> tuple[Floats, Floats]:
        """A regressor's past less its usual value, with 0 for a gap; and that value."""
        past = column.take(self.cells)
        is_given = self.known * ~np.isnan(past)
        usual = self.means(past := np.nan_to_num(past, copy=False), is_given)[:, [USUAL]]
        return (past - usual) * is_given, usual

    def changes(self, table: Floats) -> Floats:
        """The change from each seen value to the next; 0 unless they are ``paired``."""
        return (table[:, 1:] - table.take(self._earlier)) * self.paired


@cache
def _weights(length: int, dtype: Any) -> Floats:
    """Exponential weights with a floor, so that the values before a silence still count."""
    back = np.arange(length)[::-1, None]
    return (0.5 ** (back / np.array(HALF_LIVES)) + 1e-7 * 0.5 ** (back / 200) + 1e-15).astype(dtype)
