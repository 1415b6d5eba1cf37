"""The simple rules that every other model must beat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils.arrays import Floats, repeat_last
from forecastkit._utils.checks import check_count, check_flag
from forecastkit.models.framework import Distribution, Fit, Model, Sample
from forecastkit.models.framework.estimation_error import polynomial


class Mean(Model):
    """The average of all values."""

    def _estimate(self, sample: Sample) -> Fit:
        return MeanFit(sample)


class Naive(Model):
    """The last value: a random walk."""

    def _estimate(self, sample: Sample) -> Fit:
        return WalkFit(sample, lag=1, drift=False)


class SeasonalNaive(Model):
    """The value one season ago. Of several seasons it repeats the longest.

    Parameters
    ----------
    drift : bool
        Add the average change from one season to the next.
    """

    def __init__(self, *, drift: bool = False) -> None:
        self.drift = drift

    def check(self) -> None:
        check_flag("drift", self.drift)

    @property
    def needs_season(self) -> bool:
        return True

    def _estimate(self, sample: Sample) -> Fit:
        return WalkFit(sample, lag=round(sample.periods[-1]), drift=bool(self.drift))


class Drift(Model):
    """The line through the first and last values: a random walk with drift."""

    def _estimate(self, sample: Sample) -> Fit:
        return WalkFit(sample, lag=1, drift=True)


class MovingAverage(Model):
    """The average of the latest values.

    Its intervals are those of simple exponential smoothing with data of the same average age.

    Parameters
    ----------
    window : int, optional
        How many values; by default one season, or 3 without a season.
    """

    def __init__(self, window: int | None = None) -> None:
        self.window = window

    def check(self) -> None:
        if self.window is not None:
            check_count("window", self.window)

    def _estimate(self, sample: Sample) -> Fit:
        default = round(sample.periods[0]) if sample.periods else 3
        return MovingAverageFit(sample, int(self.window or default))


@dataclass(frozen=True, eq=False, repr=False)
class MeanFit(Fit, record="mean"):
    """The fitted mean."""

    @property
    def name(self) -> str:
        return "Mean"

    @property
    def params(self) -> pd.Series:
        return pd.Series({"mean": self.fitted[0]})

    @property
    def standard_errors(self) -> pd.Series:
        return pd.Series({"mean": self.sigma / np.sqrt(len(self.sample))})

    @cached_property
    def fitted(self) -> Floats:
        first = self.sample.values[0]  # measured from here, a constant's mean has no rounding error
        return np.full(len(self.sample), first + np.mean(self.sample.values - first))

    def memory(self, h: int) -> Floats:
        return signal.unit_impulse(h)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        n = len(self.sample)
        scale = self.sigma * np.sqrt(1 + 1 / n)
        return Distribution.student(np.full(h, self.fitted[0]), np.full(h, scale), max(n - 1, 1))

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        return polynomial(len(self.sample), h, 0)


@dataclass(frozen=True, eq=False, repr=False)
class WalkFit(Fit, record="walk"):
    """Each value is the one ``lag`` steps before it, plus any drift."""

    lag: int
    drift: bool

    def __post_init__(self) -> None:
        self.sample.require_length(self.lag + (self.lag > 1 or self.drift), self.name)

    @property
    def name(self) -> str:
        if self.lag == 1:
            return "Drift" if self.drift else "Naive"
        return f"Seasonal naive[{self.lag}]" + " with drift" * self.drift

    @property
    def params(self) -> pd.Series:
        return pd.Series({"drift": self._gain / self.lag} if self.drift else {}, dtype=float)

    @property
    def n_estimated(self) -> int:
        return int(self.drift)

    @property
    def standard_errors(self) -> pd.Series:
        return self.params * 0 + self.sigma / np.sqrt(max(self._n_usable, 1)) / self.lag

    @cached_property
    def fitted(self) -> Floats:
        return np.append(np.full(self.lag, np.nan), self.sample.values[: -self.lag] + self._gain)

    def memory(self, h: int) -> Floats:
        return 1.0 * (np.arange(h) % self.lag == 0)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        cycles = np.arange(h) // self.lag + 1
        mean = repeat_last(self.sample.values, self.lag, h) + cycles * self._gain
        variance = cycles * (1 + cycles / self._n_usable) if self.drift else cycles
        return Distribution.normal(mean, self.sigma * np.sqrt(variance), self.memory(h))

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        cycles = np.arange(len(self.sample) + h)[:, None] // self.lag
        return 1.0 * cycles[:, : int(self.drift)]

    @property
    def _gain(self) -> float:
        values = self.sample.values
        return float(np.mean(values[self.lag :] - values[: -self.lag])) if self.drift else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class MovingAverageFit(Fit, record="moving_average"):
    """The trailing average of ``window`` values."""

    window: int

    def __post_init__(self) -> None:
        self.sample.require_length(self.window + 1, self.name)

    @property
    def name(self) -> str:
        return f"Moving average of {self.window}"

    @cached_property
    def fitted(self) -> Floats:
        return pd.Series(self.sample.values).rolling(self.window).mean().shift().to_numpy()

    def memory(self, h: int) -> Floats:
        return np.append(1.0, np.full(h - 1, 2 / (self.window + 1)))

    def predict(self, h: int, regressors: Floats) -> Distribution:
        mean = np.full(h, self.sample.values[-self.window :].mean())
        return Distribution.from_shocks(mean, self.sigma, self.memory(h))
