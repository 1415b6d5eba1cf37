"""A fitted GAM: the additive part, its correction and its spread, put together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils.algebra import one_thread
from forecastkit._utils.arrays import Floats, rms, yule_walker
from forecastkit._utils.display import listing
from forecastkit.models.families.gam.additive import Additive, Components
from forecastkit.models.families.gam.correction import Correction, Examples, fit_correction
from forecastkit.models.families.gam.estimation import fit_additive
from forecastkit.models.families.gam.explaining import LinkedEffects
from forecastkit.models.families.gam.limits import within_limits
from forecastkit.models.families.gam.residuals import Residuals
from forecastkit.models.families.gam.spread import Spread, fit_spread
from forecastkit.models.families.gam.steps import allowing_for_return
from forecastkit.models.framework import Account, Distribution, Fit, Sample

FEWEST_VALUES = 24
_LONGEST_AR = 200
_TRIALS = 6
_UNCHECKED = 1.15  # times as wide, while part of the year's shape rests on one year alone


class HoldoutErrors(NamedTuple):
    """Held-out errors on the link's scale: a row for the steps after each of so many values."""

    lengths: tuple[int, ...]
    errors: Floats


@dataclass(frozen=True, eq=False, repr=False)
class GAMFit(Fit, record="gam"):
    """A fitted GAM. Its ``params`` are the effects in use, in the data's units.

    Besides its three stages it holds an autoregression that ties its steps together, and a trial
    for other models to be judged by.
    """

    additive: Additive
    correction: Correction
    spread: Spread
    autoregression: Floats
    trial: HoldoutErrors

    @property
    def name(self) -> str:
        return "GAM"

    @property
    def members(self) -> tuple[Fit, ...]:
        """The GAM alone: the default has ``members`` whether or not others join it."""
        return (self,)

    @property
    def weights(self) -> pd.Series:
        return pd.Series({self.name: 1.0}, name="weight")

    @cached_property
    def effects(self) -> LinkedEffects:
        """What each regressor does."""
        return LinkedEffects.of(self.sample, self.additive, self.correction)

    @property
    def params(self) -> pd.Series:
        return self._by_regressor(self.effects.used)

    @property
    def standard_errors(self) -> pd.Series:
        return self._by_regressor(self.effects.margins / 1.96)

    @property
    def n_estimated(self) -> int:
        return 0  # shrunk coefficients are not counted one by one

    @property
    def loglik(self) -> float:
        return np.nan

    @cached_property
    @one_thread()
    def residuals(self) -> Residuals:
        """The residuals of the additive part."""
        additive, sample = self.additive, self.sample
        parts = additive.parts(sample.regressors)
        return Residuals(additive.link.forward(sample.values), sample.known, parts, additive.rhythm)

    @cached_property
    def fitted(self) -> Floats:
        residuals, origins = self.residuals, np.arange(len(self.sample) - 1)
        evidence, _ = residuals.in_hindsight(origins, np.ones_like(origins))
        scaled = self.correction(evidence) - residuals.lift[1:]
        return np.append(np.nan, self.additive.link.inverse(scaled))

    @cached_property
    def innovations(self) -> Floats:
        """Errors on the link's scale, evened out by their usual size at each time."""
        start = min(self.additive.rhythm.beat, len(self.sample) // 4) + 1  # no size is known before
        origins = np.arange(start, len(self.sample)) - 1
        evidence, actual = self.residuals.in_hindsight(origins, np.ones_like(origins))
        even = (actual - self.correction(evidence)) / evidence.scale
        even *= rms(self.sample.values - self.fitted) / (rms(even) or 1)
        return np.pad(even, (start, 0), constant_values=np.nan)

    def memory(self, h: int) -> Floats:
        return signal.lfilter([1], np.append(1, -self.autoregression), signal.unit_impulse(h))

    def predict(self, h: int, regressors: Floats) -> Distribution:
        return self.distribution(self.quantiles(self.ahead(regressors)))

    def ahead(self, regressors: Floats) -> Components:
        """The additive part at the next steps, given their regressors."""
        past = self.sample.regressors
        return self.additive.parts(np.vstack([past, regressors]), len(past))

    def quantiles(self, ahead: Components) -> Floats:
        """The next steps' quantiles on the link's scale, counted from the last known value."""
        last = self.residuals.last
        steps = np.arange(len(ahead.total)) + len(self.sample) - last
        evidence = self.residuals.evidence(np.full(len(steps), last), steps, ahead)
        forecast = self.correction(evidence)
        quantiles = forecast[:, None] + self.spread(evidence, forecast)
        if jump := max(self.residuals.jumps, default=None):
            return allowing_for_return(quantiles, jump, len(self.sample), self.additive.rhythm.beat)
        return quantiles

    def distribution(self, quantiles: Floats) -> Distribution:
        """The forecast distribution, from quantiles on the link's scale."""
        table = within_limits(quantiles, self.sample, self.additive)
        return Distribution.of_quantiles(table, self.memory(len(table)))

    def reestimate(self, sample: Sample) -> "GAMFit":
        return replace(estimated(sample), notes=self.notes)

    def account(self) -> Account:
        shapes = listing(self.additive.weights, limit=20) or "none"
        return Account(
            f"GAM on {self.additive.link}, corrected by its latest residuals",
            f"shapes with evidence: {shapes}; sigma {self.sigma:.3g}",
            spread="quantiles of held-out errors",
        )

    def _by_regressor(self, sizes: Floats) -> pd.Series:
        slopes = self.effects.slopes(float(self.sample.values.mean()))
        return pd.Series(sizes * slopes, self.sample.regressor_names, float)


@one_thread()
def estimated(sample: Sample) -> GAMFit:
    """Fit the GAM. Each stage learns from the out-of-sample errors of the one before."""
    sample.require_length(FEWEST_VALUES, "GAM")
    additive, held_out = fit_additive(sample)
    rhythm, first = additive.rhythm, len(sample) - len(held_out.total)
    scaled = additive.link.forward(sample.values[first:])
    residuals = Residuals(scaled, sample.known[first:], held_out, rhythm, first)
    examples = Examples.among(sample.known[first:], rhythm)
    evidence, actual = residuals.in_hindsight(examples.origins, examples.steps)
    correction, folds = fit_correction(examples, evidence, actual)
    spread = fit_spread(examples, evidence, actual, correction, folds)
    if "fine year" in additive.weights and rhythm.day == 1 and len(scaled) < 2 * rhythm.year:
        spread = replace(spread, stretch=_UNCHECKED * spread.stretch)
    order = min(2 * rhythm.beat + 1, len(scaled) // 10, _LONGEST_AR)
    autoregression = yule_walker(residuals.standardised(), order)
    trial = _holdout_errors(residuals, folds[-1])  # the last fold holds the latest values
    return GAMFit(sample, additive, correction, spread, autoregression, trial)


def _holdout_errors(residuals: Residuals, correction: Correction) -> HoldoutErrors:
    """Holdout forecasts from a few late origins, at which other models are judged too."""
    n, day = len(residuals.values), residuals.rhythm.day
    span = min(n // 3, 14 * day, 450) if day > 1 else min(n // 3, 140)
    h = span // 5
    lengths = np.linspace(n - span, n - h, _TRIALS).astype(np.intp)
    origins, steps = np.repeat(lengths - 1, h), np.tile(np.arange(h) + 1, _TRIALS)
    evidence, actual = residuals.in_hindsight(origins, steps)
    errors = (actual - correction(evidence)).reshape(_TRIALS, h)
    return HoldoutErrors(tuple((residuals.first + lengths).tolist()), errors)
