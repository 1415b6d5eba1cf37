"""The Theta method: simple exponential smoothing, plus a share of the long-run trend.

statsmodels' ThetaModel has no one-step fits, likelihood or dynamic form, and fits a SARIMAX for its
intervals. Here, for a given alpha, the other two parameters are a linear regression.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, signal, special

from forecastkit import _statsmodels as sm
from forecastkit._arrays import Floats, is_flat
from forecastkit._checks import check_flag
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
        return np.append(1.0, np.full(h - 1, self.alpha))

    def predict(self, h: int, regressors: Floats) -> Distribution:
        mean = self._one_step[-1] + self.trend_share * self._lines[1][-1] * np.arange(h)
        adjusted = Distribution.from_shocks(mean, self.sigma, self.memory(h))
        return adjusted.affine(*self._season_at(len(self.sample) + np.arange(h)))

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        return polynomial(len(self.sample), h, int(self.trend_share > 0))

    def reestimate(self, sample: Sample) -> "ThetaFit":
        m = len(self.season)
        sample.require_length(max(4, 2 * m), self.name)
        season = np.zeros(1)
        if m > 1:
            if self.ratios:
                sample.require_positive("Theta with a multiplicative season")
            kind = "multiplicative" if self.ratios else "additive"
            season = sm.seasonal_decompose(sample.values, kind, period=m).seasonal[:m]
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
        smoothed, start, trend = (term[:-1] for term in self._terms(alpha))
        columns = np.array([self._adjusted - smoothed, trend])
        loadings = columns @ start / (start @ start)
        rest, trend = columns - loadings[:, None] * start
        if not self.optimized:  # the classic method smooths first, and adds the trend afterwards
            return float(rest @ rest), float(loadings[0] - loadings[1] / 2), 0.5
        share = min(max(rest @ trend / (trend @ trend), 0.0), 1.0) if trend.any() else 0.0
        errors = rest - share * trend
        return float(errors @ errors), float(loadings[0] - share * loadings[1]), float(share)

    def _terms(self, alpha: float) -> tuple[Floats, Floats, Floats]:
        """The parts of the n + 1 one-step forecasts: from data, initial level and trend line."""
        smoothed = np.append(0.0, signal.lfilter([alpha], [1, alpha - 1], self._adjusted))
        start = (1 - alpha) ** np.arange(len(smoothed))
        intercept, slope = self._lines
        return smoothed, start, start * intercept + (1 - start * (1 - alpha)) / alpha * slope

    @cached_property
    def _one_step(self) -> Floats:
        smoothed, start, trend = self._terms(self.alpha)
        return smoothed + self.initial_level * start + self.trend_share * trend

    @cached_property
    def _lines(self) -> tuple[Floats, Floats]:
        """The trend line known before each step: of the past if optimised, else of all values."""
        values = self._adjusted - self._adjusted[0]  # small numbers keep the sums precise
        t = np.arange(1.0, len(values) + 1)
        mean = np.cumsum(values) / t
        slope = 12 * (np.cumsum(t * values) / t - mean * (t + 1) / 2) / np.maximum(t**2 - 1, 1)
        intercept = self._adjusted[0] + mean - slope * (t + 1) / 2
        if self.optimized:
            return np.append(intercept[0], intercept), np.append(0.0, slope)
        return np.full(len(t) + 1, intercept[-1]), np.full(len(t) + 1, slope[-1])

    @cached_property
    def _adjusted(self) -> Floats:
        shift, factor = self._season_at(np.arange(len(self.sample)))
        return (self.sample.values - shift) / factor

    def _season_at(self, steps: np.ndarray) -> tuple[Floats | float, Floats | float]:
        """The shift and the factor that the season brings to these steps."""
        indices = self.season[steps % len(self.season)]
        return (0.0, indices) if self.ratios else (indices, 1.0)


def _is_seasonal(values: Floats, m: int) -> bool:
    """The method's own test: the autocorrelation at lag m, at the 10% level."""
    if m == 1 or len(values) < 2 * m or is_flat(values):
        return False
    correlation = sm.acf(values, nlags=m, fft=False, result_object=False)
    error = np.sqrt((1 + 2 * np.sum(correlation[1:m] ** 2)) / len(values))
    return bool(abs(correlation[m]) > special.ndtri(0.95) * error)
