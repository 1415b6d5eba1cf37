"""Least squares on a polynomial trend, seasonal terms and regressors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_choice, check_count
from forecastkit._utils.display import listing
from forecastkit.analysis.seasonality import fourier_terms
from forecastkit.data.regressors import redundant_columns
from forecastkit.errors import DataError
from forecastkit.models.framework import Distribution, Fit, Model, Sample
from forecastkit.notes import Kind

_HARMONICS = 6


class Regression(Model):
    """Least squares on a polynomial trend, seasonal dummies and any regressors.

    Time counts from 1, and each dummy measures a step of the season against the series' first.
    Seasons longer than 24 steps, fractional ones and any beyond the first get six pairs of Fourier
    terms instead. Intervals assume independent errors: check the diagnostics.

    Parameters
    ----------
    degree : int
        Of the trend: 0 for none, 1 for a line, 2 for a parabola.
    seasonal : bool, optional
        By default, seasonal terms are used if the series shows a season.
    """

    gains_from_transform = True

    def __init__(self, degree: int = 1, *, seasonal: bool | None = None) -> None:
        self.degree = degree
        self.seasonal = seasonal

    @property
    def takes_regressors(self) -> bool:
        return True

    @property
    def needs_season(self) -> bool:
        return bool(self.seasonal)

    def check(self) -> None:
        check_count("degree", self.degree, 0)
        check_choice("seasonal", self.seasonal, (None, True, False))

    def _estimate(self, sample: Sample) -> Fit:
        seasonal = bool(sample.periods) and (self.seasonal is None or self.seasonal)
        fit = RegressionFit(sample, int(self.degree), bool(seasonal))
        if dropped := fit.dropped:
            note = f"Dropped {listing(map(repr, dropped))}: the other terms already explain it."
            return fit.noting(note, changed=True, kind=Kind.REGRESSORS)
        return fit


@dataclass(frozen=True, eq=False, repr=False)
class RegressionFit(Fit, record="regression"):
    """A fitted regression. New data always re-estimate it, as that is its only way to learn."""

    degree: int
    seasonal: bool

    def __post_init__(self) -> None:
        self.sample.require_length(self._design.shape[1] + 1, self.name)
        if not self._design.columns.is_unique:
            name = self._design.columns[self._design.columns.duplicated()][0]
            raise DataError(
                f"The model has a term of its own named {name!r}. Rename that column of X."
            )

    @property
    def name(self) -> str:
        trend = {0: "a constant", 1: "a linear trend", 2: "a quadratic trend"}
        parts = [trend.get(self.degree, f"a trend of degree {self.degree}")]
        parts += ["the season"] * self.seasonal + ["regressors"] * bool(self.sample.regressor_names)
        return f"Regression on {listing(parts)}"

    @cached_property
    def dropped(self) -> list[str]:
        """Terms that the ones before them explain."""
        return list(self._design.columns[redundant_columns(self._design.to_numpy())])

    @cached_property
    def results(self) -> Any:
        # QR, unlike the default pseudo-inverse, is indifferent to the columns' units.
        return sm.OLS(self.sample.values, self._design.drop(columns=self.dropped)).fit(method="qr")

    @property
    def params(self) -> pd.Series:
        return self.results.params.copy()

    @property
    def standard_errors(self) -> pd.Series:
        return self.results.bse.copy()

    @property
    def fitted(self) -> Floats:
        return self.results.fittedvalues.to_numpy()

    def memory(self, h: int) -> Floats:
        return signal.unit_impulse(h)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        terms = self._terms(len(self.sample), regressors).drop(columns=self.dropped)
        prediction = self.results.get_prediction(terms)
        return Distribution.student(
            prediction.predicted_mean, prediction.se_obs, self.results.df_resid
        )

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        return np.vstack([self._design, self._terms(len(self.sample), regressors)])

    @cached_property
    def _design(self) -> pd.DataFrame:
        return self._terms(0, self.sample.regressors)

    def _terms(self, start: int, regressors: Floats) -> pd.DataFrame:
        sample, steps = self.sample, start + np.arange(len(regressors))
        names = ["intercept", "trend", *(f"trend^{k}" for k in range(2, self.degree + 1))]
        terms = {names[k]: (steps + 1.0) ** k for k in range(self.degree + 1)}
        if self.seasonal:
            m = sample.period
            terms |= {f"season_{j + 1}": 1.0 * (steps % m == j) for j in range(1, m)}
            terms |= fourier_terms(steps, dict.fromkeys(sample.long_periods, _HARMONICS), m)
        given = pd.DataFrame(regressors, columns=list(sample.regressor_names))
        return pd.concat([pd.DataFrame(terms), given], axis=1)
