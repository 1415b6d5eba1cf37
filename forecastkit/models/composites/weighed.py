"""A GAM, drawn towards other models' forecast as far as held-out errors support them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.errors import DataError
from forecastkit.models.families.gam.additive import Components
from forecastkit.models.families.gam.fit import GAMFit
from forecastkit.models.framework import Account, Distribution, Fit, Hindsight, Sample, View
from forecastkit.models.framework.search import Search
from forecastkit.models.framework.view import ViewFit

_WEEKS, _LONGEST = 5, 1100  # that the other models see of a series with a day's shape; and steps
# The GAM's odds grow with the history, and with a power of the errors' ratio.
_LEAST_ODDS, _BEATS_PER_ODDS, _POWER = 1.3, 50, 2
_LEAST_WEIGHT = 0.1
_FEW_BEATS = 45  # days, or weeks of a daily series


@dataclass(frozen=True, eq=False)
class Recent(View, record="recent"):
    """The sample from ``start`` on, without the ``gam``'s steps, its effects and longer shapes."""

    gam: GAMFit
    start: int
    periods: tuple[float, ...]
    weight: float = 0.0  # of the inner fit

    @classmethod
    def of(cls, gam: GAMFit) -> "Recent":
        """Models that follow the latest cycles gain little from more, and would be slow."""
        day = gam.additive.rhythm.day
        length = max(min(7 * _WEEKS * day, _LONGEST), 3 * day) if day > 1 else _LONGEST
        start = max(len(gam.sample) - length, 0)
        periods = tuple(p for p in gam.sample.periods if not start or 2 * p <= length)
        return cls(gam.sample, gam, start, periods)

    @cached_property
    def inner(self) -> Sample:
        gam, residuals = self.gam, self.gam.residuals
        values = gam.additive.link.inverse(residuals.levelled - self._taken_out(residuals.parts))
        inner = Sample.of(values[self.start :], *self.periods)
        return replace(inner, transformed=self.sample.transformed)

    @property
    def is_worth_trying(self) -> bool:
        """Others help on a short history, after a step, or if a naive forecast matches the GAM."""
        gam, (lengths, errors) = self.gam, self.gam.trial
        rhythm, residuals, steps = gam.additive.rhythm, gam.residuals, np.arange(errors.shape[1])
        if len(self.sample) < _FEW_BEATS * rhythm.beat:
            return True
        if any(jump.at > len(self.sample) - _FEW_BEATS * rhythm.beat for jump in residuals.jumps):
            return True
        plain, ends = residuals.levelled - residuals.parts.effects, np.array(lengths)[:, None]
        naive = (
            plain[ends + steps] - plain[ends - lag + steps % lag] for lag in (1, *rhythm.cycles)
        )
        return bool(min(np.abs(one).mean() for one in naive) < np.abs(errors).mean())

    def label(self, name: str) -> str:
        return f"GAM and {name}"

    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        """The GAM's distribution, moved to the combined centre. Only it knows night from day."""
        gam, ahead = self.gam, self.gam.ahead(regressors)
        quantiles, other = gam.quantiles(ahead), self._scaled(fit, h) + self._taken_out(ahead)
        gap = other - quantiles[:, quantiles.shape[1] // 2]
        return gam.distribution(quantiles + self.weight * gap[:, None])

    def weighed(self, fit: Fit) -> Fit:
        """The two together; or the GAM alone, if the inner fit's errors are far larger."""
        origins, own = self.gam.trial
        actual, ratios = self.gam.additive.link.forward(self.inner.values), []
        for origin, errors in zip(np.array(origins) - self.start, own, strict=True):
            with suppress(DataError):
                forecast = self._scaled(fit.apply(self.inner.head(origin)), len(errors))
                misses = actual[origin : origin + len(errors)] - forecast
                ratios.append([np.abs(misses).mean(), np.abs(errors).mean()])
        other, gam = np.sum(ratios or [[1, 0]], axis=0) + 1e-9
        odds = _LEAST_ODDS + len(self.sample) / self.gam.additive.rhythm.beat / _BEATS_PER_ODDS
        weight = float(1 / (1 + odds * (other / gam) ** _POWER))
        if weight < _LEAST_WEIGHT:
            return self.gam
        return WeighedFit(self.sample, replace(self, weight=weight), fit, notes=fit.notes)

    def _taken_out(self, parts: Components) -> Floats:
        """The effects, and the shapes that the inner model has no period for."""
        rhythm = self.gam.additive.rhythm
        lacks_week, lacks_year = (p not in (0, *self.periods) for p in (rhythm.week, rhythm.year))
        return parts.effects + parts.cycles * lacks_week + parts.slow * lacks_year

    def _scaled(self, fit: Fit, h: int) -> Floats:
        return self.gam.additive.link.forward(fit.predict(h, np.empty((h, 0))).median)


@dataclass(frozen=True, eq=False, repr=False)
class WeighedFit(ViewFit, record="weighed"):
    """A GAM combined with other ``members``, by ``weights``. The residuals are the GAM's."""

    view: Recent

    @property
    def members(self) -> tuple[Fit, ...]:
        return self.view.gam, self.inner

    @property
    def weights(self) -> pd.Series:
        shares = [1 - self.view.weight, self.view.weight]
        return pd.Series(shares, [member.name for member in self.members], name="weight")

    @property
    def params(self) -> pd.Series:
        return pd.Series({**self.view.gam.params, **self.weights})

    @property
    def standard_errors(self) -> pd.Series:
        return self.view.gam.standard_errors.reindex(self.params.index)

    @property
    def results(self) -> None:
        return None

    @property
    def loglik(self) -> float:
        return np.nan

    @cached_property
    def fitted(self) -> Floats:
        return self.view.gam.fitted

    @cached_property
    def innovations(self) -> Floats:
        return self.view.gam.innovations

    def memory(self, h: int) -> Floats:
        return self.view.gam.memory(h)

    def hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        return self.view.gam.hindsight(h, origins)

    def loadings(self, h: int, regressors: Floats) -> Floats:
        return self.view.gam.loadings(h, regressors)

    def leaves(self) -> list[Fit]:
        return [self.view.gam, *self.inner.leaves()]

    def searches(self) -> list[Search]:
        return [*self.view.gam.searches(), *self.inner.searches()]

    def apply(self, sample: Sample) -> "WeighedFit":
        view = replace(self.view, sample=sample, gam=self.view.gam.apply(sample))
        return replace(self, sample=sample, view=view, inner=self.inner.apply(view.inner))

    def reestimate(self, sample: Sample) -> "WeighedFit":
        view = Recent.of(self.view.gam.reestimate(sample))
        view = replace(view, periods=self.view.periods, weight=self.view.weight)
        return replace(self, sample=sample, view=view, inner=self.inner.reestimate(view.inner))

    def account(self) -> Account:
        own, other, weight = self.view.gam.account(), self.inner.account(), self.view.weight
        choice = f"{own.choice} (weight {1 - weight:.2f});\nand {other.choice}"
        return own._replace(choice=choice, estimates=f"- GAM: {own.estimates}\n{other.estimates}")
