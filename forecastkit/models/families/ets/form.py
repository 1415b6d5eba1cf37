"""The components of an exponential smoothing model, and the forecasts that follow from them."""

from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.models.framework import Distribution

ERRORS, TRENDS, SEASONS = ("A", "M"), ("N", "A", "Ad"), ("N", "A", "M")


class Form(NamedTuple):
    """ETS(error, trend, seasonal), with ``m`` seasonal states; 1 without a season."""

    error: str
    trend: str
    seasonal: str
    m: int

    def __str__(self) -> str:
        return f"ETS({self.error},{self.trend},{self.seasonal})"

    @property
    def is_multiplicative(self) -> bool:
        """Whether it needs positive data."""
        return "M" in (self.error, self.seasonal)

    @property
    def n_estimated(self) -> int:
        """Smoothing parameters and free initial states."""
        return 2 + {"N": 0, "A": 2, "Ad": 3}[self.trend] + (self.m if self.seasonal != "N" else 0)

    @property
    def shortest_series(self) -> int:
        """The fewest values that give a finite AICc and two whole seasons."""
        return max(self.n_estimated + 3, 2 * self.m)

    @property
    def for_statsmodels(self) -> dict[str, object]:
        """The trend and season, as statsmodels' classes name them."""
        return {
            "trend": None if self.trend == "N" else "add",
            "damped_trend": self.trend == "Ad",
            "seasonal": {"N": None, "A": "add", "M": "mul"}[self.seasonal],
            "seasonal_periods": self.m if self.m > 1 else None,
        }


class Smoothing(NamedTuple):
    """Smoothing parameters in error-correction form, where beta <= alpha and gamma <= 1 - alpha."""

    alpha: float
    beta: float = 0.0
    gamma: float = 0.0
    phi: float = 1.0

    def used_by(self, form: Form) -> dict[str, float]:
        """The smoothing parameters that a form has, by name."""
        used = (True, form.trend != "N", form.seasonal != "N", form.trend == "Ad")
        return {name: v for (name, v), has in zip(self._asdict().items(), used, strict=True) if has}

    def trend_sums(self, h: int) -> Floats:
        """How many times the trend is added in 1 to ``h`` steps."""
        return (self.phi ** np.arange(1.0, h + 1)).cumsum()

    def memory(self, h: int, m: int) -> Floats:
        """How much of a shock remains after 0 to ``h - 1`` steps."""
        later = self.alpha + self.beta * self.trend_sums(h - 1)
        later[m - 1 :: m] += self.gamma
        return np.concatenate([[1.0], later])


def distribution(
    form: Form, smoothing: Smoothing, mean: Floats, season: Floats, sigma: float
) -> Distribution:
    """Normal errors around point forecasts whose seasonal states are ``season``.

    The variance is exact without a multiplicative season, and right to first order with one.
    """
    memory = smoothing.memory(len(mean), form.m)
    factor = np.abs(season) if form.seasonal == "M" else np.ones(len(mean))
    if form.error == "M":
        from forecastkit.models.families.ets.kernel import relative_variance

        variance = relative_variance(mean / factor, memory, sigma)
    elif form.seasonal == "M":
        variance = np.convolve((sigma / factor) ** 2, memory**2)[: len(mean)]
    else:
        return Distribution.from_shocks(mean, sigma, memory)
    return Distribution.normal(mean, factor * np.sqrt(variance), memory)
