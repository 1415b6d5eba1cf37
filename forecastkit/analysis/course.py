"""Where a series that has never been negative comes from, and where it is heading."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from forecastkit._utils.arrays import Floats, moving_means, rounding_error, runs_of

_CHANCE, _CHANCE_AMONG_ZEROS = 0.01, 1e-4  # slow demand comes in spells, so its runs are longer
_SHORTEST_DECLINE = 10


class Course(Enum):
    """What a decline leads to."""

    OPEN = auto()  # there is no plain decline
    FADES = auto()  # by a share of what is left, as sales do
    CROSSES = auto()  # by an amount, as a balance or a temperature may


def leading_zeros(values: Floats) -> int:
    """How many zeros come before a launch: 0, if the series' later zeros make them no surprise.

    NaN may stand among them. Reversed, a series gives the zeros since its end.
    """
    if abs(values[0]) > 0:
        return 0
    n = int(np.argmax(np.nan_to_num(values) != 0))
    later = values[n:][~np.isnan(values[n:])]
    zeros, silent = later == 0, int(np.count_nonzero(values[:n] == 0))
    # Among lumps of demand, two in a row are no launch yet.
    if not silent or np.count_nonzero(later) < 3 - (len(later) == 2 and later.min() >= 10):
        return 0
    if silent == 1 and abs(later[0]) <= 3 * np.median(np.abs(np.diff(later))):  # a plain climb
        return 0
    longest = max((stop - start for start, stop in runs_of(zeros)), default=0)
    # A series that swings through zero may start there.
    is_amount = np.mean(later < 0) < 0.05
    chance = ((zeros.sum() + 0.2) / (len(later) + 1)) ** silent
    is_rare = chance < (_CHANCE_AMONG_ZEROS if longest > 1 else _CHANCE)
    return n if is_amount and silent > 2 * longest and is_rare else 0


def course_of(values: Floats, periods: Sequence[float]) -> Course:
    """Compare a line with an exponential decay, on the values since the series' peak."""
    m = round(periods[-1]) if periods and len(values) >= 2 * periods[-1] else 1
    if len(values) < _SHORTEST_DECLINE:
        return Course.OPEN
    values = values[int(moving_means(values, max(m, 3)).argmax()) :]
    n = len(values)
    if n < max(_SHORTEST_DECLINE, 2 * m) or np.count_nonzero(values <= 0) > 1 + n // 20:
        return Course.OPEN
    values = np.maximum(values, values[values > 0].min() / 2)
    steps, phases, floor = np.arange(n), np.arange(n) % m, rounding_error(values)

    def without_season(x: Floats) -> Floats:
        return x - (np.bincount(phases, x) / np.bincount(phases))[phases]

    def fit(x: Floats) -> tuple[float, Floats, float]:
        """The slope, the errors, and the share of the variation that the slope explains."""
        t, x = without_season(1.0 * steps), without_season(x)
        slope = float(t @ x / (t @ t))
        return slope, x - slope * t, slope**2 * float(t @ t) / (float(x @ x) or 1)

    def loglik(errors: Floats, sizes: Floats | float) -> float:
        """The likelihood of errors with standard deviations in proportion to ``sizes``."""
        variance = np.mean(np.square(np.maximum(np.abs(errors), floor) / sizes))
        return float(-n / 2 * np.log(variance) - n * np.mean(np.log(sizes)))

    (slope, errors, share), (rate, relative, log_share) = fit(values), fit(np.log(values))
    line, decay = loglik(errors, 1.0), loglik(relative * values, values)
    if rate * n < np.log(0.5) and log_share > 0.6 and decay > line + 1:
        return Course.FADES
    calming = loglik(errors, np.sqrt(np.maximum(values - errors, values.min())))  # as counts do
    is_straight = line > decay + 1 and line > calming
    return Course.CROSSES if slope < 0 and share > 0.8 and is_straight else Course.OPEN
