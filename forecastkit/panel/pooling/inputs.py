"""The numbers that the network sees of each window, and the offsets that it starts from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.panel.pooling import decomposition as parts
from forecastkit.panel.pooling.encoding import Measure
from forecastkit.panel.pooling.windows import LEVEL, USUAL, Windows

RECENT, SEASONS = "recent values", "earlier seasons"
_LEADS, _LAGS = (0, -1, 1), (1, 2, 3, 4)  # of a planned regressor, and of a past-only one
_SMALL_COUNT, _MOST_PAIRS = 30, 30

Input = tuple[str, Floats]  # the source that the user knows it by, and its values
Regressors = Sequence[tuple[Measure, Floats]]  # each with its standardised column


class Usual(NamedTuple):
    """The panel's effect of each planned regressor, its scale, and the size of its values."""

    slopes: Floats
    scale: float
    size: float


def inputs_of(
    windows: Windows, periods: Sequence[int], regressors: Regressors, usual: Usual
) -> tuple[list[Input], list[Input], Floats]:
    """The inputs, the offsets and the scale. Inputs that are moves are told in that scale."""
    values, seasons = parts.without_seasons(windows, periods)
    values, effects, inputs = _without_effects(values, windows, regressors, usual.slopes)
    levels, scale = windows.means(values, windows.seen), _scale(values, windows, usual.scale)
    rates = np.arcsinh(windows.means(np.sinh(values) * windows.seen, windows.known))[:, 1:]
    recent = np.hstack([np.delete(levels, LEVEL, axis=1), rates]) - levels[:, [LEVEL]]
    habits = _habits(values, windows, levels, rates, scale, usual)

    offsets = [*((SEASONS, one.ahead) for one in seasons), *effects]
    sticky = {one.name for one, _ in regressors if one.is_sticky}
    shown = [(source, x) for source, x in offsets if source not in sticky]
    moves = [*shown, *((SEASONS, x) for one in seasons for x in one.others)]
    moves += [(RECENT, x) for x in recent.T[..., None]]
    inputs += [(source, squashed(x / scale)) for source, x in moves]
    inputs += [(source, squashed(x / usual.scale)) for source, x in shown]
    inputs += [(SEASONS, x) for one in seasons for x in one.signs]
    inputs += [(RECENT, x) for x in habits.T[..., None]]
    return inputs, [(RECENT, levels[:, [LEVEL]]), *offsets], scale


def squashed(x: Floats) -> Floats:
    """Straight for usual values, and like a log beyond."""
    return 8 / 3 * np.arcsinh(x / 4)


def _without_effects(
    values: Floats, windows: Windows, regressors: Regressors, prior: Floats
) -> tuple[Floats, list[Input], list[Input]]:
    """The values without the planned regressors' effects, those ahead, and the inputs.

    A sticky regressor's plan acts through the panel's slope alone. From a few changes the network
    would learn a curve of any shape, such as more sales both for a rise of price and for a cut.
    """
    inputs, past, ahead = [], [], []
    for one, column in regressors:
        away, usual = windows.around_usual(column)
        near, recent = _near(column, windows, one.is_past_only), windows.means(away, windows.known)
        shown = [column[windows.cells[:, -1:]]] if one.is_sticky else near
        found = [*(x - usual for x in shown), recent[:, [0]], recent[:, [LEVEL]]]
        inputs += [(one.name, squashed(np.nan_to_num(x))) for x in (*found, shown[0] * one.share)]
        if not one.is_past_only:
            past.append(away)
            ahead.append((one.name, np.nan_to_num(near[0] - usual)))
    if not past:
        return values, [], inputs
    equations, prior = parts.normal_equations(values, past, windows), prior * windows.gain
    is_sticky = [one.is_sticky for one, _ in regressors if not one.is_past_only]
    slopes = np.where(is_sticky, prior, parts.slopes_of(*equations, prior))
    slopes = slopes.astype(values.dtype).T[..., None]
    effects = [(name, slope * x) for slope, (name, x) in zip(slopes, ahead, strict=True)]
    return values - sum(slope * x for slope, x in zip(slopes, past, strict=True)), effects, inputs


def _near(column: Floats, windows: Windows, is_past_only: bool) -> list[Floats]:
    """A regressor at the steps around each target, as far as the origin knows them."""
    if not is_past_only:
        return [column[np.minimum(windows.targets + lead, windows.ends)] for lead in _LEADS]
    lagged = {lag: column[np.maximum(windows.targets - lag, 0)] for lag in _LAGS}
    return [np.where(windows.steps <= lag, x, np.nan) for lag, x in lagged.items()]


def _scale(values: Floats, windows: Windows, usual: float) -> Floats:
    """The mean absolute change. A short series leans on the panel's, and a count has a floor."""
    sums, weights = (x[:, [USUAL]] for x in parts.roughness_of(values, windows))
    pairs = np.minimum(windows.paired.sum(axis=1, keepdims=True), _MOST_PAIRS)
    own, prior = pairs * sums / np.maximum(weights, 1e-30), 0.5 * usual * np.abs(windows.gain)
    floor = np.where(windows.is_count, 0.25 / windows.size, 1e-4)
    return np.maximum((own + prior) / (pairs + 0.5), floor).astype(values.dtype)


def _habits(
    values: Floats, windows: Windows, levels: Floats, rates: Floats, scale: Floats, usual: Usual
) -> Floats:
    """Columns of how rough, skewed, sparse, old and large each series is."""
    sums, weights = (x[:, [2, 3, 5]] for x in parts.roughness_of(values, windows))
    away = (values - levels[:, [3]]) / scale
    sizes = np.abs(away), np.maximum(away, 0) ** 2, np.minimum(away, 0) ** 2
    zeros = windows.means(windows.known - windows.seen, windows.known)
    is_small = windows.is_count & (windows.size < _SMALL_COUNT)
    rough = np.log((sums / scale + 0.3) / (weights + 0.3)), np.log(scale / usual.scale)
    skewed = (
        *(np.log(windows.means(x, windows.seen)[:, [3, 5]] + 0.05) / 2 for x in sizes),
        2 * windows.means(away.clip(-1, 1), windows.seen)[:, 1:5],
    )
    silences = np.hstack([windows.silence, windows.silence * (1 - zeros[:, -1:])])
    sparse = parts.log_odds(zeros), np.log1p(silences) / 2
    old = (
        np.log(np.hstack([np.minimum(windows.age, windows.length), 1 + windows.count])) / 2 - 1,
        windows.known @ windows.weights[:, [1]] / windows.weights[:, 1].sum() - 1,
    )
    large = (
        squashed(np.log(windows.size / usual.size) / 2),
        2 * windows.is_count / np.sqrt(np.maximum(windows.size, 1)),
        np.log(np.abs(np.sinh(rates[:, 1:])) * windows.unit + 0.02) / 2 * is_small,
    )
    return np.hstack([*rough, *skewed, *sparse, *old, *large])
