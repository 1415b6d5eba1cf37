"""A recent, abrupt change of level that has lasted."""

from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats, rms, runs_of
from forecastkit.cleaning.shocks.significance import ShockTest, changes_of

_LIMIT, _ONLY_TWO = 6, 1.3  # in standard deviations; times that, on the evidence of two values
_CYCLES = 2  # the models have learned an older step by themselves
_FEWEST_BEFORE = 8
_PASSED = 3  # shocks as deep and as long as a jump so far, which make it one more of them


class Step(NamedTuple):
    """From the position ``at`` on, the series runs at ``shift + factor`` times its old level."""

    at: int
    shift: float
    factor: float

    def levelled(self, values: Floats) -> Floats:
        """The values without the level shift, so that a model's estimates stay valid."""
        return np.append(values[: self.at], (values[self.at :] - self.shift) / self.factor)

    def restored(self, values: Floats) -> Floats:
        """Levelled values with the level shift put back."""
        return np.append(values[: self.at], self.shift + self.factor * values[self.at :])


def latest_step(test: ShockTest, shocks: np.ndarray) -> Step | None:
    """The largest recent jump, if it is far beyond the others and the series never went back."""
    background, values = test.background, np.where(shocks, test.level, test.adjusted)
    n, k, span = len(values), max(test.reach, 2), int(_CYCLES * max([12, *background.periods]))
    starts = np.arange(max(n - span, _FEWEST_BEFORE), n - 1)
    lengths, sums = np.minimum(k, n - starts), np.append(0, np.cumsum(values))
    olds = (sums[starts] - sums[starts - k]) / k
    jumps = (sums[starts + lengths] - sums[starts]) / lengths - olds
    best = np.argmax(np.abs(jumps) / np.sqrt(1 / k + 1 / lengths))
    at, old, jump = int(starts[best]), olds[best], jumps[best]
    if abs(jump) <= background.least_noise:
        return None
    way = (values - old) / jump  # 0 at the old level, and 1 at the new
    if min(way[at:].min(), way[at] - way[at - 1], 1 - way[max(at - 12, 0) : at].max()) < 0.5:
        return None
    departures = (test.adjusted - test.level) / jump
    if sum(b - a >= n - at and departures[a:b].max() > 0.5 for a, b in runs_of(shocks)) >= _PASSED:
        return None
    errors = changes_of(values - jump * (np.arange(n) >= at), k, lengths[best])
    since = slice(at, at + lengths[best])
    before, after = (
        float(background.restore(x + test.season[since], since).mean())
        for x in (old, values[since])
    )
    limit = _LIMIT * test.strictness(before, after) * _ONLY_TWO ** (n - at == 2)
    if abs(jump) < limit * max(rms(errors), rms(errors[-2 * span :])):
        return None
    if abs(after - before) <= background.resolution:
        return None
    if background.is_signed:
        return Step(at, float(after - before), 1.0)
    # A fall to zero is an end, and a rise from it a launch.
    is_ratio = min(before, after, float(np.nanmin(background.values[at:]))) > 0
    return Step(at, 0.0, float(after / before)) if is_ratio else None
