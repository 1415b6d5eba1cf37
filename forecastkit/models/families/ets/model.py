"""The ETS specification and its search."""

import itertools
import math
from dataclasses import replace

import numpy as np

from forecastkit._utils.checks import check_choice
from forecastkit.errors import DataError
from forecastkit.models.families.ets.estimation import FINE, ROUGH, Likelihood
from forecastkit.models.families.ets.fit import ETSFit
from forecastkit.models.families.ets.form import ERRORS, SEASONS, TRENDS, Form
from forecastkit.models.framework import Fit, Model, Sample
from forecastkit.models.framework.adjustment import around_long_seasons
from forecastkit.models.framework.search import CRITERIA, Candidate, Search, information

# A multiplicative model's trial forecast may reach this many times the largest value seen.
_EXPLOSION = 10
_LOOSE, _FAR_BEHIND = 0.05, 4  # in log-likelihood, and in the criterion


class ETS(Model):
    """Exponential smoothing as a state-space model. A letter is fixed and None is searched.

    The search covers 15 models on positive seasonal data. It stays additive when a value is zero
    or negative, or a transform is in use. Long or several seasons are first taken out by STL.

    Parameters
    ----------
    error : {"A", "M"}, optional
        Additive or multiplicative.
    trend : {"N", "A", "Ad"}, optional
        None, additive or damped.
    seasonal : {"N", "A", "M"}, optional
    criterion : {"aicc", "aic", "bic"}

    Examples
    --------
    >>> fk.Forecaster(fk.models.ETS(trend="N")).fit(fk.datasets.nile()).model_.name
    'ETS(M,N,N)'
    """

    def __init__(
        self,
        error: str | None = None,
        trend: str | None = None,
        seasonal: str | None = None,
        *,
        criterion: str = "aicc",
    ) -> None:
        self.error = error
        self.trend = trend
        self.seasonal = seasonal
        self.criterion = criterion

    @property
    def needs_season(self) -> bool:
        return self.seasonal in ("A", "M")

    @property
    def is_automatic(self) -> bool:
        return self.error is None and self.trend is None and self.seasonal is None

    def check(self) -> None:
        check_choice("error", self.error, (None, *ERRORS))
        check_choice("trend", self.trend, (None, *TRENDS))
        check_choice("seasonal", self.seasonal, (None, *SEASONS))
        check_choice("criterion", self.criterion, CRITERIA)

    def _estimate(self, sample: Sample) -> Fit:
        if sample.long_periods and self.seasonal != "N":
            adjusted = ETS(self.error, self.trend, criterion=self.criterion)
            return around_long_seasons(adjusted, sample, multiplicative=self.seasonal == "M")
        fits, record = self.rank(sample)
        best = Likelihood(sample.values).maximise(fits[0].form, FINE, fits[0].x)
        fit = ETSFit(sample, best.form, best.x)
        scored = Candidate(fit.name, getattr(fit, self.criterion))
        candidates = tuple(scored if c.model == fit.name else c for c in record.candidates)
        return replace(fit, search=replace(record, candidates=candidates))

    def rank(self, sample: Sample, quick: bool = False) -> tuple[list[ETSFit], Search]:
        """Every form that fits, best first, and the record of all that were tried.

        A ``quick`` search stops each fit sooner, and damps only the trends that may yet matter.
        """
        forms = self._forms(sample)
        sample.require_length(forms[0].shortest_series, str(forms[0]))
        if forms[0].is_multiplicative:
            sample.require_positive(str(forms[0]))
        likelihood, fits, rejected = Likelihood(sample.values), {}, {}
        scores: dict[Form, float] = {}
        for form in sorted(forms, key=lambda form: form.trend == "Ad"):
            if len(sample) < form.shortest_series:
                rejected[form] = f"needs {form.shortest_series} values"
            elif not (quick and _is_hopeless(form, scores)):
                estimate = likelihood.maximise(form, _LOOSE if quick else ROUGH)
                fits[str(form)] = ETSFit(sample, form, estimate.x)
                k = form.n_estimated + 1
                scores[form] = information(self.criterion, estimate.loglik, k, len(sample))
                is_idle = quick and scores[form] > min(scores.values()) + _FAR_BEHIND
                if not is_idle and (fault := _fault(fits[str(form)], estimate.loglik)):
                    rejected[form], scores[form] = fault, math.inf
        candidates = [
            Candidate(str(form), rejected=rejected[form])
            if form in rejected
            else Candidate(str(form), scores[form])
            for form in forms
            if form in rejected or form in scores
        ]
        record = Search(self.criterion, tuple(candidates))
        if record.ranked[0].rejected:
            raise DataError(
                f"{record.ranked[0].model} does not fit this series: {record.ranked[0].rejected}. "
                "Use an additive model, or leave the components to the search."
            )
        return [fits[c.model] for c in record.ranked if not c.rejected], record

    def _forms(self, sample: Sample) -> list[Form]:
        """The forms to try, simplest first."""
        kinds = ("A", "M") if sample.is_positive else ("A",)
        errors = (self.error,) if self.error else ("M",) if self.seasonal == "M" else kinds
        trends = (self.trend,) if self.trend else TRENDS
        seasons = (self.seasonal,) if self.seasonal else ("N", *kinds * (sample.period > 1))
        return [
            Form(error, trend, seasonal, 1 if seasonal == "N" else sample.period)
            for seasonal, trend, error in itertools.product(seasons, trends, errors)
            # Additive errors on a multiplicative season are unstable: only on request.
            if (error, seasonal) != ("A", "M") or self.seasonal == "M"
        ]


def _is_hopeless(form: Form, scores: dict[Form, float]) -> bool:
    """A damped trend lies between none and a straight one, and seldom beats both by much."""
    if form.trend != "Ad" or not scores:
        return False
    siblings = min(scores.get(form._replace(trend=trend), math.inf) for trend in ("N", "A"))
    return siblings > min(scores.values()) + _FAR_BEHIND


def _fault(fit: ETSFit, loglik: float) -> str:
    """Why a fit cannot be used; empty if it can."""
    if fit.form.is_multiplicative:
        if not fit.fitted.min() > 0:
            return "its one-step forecasts reach zero"
        trial = fit.point_forecasts(max(fit.form.m, 3))[0]
        if not np.abs(trial).max() < _EXPLOSION * fit.sample.values.max():
            return "its trial forecast explodes"
    return "the likelihood is not finite" if math.isnan(loglik) or loglik == -math.inf else ""
