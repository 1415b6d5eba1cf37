"""The groups of columns that the additive part is offered, and the evidence that each needs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.effects.curves import Term, is_switch
from forecastkit.models.families.gam.shapes import Shapes
from forecastkit.models.framework import Sample

_FREE, _LOW_BAR, _BAR = -np.inf, 0.5, 2.0  # logs of Bayes factors
# The prior variances that the search starts from, and which shapes need no evidence.
_LARGE = {"day": 1, "day off": 1, "peaks": 1, "cycles": 0.1, "day by type": 0.1, "year": 0.1}
_EXPECTED = ("day", "fine day", "day off", "weekday", "day by type", "peaks")
_MOST_DETAILED = 6  # regressors


class Group(NamedTuple):
    """Columns that share a prior variance: the shape of this ``name``, or regressors' ``terms``."""

    name: str
    terms: tuple[Term, ...] = ()
    variance: float = 0.01
    bar: float = _BAR


def groups_for(sample: Sample, shapes: Shapes) -> Iterator[Group]:
    """The shapes, then a line for each regressor, then what may bend, delay or vary those."""
    for name in shapes.offered():
        yield Group(name, (), _LARGE.get(name, 0.01), _FREE if name in _EXPECTED else _BAR)
    table = sample.regressors
    sources = np.append(sample.sources, np.ones(table.shape[1] - len(sample.sources)))
    for source in (0, -1):  # holidays are each seen too seldom to have a variance of their own
        if columns := np.flatnonzero(sources == source).tolist():
            yield Group("line", tuple(Term.line(table, j) for j in columns), 0.1, _FREE)
    own = np.flatnonzero(sources > 0).tolist()
    for column in own:
        yield Group("line", (Term.line(table, column),), 0.1, _LOW_BAR)
    own = [column for column in own if np.ptp(table[:, column])]
    if len(own) > _MOST_DETAILED:
        own.sort(key=lambda column: -_relevance(table[:, column], sample.values))
    for column in own[:_MOST_DETAILED]:
        for terms in _details(table, column, shapes.rhythm.day, bool(shapes.rhythm.week)):
            if terms := [term for term in terms if term.heights.size]:
                yield Group("detail", tuple(terms))


def _details(table: Floats, column: int, day: int, has_week: bool) -> Iterator[list[Term]]:
    """A line and its bends are groups apart, so that a straight effect stays straight."""
    line = Term.line(table, column)
    coarse = [line, line.bent(table, 3)]
    yield [line.bent(table, 8)]
    yield from ([Term.line(table, column, lag)] for lag in (1, 2, 3))
    spans = [max(day / 8, 2), day, 4 * day] if day > 1 else [2, 7]
    for span in spans[:1] if is_switch(table[:, column]) else spans:
        late = Term.line(table, column, span=span)
        yield [late]
        if not is_switch(table[:, column]):
            yield [late.bent(table, 4)]
            if span <= day:
                yield _by("half of the day", [late, late.bent(table, 2)])
    if day > 1:
        yield _by("hour", coarse)
    if has_week:
        yield _by("day off", coarse)
    if has_week and day > 1:
        yield _by("activity", coarse)
        yield _by("hour of a day off", [line, line.bent(table, 1)])


def _by(multiplier: str, terms: list[Term]) -> list[Term]:
    return [replace(term, by=multiplier) for term in terms]


def _relevance(x: Floats, values: Floats) -> float:
    """How well the values go with a regressor, or with its distance from its middle."""
    centred = values - values.mean()
    both = (u - u.mean() for u in (x, np.abs(x - np.median(x))))
    return max(float((u @ centred) ** 2 / (u @ u or 1)) for u in both)
