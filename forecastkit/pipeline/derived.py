"""Forecasts of what is observed, made from those of what the models see."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit._limits import PATH_VALUES
from forecastkit.cleaning.counters import Counter
from forecastkit.pipeline.forecast import Forecast
from forecastkit.plotting import fan

_PATHS = 4000


@dataclass(frozen=True, eq=False, repr=False)
class Sales(Forecast):
    """Demand, times the share of each step that the column ``_name`` says is available."""

    _demand: Forecast
    _name: str
    _shares: Floats

    @classmethod
    def of(cls, demand: Forecast, name: str, shares: Floats) -> "Sales":
        """Each unit of a count falls in the available part by chance, which adds its variance."""
        spread, values = demand._distribution, demand._data.observed.values
        if (shares % 1).any() and not spread.empirical and not np.nansum(values % 1):
            mean, sd = spread.moments_after(demand._transform)
            added = np.abs(mean) * (1 - shares) / (np.where(shares, shares, np.inf) * sd**2 + 1e-9)
            wider = np.sqrt(1 + np.minimum(added, (1 - shares) / np.maximum(shares, 0.05)))
            demand = replace(
                demand, _distribution=spread.with_offsets(spread.offsets * wider[:, None])
            )
        return cls(**_fields(demand), _demand=demand, _name=name, _shares=shares)

    def components(self) -> pd.DataFrame:
        table = self._demand.components()
        lost = self._mean() - self._demand._mean()
        table.insert(table.shape[1], self._name, lost, allow_duplicates=True)
        return table

    @property
    def _available(self) -> Floats:
        return self._shares

    def _mean(self) -> Floats:
        return self._demand._mean() * self._shares + 0.0  # and not -0

    def _quantiles(self, shares: list[float]) -> Floats:
        return self._demand._quantiles(shares) * self._shares[:, None] + 0.0

    def _paths(self, n_paths: int) -> Floats:
        return self._demand._paths(n_paths) * self._shares[:, None] + 0.0


@dataclass(frozen=True, eq=False, repr=False)
class RunningTotal(Forecast):
    """Increments, added to the ``_last`` total. Its quantiles are those of sample paths."""

    _increments: Forecast
    _counter: Counter
    _last: float

    @classmethod
    def of(cls, increments: Forecast, bounds: tuple[float, float]) -> "RunningTotal":
        """After a gap at the end, the last total has what was filled in."""
        data = increments._data
        counter, totals = data.history.readings.counter, data.observed.values
        assert counter is not None
        known = int(np.flatnonzero(~np.isnan(totals))[-1])
        added = data.history.spread_out(data.values, closed=0)[known:].clip(min=0)
        turns = counter.turns(data.calendar.index[known:])
        last = counter.accumulated(totals[known], np.append(0, added[1:]), turns)[-1]
        own = _fields(replace(increments, _bounds=bounds))
        return cls(**own, _increments=increments, _counter=counter, _last=last)

    def components(self) -> pd.DataFrame:
        table = self._increments.components()
        table[:] = self._counter.accumulated(0, table.to_numpy(), self._turns)
        table.iloc[:, 0] += self._mean() - table.sum(axis=1)
        return table

    @cached_property
    def _turns(self) -> np.ndarray:
        return self._counter.turns(self._data.calendar.index[-1:].append(self._dates))[1:]

    @cached_property
    def _usual_paths(self) -> Floats:
        return self._paths(max(min(_PATHS, PATH_VALUES // len(self)), 1))

    def _certain(self) -> np.ndarray:
        return np.ptp(self._usual_paths, axis=1) == 0

    def _marks(self) -> fan.Marks:
        """What was mended are increments, which have no place among the totals."""
        return fan.Marks()

    def _mean(self) -> Floats:
        return self._added_up(self._increments._mean())

    def _quantiles(self, shares: list[float]) -> Floats:
        return np.quantile(self._usual_paths, shares, axis=1).T

    def _paths(self, n_paths: int) -> Floats:
        return self._added_up(self._increments._paths(n_paths))

    def _added_up(self, added: Floats) -> Floats:
        return self._counter.accumulated(self._last, added, self._turns).clip(*self._bounds)


def _fields(forecast: Forecast) -> dict[str, Any]:
    return {field.name: getattr(forecast, field.name) for field in fields(Forecast)}
