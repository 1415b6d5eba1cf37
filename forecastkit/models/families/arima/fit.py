"""A fitted ARIMA model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats, rms
from forecastkit._utils.warning_filters import handling
from forecastkit.analysis.differencing import Differencing
from forecastkit.errors import DataError
from forecastkit.models.families.arima.estimation import FINE, Estimate, Likelihood
from forecastkit.models.families.arima.form import Form
from forecastkit.models.framework import Account, Fit, Sample
from forecastkit.models.framework.distribution import Distribution
from forecastkit.models.framework.search import concentrated_loglik

# Forecast variances follow the changing Kalman gain for up to 1,000 steps, and its limit after. A
# longer horizon follows it for fewer, to keep the table of steps by steps within this size.
_MOST_CELLS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class ARIMAFit(Fit, record="arima"):
    """A fitted ARIMA model, which also has ``order``, ``seasonal_order`` and ``period``.

    Forecasts come from the kernel's filter: building a SARIMAX takes as long as the whole search,
    so ``results`` is built on first use. Tests hold the two equal.
    """

    form: Form
    coefficients: Floats  # as in params
    kept: tuple[int, ...]  # the sample's regressors that are in use
    differencing: Differencing

    @property
    def name(self) -> str:
        if not self.kept:
            return str(self.form)
        errors = str(self.form._replace(constant=False)).removesuffix(" with zero mean")
        drifts = self.form.constant and self.form.lost
        return f"Regression with {'drift and ' if drifts else ''}{errors} errors"

    @property
    def order(self) -> tuple[int, int, int]:
        """(p, d, q)."""
        return self.form.p, self.form.d, self.form.q

    @property
    def seasonal_order(self) -> tuple[int, int, int]:
        """(P, D, Q)."""
        return self.form.P, self.form.D, self.form.Q

    @property
    def period(self) -> int:
        """The seasonal lag; 1 without a season."""
        return self.form.m

    @property
    def params(self) -> pd.Series:
        constant = [self.form.constant_name] * self.form.constant
        names = [*self.form.term_names, *constant, *self.sample.only(self.kept).regressor_names]
        return pd.Series(self.coefficients, index=names, copy=True)

    @property
    def n_estimated(self) -> int:
        return len(self.coefficients)

    @property
    def fitted(self) -> Floats:
        return self.sample.values - self._after_start_up(self._one_step[0])

    @cached_property
    def innovations(self) -> Floats:
        errors, variances = self._one_step
        return self._after_start_up(errors / np.sqrt(variances))

    @property
    def loglik(self) -> float:
        return _loglik(*self._one_step)

    def memory(self, h: int) -> Floats:
        return signal.lfilter(self._polynomials[1], self._integrated, 1.0 * (np.arange(h) == 0))

    def predict(self, h: int, regressors: Floats) -> Distribution:
        n = len(self.sample)
        effects = self._design(np.vstack([self.sample.regressors, regressors])) @ self._beta
        errors = self.sample.values - effects[:n]
        ar, ma = self._polynomials
        gains = np.empty((h, max(len(ar), len(ma))))
        steps, variances = _run_filter(self._stationary, ar, ma, gains)

        mean = effects[n:] + self.differencing.continued(errors, steps[-h:])
        memory = self.memory(h)
        variance = _error_variance(ar, self._integrated, memory, gains, variances[-h:])
        return Distribution.normal(mean, self.sigma * np.sqrt(variance), memory)

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        if regressors.shape[1] < self.sample.regressors.shape[1]:  # a view has added its own
            return self.form.design(np.empty((len(self.sample) + h, 0)))
        return self._design(np.vstack([self.sample.regressors, regressors]))

    def reestimate(self, sample: Sample) -> "ARIMAFit":
        sample.require_length(self.form.shortest_series(sample), str(self.form))
        return self._as(self.form, sample)

    def extensions(self) -> dict[str, Fit]:
        """Fits with one more term each, by that term's name, for the overfitting check."""
        form = self.form
        terms = {"p": "ar", "q": "ma"} | ({"P": "sar", "Q": "sma"} if form.m > 1 else {})
        larger = {
            f"{term}{getattr(form, order) + 1}": form._replace(**{order: getattr(form, order) + 1})
            for order, term in terms.items()
        }
        return {
            term: self._as(one, self.sample)
            for term, one in larger.items()
            if len(self.sample) >= one.shortest_series(self.sample)
        }

    def account(self) -> Account:
        choice, estimates, *_ = super().account()
        choice = self.name + choice.removeprefix(str(self.form))
        return Account(choice, estimates, str(self.differencing))

    @cached_property
    def standard_errors(self) -> pd.Series:
        """ARMA terms and regression are uncorrelated in a long series, so are taken apart."""
        if not np.isfinite(self.loglik):
            return super().standard_errors
        errors = np.append(self._arma_standard_errors(), self._regression_standard_errors())
        return pd.Series(errors, index=self.params.index)

    @cached_property
    def results(self) -> Any:
        """SARIMAX at these coefficients. A mean or drift is its ``trend``, so needs no ``exog``."""
        form, terms = self.form, self.coefficients[: self.form.n_terms]
        if (form.P and form.p >= form.m) or (form.Q and form.q >= form.m):
            raise DataError(
                f"statsmodels has no results for {form}, whose ordinary lags reach the seasonal "
                f"one. Use params and standard_errors, or orders below {form.m}."
            )
        ar, _ = _polynomials(terms, form)
        # SARIMAX's intercept is that of the differenced equation.
        intercept = self._beta[: int(form.constant)] * ar.sum() * form.m**form.D
        used = self.sample.only(self.kept)
        # Concentrating the variance out frees the filter from the units, but needs a parameter.
        variance = [] if self.n_estimated else [self.sigma**2]
        with handling("ignore"):  # about starting values, which are not used
            return sm.SARIMAX(
                self.sample.values,
                exog=pd.DataFrame(used.regressors, columns=used.regressor_names)
                if self.kept
                else None,
                order=self.order,
                seasonal_order=(*self.seasonal_order, form.m if any(self.seasonal_order) else 0),
                trend="c" if form.constant else "n",
                concentrate_scale=not variance,
                initial_variance=1e8 * (variance[0] if variance else 1),
            ).filter(np.concatenate([intercept, self._beta[form.constant :], terms, variance]))

    def _arma_standard_errors(self) -> Floats:
        """Standard errors from the log-likelihood's Hessian; NaN at the edge of stationarity."""
        terms = self.coefficients[: self.form.n_terms]
        if not terms.size:
            return terms
        with np.errstate(invalid="ignore"):
            curvature = -sm.approx_hess(
                terms, lambda x: _loglik(*_one_step(self._stationary, x, self.form)), epsilon=1e-4
            )
            if not np.isfinite(curvature).all():
                return terms * np.nan
            return np.sqrt(np.diag(np.linalg.pinv(curvature)))

    def _regression_standard_errors(self) -> Floats:
        """The regression's standard errors, by generalised least squares."""
        design = self.form.difference(self._design(self.sample.regressors)).T
        if not design.size:
            return np.empty(0)
        filtered = [_one_step(column.copy(), self.coefficients, self.form)[0] for column in design]
        whitened = np.array(filtered) / np.sqrt(self._one_step[1])
        sizes = np.maximum(np.linalg.norm(whitened, axis=1), 1e-300)
        inverse = np.linalg.pinv(whitened / sizes[:, None])
        return rms(self.innovations) * np.linalg.norm(inverse, axis=0) / sizes

    @property
    def _beta(self) -> Floats:
        return self.coefficients[self.form.n_terms :]

    def _design(self, regressors: Floats) -> Floats:
        return self.form.design(regressors[:, list(self.kept)])

    @cached_property
    def _polynomials(self) -> tuple[Floats, Floats]:
        return _polynomials(self.coefficients, self.form)

    @cached_property
    def _integrated(self) -> Floats:
        """The AR polynomial with the differences. A last 0 keeps SciPy's filter off a slow path."""
        return np.concatenate(
            [np.convolve(self._polynomials[0], self.differencing.polynomial), [0]]
        )

    @cached_property
    def _stationary(self) -> Floats:
        """The regression's errors, differenced."""
        errors = self.sample.values - self._design(self.sample.regressors) @ self._beta
        return self.form.difference(errors)

    @cached_property
    def _one_step(self) -> tuple[Floats, Floats]:
        return _one_step(self._stationary, self.coefficients, self.form)

    def _after_start_up(self, values: Floats) -> Floats:
        return np.concatenate([[np.nan] * self.form.lost, values])

    def _as(self, form: Form, sample: Sample) -> "ARIMAFit":
        """A fit of this form or a larger one, started from the present coefficients."""
        likelihood = Likelihood(sample.only(self.kept))
        start = np.append(_partials(self.coefficients, self.form), np.zeros(len(self._beta)))
        best = likelihood.maximise(form, FINE, near=Estimate(self.form, start, self.loglik))
        return replace(self, sample=sample, form=form, coefficients=likelihood.coefficients(best))


