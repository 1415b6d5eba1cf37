"""Demand that is mostly zero: the size of a demand and its chance are smoothed apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_between
from forecastkit.errors import DataError
from forecastkit.models.framework import Fit, Model, Sample
from forecastkit.models.framework.distribution import PROBABILITIES, Distribution

_SMOOTHINGS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3)


class Croston(Model):
    """Croston's (1972) method: the smoothed size of a demand over the smoothed time between two.

    ``mean`` is the rate to plan with; ``median`` is often 0. Quantiles mix zero with the past
    sizes, and nothing is negative.

    Parameters
    ----------
    alpha : float
        The smoothing of both, from 0 to 1. They start at the first demand's.
    """

    def __init__(self, alpha: float = 0.1) -> None:
        self.alpha = alpha

    def check(self) -> None:
        check_between("alpha", self.alpha, 0, 1)

    def _estimate(self, sample: Sample) -> Fit:
        return DemandFit(sample, type(self).__name__, self.alpha, self.alpha)


class SBA(Croston):
    """Croston's method times 1 - alpha / 2, against its bias (Syntetos and Boylan, 2005)."""


class TSB(Model):
    """The smoothed size of a demand times its smoothed chance (Teunter, Syntetos and Babai, 2011).

    Unlike Croston's, its forecast fades while no demand comes.

    Parameters
    ----------
    alpha, beta : float, optional
        The smoothing of the size and of the chance, from 0 to 1. None takes the value from 0.01 to
        0.3 with the least one-step error. Both start at the series' average.
    """

    def __init__(self, alpha: float | None = None, beta: float | None = None) -> None:
        self.alpha = alpha
        self.beta = beta

    def check(self) -> None:
        for name, value in (("alpha", self.alpha), ("beta", self.beta)):
            if value is not None:
                check_between(name, value, 0, 1)

    def _estimate(self, sample: Sample) -> Fit:
        occurred = sample.values > 0
        alpha = _best_smoothing(sample.values[occurred]) if self.alpha is None else self.alpha
        beta = _best_smoothing(1.0 * occurred) if self.beta is None else self.beta
        return DemandFit(sample, "TSB", alpha, beta)


@dataclass(frozen=True, eq=False, repr=False)
class DemandFit(Fit, record="demand"):
    """A fitted model of intermittent demand."""

    method: str
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        if self.sample.transformed:
            raise DataError(f"{self.method} works on the demands themselves. Use transform=None.")
        if self.sample.values.min() < 0:
            at = int(np.argmax(self.sample.values < 0))
            raise DataError(
                f"{self.method} needs demands of zero or more, but the series is "
                f"{self.sample.values[at]:g} at {self.sample.date(at)}. Net returns against "
                "earlier demand, or use another model."
            )

    @property
    def name(self) -> str:
        return self.method

    @property
    def params(self) -> pd.Series:
        size, chance = self._states
        smoothing = {"alpha": self.alpha} | ({"beta": self.beta} if self.method == "TSB" else {})
        return pd.Series(smoothing | {"size": size[-1], "chance": chance[-1]})

    @property
    def loglik(self) -> float:
        return np.nan

    @cached_property
    def fitted(self) -> Floats:
        size, chance = self._states
        return (size * chance)[:-1]

    def memory(self, h: int) -> Floats:
        return signal.unit_impulse(h)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        size, chance = (float(np.nan_to_num(state[-1])) for state in self._states)
        quantiles, variance = np.zeros(len(PROBABILITIES)), 0.0
        if size * chance > 0:
            past = self.sample.values[self.sample.values > 0]
            sizes = past * size / past.mean()
            share = (PROBABILITIES - (1 - chance)) / chance
            quantiles[share > 0] = np.quantile(sizes, share[share > 0].clip(max=1), method="hazen")
            variance = max(chance * float(np.mean(sizes**2)) - (size * chance) ** 2, 0.0)
        mean, sd = np.full(h, size * chance), np.full(h, np.sqrt(variance))
        return Distribution(mean, sd, np.tile(quantiles, (h, 1)), self.memory(h), empirical=True)

    def loadings(self, h: int, regressors: Floats) -> Floats:
        """A smoothed rate is as good as the mean of so many values."""
        counted = min((2 - self.beta) / max(self.beta, 1e-9), len(self.sample))
        return np.full((h, 1), np.sqrt(1 / (counted + 1)))

    @cached_property
    def _states(self) -> tuple[Floats, Floats]:
        """The size and the chance expected before each of the n + 1 steps."""
        values = self.sample.values
        occurred = values > 0
        if not occurred.any():
            return np.zeros(len(values) + 1), np.zeros(len(values) + 1)
        seen, sizes = np.append(0, np.cumsum(occurred)), values[occurred]
        if self.method == "TSB":
            return _smooth(sizes, self.alpha)[seen], _smooth(1.0 * occurred, self.beta)
        waits = np.diff(np.flatnonzero(occurred), prepend=-1.0)
        size, wait = (_smooth(x, self.alpha, x[0])[seen] for x in (sizes, waits))
        correction = 1 - self.alpha / 2 if self.method == "SBA" else 1
        return np.where(seen > 0, size, np.nan), correction / wait


def _smooth(values: Floats, alpha: float, start: float | None = None) -> Floats:
    """The level before each value and after the last, from ``start`` or the mean."""
    start = float(values.mean()) if start is None else start
    return start + np.append(0.0, signal.lfilter([alpha], [1, alpha - 1], values - start))


def _best_smoothing(values: Floats) -> float:
    if not values.size:
        return _SMOOTHINGS[0]
    return min(_SMOOTHINGS, key=lambda alpha: np.sum((values - _smooth(values, alpha)[:-1]) ** 2))
