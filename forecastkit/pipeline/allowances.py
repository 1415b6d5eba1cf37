"""A forecast must allow for what its model never saw: shocks, and indicators' own errors."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from forecastkit._utils.arrays import Floats, known_span
from forecastkit.models.framework.distribution import PROBABILITIES, Distribution
from forecastkit.pipeline import shocks
from forecastkit.pipeline.explanation import Explanation
from forecastkit.pipeline.prepare import Prepared

DOUBT = 0.09  # the share of outcomes in which the other reading of the last values was right
_MOST_REAL = 3  # times the level: more is likelier a typing error, and would decide the mean
_YOUNG_STEP = 6  # values, up to which a step may still be a dip or a spike that ends
_MOST_WIDENED = 1000
_SIZES = 8  # that stand for all past shocks


def allowing_for_shocks(forecast: Distribution, data: Prepared) -> Distribution:
    """The forecast at the latest level, with frequent shocks and doubt of its last values."""
    values = np.where(np.isnan(data.untouched.values) & ~data.replaced, np.nan, data.given)
    mended = data.values
    is_ratio = np.nanmin(values) >= 0
    if step := data.step:
        forecast = forecast.affine(step.shift, step.factor)
    if (often := shocks.frequent(values, mended)).any():
        ratios = is_ratio and mended[often].min() > 0
        sizes = np.sort(values[often] / mended[often] if ratios else (values - mended)[often])
        sizes = np.array([part.mean() for part in np.array_split(sizes, min(len(sizes), _SIZES))])
        shifts, factors = (0 * sizes, sizes) if ratios else (sizes, np.ones(len(sizes)))
        shocked = forecast.mixed(shifts, factors, _chances(often, data, len(forecast.mean)))
        forecast = (
            _no_higher(shocked, forecast, np.nanmax(values)) if forecast.calibrated else shocked
        )
    last = known_span(values).stop - 1
    if shocks.odd_last(values, mended):
        if is_ratio and mended[last] > 0:
            other = forecast.affine(factor=min(values[last] / mended[last], _MOST_REAL))
        else:
            reach = _MOST_REAL * np.nanmax(np.abs(mended))
            other = forecast.affine(np.clip(values[last] - mended[last], -reach, reach))
        forecast = _or_else(forecast, other)
    elif step and len(values) - step.at <= _YOUNG_STEP:
        forecast = _or_else(forecast, forecast.affine(-step.shift / step.factor, 1 / step.factor))
    return forecast


def past_the_leads(
    spread: Distribution, explanation: Explanation, future: Floats, counts: np.ndarray
) -> Distribution:
    """The forecast widened by each indicator's own errors, from where its lead ends."""
    regressors = explanation.data.regressors
    usual, *surprised = (
        explanation.parts(np.repeat(regressors.foreseen(future, one), counts, axis=0)).sum(1)
        for one in (None, *regressors.indicators)
    )
    sizes = np.sqrt(np.sum(np.square(surprised - usual), axis=0).cumsum())
    ends = [explanation.effects.without(spread.median, side * sizes) for side in (-1, 1)]
    own = np.ptp(spread.at(np.array([-1.0, 1.0])), axis=1) + 1e-300
    wider = np.hypot(1, np.minimum((ends[0] - ends[1]) / own, _MOST_WIDENED))
    return replace(spread.with_offsets(spread.offsets * wider[:, None]), sd=spread.sd * wider)


def _chances(shocks: np.ndarray, data: Prepared, h: int) -> Floats:
    """By step: the share of shocks at its time of day, as far as the times differ beyond chance."""
    day, share = int(data.sample.clock.day), shocks.mean()
    if day < 2 or len(shocks) < 2 * day:
        return np.full(h, share)
    slots = np.arange(len(shocks)) % day
    shares = np.bincount(slots, shocks) / np.bincount(slots)
    shares = ndimage.uniform_filter1d(shares, day // 24 | 1, mode="wrap")
    by_chance = share * day / len(shocks) / (day // 24 | 1)
    weight = max(1 - 2 * by_chance / (shares.var() + 1e-300), 0)
    return (share + weight * (shares - share))[(len(shocks) + np.arange(h)) % day].clip(0, 0.5)


def _no_higher(shocked: Distribution, plain: Distribution, highest: float) -> Distribution:
    """A large ratio was seen at a quiet time, and at a busy one would be absurd."""
    limit = np.maximum(plain.quantiles, highest)
    return Distribution.of_quantiles(np.minimum(shocked.quantiles, limit), plain.memory)


def _or_else(forecast: Distribution, other: Distribution) -> Distribution:
    """The forecast with one tail from ``other``. The median stays, and the mean follows."""
    side = 1 if other.median.sum() < forecast.median.sum() else -1
    outside = PROBABILITIES[::side]  # the share of outcomes that lie further out on that side
    # Squared, so that a 95% interval holds most of them while an 80% one is left alone.
    tail = other.at(side * special.ndtri(np.minimum(outside / DOUBT, 1) ** 2))
    further = (outside < DOUBT) & (side * tail < side * forecast.quantiles)
    mixed = replace(forecast, quantiles=np.where(further, tail, forecast.quantiles))
    before, after = (one.mean_between(-np.inf, np.inf) for one in (forecast, mixed))
    return replace(mixed, mean=forecast.mean + after - before)
