"""Long and multiple seasons: take them out by STL, forecast the rest, and put them back."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forecastkit._utils.arrays import Floats, repeat_last
from forecastkit._utils.display import listing
from forecastkit.analysis.components import SEASONAL_WINDOW, split
from forecastkit.models.framework import Distribution, Fit, Model, Sample, View


def around_long_seasons(model: Model, sample: Sample, multiplicative: bool = False) -> Fit:
    """Fit a model to seasons that it cannot hold itself, and say so."""
    view = Adjustment(sample, multiplicative, SEASONAL_WINDOW)
    periods = listing(f"{period:g}" for period in sample.long_periods)
    note = (
        f"{type(model).__name__} cannot hold period {periods}, so STL took the seasons out first."
    )
    return view.wrap(model.estimate(view.inner)).noting(note, changed=True)


@dataclass(frozen=True, eq=False)
class Seasonal(View):
    """A sample without its seasons, which are forecast by repeating their last cycles."""

    multiplicative: bool

    @property
    @abstractmethod
    def _seasons(self) -> Floats:
        """A row for each period; logs, if multiplicative."""

    @cached_property
    def inner(self) -> Sample:
        shift, factor = self._effect(self._seasons.sum(axis=0))
        return replace(self.sample, values=(self.sample.values - shift) / factor, periods=())

    def restore(self, values: Floats) -> Floats:
        shift, factor = self._effect(self._seasons.sum(axis=0))
        return shift + factor * values

    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        cycles = zip(self._seasons, self._periods, strict=True)
        seasonal = np.sum([repeat_last(row, period, h) for row, period in cycles], axis=0)
        adjusted = fit.predict(h, regressors)
        wider = adjusted.with_offsets(self.understatement * adjusted.offsets)
        wider = replace(wider, sd=self.understatement * wider.sd, empirical=False)
        return wider.affine(*self._effect(seasonal))

    @property
    def _periods(self) -> list[int]:
        return sorted({round(period) for period in self.sample.periods})

    def _effect(self, seasonal: Floats) -> tuple[Floats | float, Floats | float]:
        """The shift and the factor that the seasons bring."""
        return (0.0, np.exp(seasonal)) if self.multiplicative else (seasonal, 1.0)


@dataclass(frozen=True, eq=False)
class Adjustment(Seasonal, record="adjustment"):
    """The seasons are STL's."""

    window: int

    @property
    def understatement(self) -> float:
        # A season averaged over c cycles absorbs 1 / c of the noise, and adds as much to a
        # forecast. Loess weights make a window worth about 0.7 times its length.
        cycles = [min(len(self.sample) / period, 0.7 * self.window) for period in self._periods]
        return float(np.sqrt((min(cycles) + 1) / (min(cycles) - 1)))

    def label(self, name: str) -> str:
        method = "MSTL" if len(self._periods) > 1 else "STL"
        return f"{method}[{','.join(map(str, self._periods))}] + {name}"

    @cached_property
    def _seasons(self) -> Floats:
        values, longest = self.sample.values, self._periods[-1]
        self.sample.require_length(2 * longest, f"STL with period {longest}")
        if self.multiplicative:
            self.sample.require_positive("A multiplicative season")
            values = np.log(values)
        return split(values, self._periods, self.window).seasons
