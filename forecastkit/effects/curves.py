"""Effects that are curved, late, or different by the time of day: broken lines of a regressor."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import signal

from forecastkit._utils.arrays import Floats, crossed

BEYOND = 0.5  # of the range seen, by which an effect goes on past it
_FEWEST_TO_BEND = 5  # distinct values
_SLIGHT, _FADED = 0.1, 0.05  # of the largest term, and of all lags: what is not worth telling
_ENOUGH = 4000  # values, to place knots by


@dataclass(frozen=True, eq=False)
class Term:
    """A few columns of a design, each a broken line of one regressor.

    Attributes
    ----------
    column : int
        The regressor's place in the table.
    knots, heights : arrays
        The lines pass through a row of ``heights`` at each knot, and are level outside them.
    lag, span : int, float
        The regressor is delayed by ``lag`` steps, and exponentially smoothed over ``span``.
    by : str
        The name of the columns, such as the day's harmonics, that multiply the lines.
    is_bent : bool
    """

    column: int
    knots: Floats
    heights: Floats
    lag: int = 0
    span: float = 1.0
    by: str = ""
    is_bent: bool = False

    @classmethod
    def line(cls, table: Floats, column: int, lag: int = 0, span: float = 1.0) -> "Term":
        """A straight line, in units of the standard deviation; of the range, for a switch."""
        raw = table[:, column]
        x, width = _delayed(raw, lag, span), np.ptp(raw) or 1.0
        knots = raw.min() + width * np.array([-BEYOND, 1 + BEYOND])
        unit = width if is_switch(raw) else x.std() or width
        return cls(column, knots, (knots[:, None] - x.mean()) / unit, lag, span)

    def bent(self, table: Floats, count: int) -> "Term":
        """What ``count`` bends add to this line. It has no columns if the values are too few."""
        x = _delayed(table[:, self.column], self.lag, self.span)
        x = x[np.linspace(0, len(x) - 1, min(len(x), _ENOUGH)).astype(int)]
        if len(np.unique(x)) < _FEWEST_TO_BEND:
            return replace(self, heights=self.heights[:, :0])
        # Halfway between even shares and even distances, so that a long tail gets knots too.
        marks = np.quantile(x, np.linspace(0.01, 0.99, count + 2))
        inner = np.unique(marks + np.linspace(marks[0], marks[-1], count + 2))[1:-1] / 2
        knots = np.concatenate([self.knots[:1], inner, self.knots[1:]])
        centred, bends = (x - x.mean()) / x.std(), np.abs(x[:, None] - inner)
        lines = bends.mean(axis=0) + np.outer(knots - x.mean(), centred @ bends) / x.std() / len(x)
        heights = (np.abs(knots[:, None] - inner) - lines) / x.std()
        return replace(self, knots=knots, heights=heights, is_bent=True)

    @property
    def is_late(self) -> bool:
        """Whether it acts through earlier values."""
        return self.lag > 0 or self.span > 1

    def size(self, weights: Floats) -> float:
        """How much the lines vary over the range seen, with these weights."""
        margin = np.ptp(self.knots) * BEYOND / (1 + 2 * BEYOND)
        seen = np.linspace(self.knots[0] + margin, self.knots[-1] - margin, 9)
        return float(np.linalg.norm((self.at(seen) @ self.by_line(weights)).std(axis=0)))

    def by_line(self, weights: Floats) -> Floats:
        """The term's weights, with a row for each line."""
        return weights.reshape(self.heights.shape[1], -1)

    def on(self, x: Floats, rows: slice = slice(None)) -> Floats:
        """The lines at some ``rows`` of the regressor's history ``x``."""
        return self.at(_delayed(x, self.lag, self.span)[rows])

    def at(self, values: Floats) -> Floats:
        """The lines, for a regressor that has long stood at each of these values."""
        lines = [np.interp(values, self.knots, heights) for heights in self.heights.T]
        return np.array(lines).reshape(-1, len(values)).T


class Estimate(NamedTuple):
    """Effects as forecasts use them, and unshrunk with half the width of their 95% intervals."""

    used: Floats
    effect: Floats
    margin: Floats


