"""What the latest residuals add to the forecast: a median regression for each step ahead."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from forecastkit._utils.arrays import Floats
from forecastkit.models.families.gam.residuals import Evidence
from forecastkit.models.families.gam.rhythm import Rhythm

KNOTS, FOLDS = 5, 3
_STRETCHES = 9  # of the history, which the folds take in turn
_MOST_EXAMPLES, _PER_VALUE = 12_000, 10
_SIZE_PENALTY, _CHANGE_PENALTY = (1, 5, 17, 25, 35), (2, 22, 88, 88)  # at the knots, and between
_PENALTIES = (1, 0.15, 5)  # times those, among which the folds choose
_ROUNDS = 3
_GOLDEN = (5**0.5 - 1) / 2


class Reach(NamedTuple):
    """How far ahead a step is, from 0 to 1: evenly up to ``near``, then by its log to ``far``."""

    near: float
    far: int

    def of(self, steps: np.ndarray) -> Floats:
        """Beyond the steps that were learned from, 1."""
        return np.minimum(np.log1p((steps - 1) / self.near) / np.log1p(self.far / self.near), 1)

    def steps(self, reach: Floats) -> Floats:
        """The steps ahead at which this reach is met."""
        return 1 + self.near * np.expm1(reach * np.log1p(self.far / self.near))

    def hats(self, steps: np.ndarray) -> Floats:
        """The weight of each knot, for whatever changes smoothly with the step."""
        places = (KNOTS - 1) * self.of(np.arange(self.far + 1) + 1)[:, None]
        return np.maximum(1 - np.abs(places - np.arange(KNOTS)), 0).take(steps - 1, 0, mode="clip")


class Examples(NamedTuple):
    """Pairs of an origin and a step, in order of time; and how many unrelated ones they match."""

    origins: np.ndarray
    steps: np.ndarray
    folds: np.ndarray
    reach: Reach
    worth: float

    @classmethod
    def among(cls, known: np.ndarray, rhythm: Rhythm) -> "Examples":
        """Training examples with known targets, evenly spread and denser towards the end."""
        n, day = len(known), rhythm.day
        far = min(n // 4, min(max(n // 12, 2 * day), 8 * day) if day > 1 else 60)
        reach = Reach(max(day / 12, 1) if day > 1 else 2, far)
        start, count = min(2 * rhythm.beat, n // 4), min(_MOST_EXAMPLES, _PER_VALUE * n)
        half_life = min(180 * day if day > 1 else 360, n / 2)
        chances = np.cumsum(
            0.5 ** (np.arange(n - start)[::-1] / half_life) * (known[start:] + 1e-9)
        )
        targets = start + chances.searchsorted((np.arange(count) + 0.5) / count * chances[-1])
        steps = reach.steps(np.arange(count) * _GOLDEN % 1).astype(np.intp)
        origins = targets - steps
        # What stands in for a missing value has seen the next one.
        is_fair = (origins >= start // 2) & (known[origins] | (known.mean() < 0.3))
        origins, steps = origins[is_fair], steps[is_fair]
        folds = np.arange(len(steps)) * _STRETCHES // len(steps) % FOLDS
        return cls(origins, steps, folds, reach, min(n, 360 * day) / max(day / 4, 1))


@dataclass(frozen=True, eq=False)
class Correction:
    """For each knot of the ``reach``, the predictors' ``weights``: the last few of ``effects``."""

    reach: Reach
    weights: Floats
    effects: int

    def __call__(self, evidence: Evidence) -> Floats:
        """The forecast, on the link's scale."""
        by_knot = evidence.weighted(self.weights.T)
        return evidence.prior + np.sum(by_knot * self.reach.hats(evidence.steps), axis=1)

    def share_of_effects(self, steps: np.ndarray) -> Floats:
        """How much of a change in the effects reaches the forecast."""
        return 1 + self.reach.hats(steps) @ self.weights[:, -self.effects :].sum(axis=1)


def fit_correction(
    examples: Examples, evidence: Evidence, actual: Floats
) -> tuple[Correction, list[Correction]]:
    """A reweighted ridge regression on all the examples, and one without each fold."""
    reach, unit = examples.reach, evidence.scale.mean()
    table = np.hstack([evidence.lags, evidence.changes, evidence.effects])
    sizes = 2 * np.maximum(np.abs(table).mean(axis=0), unit)
    sizes[: evidence.lags.shape[1]] = unit
    table = (table / sizes).astype(np.float32, order="C")
    target, scale = (actual - evidence.prior) / unit, evidence.scale / unit
    hats, width = reach.hats(examples.steps).astype(np.float32), len(sizes)
    penalty = np.kron(_knot_penalty(), np.eye(width)) * len(target) / examples.worth

    # An example lies between two knots, and so adds only to their part of the normal equations.
    lower = np.minimum((hats > 0).argmax(axis=1), KNOTS - 2)
    blocks = []
    for fold, knot in np.ndindex(FOLDS, KNOTS - 1):
        rows = np.flatnonzero((examples.folds == fold) & (lower == knot))
        own = [table[rows] * hats[rows, at, None] for at in (knot, knot + 1)]
        block = np.hstack([*own, target[rows, None]], dtype=np.float32)
        blocks.append((fold, rows, slice(knot * width, (knot + 2) * width), block))
    misses = scale * (0.3 + reach.of(examples.steps))
    for _ in range(_ROUNDS):
        roots, grams = (scale * misses) ** -0.5, np.zeros((FOLDS, *[KNOTS * width + 1] * 2))
        for fold, rows, places, block in blocks:
            weighted = block * roots[rows, None].astype(np.float32)
            gram = weighted.T @ weighted
            grams[fold, places, places] += gram[:-1, :-1]
            grams[fold, places, -1] += gram[:-1, -1]
        weights = _solved(grams.sum(axis=0), penalty)
        fitted = np.sum(table @ weights.reshape(KNOTS, width).T.astype(np.float32) * hats, axis=1)
        misses = np.maximum(np.abs(target - fitted), 0.2 * scale)
    trials = [_cross_validated(grams, factor * penalty) for factor in _PENALTIES]
    whole, *folds = (
        Correction(reach, own.reshape(KNOTS, width) * unit / sizes, evidence.effects.shape[1])
        for own in min(trials, key=lambda trial: trial[0])[1]
    )
    return whole, folds


def _cross_validated(grams: Floats, penalty: Floats) -> tuple[float, list[Floats]]:
    """The held-out loss up to a constant; and the weights from all folds, and without each."""
    total = grams.sum(axis=0)
    folds = [_solved(total - own, penalty) for own in grams]
    pairs = zip(folds, grams, strict=True)
    loss = sum(w @ (own[:-1, :-1] @ w - 2 * own[:-1, -1]) for w, own in pairs)
    return float(loss), [_solved(total, penalty), *folds]


def _solved(gram: Floats, penalty: Floats) -> Floats:
    """The last column of the normal equations is the target's."""
    matrix = gram[:-1, :-1] + np.diag(1e-5 * np.diag(gram)[:-1]) + penalty
    return linalg.cho_solve(linalg.cho_factor(matrix, check_finite=False), gram[:-1, -1])


def _knot_penalty() -> Floats:
    """Weights are small, change slowly with the step, and are least certain far ahead."""
    changes = np.diff(np.eye(KNOTS), axis=0)
    return np.diag(_SIZE_PENALTY) + changes.T * _CHANGE_PENALTY @ changes
