"""The additive part's columns, side by side, and which group each belongs to."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from forecastkit._utils.arrays import Floats
from forecastkit.effects.curves import Term, columns_of
from forecastkit.models.families.gam.additive import LONGEST
from forecastkit.models.families.gam.rhythm import Rhythm
from forecastkit.models.families.gam.shapes import Shapes
from forecastkit.models.families.gam.terms import Group, groups_for
from forecastkit.models.framework import Sample

_HALF_LIFE, _LEVEL_SPAN = 365, 28  # days: of a row's weight, and of the level that is taken out


class Design:
    """Over a sample's latest steps, in single precision and stored column by column.

    Attributes
    ----------
    columns, swings : arrays
        As they are; and without their level, as they are fitted, since the series' may wander.
    groups, owners : list, array
        For each column, ``owners`` has the place of its group.
    terms : list
        Each term of an effect, with its columns' places.
    recency : array
        The rows' weights; 0 for a value that was mended.
    """

    def __init__(self, sample: Sample, rhythm: Rhythm) -> None:
        rows, table = slice(max(len(sample) - LONGEST, 0), None), sample.regressors
        steps = np.arange(len(sample))[rows]
        self.rhythm, self.values, self.known = rhythm, sample.values[rows], sample.known[rows]
        self.recency = self.known * 0.5 ** ((steps[-1] - steps) / (_HALF_LIFE * rhythm.day))
        self.shapes = shapes = Shapes(rhythm, steps, table[rows])
        self.groups: list[Group] = []
        self.terms: list[tuple[Term, range]] = []
        blocks, owners = [np.empty((0, len(steps)), np.float32)], list[int]()
        for group in groups_for(sample, shapes):
            own = [columns_of(term, table, rows, shapes.multipliers) for term in group.terms]
            start = len(owners)
            for block, term in zip(
                own or [shapes.columns(group.name)], group.terms or [None], strict=True
            ):
                if term:
                    self.terms.append((term, range(len(owners), len(owners) + block.shape[1])))
                owners += [len(self.groups)] * block.shape[1]
                blocks.append(block.T)
            self.groups += [group] * (len(owners) > start)
        self.columns, self.owners = np.vstack(blocks).T, np.array(owners, dtype=np.intp)
        self.swings = self.without_level(self.columns)

    def where(self, test: Callable[[Group], object]) -> np.ndarray:
        """Which columns belong to a group that passes a test."""
        return np.array([bool(test(group)) for group in self.groups], dtype=bool)[self.owners]

    def without_level(self, table: Floats) -> Floats:
        """Each column less its mean over the days before, exponentially smoothed."""
        rows, day = table.T.astype(np.float32, copy=False), self.rhythm.day
        count, evenly = len(table) // day, np.full(day, 1 / day, np.float32)
        days = rows[:, : count * day].reshape(len(rows), count, day) @ evenly
        start = days[:, :_LEVEL_SPAN].mean(axis=1, keepdims=True)
        weight, changes = 1 / _LEVEL_SPAN, np.hstack([days - start, start])
        levels = start + signal.lfilter([0, weight], [1, weight - 1], changes)
        swings = np.repeat(levels.astype(np.float32), day, axis=1)[:, : len(table)]
        return np.subtract(rows, swings, out=swings).T