@dataclass(frozen=True, eq=False)
class Curves:
    """Terms with their coefficients: those ``used``, and unshrunk ones with their covariance.

    Each term's part of those arrays is ``widths`` long.
    """

    terms: tuple[Term, ...] = ()
    widths: tuple[int, ...] = ()
    used: Floats = field(default_factory=lambda: np.empty(0))
    estimates: Floats = field(default_factory=lambda: np.empty(0))
    covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def columns(self) -> list[int]:
        """The regressors that have terms."""
        return sorted({term.column for term in self.terms})

    def parts(
        self, table: Floats, rows: slice = slice(None), by: Mapping[str, Floats] | None = None
    ) -> Floats:
        """What each regressor adds at some ``rows`` of their table, up to a constant."""
        parts = np.zeros(table[rows].shape)
        for term, own in self._places():
            heights = term.heights @ term.by_line(self.used[own])
            lines = replace(term, heights=heights).on(table[:, term.column], rows)
            parts[:, term.column] += (lines * by[term.by] if by and term.by else lines).sum(axis=1)
        return parts

    def shape(self, column: int) -> str:
        """A few words on how a regressor's effect differs from a straight line without lags."""
        sizes = {t: t.size(self.used[own]) for t, own in self._places() if t.column == column}
        own = [term for term, size in sizes.items() if size > _SLIGHT * max(sizes.values())]
        kinds = {
            "curved": any(term.is_bent for term in own),
            "late": any(term.is_late for term in own),
            "by hour": any(term.by not in ("", "day off") for term in own),
            "by type of day": any("day off" in term.by for term in own),
        }
        return ", ".join(kind for kind, found in kinds.items() if found) or "straight"

    def curve(self, column: int, values: Floats, usual: float) -> Estimate:
        """The lasting effect of each of these values against the usual one, over all hours."""
        levels = self._design(column, np.append(usual, values), lasting=True)
        return self._estimate(levels[1:] - levels[0])

    def slope(self, column: int, values: Floats, scaled: Floats) -> Estimate:
        """The least-squares slope of the curve at these values, against their ``scaled`` ones."""
        centred = scaled - scaled.mean()
        levels = self._design(column, values, lasting=True)
        return self._estimate(centred[None] @ levels / (centred @ centred or 1))

    def lags(self, column: int, before: float, after: float) -> Estimate:
        """What a change of the regressor adds in its own step and in each later one."""
        reach = max(term.lag + 3 * (term.span - 1) for term in self.terms if term.column == column)
        path = np.append(before, np.full(max(round(reach), 2) + 2, after))
        changes = np.diff(self._design(column, path, lasting=False), axis=0)
        left = np.abs(changes @ self.estimates)[::-1].cumsum()
        return self._estimate(changes[: np.count_nonzero(left >= _FADED * left[-1]) + 3])

    def _design(self, column: int, x: Floats, lasting: bool) -> Floats:
        """What multiplies a term averages 0 over a week, so only the plain terms count."""
        design = np.zeros((len(x), len(self.used)))
        for term, own in self._places():
            if term.column == column and not term.by:
                design[:, own] = term.at(x) if lasting else term.on(x)
        return design

    def _estimate(self, design: Floats) -> Estimate:
        variances = np.sum(design @ self.covariance * design, axis=1).clip(min=0)
        return Estimate(design @ self.used, design @ self.estimates, 1.96 * np.sqrt(variances))

    def _places(self) -> Iterator[tuple[Term, slice]]:
        stops = np.cumsum(self.widths, dtype=int)
        for term, width, stop in zip(self.terms, self.widths, stops, strict=True):
            yield term, slice(stop - width, stop)


def columns_of(term: Term, table: Floats, rows: slice, by: Mapping[str, Floats]) -> Floats:
    """A term's part of a design, in single precision."""
    lines = term.on(table[:, term.column], rows).astype(np.float32)
    return crossed(lines, by[term.by]) if term.by else lines


def is_switch(x: Floats) -> bool:
    """Whether a regressor takes only two values."""
    return bool(np.all((x == x.min()) | (x == x.max())))


def _delayed(x: Floats, lag: int, span: float) -> Floats:
    """A lagged regressor. Before its start it is taken to have stood at its first value."""
    if lag:
        x = np.concatenate([np.full(lag, x[0]), x])[: len(x)]
    return x if span <= 1 else x[0] + signal.lfilter([1 / span], [1, 1 / span - 1], x - x[0])
