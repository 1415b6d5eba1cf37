"""Classical exponential smoothing, by statsmodels: simple, Holt, damped and Holt-Winters."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from forecastkit import _statsmodels as sm
from forecastkit._arrays import Floats, repeat_last
from forecastkit._checks import check_between, check_choice
from forecastkit.errors import DataError
from forecastkit.models.families.ets.form import SEASONS, TRENDS, Form, Smoothing, distribution
from forecastkit.models.framework import Distribution, Fit, Model, Sample
from forecastkit.models.framework.adjustment import around_long_seasons

_THEIR_NAMES = {
    "alpha": "smoothing_level",
    "beta": "smoothing_trend",
    "gamma": "smoothing_seasonal",
    "phi": "damping_trend",
}


class ExponentialSmoothing(Model):
    """Simple, Holt, damped or Holt-Winters smoothing, fitted by least squares.

    Nothing is searched; for that, use ``ETS``. The initial states are always estimated.

    Parameters
    ----------
    trend : {"N", "A", "Ad"}
        None, additive (Holt) or damped.
    seasonal : {"N", "A", "M"}
        None, additive or multiplicative (Holt-Winters).
    alpha, beta, gamma, phi : float, optional
        From 0 to 1: the smoothing of the level, trend and season, and the damping. None is
        estimated. ``beta`` is Holt's, which is ETS's beta divided by alpha.

    Examples
    --------
    >>> model = fk.models.ExponentialSmoothing(trend="A", seasonal="M", alpha=0.3)
    >>> fk.Forecaster(model).fit(fk.datasets.air_passengers()).model_.name
    'Holt-Winters (additive trend, multiplicative season)'
    """

    def __init__(
        self,
        trend: str = "N",
        seasonal: str = "N",
        *,
        alpha: float | None = None,
        beta: float | None = None,
        gamma: float | None = None,
        phi: float | None = None,
    ) -> None:
        self.trend = trend
        self.seasonal = seasonal
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.phi = phi

    @property
    def needs_season(self) -> bool:
        return self.seasonal != "N"

    def check(self) -> None:
        check_choice("trend", self.trend, TRENDS)
        check_choice("seasonal", self.seasonal, SEASONS)
        used = Smoothing(0).used_by(Form("A", self.trend, self.seasonal, 1))
        for name, value in self._given.items():
            check_between(name, value, 0, 1)
            if name not in used:
                wanted = {"beta": "trend='A'", "gamma": "seasonal='A'", "phi": "trend='Ad'"}[name]
                raise DataError(f"{name} has no part in this model. Drop it, or add {wanted}.")

    def _estimate(self, sample: Sample) -> Fit:
        if self.needs_season and sample.long_periods:
            adjusted = clone(self).set_params(seasonal="N", gamma=None)
            return around_long_seasons(adjusted, sample, multiplicative=self.seasonal == "M")
        form = Form("A", self.trend, self.seasonal, sample.period if self.needs_season else 1)
        return SmoothingFit(sample, form, self._given, {}, {}).reestimate(sample)

    @property
    def _given(self) -> dict[str, float]:
        values = {name: getattr(self, name) for name in _THEIR_NAMES}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True, eq=False, repr=False)
class SmoothingFit(Fit, record="smoothing"):
    """Fitted exponential smoothing. Its intervals are those of the matching ETS model."""

    form: Form
    given: dict[str, float]
    smoothing: dict[str, float]
    initial: dict[str, Any]  # as statsmodels names them

    @property
    def name(self) -> str:
        trend = {"N": "no", "A": "additive", "Ad": "damped"}[self.form.trend]
        if self.form.seasonal == "N":
            names = {"no": "Simple exponential smoothing", "additive": "Holt's linear trend"}
            return names.get(trend, "Holt's damped trend")
        season = "additive" if self.form.seasonal == "A" else "multiplicative"
        return f"Holt-Winters ({trend} trend, {season} season)"

    @property
    def params(self) -> pd.Series:
        params: dict[str, Any] = self.smoothing | self.initial
        season = params.pop("initial_seasonal", ())
        return pd.Series(params | {f"initial_season_{j + 1}": s for j, s in enumerate(season)})

    @property
    def n_estimated(self) -> int:
        return self.form.n_estimated - len(self.given)

    @cached_property
    def results(self) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it takes the log of a perfect fit's zero error
            return sm.ExponentialSmoothing(
                self.sample.values,
                **self.form.for_statsmodels,
                initialization_method="known",
                **self.initial,
            ).fit(**_renamed(self.smoothing), optimized=False)

    @property
    def fitted(self) -> Floats:
        return self.results.fittedvalues

    def memory(self, h: int) -> Floats:
        return self._corrections.memory(h, self.form.m)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        with np.errstate(all="ignore"):
            mean = self.results.forecast(h)
        season = repeat_last(self.results.season, self.form.m, h)
        return distribution(self.form, self._corrections, mean, season, self.sigma)

    def apply(self, sample: Sample) -> "SmoothingFit":
        if self.form.is_multiplicative:
            sample.require_positive(self.name)
        return super().apply(sample)

    def reestimate(self, sample: Sample) -> "SmoothingFit":
        sample.require_length(max(self.n_estimated + 1, 2 * self.form.m), self.name)
        fit = self.apply(sample)
        # statsmodels' optimum depends on the units, so it always sees the same ones.
        shift = 0.0 if self.form.is_multiplicative else sample.values.mean()
        scale = np.abs(sample.values - shift).mean() / 100 or 1.0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it also doubts optima that are sound, at a bound
            found = (
                sm.ExponentialSmoothing(
                    np.round((sample.values - shift) / scale, 8), **self.form.for_statsmodels
                )
                .fit(**_renamed(self.given))
                .params
            )
        initial = {"initial_level": found["initial_level"] * scale + shift}
        if self.form.trend != "N":
            initial["initial_trend"] = found["initial_trend"] * scale
        if self.form.seasonal != "N":
            unit = scale if self.form.seasonal == "A" else 1.0
            initial["initial_seasonal"] = found["initial_seasons"] * unit
        names = Smoothing(0).used_by(self.form)
        smoothing = {name: float(found[_THEIR_NAMES[name]]) for name in names}
        return replace(fit, smoothing=smoothing, initial=initial)

    @property
    def _corrections(self) -> Smoothing:
        holt = Smoothing(**self.smoothing)
        return holt._replace(beta=holt.alpha * holt.beta)


def _renamed(smoothing: dict[str, float]) -> dict[str, float]:
    return {_THEIR_NAMES[name]: value for name, value in smoothing.items()}
