"""A model's distribution, with dates and on the data's scale: the arrays behind a ``Forecast``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import label
from forecastkit.models.framework import Distribution
from forecastkit.models.framework.distribution import Dependence
from forecastkit.pipeline.prepare import Prepared
from forecastkit.plotting import fan
from forecastkit.transforms import Transform


@dataclass(frozen=True, eq=False)
class Prediction:
    """The forecast of the ``dates`` after the ``data``, given their ``regressors``."""

    distribution: Distribution
    transform: Transform
    bounds: tuple[float, float]
    floor: float  # the bound that the distribution's mean allows for already
    bias_adjust: bool
    dates: pd.Index
    data: Prepared
    regressors: Floats
    take_apart: Callable[[Floats, pd.Series], pd.DataFrame]
    loadings: Callable[[], Floats]
    seed: int

    def mean(self) -> Floats:
        """The expected values; without the bias adjustment, the model's taken back as they are."""
        if not self.bias_adjust:
            return self._on_data_scale(self.distribution.mean)
        spread, free = self.distribution, (self.floor, np.inf)
        mean = spread.moments_after(self.transform)[0]
        if self.bounds != free:
            bounded, whole = (spread.mean_between(*x, self.transform) for x in (self.bounds, free))
            # The model's own mean is the more exact, while the bounds barely matter.
            with np.errstate(invalid="ignore"):
                is_slight = np.abs(bounded - whole) <= np.abs(whole - mean)
                mean = np.where(is_slight & np.isfinite(whole), mean + bounded - whole, bounded)
        return np.clip(mean, *self.bounds)

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        """A row for each step, and a column for each probability."""
        return self._on_data_scale(self.distribution.at(special.ndtri(probabilities)))

    def table(self, probabilities: Sequence[float]) -> Floats:
        """The mean, and then the quantiles."""
        return np.column_stack([self.mean(), self.quantiles(probabilities)])

    def dependence(self) -> Dependence:
        """How the steps' errors hang together."""
        return self.distribution.dependence(self.loadings())

    def paths(self, n_paths: int) -> Floats:
        """A column for each sample path."""
        dependence = self.dependence()
        shocks = np.random.default_rng(self.seed).standard_normal((dependence.size, n_paths))
        return self._on_data_scale(self.distribution.at(dependence.z(shocks)))

    def components(self) -> pd.DataFrame:
        """The mean as a baseline and effects."""
        return self.take_apart(self.regressors, pd.Series(self.mean(), self.dates, name="mean"))

    def available(self) -> Floats:
        """The share of each step in which demand can be met."""
        return np.ones(len(self.dates))

    def certain(self) -> np.ndarray:
        """The steps without any doubt, as a closed day or in a constant series."""
        return self.distribution.sd <= 1e-9 * np.abs(self.distribution.mean)

    def predictable(self) -> np.ndarray:
        """The steps at which the model did not give up."""
        return np.array([not one for one in self.distribution.remarks or [""] * len(self.dates)])

    def remarks(self) -> str:
        """Which steps are not predictable, why, and what stands in; empty if all are."""
        dates: dict[str, list[str]] = {}
        for step, remark in enumerate(self.distribution.remarks):
            if remark:
                dates.setdefault(remark, []).append(label(self.dates, step))
        return " ".join(f"Not predictable at {listing(at)}: {why}." for why, at in dates.items())

    def marks(self) -> fan.Marks:
        """What a plot points out."""
        data = self.data
        series = data.history.series
        mended = series.wrap(data.values)
        is_first = ~mended.index.duplicated()  # an hour that the clocks skip is seen twice
        is_filled = np.isnan(series.values) & ~data.history.closed[data.history.rows]
        return fan.Marks(
            mended[data.replaced & is_first],
            mended[is_filled & ~data.replaced & (data.values != 0)],
            data.calendar.index[: data.history.start],
            series.calendar.index[[data.step.at] if data.step else []],
            self.dates[~self.predictable()],
        )

    def _on_data_scale(self, values: Floats) -> Floats:
        return np.clip(self.transform.inverse(values), *self.bounds)
