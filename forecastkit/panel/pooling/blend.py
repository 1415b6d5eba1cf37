"""From a series' own forecast and the pooled one, to a single distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from forecastkit._arrays import Floats
from forecastkit.panel.pooling.holdout import PROBABILITIES

_WEIGHTS = np.linspace(0, 1, 21)
_FOR_THE_YOUNG = 0.8  # the pooled model's least weight, where a series has seen no whole season
_TRUST = 0.7  # the power to which a correction of width is believed, from one held-out stretch
_TABULATED = 48  # counts, beyond which a quantile is left to SciPy
_Z = special.ndtri(PROBABILITIES)


class Members(NamedTuple):
    """For each row: the ``local`` mean and quantiles, the pooled mean and median, and more.

    ``dispersion`` is the variance over the mean of a series of small counts, and NaN for others.
    """

    local: Floats
    mean: Floats
    median: Floats
    is_young: np.ndarray
    dispersion: Floats
    low: Floats
    high: Floats


class Actuals(NamedTuple):
    """The held-out values, a row for each series, and two sizes of its past changes."""

    values: Floats
    scales: Floats
    root_scales: Floats

    def losses(self, forecast: Floats, squared: bool = False) -> Floats:
        """Each series' scaled absolute error, or root mean square."""
        scales = self.root_scales if squared else self.scales
        errors = (self.values - forecast.reshape(self.values.shape)) / scales[:, None]
        return (
            np.sqrt(np.nanmean(errors**2, axis=1))
            if squared
            else np.nanmean(np.abs(errors), axis=1)
        )

    def quantile_loss(self, quantiles: Floats) -> float:
        """The scaled pinball loss at PROBABILITIES."""
        errors = self.values.reshape(-1, 1) - quantiles
        each = (
            (errors * (np.array(PROBABILITIES) - (errors < 0)))
            .mean(axis=1)
            .reshape(self.values.shape)
        )
        return float(np.nanmean(each / self.scales[:, None]))


@dataclass(frozen=True, eq=False)
class Blend:
    """The pooled model's weights, and the corrections of spread.

    Attributes
    ----------
    widths, relative : arrays, at PROBABILITIES
        The factor on each quantile's distance from the median; and that distance as a share of
        the median, for a series too young to know its own.
    counts : (weight, factor, square)
        Small counts are negative binomial, with a variance of ``factor`` times the series' usual
        one plus ``square`` times the squared mean. That has this ``weight`` in their quantiles.
    """

    for_mean: float
    for_median: float
    widths: Floats
    relative: Floats
    counts: tuple[float, float, float] = (0.0, 1.0, 0.0)

    @classmethod
    def fitted(cls, members: Members, actuals: Actuals) -> "Blend":
        """From held-out rows, whose own quantiles are at PROBABILITIES."""
        (mean, middle), actual = members.local.T[:2], actuals.values.ravel()
        for_mean = _weight(lambda w: actuals.losses(mean + w * (members.mean - mean), True))
        for_median = _weight(lambda w: actuals.losses(middle + w * (members.median - middle)))
        blend = cls(for_mean, for_median, np.ones(len(PROBABILITIES)), 0.3 * _Z)
        quantiles = blend.forecast(members, PROBABILITIES)[1]
        usable = np.isnan(members.dispersion) & ~np.isnan(actual)
        blend = replace(blend, **_spreads(quantiles[usable], actual[usable]))
        if not np.isnan(members.dispersion).all():
            blend = blend._with_counts(members, actuals)
        return blend

    def weights(self, members: Members) -> tuple[Floats, Floats]:
        """For each row, in the mean and in the median."""
        least = _FOR_THE_YOUNG * members.is_young
        return np.maximum(self.for_mean, least), np.maximum(self.for_median, least)

    def forecast(self, members: Members, probabilities: Sequence[float]) -> tuple[Floats, Floats]:
        """The mean, and ordered quantiles at the ``probabilities``, the median first."""
        (own, middle), (for_mean, for_median) = members.local.T[:2], self.weights(members)
        z = special.ndtri(probabilities)
        mean = np.clip(own + for_mean * (members.mean - own), members.low, members.high)
        median = middle + for_median * (members.median - middle)
        # The spread of an amount moves with it.
        is_amount = (members.low >= 0) & (own > 0)
        growth = np.divide(mean, own, out=np.ones(len(mean)), where=is_amount).clip(0.25, 4)
        offsets = (members.local[:, 1:] - middle[:, None]) * growth[:, None] * _at(self.widths, z)
        young = (for_median * (members.is_young & (members.low >= 0)))[:, None]
        borrowed = np.abs(median)[:, None] * _at(self.relative, z, extend=True)
        quantiles = median[:, None] + (1 - young) * offsets + young * borrowed
        weight, factor, square = self.counts
        if weight and (rows := ~np.isnan(members.dispersion)).any():
            variance = factor * members.dispersion[rows] * mean[rows] + square * mean[rows] ** 2
            counted = _count_quantiles(mean[rows], variance, np.asarray(probabilities))
            quantiles[rows] += weight * (counted - quantiles[rows])
        return mean, np.clip(_ordered(quantiles, z), members.low[:, None], members.high[:, None])

    def _with_counts(self, members: Members, actuals: Actuals) -> "Blend":
        options = [(1.0, *one) for one in product((0.8, 1.0, 1.25), (0.0, 0.15, 0.4))]
        blends = [self, *(replace(self, counts=one) for one in options)]
        return min(
            blends, key=lambda one: actuals.quantile_loss(one.forecast(members, PROBABILITIES)[1])
        )


