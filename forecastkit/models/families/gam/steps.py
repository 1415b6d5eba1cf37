"""Abrupt changes of level anywhere in a long series, which would pass for shapes or for noise."""

from typing import NamedTuple

import numpy as np
from scipy import special

from forecastkit._utils.arrays import Floats, robust_sd, runs_of
from forecastkit.cleaning.shocks.background import running_median
from forecastkit.models.framework.distribution import Z

_LASTING, _BRIEF = 7, 20  # standard deviations of a step that lasts for beats, or a part of one
_UNHEARD_OF = 1.5  # times the largest earlier departure, for a step too young to have lasted
_OFTEN, _MOST, _LEAST_NOISE = 3, 8, 1e-3
_MOST_DOUBT, _DOUBTED_BEATS = 0.2, 2  # the chance that a new step passes, and how fast that fades


class Jump(NamedTuple):
    """From the position ``at`` on, the level is higher by ``size``."""

    at: int
    size: float


def jumps_in(rest: Floats, known: np.ndarray, beat: int, *periods: float) -> list[Jump]:
    """The level shifts in standardised, adjusted values. One that recurs is none."""
    if len(rest) < 4 * beat:
        return []
    found: list[Jump] = []
    for window, limit in [(beat, _LASTING), (beat // 8, _BRIEF)]:
        if window >= 3:
            found += _lasting(rest + offsets(found, len(rest)), window, limit)
    # Shocks have been replaced by now, but still say how long a departure may last and pass.
    passed = sorted([0] * _OFTEN + [stop - start for start, stop in runs_of(~known)])[-_OFTEN]
    young = _young(rest + offsets(found, len(rest)), beat)
    found = [jump for jump in found + young if len(rest) - jump.at > min(passed, beat)]
    changes = _changes(rest, beat) if found else rest
    return [jump for jump in found if not any(_recurs(jump, changes, p) for p in periods if p)]


def offsets(jumps: list[Jump], n: int) -> Floats:
    """What lifts each of ``n`` values to the latest level."""
    lift = np.zeros(n)
    for at, size in jumps:
        lift[:at] += size
    return lift


def allowing_for_return(quantiles: Floats, jump: Jump, n: int, beat: int) -> Floats:
    """A step just before the position ``n`` may be a dip that ends, so one tail goes back."""
    age, steps = n - jump.at, np.arange(len(quantiles)) + 1
    chances = _MOST_DOUBT * np.exp(-age / (_DOUBTED_BEATS * beat)) * steps / (steps + age)
    beyond = special.ndtri(chances)[:, None] - np.sign(jump.size) * Z
    return quantiles - jump.size * np.clip(2 * beyond, 0, 1)


def _changes(values: Floats, window: int) -> Floats:
    """At each step, the median of a window after it less that of one before."""
    medians, steps = running_median(values, window), np.arange(len(values))
    after, before = steps + window // 2, steps - window // 2 - 1
    return medians.take(after, mode="clip") - medians.take(before, mode="clip")


def _lasting(values: Floats, window: int, limit: float) -> list[Jump]:
    near = _changes(values, window)
    least = limit * max(robust_sd(near), _LEAST_NOISE)
    if np.abs(near).max() < least:
        return []
    far = _changes(values, 4 * window)
    least = max(least, limit * robust_sd(far) / 2)
    sizes = np.where(near * far > 0, np.minimum(np.abs(near), np.abs(far)), 0)
    sizes[: window // 2] = sizes[-window:] = 0
    found = []
    for _ in range(_MOST):
        if sizes[at := int(sizes.argmax())] < least:
            break
        sizes[max(at - window, 0) : at + window] = 0
        if abs((jump := _located(values, at, window)).size) > least:
            found.append(jump)
            values = values + offsets([jump], len(values))
    return found


def _young(values: Floats, beat: int) -> list[Jump]:
    """The last values, if they are further from those before than any ever were, and stay so."""
    n, noise = len(values), robust_sd(np.diff(values[-4 * beat :])) + _LEAST_NOISE
    for age in sorted({max(beat // part, 3) for part in (1, 2, 4, 8)}, reverse=True):
        old, ends = np.median(values[-age - beat : -age]), np.arange(beat + age, n - age - beat)
        size, latest = (np.median(values[-k:]) - old for k in (age, age // 3))
        if len(ends) < beat or abs(size) < 2 * noise or latest / size < 0.7:
            continue
        past = running_median(values, age)[ends - age // 2 - 1]
        past -= running_median(values, beat)[ends - age - beat // 2 - 1]
        if abs(size) > max(_UNHEARD_OF * np.abs(past).max(), _LASTING * robust_sd(past)):
            return [_located(values, n - age, beat)]
    return []


def _located(values: Floats, near: int, window: int) -> Jump:
    """The split that leaves the values around a step closest to their two medians."""

    def levels(at: int) -> tuple[float, float]:
        before, after = values[max(at - window, 0) : at], values[at : at + window]
        return float(np.median(before)), float(np.median(after))

    (old, new), start = levels(near), max(near - window, 0)
    around = values[start : min(near + window, len(values) - 2)]
    at = start + 1 + int(np.cumsum(np.abs(around - old) - np.abs(around - new)).argmin())
    old, new = levels(at)
    return Jump(at, new - old)


def _recurs(jump: Jump, changes: Floats, period: float) -> bool:
    slack = round(period / 36) + 1
    others = (round(jump.at + side * period) for side in (-1, 1))
    near = [changes[max(at - slack, 0) : max(at + slack, 0)] / jump.size for at in others]
    return bool((np.concatenate(near) > 0.5).any())
