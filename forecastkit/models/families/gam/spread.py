"""The quantiles of the errors: by step and recent roughness, and then by small networks."""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, special

from forecastkit._utils.arrays import Floats
from forecastkit.models.families.gam.correction import FOLDS, Correction, Examples, Reach
from forecastkit.models.families.gam.residuals import Evidence
from forecastkit.models.framework.distribution import Z
from forecastkit.models.framework.network import Networks, trained

_SCORES = np.array([-2.5, -1.96, -1.28, -0.65, 0, 0.65, 1.28, 1.96, 2.5])
_LEVELS, _MIDDLE = special.ndtr(_SCORES), len(_SCORES) // 2
_TO_TABLE = interpolate.make_interp_spline(_SCORES, np.eye(len(_SCORES)), k=1)(Z).T
_SHARES = (0.1, 0.4, 0.7, 1.0)  # of what the networks add, among which held-out errors choose
_LARGEST_INPUT, _LARGEST_ERROR = 4, 10
_ENOUGH, _EXAMPLES_PER_BATCH, _FEWEST_BATCHES = 8000, 70, 50
_OPTIMISM, _MOST_OPTIMISM = 2.5, 0.2  # over the square root of the examples' worth; at most


@dataclass(frozen=True, eq=False)
class Spread:
    """Errors over their evidence's scale.

    Attributes
    ----------
    reach : Reach
    sizes : array
        Their mean size at each knot, which is the unit of all that follows.
    plain : array
        Their quantiles.
    centre, width : arrays
        These standardise the networks' inputs.
    networks : Networks
    share : float
        How far the quantiles move from the plain ones towards the networks'.
    stretch : array
        For each quantile's distance from the median, the factor that held-out errors call for.
    """

    reach: Reach
    sizes: Floats
    plain: Floats
    centre: Floats
    width: Floats
    networks: Networks
    share: float
    stretch: Floats

    def __call__(self, evidence: Evidence, forecast: Floats) -> Floats:
        """How far each of the distribution's quantiles lies from the ``forecast``."""
        inputs = _standardised(_inputs(evidence, forecast, self.reach), self.centre, self.width)
        learned = np.sort(self.networks(inputs), axis=2).mean(axis=0)
        quantiles = self.plain + self.share * (learned - self.plain)
        middle = quantiles[:, [_MIDDLE]]
        quantiles = np.sort(middle + (quantiles - middle) * self.stretch, axis=1)
        return quantiles @ _TO_TABLE * (evidence.scale * self._size(evidence.steps))[:, None]

    def _size(self, steps: np.ndarray) -> Floats:
        """Past the last knot errors go on growing as they did, at most as a random walk's do."""
        knots = self.reach.steps(np.array([0.5, 1]))
        power = np.log(self.sizes[-1] / self.sizes[len(self.sizes) // 2]) / np.log(
            knots[1] / knots[0]
        )
        growth = np.maximum(steps / knots[1], 1) ** np.clip(power, 0, 0.5)
        return self.reach.hats(steps) @ self.sizes * growth


def fit_spread(
    examples: Examples,
    evidence: Evidence,
    actual: Floats,
    whole: Correction,
    folds: list[Correction],
) -> Spread:
    """Train quantile networks, each on the out-of-fold errors of one correction."""
    if len(actual) > _ENOUGH:
        evidence, actual = evidence.at(half := slice(None, None, 2)), actual[half]
        examples = examples._replace(steps=examples.steps[half], folds=examples.folds[half])
    reach, own = examples.reach, (examples.folds, np.arange(len(actual)))
    errors = np.array([actual - correction(evidence) for correction in folds]) / evidence.scale
    hats = reach.hats(examples.steps)
    sizes = np.minimum(np.abs(errors[own]), _LARGEST_ERROR)
    sizes = (sizes @ hats + sizes.mean() + 1e-9) / (hats.sum(axis=0) + 1)
    errors /= hats @ sizes
    weights = evidence.scale * (hats @ sizes)
    weights /= weights.mean()
    plain = np.quantile(errors[own], _LEVELS)
    inputs = _inputs(evidence, whole(evidence), reach)
    centre, width = inputs.mean(axis=0), inputs.std(axis=0) + 1e-6
    inputs = _standardised(inputs, centre, width)
    networks = trained(
        inputs,
        errors,
        weights,
        [np.flatnonzero(examples.folds != fold) for fold in range(FOLDS)],
        levels=_LEVELS,
        start=plain,
        noise=min(10 / np.sqrt(examples.worth), 1),
        batches=max(len(actual) // _EXAMPLES_PER_BATCH, _FEWEST_BATCHES),
    )
    learned = np.empty((len(actual), len(_LEVELS)))
    for fold in range(FOLDS):
        rows, one = examples.folds == fold, Networks(*(part[fold] for part in networks))
        learned[rows] = np.sort(one(inputs[rows]), axis=1)

    def loss(share: float) -> float:
        misses = errors[own][:, None] - plain - share * (learned - plain)
        return float(np.sum(weights @ (misses * (_LEVELS - (misses < 0)))))

    share = min(_SHARES, key=loss)
    stretch = _stretch(plain + share * (learned - plain), errors[own])
    # Held-out stretches lie between known ones, and the choices of form have seen them. That
    # flatters a series little if its errors do not grow with the step.
    wandering = np.clip(0.2 + 3 * (1 - sizes[0] / sizes[-1]), 0.2, 1)
    optimism = wandering * min(_OPTIMISM / np.sqrt(examples.worth), _MOST_OPTIMISM)
    stretch *= 1 + optimism * np.maximum(np.abs(_SCORES) / 1.28, 1)  # and its tails the most
    return Spread(reach, sizes, plain, centre, width, networks, share, stretch)


def _inputs(evidence: Evidence, forecast: Floats, reach: Reach) -> Floats:
    moves = np.column_stack([evidence.lags, forecast - evidence.prior]) / evidence.scale[:, None]
    others = evidence.changes, evidence.effects, evidence.context, reach.of(evidence.steps)
    return np.column_stack([np.arcsinh(moves.astype(np.float32)), *others])


def _standardised(inputs: Floats, centre: Floats, width: Floats) -> Floats:
    return np.clip((inputs - centre) / width, -_LARGEST_INPUT, _LARGEST_INPUT)


def _stretch(quantiles: Floats, errors: Floats) -> Floats:
    """The factors that leave the right share of errors below each quantile."""
    middle = quantiles[:, [_MIDDLE]]
    ratios = (errors[:, None] - middle) / np.maximum(np.abs(quantiles - middle), 1e-3)
    ranks = (_LEVELS * len(errors)).astype(int)
    return np.where(_SCORES, np.abs(np.sort(ratios.T)[np.arange(len(_LEVELS)), ranks]), 1)
