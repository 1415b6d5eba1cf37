"""The additive part: the clock's shapes, a trend and the regressors' effects, on a link's scale."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.effects.curves import Curves
from forecastkit.models.families.gam.link import Link
from forecastkit.models.families.gam.rhythm import Rhythm
from forecastkit.models.families.gam.shapes import SLOW, Shapes

LONGEST = 60_000  # steps that are learned from, and that are evaluated at once


class Components(NamedTuple):
    """By step, on the link's scale: the short cycles, the year and trend, and the effects."""

    cycles: Floats
    slow: Floats
    effects: Floats
    is_off: np.ndarray

    @property
    def total(self) -> Floats:
        """The sum of the three parts."""
        return self.cycles + self.slow + self.effects

    def at(self, steps: np.ndarray | slice) -> "Components":
        """The parts at only these steps."""
        return Components(*(part[steps] for part in self))


@dataclass(frozen=True, eq=False)
class Additive:
    """The ``weights`` of each group of shapes by name, the effects, and the ``drift`` of a step."""

    link: Link
    rhythm: Rhythm
    weights: dict[str, Floats]
    curves: Curves
    drift: float

    def parts(self, table: Floats, start: int = 0) -> Components:
        """The additive parts from row ``start`` on, for regressors that begin with the sample."""
        pieces = [
            self._parts(table, slice(a, a + LONGEST)) for a in range(start, len(table), LONGEST)
        ]
        return Components(*map(np.concatenate, zip(*pieces, strict=True)))

    def cycles(self, steps: np.ndarray, table: Floats) -> Floats:
        """The seasonal part alone, at any steps with their rows of regressors."""
        return self._added(Shapes(self.rhythm, steps, table), slow=False)

    def _parts(self, table: Floats, rows: slice) -> Components:
        shapes = Shapes(self.rhythm, np.arange(len(table))[rows], table[rows])
        slow = self._added(shapes, slow=True) + self.drift * shapes.steps
        effects = self.curves.parts(table, rows, shapes.multipliers).sum(axis=1)
        return Components(self._added(shapes, slow=False), slow, effects, shapes.is_off)

    def _added(self, shapes: Shapes, slow: bool) -> Floats:
        names = (name for name in self.weights if (name in SLOW) == slow)
        parts = (np.einsum("ij,j->i", shapes.columns(name), self.weights[name]) for name in names)
        return sum(parts, np.zeros(len(shapes.steps)))
