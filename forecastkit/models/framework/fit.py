"""What fitting a model gives."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats, rms
from forecastkit._utils.display import Printable, Rows
from forecastkit.models.framework.distribution import Distribution, accumulated
from forecastkit.models.framework.estimation_error import LONGEST_PAST, loadings_of, polynomial
from forecastkit.models.framework.sample import Sample
from forecastkit.models.framework.search import Candidate, Search, concentrated_loglik, information
from forecastkit.notes import Kind, Note

_MOST_ORIGINS, _SHARED_STEPS = 499, 24
# The classes that a saved file may hold, by the ``record`` that each declares.
RECORDS: dict[str, type] = {}


class Recorded:
    """A subclass that names its ``record`` can be saved: its dataclass fields are stored."""

    def __init_subclass__(cls, record: str = "") -> None:
        if record:
            RECORDS[record] = cls


class Account(NamedTuple):
    """A fit in the summary's words."""

    choice: str
    estimates: str
    differencing: str = ""
    spread: str = ""  # where its own intervals come from, if not from the textbook


class Hindsight(NamedTuple):
    """Errors by step and origin, and for each step the size that the model expects."""

    errors: Floats
    expected: Floats


def spread_over(n: int) -> np.ndarray:
    """The positions below ``n``, or a few hundred of them evenly spread."""
    if n <= _MOST_ORIGINS:
        return np.arange(n)
    return np.unique(np.linspace(0, n - 1, _MOST_ORIGINS).round().astype(np.intp))


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Printable, Recorded, ABC):
    """A fitted model. All is in the user's units, after the transform.

    A family stores its estimates as fields, and writes ``name``, ``fitted``, ``memory`` and
    ``predict`` from them and the sample. The rest follows, so the same estimates can be applied to
    a longer or shorter series.

    Attributes
    ----------
    name : str
    params : Series
    standard_errors : Series
        Indexed as ``params``; NaN where the model has none.
    sigma : float
        The standard deviation of one-step errors.
    loglik, aic, aicc, bic : float
        NaN for a model without a likelihood. They compare only within one family, at the same
        transform and differencing.
    results : object
        statsmodels' results at the same parameters; None where it has no such model.
    """

    sample: Sample
    search: Search | None = field(default=None, kw_only=True)
    notes: tuple[Note, ...] = field(default=(), kw_only=True)

    @property
    @abstractmethod
    def name(self) -> str:
        """The model, as the literature writes it."""

    @property
    @abstractmethod
    def fitted(self) -> Floats:
        """One-step forecasts of the sample; NaN while the model starts up."""

    @abstractmethod
    def memory(self, h: int) -> Floats:
        """How much of a one-step error remains in the forecast error after 0 to ``h - 1`` steps."""

    @abstractmethod
    def predict(self, h: int, regressors: Floats) -> Distribution:
        """The next ``h`` values, given their regressors as an array with ``h`` rows."""

    @property
    def rough_fitted(self) -> Floats:
        """``fitted``; or where that is costly, a stand-in whose errors move with its own."""
        return self.fitted

    @cached_property
    def skewness(self) -> float:
        """The skewness of the one-step errors, about zero."""
        errors = self.sample.values - self.rough_fitted
        return float(np.nanmean((errors / size) ** 3)) if (size := rms(errors)) else 0.0

    @property
    def floor(self) -> float:
        """The lowest value that its own forecasts keep to."""
        return -np.inf

    def apply(self, sample: Sample) -> Self:
        """The same estimates, on a series that starts at the same date."""
        return replace(self, sample=sample)

    def reestimate(self, sample: Sample) -> Self:
        """The same form, estimated on any series. A fit that stores estimates overrides it."""
        return self.apply(sample)

    def hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        """The errors of forecasts made from inside the sample, each after ``origins`` values.

        An h-step error is a sum of one-step errors weighted by the memory, so no refit is needed.
        """
        if h <= _SHARED_STEPS and len(self.sample) <= _MOST_ORIGINS:
            errors, expected = self._shared_hindsight
            return Hindsight(errors[:h, origins], expected[:h])
        return self._hindsight(h, origins)

    @cached_property
    def _shared_hindsight(self) -> Hindsight:
        """The default looks back twice: to choose its members, and to calibrate."""
        return self._hindsight(_SHARED_STEPS, np.arange(len(self.sample)))

    def _hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        one_step = self.sample.values - self.fitted
        memory, steps, gaps = self.memory(h), np.arange(h)[:, None], np.isnan(one_step)
        errors = accumulated(np.where(gaps, 0, one_step).take(origins + steps, mode="clip"), memory)
        ends = np.concatenate([gaps.nonzero()[0], [len(gaps)]])
        errors[steps >= ends[ends.searchsorted(origins)] - origins] = np.nan
        return Hindsight(errors, rms(one_step) * np.sqrt((memory**2).cumsum()))

    def loadings(self, h: int, regressors: Floats) -> Floats:
        """By step, the loadings of its error on a few factors that all steps share."""
        terms = self._estimated_terms(h, regressors)[-LONGEST_PAST - h :]
        return loadings_of(terms, self.memory(len(terms)), h)

    def _estimated_terms(self, h: int, regressors: Floats) -> Floats:
        """The columns whose coefficients were estimated, over the sample and ``h`` steps more."""
        return polynomial(len(self.sample), h, -1)

    def noting(self, text: str, changed: bool = False, kind: Kind = Kind.MODEL) -> Self:
        """The fit with one more note."""
        return replace(self, notes=(Note(kind, text, changed), *self.notes))

    def leaves(self) -> list["Fit"]:
        """The fits of single families that this one is made of."""
        return [self]

    @property
    def params(self) -> pd.Series:
        return pd.Series(dtype=float)

    @property
    def standard_errors(self) -> pd.Series:
        return self.params * np.nan

    @property
    def results(self) -> Any:
        return None

    @property
    def n_estimated(self) -> int:
        """The number of estimated parameters, without the variance."""
        return len(self.params)

    @cached_property
    def innovations(self) -> Floats:
        """The one-step errors that should be white noise; NaN while the model starts up."""
        return self.sample.values - self.fitted

    @property
    def _n_usable(self) -> int:
        return len(self._usable)

    @cached_property
    def _usable(self) -> Floats:
        return self.innovations[~np.isnan(self.innovations)]

    @cached_property
    def sigma(self) -> float:
        df = max(self._n_usable - self.n_estimated, 1)
        return math.sqrt(self._usable @ self._usable / df)

    @property
    def loglik(self) -> float:
        return concentrated_loglik(float(self._usable @ self._usable), self._n_usable)

    @property
    def aic(self) -> float:
        return self._score("aic")

    @property
    def aicc(self) -> float:
        return self._score("aicc")

    @property
    def bic(self) -> float:
        return self._score("bic")

    def _score(self, criterion: str) -> float:
        return information(criterion, self.loglik, self.n_estimated + 1, self._n_usable)

    def searches(self) -> list[Search]:
        """The searches behind this fit; a model that was given counts as a search of one."""
        return [self.search or Search("aicc", (Candidate(self.name, self.aicc),))]

    def account(self) -> Account:
        """How the model was chosen, and its main parameters with standard errors in brackets."""
        errors = self.standard_errors
        terms = [
            f"{name} {_figure(value)}" + (f" ({_figure(error)})" if np.isfinite(error) else "")
            for (name, value), error in zip(self.params.items(), errors, strict=True)
            if not str(name).startswith(("initial_", "season_", "sin_", "cos_"))
        ]
        return Account(str(self.searches()[0]), ", ".join([*terms, f"sigma {_figure(self.sigma)}"]))

    def _title(self) -> str:
        return self.name

    def _rows(self) -> Rows:
        rows = [("Estimates", self.account().estimates)]
        if np.isfinite(self.loglik):
            scores = f"AICc {self.aicc:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
            rows.append(("Likelihood", f"log-likelihood {self.loglik:.2f}, {scores}"))
        return rows


def _figure(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}" if abs(value) < 1e9 else f"{value:.3g}"
    return f"{value:.2f}" if abs(value) >= 0.05 else f"{value:.2g}"
