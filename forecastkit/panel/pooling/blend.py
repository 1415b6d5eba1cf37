"""From a series' own distribution and the pooled one to a single one, with calibrated widths."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit.panel.pooling.holdout import PROBABILITIES

_WEIGHTS = np.linspace(0, 1, 21)
# The holdout flatters the local models, whose forms and cleaning saw it. So the weight starts
# high, and follows the holdout further as that shows more gain. These were tuned.
_USUAL_WEIGHT, _LEAST_TRUST, _CLEAR_GAIN = 0.85, 0.35, 0.3
_USUAL_PRETRAINED = 1 / 3  # one of three members; the holdout moves it halfway to its best
_TRUST = 0.6  # the power to which a correction of width is believed
# The upper bounds of the intervals that get a factor, and its least value. A calm window says
# little of the tails.
_CALIBRATED, _WIDEST, _FEWEST_ERRORS = {0.9: 0.8, 0.975: 1.0}, 2, 30


class Members(NamedTuple):
    """By row: the mean and the quantiles of the ``local`` and of the ``pooled`` forecast.

    ``zero`` is the pooled chance of a zero, and ``least`` the least weight that the pooled model
    has there. The result lies from ``low`` to ``high``. A ``pretrained`` model's table is NaN
    where there is none.
    """

    local: Floats
    pooled: Floats
    zero: Floats
    least: Floats
    is_count: np.ndarray
    low: Floats
    high: Floats
    pretrained: Floats


class Blend(NamedTuple):
    """The pooled model's ``weight``, and the factors on the ``widths`` of 80 and 95% intervals.

    A mean moves further to the pooled one, by ``lean`` times its chance of a zero: a sparse series
    cannot see that its kind is dying out. The result then moves towards any pretrained model's
    forecast, by that one's weight.
    """

    weight: float
    widths: Sequence[float] = (1.0, 1.0)
    lean: float = 0.0
    pretrained: float = 0.0

    @classmethod
    def fitted(cls, members: Members, actual: Floats, scales: Floats) -> "Blend":
        """Fit the blend to holdout rows at PROBABILITIES, scaled by series."""
        members = members._replace(least=0 * members.least)  # the young were older by the end

        def loss(weight: float, pretrained: float = 0.0) -> float:
            blend = cls(weight, pretrained=pretrained)
            errors = actual[:, None] - blend.table(members, PROBABILITIES)[:, 1:]
            return float(
                np.mean(errors * (np.array(PROBABILITIES) - (errors < 0)) / scales[:, None])
            )

        best = min(_WEIGHTS.tolist(), key=loss)
        gain = max(loss(_USUAL_WEIGHT) / (loss(best) or np.inf) - 1, 0)
        trust = _LEAST_TRUST + (1 - _LEAST_TRUST) * gain / (gain + _CLEAR_GAIN)
        blend = cls(round(_USUAL_WEIGHT + trust * (best - _USUAL_WEIGHT), 2))
        if np.isfinite(members.pretrained).any():
            best = min(_WEIGHTS.tolist(), key=partial(loss, blend.weight))
            blend = blend._replace(pretrained=round((_USUAL_PRETRAINED + best) / 2, 2))
        widths = [blend._width(members, actual, top) for top in _CALIBRATED]
        return blend._replace(widths=widths, lean=blend._lean(members, actual))

    def weights(self, members: Members) -> Floats:
        """The pooled model's weight in each row."""
        return np.maximum(self.weight, members.least)

    def table(self, members: Members, probabilities: Sequence[float]) -> Floats:
        """The mean, and ordered quantiles, the median first. Each is an average of the members'."""
        local, z = members.local, special.ndtri(probabilities)
        table = local + self.weights(members)[:, None] * (members.pooled - local)
        table[:, 0] += self.lean * members.zero * (members.pooled[:, 0] - table[:, 0])
        if self.pretrained:
            table += self.pretrained * np.nan_to_num(members.pretrained - table)
        widths = np.interp(np.abs(z), special.ndtri(list(_CALIBRATED)), self.widths)
        quantiles = table[:, [1]] + (table[:, 1:] - table[:, [1]]) * widths
        # An average of quantiles would lose the mass at zero that only the pooled model may have.
        quantiles = _ordered(np.where(probabilities <= members.zero[:, None], 0, quantiles), z)
        table[:, 1:] = np.where(members.is_count[:, None], quantiles.round(), quantiles)
        return table.clip(members.low[:, None], members.high[:, None]) + 0.0  # and not -0

    def _lean(self, members: Members, actual: Floats) -> float:
        """The extra weight, from 0 to 1, that brings the holdout bias within half its error."""
        mean = self.table(members, PROBABILITIES)[:, 0]
        errors = members.zero * (actual - mean)
        bias = np.sign(errors.sum()) * max(abs(errors.sum()) - np.linalg.norm(errors) / 2, 0)
        most = members.zero**2 @ (members.pooled[:, 0] - mean)
        return round(float(np.clip(bias / most, 0, 1)), 2) + 0.0 if most else 0.0

    def _width(self, members: Members, actual: Floats, top: float) -> float:
        """The factor that calibrates the width. Both sides share it, as bias seldom lasts."""
        table = self.table(members._replace(is_count=members.is_count & False), PROBABILITIES)
        place = 1 + PROBABILITIES.index(top)
        median, low, high = table[:, 1], table[:, place - 1], table[:, place]
        spread = np.random.default_rng(0).uniform(-0.5, 0.5, len(actual))
        errors = actual + spread * (members.is_count & (actual > 0)) - median
        # Nothing falls below a bound that lies on the floor, or above one that cannot be moved.
        is_open = (low > members.low) & (low < median), high > median
        reach = np.where(errors < 0, low, high) - median
        is_counted = np.where(errors < 0, *is_open)
        needed = np.divide(errors, reach, out=np.zeros(len(errors)), where=is_counted)
        if np.sum(is_open) < _FEWEST_ERRORS:
            return 1.0
        outside = (1 - top) * np.sum(is_open) / len(errors)
        return float(np.clip(np.quantile(needed, 1 - outside) ** _TRUST, _CALIBRATED[top], _WIDEST))


def _ordered(quantiles: Floats, z: Floats) -> Floats:
    """Each column held between the earlier ones beside it, so that no later one can change it."""
    for j in range(1, len(z)):
        for side, keep in ((1, np.maximum), (-1, np.minimum)):
            if (inner := side * z[:j] <= side * z[j]).any():
                nearest = np.where(inner, side * z[:j], -np.inf).argmax()
                quantiles[:, j] = keep(quantiles[:, j], quantiles[:, nearest])
    return quantiles
