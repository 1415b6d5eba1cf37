"""Predictions of what is observed, made from those of what the models see."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.limits import PATH_VALUES
from forecastkit.cleaning.counters import Counter
from forecastkit.models.framework.distribution import Dependence
from forecastkit.pipeline.prediction import Prediction
from forecastkit.plotting import fan

_PATHS = 4000


@dataclass(frozen=True, eq=False)
class Sales(Prediction):
    """Demand, times the share of each step that the column ``name`` says is available."""

    demand: Prediction
    name: str
    shares: Floats

    @classmethod
    def of(cls, demand: Prediction, name: str, shares: Floats) -> "Sales":
        """Sales from demand, by binomial thinning for counts."""
        spread = demand.distribution
        if (shares % 1).any() and not spread.empirical and demand.data.observed.is_whole:
            mean, sd = spread.moments_after(demand.transform)
            added = np.abs(mean) * (1 - shares) / (np.where(shares, shares, np.inf) * sd**2 + 1e-9)
            wider = np.sqrt(1 + np.minimum(added, (1 - shares) / np.maximum(shares, 0.05)))
            demand = replace(
                demand, distribution=spread.with_offsets(spread.offsets * wider[:, None])
            )
        return cls(**_fields(demand), demand=demand, name=name, shares=shares)

    def mean(self) -> Floats:
        return self.demand.mean() * self.shares + 0.0  # and not -0

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        return self.demand.quantiles(probabilities) * self.shares[:, None] + 0.0

    def paths(self, n_paths: int) -> Floats:
        return self.demand.paths(n_paths) * self.shares[:, None] + 0.0

    def components(self) -> pd.DataFrame:
        table = self.demand.components()
        lost = self.mean() - self.demand.mean()
        table.insert(table.shape[1], self.name, lost, allow_duplicates=True)
        return table

    def available(self) -> Floats:
        return self.shares


@dataclass(frozen=True, eq=False)
class RunningTotal(Prediction):
    """Increments, added to the ``last`` total. Its quantiles are those of sample paths."""

    increments: Prediction
    counter: Counter
    last: float

    @classmethod
    def of(cls, increments: Prediction, bounds: tuple[float, float]) -> "RunningTotal":
        """The running total of the increments. After a gap it has what was filled in."""
        data = increments.data
        counter, totals = data.history.readings.counter, data.observed.values
        assert counter is not None
        known = int(np.flatnonzero(~np.isnan(totals))[-1])
        added = data.history.spread_out(data.values, closed=0)[known:].clip(min=0)
        turns = counter.turns(data.calendar.index[known:])
        last = counter.accumulated(totals[known], np.append(0, added[1:]), turns)[-1]
        own = _fields(replace(increments, bounds=bounds))
        return cls(**own, increments=increments, counter=counter, last=last)

    def mean(self) -> Floats:
        return self._added_up(self.increments.mean())

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        return np.quantile(self._usual_paths, probabilities, axis=1).T

    def dependence(self) -> Dependence:
        """The copula of a running total, in which each increment's error stays."""
        own = self.increments.dependence()
        return Dependence(own.memory.cumsum(), own.steps, np.empty((0, 0)), ~self._turns)

    def paths(self, n_paths: int) -> Floats:
        return self._added_up(self.increments.paths(n_paths))

    def components(self) -> pd.DataFrame:
        table = self.increments.components()
        table[:] = self.counter.accumulated(0, table.to_numpy(), self._turns)
        table.iloc[:, 0] += self.mean() - table.sum(axis=1)
        return table

    def certain(self) -> np.ndarray:
        return np.ptp(self._usual_paths, axis=1) == 0

    def marks(self) -> fan.Marks:
        """What was mended are increments, which have no place among the totals."""
        return fan.Marks()

    @cached_property
    def _turns(self) -> np.ndarray:
        return self.counter.turns(self.data.calendar.index[-1:].append(self.dates))[1:]

    @cached_property
    def _usual_paths(self) -> Floats:
        return self.paths(max(min(_PATHS, PATH_VALUES // len(self.dates)), 1))

    def _added_up(self, added: Floats) -> Floats:
        return self.counter.accumulated(self.last, added, self._turns).clip(*self.bounds)


def _fields(prediction: Prediction) -> dict[str, Any]:
    return {field.name: getattr(prediction, field.name) for field in fields(Prediction)}
