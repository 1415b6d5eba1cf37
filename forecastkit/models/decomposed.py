"""Long and multiple seasons: take them out by STL, forecast the rest, and put them back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forecastkit._display import listing
from forecastkit.analysis.components import SEASONAL_WINDOW, split
from forecastkit.analysis.differencing import Differencing
from forecastkit.data.arrays import Floats, repeat_last
from forecastkit.data.options import check_choice, check_odd
from forecastkit.models.base import Fit, Model, require_length, require_model, require_positive
from forecastkit.models.distribution import Distribution
from forecastkit.models.sample import Sample
from forecastkit.models.view import View


class Decomposed(Model):
    """STL, or MSTL for several seasons, then any model on the seasonally adjusted series.

    Each season is forecast by repeating its last cycle. Fractional periods are rounded. It takes no
    regressors, as STL would absorb part of their effect: for those, use ``Fourier``.

    Parameters
    ----------
    model : Model, optional
        For the adjusted series; by default ``ETS()``.
    kind : {"additive", "multiplicative"}
        A multiplicative decomposition is made on the logs.
    seasonal_window : int
        The odd number of cycles that the season is smoothed over.
    """

    gains_from_transform = True

    def __init__(
        self,
        model: Model | None = None,
        *,
        kind: str = "additive",
        seasonal_window: int = SEASONAL_WINDOW,
    ) -> None:
        self.model = model
        self.kind = kind
        self.seasonal_window = seasonal_window

    @property
    def is_automatic(self) -> bool:
        return self._inner.is_automatic

    def check(self) -> None:
        require_model(self._inner)
        check_choice("kind", self.kind, ("additive", "multiplicative"))
        check_odd("seasonal_window", self.seasonal_window)

    def differencing(self, sample: Sample) -> Differencing:
        return self._inner.differencing(
            self._adjustment(sample).inner if sample.periods else sample
        )

    def _estimate(self, sample: Sample) -> Fit:
        if not sample.periods:
            return self._inner.estimate(sample).noting("There is no season for STL to take out.")
        view = self._adjustment(sample)
        return view.wrap(self._inner.estimate(view.inner))

    def _adjustment(self, sample: Sample) -> "Adjustment":
        return Adjustment(sample, self.kind == "multiplicative", self.seasonal_window)

    @property
    def _inner(self) -> Model:
        from forecastkit.models.ets.model import ETS  # which itself falls back on this class

        return ETS() if self.model is None else self.model


def around_long_seasons(model: Model, sample: Sample, multiplicative: bool = False) -> Fit:
    """Fit a model to seasons that it cannot hold itself, and say so."""
    kind = "multiplicative" if multiplicative else "additive"
    periods = listing(f"{period:g}" for period in sample.long_periods)
    note = (
        f"{type(model).__name__} cannot hold period {periods}, so STL took the seasons out first."
    )
    return Decomposed(model, kind=kind).estimate(sample).noting(note, changed=True)


@dataclass(frozen=True, eq=False)
class Adjustment(View):
    """A sample without its seasons."""

    multiplicative: bool
    window: int

    @cached_property
    def inner(self) -> Sample:
        shift, factor = self._effect(self._seasons.sum(axis=0))
        return replace(self.sample, values=(self.sample.values - shift) / factor, periods=())

    @property
    def understatement(self) -> float:
        # A season averaged over c cycles absorbs 1 / c of the noise, and adds as much to a
        # forecast. Loess weights make a window worth about 0.7 times its length.
        cycles = [min(len(self.sample) / period, 0.7 * self.window) for period in self._periods]
        return float(np.sqrt((min(cycles) + 1) / (min(cycles) - 1)))

    def label(self, name: str) -> str:
        method = "MSTL" if len(self._periods) > 1 else "STL"
        return f"{method}[{','.join(map(str, self._periods))}] + {name}"

    def restore(self, values: Floats) -> Floats:
        shift, factor = self._effect(self._seasons.sum(axis=0))
        return shift + factor * values

    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        cycles = zip(self._seasons, self._periods, strict=True)
        seasonal = np.sum([repeat_last(row, period, h) for row, period in cycles], axis=0)
        adjusted = fit.predict(h, regressors)
        wider = adjusted.with_offsets(self.understatement * adjusted.offsets)
        return replace(wider, sd=self.understatement * wider.sd).affine(*self._effect(seasonal))

    @property
    def _periods(self) -> list[int]:
        return sorted({round(period) for period in self.sample.periods})

    @cached_property
    def _seasons(self) -> Floats:
        """A row for each period; logs, if multiplicative."""
        values, longest = self.sample.values, self._periods[-1]
        require_length(self.sample, 2 * longest, f"STL with period {longest}")
        if self.multiplicative:
            require_positive(self.sample, "A multiplicative season")
            values = np.log(values)
        return split(values, self._periods, self.window).seasons

    def _effect(self, seasonal: Floats) -> tuple[Floats | float, Floats | float]:
        """The shift and the factor that the seasons bring."""
        return (0.0, np.exp(seasonal)) if self.multiplicative else (seasonal, 1.0)