def _weight(losses: Callable[[float], Floats]) -> float:
    """The best weight, shrunk towards nothing by the evidence that it gains at all."""
    table = np.array([losses(weight) for weight in _WEIGHTS])
    gains = table[0] - table[best := int(table.mean(axis=1).argmin())]
    evidence = gains.mean() ** 2 / (gains.var() / len(gains) + 1e-300)
    return round(float(_WEIGHTS[best] * evidence / (evidence + 2)), 2)


def _spreads(quantiles: Floats, actual: Floats) -> dict[str, Any]:
    """Both sides of an interval get one factor, as a stretch's bias says little about the next."""
    median, found = quantiles[:, 0], {}
    errors, widths = actual - median, np.ones(len(PROBABILITIES))
    for low, high in ((1, 2), (3, 4), (5, 6)):
        reach = np.where(errors < 0, quantiles[:, low], quantiles[:, high]) - median
        if (known := (quantiles[:, high] > median) & (reach != 0)).sum() >= 30:
            needed = np.quantile(
                errors[known] / reach[known], PROBABILITIES[high] - PROBABILITIES[low]
            )
            widths[[low, high]] = np.clip(needed, 0.4, 3) ** _TRUST
    widths[0] = widths[1]
    if (median > 0).sum() >= 30:
        relative = np.quantile(errors[median > 0] / median[median > 0], PROBABILITIES)
        found["relative"] = 1.3 * (relative - relative[0])  # the young are harder than the rest
    return found | {"widths": widths}


def _at(values: Floats, z: Floats, extend: bool = False) -> Floats:
    """Values at PROBABILITIES, at other normal scores; past the last, flat or in proportion."""
    order = np.argsort(_Z)
    between = np.interp(z, _Z[order], values[order])
    return between * np.maximum(np.abs(z) / _Z.max(), 1) if extend else between


def _ordered(quantiles: Floats, z: Floats) -> Floats:
    """Each column held between the earlier ones beside it, so that no later one can change it."""
    for j in range(1, len(z)):
        for side, keep in ((1, np.maximum), (-1, np.minimum)):
            if (inner := side * z[:j] <= side * z[j]).any():
                nearest = np.where(inner, side * z[:j], -np.inf).argmax()
                quantiles[:, j] = keep(quantiles[:, j], quantiles[:, nearest])
    return quantiles


def _count_quantiles(mean: Floats, variance: Floats, probabilities: Floats) -> Floats:
    """Of the negative binomial, from a table: SciPy's search would take most of the run."""
    mean = np.maximum(mean, 1e-9)[:, None]
    p = mean / np.maximum(variance[:, None], 1.001 * mean)
    size, counts = mean * p / (1 - p), np.arange(_TABULATED - 1)
    steps = np.hstack([p**size, (size + counts) / (counts + 1) * (1 - p)])
    cumulative = steps.cumprod(axis=1).cumsum(axis=1)
    found = np.column_stack([np.sum(cumulative < one, axis=1) for one in probabilities]).astype(
        float
    )
    rows, columns = np.nonzero(found == _TABULATED)
    found[rows, columns] = stats.nbinom.ppf(probabilities[columns], size[rows, 0], p[rows, 0])
    return found
