"""The orders of an ARIMA model, and the regression that it reduces a sample to."""

from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats, differenced
from forecastkit.models.framework import Sample

LONGEST_LAG = 60  # of a season, which leaves room for a weekly year


class Form(NamedTuple):
    """ARIMA(p,d,q)(P,D,Q)[m], with or without a constant."""

    p: int
    d: int
    q: int
    P: int
    D: int
    Q: int
    m: int
    constant: bool

    def __str__(self) -> str:
        text = f"ARIMA({self.p},{self.d},{self.q})"
        if self.P or self.D or self.Q:
            text += f"({self.P},{self.D},{self.Q})[{self.m}]"
        if self.constant:
            return f"{text} with {self.constant_name}"
        return text if self.d + self.D else f"{text} with zero mean"

    @property
    def constant_name(self) -> str:
        """A constant is a mean before differencing, and a drift per step after."""
        return "drift" if self.d + self.D else "mean"

    @property
    def orders(self) -> tuple[int, int, int, int, int]:
        """The orders, as the kernel takes them."""
        return self.p, self.q, self.P, self.Q, self.m

    @property
    def n_terms(self) -> int:
        """The number of AR and MA coefficients."""
        return self.p + self.q + self.P + self.Q

    @property
    def term_names(self) -> list[str]:
        """``ar1``, ``ma1``, ``sar1`` and so on."""
        blocks = {"ar": self.p, "ma": self.q, "sar": self.P, "sma": self.Q}
        return [f"{name}{lag + 1}" for name, order in blocks.items() for lag in range(order)]

    @property
    def lost(self) -> int:
        """How many values differencing uses up."""
        return self.d + self.m * self.D

    def difference(self, values: Floats) -> Floats:
        """Apply the differences along the first axis."""
        return differenced(values, self.d, self.D, self.m)

    def design(self, regressors: Floats) -> Floats:
        """The regressors, after the column for the mean or drift if there is one."""
        if not self.constant:
            return regressors
        steps = np.arange(1.0, len(regressors) + 1)
        return np.column_stack([steps ** (self.d + self.D), regressors])

    def shortest_series(self, sample: Sample) -> int:
        """The fewest values that give a finite AICc."""
        return self.lost + self.n_terms + self.constant + len(sample.regressor_names) + 3
