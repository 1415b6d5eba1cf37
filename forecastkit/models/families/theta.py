"""The Theta method: simple exponential smoothing, plus a share of the long-run trend.

statsmodels' ThetaModel has no one-step fits, likelihood or dynamic form, and fits a SARIMAX for its
intervals. Here, for a given alpha, the other two parameters are a linear regression.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, special

from forecastkit._utils.arrays import Floats, autocorrelations, is_flat, mean_of, moving_means
from forecastkit._utils.checks import check_flag
from forecastkit.models.framework import Distribution, Fit, Model, Sample
from forecastkit.models.framework.adjustment import around_long_seasons
from forecastkit.models.framework.estimation_error import polynomial

_ALPHA = {False: (1e-4, 0.9999), True: (0.1, 0.99)}  # by whether the method is optimised


class Theta(Model):
    """The Theta method (Assimakopoulos and Nikolopoulos, 2000).

    A season that the autocorrelations confirm is taken out by classical decomposition and put back
    afterwards: as a ratio if the data are positive.

    Parameters
    ----------
    optimized : bool
        False adds half the slope of the trend line. True estimates that share and lets the line
        change as values arrive: the dynamic optimised method of Fiorucci et al. (2016).
    """

    def __init__(self, *, optimized: bool = False) -> None:
        self.optimized = optimized

    @property
    def is_automatic(self) -> bool:
        return True

    def check(self) -> None:
        check_flag("optimized", self.optimized)

    def _estimate(self, sample: Sample) -> Fit:
        if sample.long_periods:
            return around_long_seasons(self, sample)
        m = sample.period if _is_seasonal(sample.values, sample.period) else 1
        ratios = m > 1 and sample.is_positive
        return ThetaFit(sample, bool(self.optimized), ratios, np.zeros(m)).reestimate(sample)


@dataclass(frozen=True, eq=False, repr=False)
class ThetaFit(Fit, record="theta"):
    """A fitted Theta model. ``trend_share`` is 1 - 1 / theta."""

    optimized: bool
    ratios: bool
    season: Floats
    alpha: float = np.nan
    initial_level: float = np.nan
    trend_share: float = np.nan

    @property
    def name(self) -> str:
        return "Optimised Theta" if self.optimized else "Theta"

    @property
    def params(self) -> pd.Series:
        params = {"alpha": self.alpha, "trend_share": self.trend_share}
        params |= {"slope": self._lines[1][-1], "initial_level": self.initial_level}
        return pd.Series(params)

    @property
    def n_estimated(self) -> int:
        return 3

    @property
    def fitted(self) -> Floats:
        shift, factor = self._season_at(np.arange(len(self.sample)))
        return shift + factor * self._one_step[:-1]

    @cached_property
    def innovations(self) -> Floats:
        return self._adjusted - self._one_step[:-1]

    @property
    def loglik(self) -> float:
        _, factor = self._season_at(np.arange(len(self.sample)))
        return super().loglik - float(np.log(factor).sum())

    def memory(self, h: int) -> Floats:
        return np.where(np.arange(h), self.alpha, 1.0)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        mean = self._one_step[-1] + self.trend_share * self._lines[1][-1] * np.arange(h)
        adjusted = Distribution.from_shocks(mean, self.sigma, self.memory(h))
        return adjusted.affine(*self._season_at(len(self.sample) + np.arange(h)))

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        return polynomial(len(self.sample), h, int(self.trend_share > 0))

    def reestimate(self, sample: Sample) -> "ThetaFit":
        m = len(self.season)
        sample.require_length(max(4, 2 * m), self.name)
        season: Floats = np.zeros(1)
        if m > 1:
            if self.ratios:
                sample.require_positive("Theta with a multiplicative season")
            season = _classical_season(sample.values, m, self.ratios)
        fit = replace(self, sample=sample, season=season)
        alpha = optimize.minimize_scalar(
            lambda alpha: fit._best_at(alpha)[0],
            bounds=_ALPHA[self.optimized],
            options={"xatol": 1e-3},
        ).x
        _, level, share = fit._best_at(alpha)
        return replace(fit, alpha=float(alpha), initial_level=level, trend_share=share)

    def _best_at(self, alpha: float) -> tuple[float, float, float]:
        """The least sum of squares at this alpha, with its initial level and trend share."""
        ee, es, et, ss, st, tt = self._terms(alpha)[1]
        squares, cross, size = ee - es * es / ss, et - es * st / ss, tt - st * st / ss
        share = 0.5  # the classic method smooths first, and adds the trend afterwards
        if self.optimized:
            share = min(max(cross / size, 0.0), 1.0) if size > 0 else 0.0
            squares -= share * (2 * cross - share * size)
        return squares, (es - share * st) / ss + (1 - share) * float(self._adjusted[0]), share

    def _terms(self, alpha: float) -> tuple[Floats, tuple[float, ...]]:
        """The parts of the n + 1 one-step forecasts of ``_changes``, and their sums of products."""
        from forecastkit.models.families import theta_kernel  # numba loads only when it is needed

        terms = np.empty((3, len(self.sample) + 1))
        return terms, theta_kernel.write_terms(self._changes, self._lines, alpha, terms)

    @cached_property
    def _one_step(self) -> Floats:
        first, share = self._adjusted[0], self.trend_share
        weights = np.array([1, self.initial_level - (1 - share) * first, share])
        return first + weights @ self._terms(self.alpha)[0]

    @cached_property
    def _changes(self) -> Floats:
        """Since the first value: small numbers keep the sums precise."""
        return self._adjusted - self._adjusted[0]

    @cached_property
    def _lines(self) -> Floats:
        """The trend line known before each step: of the past if optimised, else of all values."""
        values, t = self._changes, np.arange(1.0, len(self.sample) + 1)
        mean = values.cumsum() / t
        slope = 12 * ((t * values).cumsum() / t - mean * (t + 1) / 2) / np.maximum(t**2 - 1, 1)
        intercept = mean - slope * (t + 1) / 2
        known = np.arange(-1, len(t)).clip(0) if self.optimized else np.full(len(t) + 1, -1)
        return np.array([intercept[known], slope[known]])

    @cached_property
    def _adjusted(self) -> Floats:
        shift, factor = self._season_at(np.arange(len(self.sample)))
        return (self.sample.values - shift) / factor

    def _season_at(self, steps: np.ndarray) -> tuple[Floats | float, Floats | float]:
        """The shift and the factor that the season brings to these steps."""
        indices = self.season[steps % len(self.season)]
        return (0.0, indices) if self.ratios else (indices, 1.0)


def _classical_season(values: Floats, m: int, ratios: bool) -> Floats:
    """The indices of ``seasonal_decompose``, without its other parts and its checks."""
    trend = values[0] + moving_means(moving_means(values - values[0], m), 2 - m % 2)
    steps = m // 2 + np.arange(len(trend))
    swings = values[steps] / trend if ratios else values[steps] - trend
    indices = np.bincount(steps % m, swings) / np.bincount(steps % m)
    return indices / mean_of(indices) if ratios else indices - mean_of(indices)


def _is_seasonal(values: Floats, m: int) -> bool:
    """The method's own test: the autocorrelation at lag m, at the 10% level."""
    if m == 1 or len(values) < 2 * m or is_flat(values):
        return False
    correlation = autocorrelations(values, m)
    error = np.sqrt((1 + 2 * np.sum(correlation[1:m] ** 2)) / len(values))
    return bool(abs(correlation[m]) > special.ndtri(0.95) * error)
