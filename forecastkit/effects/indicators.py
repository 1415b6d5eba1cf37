"""Regressors whose future is unknown. They act through their lags, as leading indicators."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import signal, special

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, interpolated, is_flat, robust_sd, yule_walker
from forecastkit._utils.display import count

_BY_CHANCE = 0.01  # that a column without any lead is given one
_LONGEST_LEAD, _MOST_LAGS = 60, 3
_LEVEL_CYCLES, _LEVEL_STEPS = 10, 40  # the span of its level is the longer of these
_FAR = 4  # standard deviations, beyond which a surprise counts for no more


@dataclass(frozen=True, eq=False)
class Indicator:
    """A column's past ``values``, its cycle, and the ``lags`` at which it has a column each.

    A lag of 0 is the column itself, for a model that can do without its future.
    """

    name: str
    values: Floats
    period: int
    unit: str
    lags: tuple[int, ...] = ()

    def leading(self, target: Floats, others: Floats) -> "Indicator":
        """The indicator with the lags at which its innovations correlate with the target's.

        This is Haugh's (1976) cross-correlation of two series that were each prewhitened.
        """
        n = len(target)
        longest = min(max(_LONGEST_LEAD, self.period), n // 5)
        if not longest or np.isnan(target).all():
            return self
        target = interpolated(target)
        design = np.column_stack([np.ones(n), others - others.mean(axis=0)])
        rest = target - design @ least_squares(design, target) if others.size else target
        own, theirs = self._surprises, replace(self, values=rest)._surprises
        limit = _FAR * (robust_sd(theirs) or np.inf)
        theirs = theirs.clip(-limit, limit)
        if not own.any() or not theirs.any():
            return self
        products = signal.correlate(theirs, own)[n : n + longest]
        z = np.abs(products) * np.sqrt(n) / np.linalg.norm(own) / np.linalg.norm(theirs)
        best = np.argsort(-z)[:_MOST_LAGS]
        lags = best[z[best] > -special.ndtri(_BY_CHANCE / 2 / longest)] + 1
        return replace(self, lags=tuple(sorted(lags.tolist())))

    @property
    def columns(self) -> tuple[str, ...]:
        """The regressors' names."""
        if self.lags == (0,):
            return (self.name,)
        return tuple(f"{self.name}, {count(lag, self.unit)} before" for lag in self.lags)

    def past(self, target: Floats | None = None) -> Floats:
        """The lagged columns. Values before their start are regressed from any ``target``."""
        table = self._lagged(self.values)
        if target is None:
            return table
        design = np.column_stack([np.ones(len(target)), interpolated(target) - np.nanmean(target)])
        for lag, column in zip(self.lags, table.T, strict=True):
            column[:lag] = design[:lag] @ least_squares(design[lag:], column[lag:])
        return table

    def ahead(self, h: int, surprise: float = 0.0) -> Floats:
        """The lagged columns at the next steps, forecast where the lags do not reach.

        ``surprise`` is that forecast's error in the first step, in standard deviations.
        """
        if self.lags == (0,):
            return np.full((h, 1), np.nan)
        (usual, away), ar = self._split(h), np.append(1, -self._autoregression)
        shocks = signal.unit_impulse(h) * surprise * self._surprises.std()
        state = signal.lfiltic([1], ar, away[::-1][: len(ar) - 1])
        future = usual[-h:] + signal.lfilter([1], ar, shocks, zi=state)[0]
        return self._lagged(np.append(self.values, future))[-h:]

    def _lagged(self, x: Floats) -> Floats:
        columns = [np.append(np.full(lag, x[0]), x)[: len(x)] for lag in self.lags]
        return np.array(columns).reshape(-1, len(x)).T

    def _split(self, h: int = 0) -> tuple[Floats, Floats]:
        """The indicator's season and trend, also for ``h`` more steps; and its remainder.

        Without the level, a winter's temperature would be expected to go back to the year's mean.
        """
        n = len(self.values)
        phases = np.arange(n + h) % (self.period if n >= 4 * self.period else 1)
        usual = (np.bincount(phases[:n], self.values) / np.bincount(phases[:n]))[phases]
        alpha = 1 / max(_LEVEL_CYCLES * self.period, _LEVEL_STEPS)
        level = signal.lfilter([alpha], [1, alpha - 1], self.values - usual[:n])
        usual += np.pad(np.append(0, level), (0, h), "edge")[:-1]
        return usual, self.values - usual[:n]

    @cached_property
    def _autoregression(self) -> Floats:
        order = max(min(2 * self.period + 1, len(self.values) // 30, 200), 2)
        return yule_walker(self._split()[1], max(order, min(len(self.values) // 30, 8)))

    @cached_property
    def _surprises(self) -> Floats:
        away, order = self._split()[1], len(self._autoregression)
        if is_flat(away, self.values):
            return 0 * away
        errors = signal.lfilter(np.append(1, -self._autoregression), [1], away)[order:]
        return np.pad(errors - errors.mean(), (order, 0))
