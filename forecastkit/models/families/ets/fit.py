"""A fitted ETS model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats
from forecastkit._utils.warning_filters import handling
from forecastkit.models.families.ets.estimation import FINE, Likelihood
from forecastkit.models.families.ets.form import Form, Smoothing, distribution
from forecastkit.models.framework import Distribution, Fit, Sample
from forecastkit.models.framework.estimation_error import polynomial


@dataclass(frozen=True, eq=False, repr=False)
class ETSFit(Fit, record="ets"):
    """A fitted ETS model. With multiplicative errors, ``sigma`` is relative.

    Forecasts come from the kernel's last states, as ETSModel can only simulate the intervals of a
    multiplicative model. ``results`` is built on first use, and tests hold the two equal.
    """

    form: Form
    x: Floats  # as the kernel has it

    @property
    def name(self) -> str:
        return str(self.form)

    @property
    def params(self) -> pd.Series:
        params = self._smoothing.used_by(self.form) | {"initial_level": self.x[4]}
        if self.form.trend != "N":
            params["initial_trend"] = self.x[5]
        params |= {f"initial_season_{j + 1}": s for j, s in enumerate(self._initial_season)}
        return pd.Series(params)

    @cached_property
    def standard_errors(self) -> pd.Series:
        """Standard errors of the smoothing parameters, given the states; none at a bound."""
        errors = super().standard_errors
        shares = Smoothing(*self.x[:4]).used_by(self.form)
        inside = {
            name: 0.801 < share < 0.979 if name == "phi" else 0.001 < share < 0.999
            for name, share in shares.items()
        }
        free = np.flatnonzero(list(inside.values()))
        if free.size and np.isfinite(self.loglik):
            params = np.asarray(self.results.params)
            with np.errstate(all="ignore"):
                curvature = -len(self.sample) * self.results.model.hessian(params)
                covariance = np.linalg.pinv(np.nan_to_num(curvature[np.ix_(free, free)]))
                errors.iloc[free] = np.sqrt(np.diag(covariance))
        return errors

    @property
    def n_estimated(self) -> int:
        return self.form.n_estimated

    @property
    def fitted(self) -> Floats:
        return self._smoothed[0]

    @cached_property
    def innovations(self) -> Floats:
        errors = self.sample.values - self.fitted
        return errors / self.fitted if self.form.error == "M" else errors

    @cached_property
    def loglik(self) -> float:
        jacobian = np.log(np.abs(self.fitted)).sum() if self.form.error == "M" else 0.0
        return super().loglik - float(jacobian)

    def memory(self, h: int) -> Floats:
        return self._smoothing.memory(h, self.form.m)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        return distribution(self.form, self._smoothing, *self.point_forecasts(h), self.sigma)

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        return polynomial(len(self.sample), h, int(self.form.trend == "A"))

    def point_forecasts(self, h: int) -> tuple[Floats, Floats]:
        """The forecasts, and the seasonal state in each."""
        _, level, trend, states = self._smoothed
        season = states[(len(self.sample) + np.arange(h)) % self.form.m]
        base = level + trend * self._smoothing.trend_sums(h)
        return base * season if self.form.seasonal == "M" else base + season, season

    def apply(self, sample: Sample) -> "ETSFit":
        if self.form.is_multiplicative:
            sample.require_positive(self.name)
        return super().apply(sample)

    def reestimate(self, sample: Sample) -> "ETSFit":
        sample.require_length(self.form.shortest_series, self.name)
        fit = self.apply(sample)
        return replace(fit, x=Likelihood(sample.values).maximise(self.form, FINE).x)

    @cached_property
    def results(self) -> Any:
        """ETSModel at these parameters and initial states."""
        with handling("ignore"):  # about its covariance matrix, at a bound
            return sm.ETSModel(
                pd.Series(self.sample.values),  # on an array, get_prediction fails
                error="mul" if self.form.error == "M" else "add",
                **self.form.for_statsmodels,
                initialization_method="known",
                initial_level=self.x[4],
                initial_trend=self.x[5],
                initial_seasonal=self._initial_season,
            ).smooth(np.array([*self._smoothing.used_by(self.form).values()]))

    @cached_property
    def _smoothing(self) -> Smoothing:
        alpha, beta_share, gamma_share, phi = self.x[:4].tolist()
        return Smoothing(alpha, alpha * beta_share, (1 - alpha) * gamma_share, phi)

    @property
    def _initial_season(self) -> Floats:
        if self.form.seasonal == "N":
            return np.empty(0)
        total = self.form.m if self.form.seasonal == "M" else 0
        return np.append(self.x[6:], total - self.x[6:].sum())

    @cached_property
    def _smoothed(self) -> tuple[Floats, float, float, Floats]:
        from forecastkit.models.families.ets.kernel import smooth

        fitted = np.empty(len(self.sample))
        return fitted, *smooth(self.sample.values, self.x, self.form.seasonal == "M", fitted)
