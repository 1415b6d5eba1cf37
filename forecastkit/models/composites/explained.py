"""A model of the series without its regressors' effects, which are put back into the forecast."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.effects import Effects, estimate_effects
from forecastkit.models.framework import Account, Distribution, Fit, Hindsight, Sample, View
from forecastkit.models.framework.view import ViewFit


@dataclass(frozen=True, eq=False)
class Baseline(View, record="baseline"):
    """A sample without its regressors and their effects."""

    effects: Effects

    @classmethod
    def of(cls, sample: Sample) -> "Baseline":
        """Estimate a sample's effects, and take them out."""
        effects = estimate_effects(
            sample.values, sample.regressors, sample.periods, sample.sources, sample.transformed
        )
        return cls(sample, effects)

    @cached_property
    def inner(self) -> Sample:
        sample = self.sample
        values = self.effects.removed(sample.values, sample.regressors, sample.periods)
        return replace(sample.only([]), values=values)

    def label(self, name: str) -> str:
        return f"{name}, with effects" if self.effects.used.any() else name

    def restore(self, values: Floats) -> Floats:
        shift, factor = self.effects.shift_and_factor(self.sample.regressors)
        return shift + factor * values

    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        effects, plain = self.effects, fit.predict(h, regressors[:, :0])
        past = self.sample.regressors
        shift, factor = effects.shift_and_factor(np.vstack([past, regressors]), len(past))
        if effects.used.any() and not plain.empirical:  # an estimated effect adds its own error
            errors = np.nan_to_num(effects.margins / 2) * (effects.used != 0)
            added = np.linalg.norm(effects.distances(regressors) * errors, axis=1)
            added *= 1 if effects.form == "additive" else np.abs(plain.median)
            wider = np.hypot(1, np.minimum(added / (plain.sd + 1e-300), 2))
            if effects.form == "counts":  # a small count is noisier for its size
                wider /= np.sqrt(np.minimum(factor, 1))
            plain = replace(plain.with_offsets(plain.offsets * wider[:, None]), sd=plain.sd * wider)
        return plain.affine(shift, factor)

    def wrap(self, fit: Fit) -> "ExplainedFit":
        return ExplainedFit(self.sample, self, fit, notes=fit.notes)


@dataclass(frozen=True, eq=False, repr=False)
class ExplainedFit(ViewFit, record="explained"):
    """A baseline's fit with effects. ``params`` are the effects in use, then the baseline's."""

    view: Baseline

    @property
    def params(self) -> pd.Series:
        return self._before(self.view.effects.used * self._slopes, self.inner.params)

    @property
    def standard_errors(self) -> pd.Series:
        return self._before(
            self.view.effects.margins / 1.96 * self._slopes, self.inner.standard_errors
        )

    def hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        return self.inner.hindsight(h, origins)

    def reestimate(self, sample: Sample) -> "ExplainedFit":
        view = Baseline.of(sample)
        return replace(self, sample=sample, view=view, inner=self.inner.reestimate(view.inner))

    def account(self) -> Account:
        return self.inner.account()

    @property
    def _slopes(self) -> Floats | float:
        return self.view.effects.slopes(float(self.view.inner.values.mean()))

    def _before(self, own: Floats, others: pd.Series) -> pd.Series:
        return pd.Series([*own, *others], [*self.sample.regressor_names, *others.index], float)
