"""A series as a learner sees it, and what a learner gives back."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from forecastkit._utils.arrays import Floats

_HARMONICS = 3
# Rounding makes the examples the very same in any units, so that a tree breaks its ties alike.
_DECIMALS = 8


@dataclass(frozen=True, eq=False)
class Examples:
    """Differenced, standardised ``values``, and a ``context`` of calendar terms and regressors.

    Both go by position in the series. The context may reach beyond the values.
    """

    values: Floats
    context: Floats
    lags: np.ndarray  # the longest first, so that a window is in time order

    @property
    def first(self) -> int:
        """The first position that has a value at every lag."""
        return int(np.isnan(self.values).sum() + self.lags[0])

    def paths(self, origins: np.ndarray, h: int) -> Floats:
        """For each origin, the values back to the longest lag, then room for ``h`` forecasts."""
        past = self.values[origins[:, None] + np.arange(-self.lags[0], 0)]
        return np.hstack([past, np.full((len(origins), h), np.nan)])

    def window(self, paths: Floats, step: int) -> Floats:
        """The lagged values that the paths hold for a step."""
        return paths[..., self.lags[0] + step - self.lags]

    def context_at(self, positions: np.ndarray) -> Floats:
        """Past its end the last row stands in: those forecasts are never scored."""
        return self.context[np.minimum(positions, len(self.context) - 1)]


class Ahead(NamedTuple):
    """Forecasts by step and origin; and in the same shape, why any is not predictable."""

    values: Floats
    doubts: np.ndarray | None = None


class Learner(Protocol):
    """What has learned from some of a series' examples."""

    def ahead(self, examples: Examples, origins: np.ndarray, h: int) -> Ahead:
        """The ``h`` values from each origin on, given only the values before it."""


class Scale(NamedTuple):
    """The centre and the spread of each column; a spread of 0 marks a flat one."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, table: Floats, noise: Floats | float = 0.0) -> "Scale":
        """A spread within ``noise`` is rounding error."""
        spread = np.nanstd(table, axis=0)
        return cls(np.nanmean(table, axis=0), np.where(spread > noise, spread, 0.0))

    def forward(self, table: Floats) -> Floats:
        """The table as z scores."""
        return np.round(
            (table - self.centre) / np.where(self.spread, self.spread, np.inf), _DECIMALS
        )

    def inverse(self, table: Floats) -> Floats:
        """Z scores back in the original units."""
        return self.centre + self.spread * table


def calendar_terms(n: int, periods: tuple[float, ...]) -> Floats:
    """Where each of ``n`` steps lies in each season, as the first sines and cosines."""
    frequencies = [k / p for p in periods for k in range(1, _HARMONICS + 1) if 2 * k <= p]
    angles = 2 * np.pi * np.outer(np.arange(n), frequencies)
    return np.round(np.hstack([np.sin(angles), np.cos(angles)]), _DECIMALS)
