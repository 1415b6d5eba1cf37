"""A quick forecast from each window: its seasons, its regressors' effects, its level and scale.

The network starts from that, and sees how it was made.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from forecastkit._utils.arrays import Floats
from forecastkit.panel.pooling.windows import Windows

_MEMORIES = np.array([0.05, 0.6, 0.9])  # the weight of a cycle against the one after it
_LONG = 20  # steps, beyond which a season's neighbouring steps are alike
_RIDGE = 12.0  # squared changes of a standardised regressor, which the panel's effect is worth


class Season(NamedTuple):
    """A season's part of each ``past`` value and of each step ``ahead``.

    ``others`` are what other estimates would add ahead, and ``signs`` say how far to trust them.
    """

    past: Floats
    ahead: Floats
    others: list[Floats]
    signs: list[Floats]


def without_seasons(windows: Windows, periods: Sequence[int]) -> tuple[Floats, list[Season]]:
    """The values without them, and each season, the shortest first."""
    values, seasons = windows.values, []
    for period in periods:
        seasons.append(_season_of(values, windows, period))
        values = values - seasons[-1].past
    return values, seasons


def _season_of(values: Floats, windows: Windows, period: int) -> Season:
    """Means by phase of the values less their trend, shrunk as far as they may be noise."""
    (n, length), seen = values.shape, windows.seen
    cycles, at = -(-length // period), (np.arange(n)[:, None], (windows.steps - 1) % period)

    def by_cycle(table: Floats) -> Floats:
        return np.pad(table, ((0, 0), (cycles * period - length, 0))).reshape(n, cycles, period)

    trend, is_known = _trend(values, seen, period)
    waves, counts = by_cycle((values - trend) * seen), by_cycle(seen)
    weights = (_MEMORIES[:, None] ** np.arange(cycles)[::-1]).astype(values.dtype)
    sums, masses = weights @ waves, weights @ counts
    indices, strength = sums / np.maximum(masses, 1e-9), _strength(waves, counts)
    index = strength * (indices[:, 1] + indices[:, 2]) / 2

    others = [indices[:, j][at] - index[at] for j in range(len(_MEMORIES))]
    for width in (3, period // 12 * 2 + 1) if period > _LONG else ():
        near, mass = (ndimage.uniform_filter1d(x[:, 1], width, mode="wrap") for x in (sums, masses))
        others.append(np.where(mass > 1e-4, near / np.maximum(mass, 1e-4), 0)[at] - index[at])
    if length >= 2 * period:
        before = length - 1 - period - period // 2
        growth = (trend[:, -1] - trend[:, before]) * is_known[:, before]
        others.append(growth[:, None] * windows.steps / period)
    zeros, known = (
        weights[1:] @ by_cycle(windows.known - seen),
        weights[1:] @ by_cycle(windows.known),
    )
    usual = zeros.sum(axis=2, keepdims=True) / np.maximum(known.sum(axis=2, keepdims=True), 1e-9)
    chances = (zeros + 0.3 * usual) / (known + 0.3)
    signs = [strength, np.minimum(counts.sum(axis=1)[at], 3) / 2]
    signs += [log_odds(chances[:, j][at]) for j in range(2)]
    return Season(np.tile(index, cycles)[:, -length:], index[at], others, signs)


def normal_equations(
    values: Floats, regressors: Sequence[Floats], windows: Windows
) -> tuple[Floats, Floats]:
    """By origin, the normal equations of the values' changes on the regressors'."""
    changes = np.stack([windows.changes(one) for one in regressors], axis=1)
    weighted = changes * windows.weights[1:, -1]
    return weighted @ changes.swapaxes(1, 2), weighted @ windows.changes(values)[..., None]


def slopes_of(gram: Floats, moments: Floats, prior: Floats) -> Floats:
    """Ridge regression towards a ``prior``, so a first promotion gets the panel's lift."""
    ridge = _RIDGE * np.eye(gram.shape[-1])
    return np.linalg.solve(gram + ridge, moments + _RIDGE * prior[..., None])[..., 0]


def roughness_of(values: Floats, windows: Windows) -> tuple[Floats, Floats]:
    """By half-life, the weighted sum of the absolute changes, and their weight."""
    weights = windows.weights[1:]
    return np.abs(windows.changes(values)) @ weights, windows.paired @ weights


def log_odds(chance: Floats) -> Floats:
    """The logit of a chance, kept finite and of about the size of the other inputs."""
    return special.logit(0.01 + 0.98 * chance.clip(0, 1)) / 2


def _trend(values: Floats, seen: Floats, period: int) -> tuple[Floats, np.ndarray]:
    """A centred mean over one cycle, held level at either end; and where it has any value."""
    length = values.shape[1]
    ends = np.clip(np.arange(length) + period // 2, period, length - 1) - period
    sums, counts = (
        (total[:, period:] - total[:, :-period]).take(ends, axis=1)
        for total in (np.cumsum(values * seen, axis=1), np.cumsum(seen, axis=1))
    )
    return sums / np.maximum(counts, 1), counts > 0


def _strength(waves: Floats, counts: Floats) -> Floats:
    """The seasonal shrinkage, 1 - 1/F of the phases; 0 until some have come twice."""
    each = counts.sum(axis=1)
    between = np.sum(waves.sum(axis=1) ** 2 / np.maximum(each, 1), axis=1)
    phases = np.count_nonzero(each, axis=1)
    repeats = each.sum(axis=1) - phases
    within = (np.einsum("ijk,ijk->i", waves, waves) - between) / np.maximum(repeats, 1)
    strength = np.clip(1 - within * phases / np.maximum(between, 1e-12), 0, 1)
    return np.where(repeats >= max(waves.shape[2] // 3, 2), strength, 0).astype(waves.dtype)[
        :, None
    ]
