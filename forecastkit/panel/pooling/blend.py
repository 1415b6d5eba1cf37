"""From a series' own forecast and the pooled one, to a single distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from forecastkit._arrays import Floats
from forecastkit.panel.pooling.study import TRIAL_SHARES, Own

_WEIGHTS = np.linspace(0, 1, 21)
_FOR_THE_YOUNG = (
    0.8  # the least weight of the pooled model, where a series has seen no whole season
)
_TRUST = 0.7  # the power to which a correction of width is believed, from one held-out stretch
_TABULATED = 48  # counts, beyond which a quantile is left to SciPy
_TRIAL_SCORES = special.ndtri(TRIAL_SHARES)


class Parts(NamedTuple):
    """For each row: both forecasts, and what kind of series it belongs to.

    ``dispersion`` is the variance over the mean of a series of small counts, and NaN for others.
    """

    own: Own
    mean: Floats
    median: Floats
    is_young: np.ndarray
    dispersion: Floats
    low: Floats
    high: Floats


class Truth(NamedTuple):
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
        """The scaled pinball loss at TRIAL_SHARES."""
        errors = self.values.reshape(-1, 1) - quantiles
        each = (
            (errors * (np.array(TRIAL_SHARES) - (errors < 0)))
            .mean(axis=1)
            .reshape(self.values.shape)
        )
        return float(np.nanmean(each / self.scales[:, None]))


@dataclass(frozen=True, eq=False)
class Blend:
    """The pooled model's weights, and the corrections of spread.

    Attributes
    ----------
    widths, relative : arrays, at TRIAL_SHARES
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
    def fitted(cls, parts: Parts, truth: Truth) -> "Blend":
        """From held-out rows, whose own quantiles are at TRIAL_SHARES."""
        own, actual = parts.own, truth.values.ravel()
        for_mean = _weight(lambda w: truth.losses(own.mean + w * (parts.mean - own.mean), True))
        middle = own.quantiles[:, 0]
        for_median = _weight(lambda w: truth.losses(middle + w * (parts.median - middle)))
        blend = cls(for_mean, for_median, np.ones(len(TRIAL_SHARES)), 0.3 * _TRIAL_SCORES)
        quantiles = blend.forecast(parts, TRIAL_SHARES)[1]
        usable = np.isnan(parts.dispersion) & ~np.isnan(actual)
        blend = replace(blend, **_spreads(quantiles[usable], actual[usable]))
        if not np.isnan(parts.dispersion).all():
            blend = blend._with_counts(parts, truth)
        return blend

    def weights(self, parts: Parts) -> tuple[Floats, Floats]:
        """For each row, in the mean and in the median."""
        least = _FOR_THE_YOUNG * parts.is_young
        return np.maximum(self.for_mean, least), np.maximum(self.for_median, least)

    def forecast(self, parts: Parts, shares: Sequence[float]) -> tuple[Floats, Floats]:
        """The mean, and ordered quantiles at the ``shares`` of the own ones, the median first."""
        own, (for_mean, for_median) = parts.own, self.weights(parts)
        middle, scores = own.quantiles[:, 0], special.ndtri(shares)
        mean = np.clip(own.mean + for_mean * (parts.mean - own.mean), parts.low, parts.high)
        median = middle + for_median * (parts.median - middle)
        # The spread of an amount moves with it.
        is_amount = (parts.low >= 0) & (own.mean > 0)
        growth = np.divide(mean, own.mean, out=np.ones(len(mean)), where=is_amount).clip(0.25, 4)
        offsets = (own.quantiles - middle[:, None]) * growth[:, None] * _at(self.widths, scores)
        young = (for_median * (parts.is_young & (parts.low >= 0)))[:, None]
        borrowed = np.abs(median)[:, None] * _at(self.relative, scores, extend=True)
        quantiles = median[:, None] + (1 - young) * offsets + young * borrowed
        weight, factor, square = self.counts
        if weight and (rows := ~np.isnan(parts.dispersion)).any():
            variance = factor * parts.dispersion[rows] * mean[rows] + square * mean[rows] ** 2
            counted = _count_quantiles(mean[rows], variance, np.asarray(shares))
            quantiles[rows] += weight * (counted - quantiles[rows])
        return mean, np.clip(_ordered(quantiles, scores), parts.low[:, None], parts.high[:, None])

    def _with_counts(self, parts: Parts, truth: Truth) -> "Blend":
        options = [(1.0, *one) for one in product((0.8, 1.0, 1.25), (0.0, 0.15, 0.4))]
        blends = [self, *(replace(self, counts=one) for one in options)]
        return min(
            blends, key=lambda one: truth.quantile_loss(one.forecast(parts, TRIAL_SHARES)[1])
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
    errors, widths = actual - median, np.ones(len(TRIAL_SHARES))
    for low, high in ((1, 2), (3, 4), (5, 6)):
        reach = np.where(errors < 0, quantiles[:, low], quantiles[:, high]) - median
        if (known := (quantiles[:, high] > median) & (reach != 0)).sum() >= 30:
            needed = np.quantile(
                errors[known] / reach[known], TRIAL_SHARES[high] - TRIAL_SHARES[low]
            )
            widths[[low, high]] = np.clip(needed, 0.4, 3) ** _TRUST
    widths[0] = widths[1]
    if (median > 0).sum() >= 30:
        relative = np.quantile(errors[median > 0] / median[median > 0], TRIAL_SHARES)
        found["relative"] = 1.3 * (relative - relative[0])  # the young are harder than the rest
    return found | {"widths": widths}


def _at(values: Floats, scores: Floats, extend: bool = False) -> Floats:
    """Values at TRIAL_SHARES, at other normal scores; past the last, flat or in proportion."""
    order = np.argsort(_TRIAL_SCORES)
    between = np.interp(scores, _TRIAL_SCORES[order], values[order])
    return between * np.maximum(np.abs(scores) / _TRIAL_SCORES.max(), 1) if extend else between


def _ordered(quantiles: Floats, scores: Floats) -> Floats:
    """From the median outwards, no quantile lies inside the one before."""
    for side in (-1, 1):
        outwards = [0, *(j for j in np.argsort(side * scores) if side * scores[j] > 0)]
        quantiles[:, outwards] = side * np.maximum.accumulate(side * quantiles[:, outwards], axis=1)
    return quantiles


def _count_quantiles(mean: Floats, variance: Floats, shares: Floats) -> Floats:
    """Of the negative binomial, from a table: SciPy's search would take most of the run."""
    mean = np.maximum(mean, 1e-9)[:, None]
    p = mean / np.maximum(variance[:, None], 1.001 * mean)
    size, counts = mean * p / (1 - p), np.arange(_TABULATED - 1)
    steps = np.hstack([p**size, (size + counts) / (counts + 1) * (1 - p)])
    cumulative = steps.cumprod(axis=1).cumsum(axis=1)
    found = np.column_stack([np.sum(cumulative < share, axis=1) for share in shares]).astype(float)
    rows, columns = np.nonzero(found == _TABULATED)
    found[rows, columns] = stats.nbinom.ppf(shares[columns], size[rows, 0], p[rows, 0])
    return found
