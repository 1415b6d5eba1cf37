"""Classical exponential smoothing, by statsmodels: simple, Holt, damped and Holt-Winters."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize
from sklearn.base import clone

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_between, check_choice
from forecastkit._utils.warning_filters import handling
from forecastkit.errors import DataError
from forecastkit.models.families.ets.form import SEASONS, TRENDS, Form, Smoothing, distribution
from forecastkit.models.framework import Distribution, Fit, Model, Sample
from forecastkit.models.framework.adjustment import around_long_seasons
from forecastkit.models.framework.estimation_error import polynomial

_NEAR = 1e-3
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
        with handling("ignore"):  # it takes the log of a perfect fit's zero error
            return sm.ExponentialSmoothing(
                self.sample.values,
                **self.form.for_statsmodels,
                initialization_method="known",
                **self.initial,
            ).fit(**_renamed(self.smoothing), optimized=False)

    @property
    def fitted(self) -> Floats:
        return self._smoothed[0]

    def memory(self, h: int) -> Floats:
        return self._corrections.memory(h, self.form.m)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        _, level, trend, states = self._smoothed
        season = states[(len(self.sample) + np.arange(h)) % self.form.m]
        base = level + trend * self._corrections.trend_sums(h)
        mean = base * season if self.form.seasonal == "M" else base + season
        return distribution(self.form, self._corrections, mean, season, self.sigma)

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        return polynomial(len(self.sample), h, int(self.form.trend == "A"))

    @cached_property
    def _smoothed(self) -> tuple[Floats, float, float, Floats]:
        """Statsmodels overwrites the last seasonal state with the one before. This restores it."""
        results, n, m = self.results, len(self.sample), self.form.m
        level, trend = results.level, results.trend * (self.form.trend != "N")
        states = np.zeros(1)
        if self.form.seasonal != "N":
            season, gamma = np.array(results.season[-m - 1 :]), self.smoothing["gamma"]
            before, last = level[-2] + self._corrections.phi * trend[-2], self.sample.values[-1]
            seen = last / before if self.form.seasonal == "M" else last - before
            season[-1] = season[0] + gamma * (seen - season[0])
            states = np.roll(season[1:], n % m)
        return results.fittedvalues, level[-1], trend[-1], states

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
        found = _least_squares(np.round((sample.values - shift) / scale, 8), self.form, self.given)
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


def _least_squares(values: Floats, form: Form, given: dict[str, float]) -> dict[str, Any]:
    """Statsmodels keeps beta below alpha. Where that binds, the two are searched for here."""
    with handling("ignore"), np.errstate(all="ignore"):  # it doubts sound optima at a bound
        model = sm.ExponentialSmoothing(values, **form.for_statsmodels)
        best = model.fit(**_renamed(given))
        free = [name for name in ("alpha", "beta") if name not in given]
        if form.trend == "N" or not free:
            return dict(best.params)
        alpha, beta = (best.params[_THEIR_NAMES[name]] for name in ("alpha", "beta"))
        if beta < alpha - _NEAR:
            return dict(best.params)

        def fit_at(point: Floats) -> Any:
            return model.fit(
                **_renamed(given | dict(zip(free, point, strict=True))), use_brute=False
            )

        start = [{"alpha": max(alpha, _NEAR), "beta": (1 + beta) / 2}[name] for name in free]
        point = optimize.minimize(
            lambda point: np.log(np.nan_to_num(fit_at(point).sse, nan=np.inf) + 1e-300),
            start,
            method="Nelder-Mead",
            bounds=[(0, 1)] * len(free),
            options={"xatol": 0.01, "fatol": 1e-3, "maxfev": 40},
        ).x
        return dict(min(best, fit_at(point), key=lambda one: one.sse).params)