def _polynomials(coefficients: Floats, form: Form) -> tuple[Floats, Floats]:
    from forecastkit.models.families.arima.kernel import polynomials

    return polynomials(coefficients, form.orders)


def _run_filter(values: Floats, ar: Floats, ma: Floats, gains: Floats) -> tuple[Floats, Floats]:
    from forecastkit.models.families.arima.kernel import run_filter

    return run_filter(values, ar, ma, gains)


def _one_step(differenced: Floats, coefficients: Floats, form: Form) -> tuple[Floats, Floats]:
    """One-step errors, and their variances for shocks of variance 1."""
    ar, ma = _polynomials(coefficients, form)
    forecasts, variances = _run_filter(differenced, ar, ma, np.empty((0, 0)))
    return differenced - forecasts, variances


def _loglik(errors: Floats, variances: Floats) -> float:
    squares = float(np.sum(errors**2 / variances))
    return concentrated_loglik(squares, len(errors)) - float(np.log(variances).sum()) / 2


def _error_variance(
    ar: Floats, integrated: Floats, memory: Floats, gains: Floats, variances: Floats
) -> Floats:
    """The h-step error variances, with each innovation's own Kalman gain."""
    h, exact = len(memory), min(len(memory), _MOST_CELLS // len(memory) + 1)
    width, padded = min(gains.shape[1] + 1, h), np.zeros((exact, h))
    padded[:, 0], padded[:, 1:width] = 1, gains[:exact, : width - 1]
    padded[:, :width] = signal.lfilter(ar, [1.0, 0], padded[:, :width])
    shares = variances[:exact, None] * signal.lfilter([1.0], integrated, padded) ** 2
    steps = np.add.outer(np.arange(exact), np.arange(h))
    total = np.bincount(steps.ravel(), shares.ravel())[:h].astype(float)
    total[exact:] += (memory[: h - exact] ** 2).cumsum()
    return total


def _partials(coefficients: Floats, form: Form) -> Floats:
    """The partial autocorrelations that the kernel's ``coefficients_of`` would map to these."""
    partials: list[float] = []
    for i, block in enumerate(np.split(coefficients, np.cumsum(form.orders[:4]))[:4]):
        phi, found = -block if i % 2 else block, []
        while phi.size:
            found.append(phi[-1])
            phi = (phi[:-1] + phi[-1] * phi[-2::-1]) / (1 - phi[-1] ** 2)
        partials += reversed(found)
    return np.array(partials)
