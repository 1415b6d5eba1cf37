"""Maximum likelihood for ARIMA forms that share a sample and its differencing."""

import math
from typing import NamedTuple

import numpy as np

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, rms, rounding_error
from forecastkit.analysis.correlation import whitened
from forecastkit.models.families.arima.form import Form
from forecastkit.models.framework import Sample
from forecastkit.models.framework.search import concentrated_loglik

# Gains in log-likelihood at which to stop: enough to rank candidates, and to report the winner.
ROUGH, FINE = 3e-3, 1e-8
NEAR_UNIT_ROOT = 1.01
# Past this many values times regressors squared, candidates are ranked with the regression held at
# generalised least squares, and only the winner gets its own coefficients.
_MOST_JOINT_WORK, _MOST_TURNS = 200_000, 20


class Estimate(NamedTuple):
    """One form's optimum, with ``x`` as the kernel has it."""

    form: Form
    x: Floats
    loglik: float
    near_unit_root: str = ""  # "AR" or "MA", if that polynomial has a root too near the circle


class _Regression(NamedTuple):
    """The differenced series less its least-squares fit, and the regressors, all of size 1.

    The kernel then estimates only a small correction, whatever the user's units.
    """

    target: Floats
    columns: Floats
    scale: float
    column_scales: Floats
    least_squares: Floats


class Likelihood:
    """Estimates forms on one sample. All must have the same d, D and m."""

    def __init__(self, sample: Sample) -> None:
        from forecastkit.models.families.arima import (
            kernel,  # numba loads only when a model needs it
        )

        self.sample = sample
        self.latest: int | None = None  # if set, only so many values count, at a fixed regression
        self._kernel = kernel
        self._regressions: dict[bool, _Regression] = {}

    def maximise(
        self, form: Form, tolerance: float = ROUGH, near: Estimate | None = None
    ) -> Estimate:
        """The optimum for a form, starting from white noise or from an estimate ``near`` it."""
        regression = self._regression(form)
        x = np.zeros(form.n_terms + len(regression.columns))
        if near is not None:
            _carry_over(near, form, x)
        if regression.scale == 0:
            return Estimate(form, x, math.inf)
        target, columns, optimise = regression.target, regression.columns, self._kernel.optimise
        if self.latest and len(target) > self.latest:
            target = target[-self.latest :]
            squares = optimise(target, columns[:0], form.orders, x[: form.n_terms], tolerance)
        elif not _is_large(columns):
            squares = optimise(target, columns, form.orders, x, tolerance)
        elif tolerance >= ROUGH:
            squares = optimise(target, columns[:0], form.orders, x[: form.n_terms], tolerance)
        else:
            squares = self._in_turns(form, x, tolerance)
        loglik = concentrated_loglik(squares * regression.scale**2, len(target))
        return Estimate(form, x, loglik, self._near_unit_root(form, x))

    def polish(self, rough: Estimate) -> list[Estimate]:
        """Precise optima of one form. A mixed model can have several, so it gets more starts."""
        form, starts = rough.form, [rough]
        if form.p and form.q:
            for pure in (form._replace(p=0), form._replace(q=0)):
                other = self.maximise(form, near=self.maximise(pure))
                if other.loglik > rough.loglik + 0.05:
                    starts.append(other)
        return [self.maximise(form, FINE, near=start) for start in starts]

    def coefficients(self, estimate: Estimate) -> Floats:
        """The ARMA coefficients, then the constant and the regressors' in the user's units."""
        form, regression = estimate.form, self._regression(estimate.form)
        correction = estimate.x[form.n_terms :] * regression.scale
        beta = (regression.least_squares + correction) / regression.column_scales
        return np.concatenate([self._kernel.coefficients_of(estimate.x, form.orders), beta])

    def _in_turns(self, form: Form, x: Floats, tolerance: float) -> float:
        """Alternate GLS and the ARMA terms, until they meet at the joint optimum."""
        kernel, (target, columns, *_) = self._kernel, self._regression(form)
        terms, beta, squares = x[: form.n_terms], x[form.n_terms :], math.inf
        for _ in range(_MOST_TURNS):
            ar, ma = kernel.polynomials(kernel.coefficients_of(x, form.orders), form.orders)
            table = np.vstack([columns, target])
            for row in table:
                forecasts, variances = kernel.run_filter(row, ar, ma, np.empty((0, 0)))
                row[:] = (row - forecasts) / np.sqrt(variances)
            beta[:] = least_squares(table[:-1].T, table[-1], exact=True)
            rest, before = target - beta @ columns, squares
            squares = kernel.optimise(rest, columns[:0], form.orders, terms, tolerance)
            if len(target) * (before - squares) <= ROUGH * squares:
                break
        return squares

    def _near_unit_root(self, form: Form, x: Floats) -> str:
        ar, ma = self._kernel.clear_of_unit_roots(x, form.orders, NEAR_UNIT_ROOT)
        return "AR" if not ar else "MA" if not ma else ""

    def _regression(self, form: Form) -> _Regression:
        if form.constant not in self._regressions:
            target = form.difference(self.sample.values)
            columns = np.ascontiguousarray(form.difference(form.design(self.sample.regressors)).T)
            column_scales = np.sqrt(np.einsum("ij,ij->i", columns, columns) / len(target))
            column_scales[column_scales == 0] = 1  # a holiday that a sliding window has left
            columns = columns / column_scales[:, None]
            beta = _first_coefficients(columns, target)
            rest = target - beta @ columns
            scale = rms(rest) if rms(rest) > rounding_error(self.sample.values) else 0.0
            self._regressions[form.constant] = _Regression(
                rest / (scale or 1), columns, scale, column_scales, beta
            )
        return self._regressions[form.constant]


def _first_coefficients(columns: Floats, target: Floats) -> Floats:
    """Least squares; generalised, where the kernel will not correct them."""
    if _is_large(columns):
        table = whitened(np.vstack([columns, target]).T)
        return least_squares(table[:, :-1], table[:, -1], exact=True)
    if len(columns) <= 1:  # of size 1 already
        return columns @ target / len(target)
    return least_squares(columns.T, target, exact=True)


def _is_large(columns: Floats) -> bool:
    return columns.size * len(columns) > _MOST_JOINT_WORK


def _carry_over(source: Estimate, form: Form, x: Floats) -> None:
    """Copy the parameters that two forms share. An added lag starts at 0, which changes nothing."""
    old = new = 0
    for had, has in zip(source.form.orders[:4], form.orders[:4], strict=True):
        if shared := min(had, has):
            x[new : new + shared] = source.x[old : old + shared]
        old, new = old + had, new + has
    if source.form.constant == form.constant:
        x[new:] = source.x[old:]
