"""The ARIMA specification."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from sklearn.base import clone

from forecastkit._utils.checks import as_list, check_choice, check_count, check_flag
from forecastkit.analysis.differencing import Differencing, choose_differencing
from forecastkit.data.regressors import redundant_columns
from forecastkit.errors import DataError
from forecastkit.models.families.arima.estimation import NEAR_UNIT_ROOT, Estimate, Likelihood
from forecastkit.models.families.arima.fit import ARIMAFit
from forecastkit.models.families.arima.form import LONGEST_LAG, Form
from forecastkit.models.families.arima.search import Space, quick_search, search
from forecastkit.models.framework import Fit, Model, Sample
from forecastkit.models.framework.harmonics import Harmonics, choose_harmonics
from forecastkit.models.framework.search import CRITERIA, Search
from forecastkit.notes import Kind, Note

Order = tuple[int | None, int | None, int | None]


class ARIMA(Model):
    """Seasonal ARIMA, with any regressors as a regression with ARIMA errors.

    A number is fixed and None is searched. Seasons longer than 24 steps, fractional ones and any
    beyond the first become Fourier terms.

    Parameters
    ----------
    order : (p, d, q)
    seasonal_order : (P, D, Q)
        The period is the Forecaster's.
    constant : bool, optional
        A mean when d + D = 0, and a drift when d + D = 1.
    criterion : {"aicc", "aic", "bic"}
    stepwise : bool
        False tries every form within the limits.
    max_p, max_q, max_P, max_Q : int
        Limits on the orders that are searched.
    max_terms : int, optional
        A limit on p + q + P + Q.

    Examples
    --------
    >>> airline = fk.models.ARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1))
    >>> f = fk.Forecaster(airline, transform="log").fit(fk.datasets.air_passengers())
    >>> f.model_.params.round(2).to_dict()
    {'ma1': -0.4, 'sma1': -0.56}
    """

    gains_from_transform = True

    def __init__(
        self,
        order: Order = (None, None, None),
        seasonal_order: Order = (None, None, None),
        *,
        constant: bool | None = None,
        criterion: str = "aicc",
        stepwise: bool = True,
        max_p: int = 5,
        max_q: int = 5,
        max_P: int = 2,
        max_Q: int = 2,
        max_terms: int | None = None,
    ) -> None:
        self.order = order
        self.seasonal_order = seasonal_order
        self.constant = constant
        self.criterion = criterion
        self.stepwise = stepwise
        self.max_p = max_p
        self.max_q = max_q
        self.max_P = max_P
        self.max_Q = max_Q
        self.max_terms = max_terms

    @property
    def takes_regressors(self) -> bool:
        return True

    @property
    def needs_season(self) -> bool:
        return any(self.seasonal_order)

    @property
    def is_automatic(self) -> bool:
        return all(n is None for n in (*self.order, *self.seasonal_order, self.constant))

    def check(self) -> None:
        _check_order("order", self.order, "(p, d, q)")
        _check_order("seasonal_order", self.seasonal_order, "(P, D, Q)")
        check_choice("constant", self.constant, (None, True, False))
        check_choice("criterion", self.criterion, CRITERIA)
        check_flag("stepwise", self.stepwise)
        for name in ("max_p", "max_q", "max_P", "max_Q"):
            check_count(name, getattr(self, name), 0)
        if self.max_terms is not None:
            check_count("max_terms", self.max_terms, sum(n or 0 for n in self._terms))

    def differencing(self, sample: Sample) -> Differencing:
        m = self._period(sample)
        seasonal_d = self.seasonal_order[1] if m > 1 else 0
        return choose_differencing(sample.unexplained, m, self.order[1], seasonal_d)

    def _estimate(self, sample: Sample) -> Fit:
        m = self._period(sample)
        if len(sample.periods) > (m > 1):
            return self.with_harmonics(sample, []).noting(_fourier_note(sample, m), changed=True)
        return self._estimate_with(sample, self.differencing(sample))

    def with_harmonics(self, sample: Sample, terms: list[int]) -> Fit:
        """A regression on Fourier terms with ARIMA errors: so many pairs, or as a search finds."""
        view, record, differencing = self.plan_harmonics(sample, terms)
        if not view.pairs:
            fit = self._estimate_with(sample, differencing)
            return fit.noting("There is no season left for Fourier terms.")
        return replace(view.wrap(self._estimate_with(view.inner, differencing)), search=record)

    def plan_harmonics(
        self, sample: Sample, terms: list[int]
    ) -> tuple[Harmonics, Search | None, Differencing]:
        """The terms, their search, and the differences that the errors need."""
        errors, (P, D, Q) = self, self.seasonal_order
        # A seasonal difference removes the shortest season, and would leave its terms nothing. So
        # it takes their place, but unasked only where a longer season remains.
        if D is None and not sample.long_periods:
            errors = clone(self).set_params(seasonal_order=(P, 0, Q))
        choose = partial(choose_harmonics, sample, terms, self.criterion)
        view, record = choose(differenced=bool(D) and sample.period > 1)
        differencing = errors.differencing(view.inner)
        if differencing.seasonal_d and not view.differenced:
            view, record = choose(differenced=True)
        return view, record, differencing

    def _estimate_with(self, sample: Sample, differencing: Differencing) -> ARIMAFit:
        space = self._space(sample, differencing)
        sample.require_length(space.simplest.shortest_series(sample), str(space.simplest))
        kept, notes = _surviving_regressors(sample, space.nearest((0, 0, 0, 0), True))
        likelihood = Likelihood(sample.only(kept))
        best, record = self._search(likelihood, space)
        if part := best.near_unit_root:
            notes.append(Note(Kind.MODEL, _ROOT_NOTES[part]))
        fit = ARIMAFit(sample, best.form, likelihood.coefficients(best), kept, differencing)
        return replace(fit, search=record, notes=tuple(notes))

    def _search(self, likelihood: Likelihood, space: Space) -> tuple[Estimate, Search]:
        return search(likelihood, space, self.criterion, self.stepwise)

    @property
    def _terms(self) -> tuple[int | None, ...]:
        return self.order[0], self.order[2], self.seasonal_order[0], self.seasonal_order[2]

    def _period(self, sample: Sample) -> int:
        """The seasonal lag. Seasonal orders that were spelled out may also have a weekly year."""
        shortest = sample.periods[0] if sample.periods else 1
        if self.needs_season and sample.period == 1 and shortest < LONGEST_LAG:
            return round(shortest)
        return sample.period

    def _space(self, sample: Sample, differencing: Differencing) -> Space:
        n, m = len(sample), self._period(sample)
        d, D = differencing.d, differencing.seasonal_d
        if self.constant and d + D > 1:
            raise DataError(
                f"A constant after {d + D} differences would be a polynomial trend. Leave constant "
                "to the search, or fix the differences so that d + D is at most 1."
            )
        seasonal = n // (3 * m) if m > 1 else 0
        most_P, most_Q = min(self.max_P, seasonal), min(self.max_Q, seasonal)
        # An ordinary lag must not reach the seasonal one.
        most_p = min(self.max_p, n // 3, m - 1 if most_P else n)
        most_q = min(self.max_q, n // 3, m - 1 if most_Q else n)
        ranges = tuple(
            range(most + 1) if fixed is None else range(int(fixed), int(fixed) + 1)
            for fixed, most in zip(self._terms, (most_p, most_q, most_P, most_Q), strict=True)
        )
        if self.constant is not None or d + D > 1:
            constants: tuple[bool, ...] = (bool(self.constant),)
        else:
            constants = (True,) if sample.transformed and d + D == 0 else (True, False)
        most_terms = math.inf if self.max_terms is None else self.max_terms
        return Space(int(d), int(D), m, ranges, constants, most_terms)


class QuickARIMA(ARIMA):
    """A member of the default, where the last digits of one vote do not matter."""

    def _search(self, likelihood: Likelihood, space: Space) -> tuple[Estimate, Search]:
        return quick_search(likelihood, space, self.criterion)


_ROOT_NOTES = {
    "AR": f"An AR root is below {NEAR_UNIT_ROOT} in modulus: another difference may suit better.",
    "MA": f"An MA root is below {NEAR_UNIT_ROOT} in modulus: one difference less may suit better.",
}


def _check_order(name: str, order: Any, shape: str) -> None:
    if len(as_list(order)) != 3:
        hint = " Give the period to Forecaster(period=...)." if len(as_list(order)) == 4 else ""
        raise DataError(f"{name} must be {shape}, each a number or None, not {order!r}.{hint}")
    for n in order:
        if n is not None:
            check_count(f"Each entry of {name}", n, 0)


def _surviving_regressors(sample: Sample, form: Form) -> tuple[tuple[int, ...], list[Note]]:
    """Differencing can leave nothing of a regressor, as a seasonal one does of a month's dummy."""
    if not sample.regressor_names:
        return (), []
    design = form.design(sample.regressors)
    lost = [j - form.constant for j in redundant_columns(form.difference(design), design)]
    texts = (
        f"{sample.regressor_names[j]!r} was dropped: differencing leaves it no use." for j in lost
    )
    notes = [Note(Kind.REGRESSORS, text, changed=True) for text in texts]
    return tuple(j for j in range(len(sample.regressor_names)) if j not in lost), notes


def _fourier_note(sample: Sample, m: int) -> str:
    periods = ", ".join(f"{period:g}" for period in sample.periods[m > 1 :])
    return f"A seasonal ARIMA cannot hold period {periods}, so Fourier terms stand in for it."
