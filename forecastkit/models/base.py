"""The two halves of every model: a specification, and what fitting it gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from forecastkit._display import Printable, Rows
from forecastkit.analysis.differencing import Differencing, choose_differencing
from forecastkit.data.arrays import Floats, rms
from forecastkit.errors import DataError, Note
from forecastkit.models.distribution import Distribution, accumulated
from forecastkit.models.sample import Sample
from forecastkit.models.search import Candidate, Search, concentrated_loglik, information

_MOST_ORIGINS = 499


class Hindsight(NamedTuple):
    """Errors by step and origin, and for each step the size that the model expects."""

    errors: Floats
    expected: Floats


class Model(BaseEstimator, ABC):
    """A specification: options only, never data. A subclass implements ``_estimate``."""

    # Whether transform="auto" may choose a transform. Models with multiplicative forms need none,
    # and a baseline should stay the plain rule that its name promises.
    gains_from_transform: ClassVar[bool] = False

    @property
    def takes_regressors(self) -> bool:
        """Whether the model can use ``X`` and holidays."""
        return False

    @property
    def needs_season(self) -> bool:
        """Whether the user asked for a season, so that the calendar's is used untested."""
        return False

    @property
    def is_automatic(self) -> bool:
        """Whether the model's form is the library's to choose."""
        return False

    def no_transform_reason(self, sample: Sample) -> str:
        """Why transform="auto" leaves the data alone; empty if it may choose a transform."""
        return "" if self.gains_from_transform else "as this model takes one only on request"

    def check(self) -> None:
        """Raise a DataError for an option that makes no sense."""

    def require_regressors(self) -> None:
        """Refuse regressors and holidays, unless the model can use them."""
        if not self.takes_regressors:
            raise DataError(
                f"{type(self).__name__} cannot use regressors or holidays. Use model='auto', "
                "'arima' or 'regression', or leave them out."
            )

    def differencing(self, sample: Sample) -> Differencing:
        """The differences that make the sample stationary."""
        return choose_differencing(sample.values, sample.period)

    def estimate(self, sample: Sample) -> "Fit":
        """Choose whatever the specification leaves open, and estimate the parameters."""
        if sample.regressor_names:
            self.require_regressors()
        if self.needs_season and not sample.periods:
            raise DataError(
                f"{self!r} needs a seasonal period, and this series has none. Give the number of "
                "steps in one season, for example Forecaster(..., period=12)."
            )
        return self._estimate(sample)

    @abstractmethod
    def _estimate(self, sample: Sample) -> "Fit": ...


def require_model(model: Any) -> None:
    """Refuse anything but a specification with sound options."""
    if not isinstance(model, Model):
        is_class = isinstance(model, type) and issubclass(model, Model)
        example = f"{model.__name__}(), with brackets" if is_class else "ARIMA()"
        raise DataError(f"{model!r} is not a model. Use one such as fk.models.{example}.")
    model.check()


def spread_over(n: int) -> np.ndarray:
    """The positions below ``n``, or a few hundred of them evenly spread."""
    return np.unique(np.linspace(0, n - 1, min(n, _MOST_ORIGINS)).round().astype(np.intp))


def require_length(sample: Sample, needed: int, name: str) -> None:
    """Refuse a sample that is too short for the model called ``name``."""
    if len(sample) < needed:
        raise DataError(
            f"{name} needs at least {needed} values, and the series has {len(sample)}. Use a "
            "simpler model, or model='auto', which steps down by itself."
        )


def require_positive(sample: Sample, name: str) -> None:
    """Refuse a sample with a value that the multiplicative model ``name`` cannot take."""
    if sample.values.min() <= 0:
        at = int(np.argmax(sample.values <= 0))
        after = ", after the transform" if sample.transformed else ""
        raise DataError(
            f"{name} needs positive values, but the series is {sample.values[at]:g} at "
            f"{sample.date(at)}{after}. Use an additive model, or fit again with model='auto'."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Printable, ABC):
    """A fitted model. All is in the user's units, after the transform.

    A subclass stores its estimates as fields and derives the rest from them and the sample, so the
    same estimates can be applied to a longer or shorter series.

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
    route: str = field(default="", kw_only=True)  # why model="auto" came to this model
    floor: float = field(default=-np.inf, kw_only=True)  # below which nothing is forecast
    left_out: tuple[Search, ...] = field(default=(), kw_only=True)  # searches that it set aside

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
        one_step = self.sample.values - self.fitted
        ahead = np.append(one_step, np.full(h, np.nan))[origins + np.arange(h)[:, None]]
        memory, unknown = self.memory(h), np.isnan(ahead)
        errors = accumulated(np.where(unknown, 0, ahead), memory)
        errors[np.logical_or.accumulate(unknown)] = np.nan
        return Hindsight(errors, rms(one_step) * np.sqrt(np.cumsum(memory**2)))

    def origins(self) -> np.ndarray:
        """Where to look back from: every step, or a few hundred spread over a long sample."""
        return spread_over(len(self.sample))

    def noting(self, text: str, changed: bool = False) -> Self:
        """The fit with one more note."""
        return replace(self, notes=(Note(text, changed), *self.notes))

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
    def is_empirical(self) -> bool:
        """Whether the distribution is made of past values already, and needs no calibration."""
        return False

    @property
    def cheap_steps(self) -> float:
        """How far a trial forecast can look without training anything more."""
        return np.inf

    @property
    def n_estimated(self) -> int:
        """The number of estimated parameters, without the variance."""
        return len(self.params)

    @property
    def n_arma_terms(self) -> int:
        """The degrees of freedom that a test of residual autocorrelation loses."""
        return 0

    @cached_property
    def innovations(self) -> Floats:
        """The one-step errors that should be white noise; NaN while the model starts up."""
        return self.sample.values - self.fitted

    @property
    def n_usable(self) -> int:
        """The number of one-step errors."""
        return int(np.count_nonzero(~np.isnan(self.innovations)))

    @cached_property
    def sigma(self) -> float:
        df = max(self.n_usable - self.n_estimated, 1)
        return float(np.sqrt(np.nansum(self.innovations**2) / df))

    @property
    def loglik(self) -> float:
        return concentrated_loglik(float(np.nansum(self.innovations**2)), self.n_usable)

    @property
    def aic(self) -> float:
        return self.score("aic")

    @property
    def aicc(self) -> float:
        return self.score("aicc")

    @property
    def bic(self) -> float:
        return self.score("bic")

    def score(self, criterion: str) -> float:
        """AICc, AIC or BIC."""
        return information(criterion, self.loglik, self.n_estimated + 1, self.n_usable)

    def searches(self) -> list[Search]:
        """The searches behind this fit; a model that was given counts as a search of one."""
        return [self.search or Search("aicc", (Candidate(self.name, self.aicc),))]

    def extensions(self) -> dict[str, "Fit"]:
        """Fits with one more term each, by that term's name, for the overfitting check."""
        return {}

    def explain_differencing(self) -> str:
        """The differences that this model took and why; empty if it takes none."""
        return ""

    def explain_choice(self) -> str:
        """How this model was chosen."""
        return str(self.searches()[0])

    def explain_spread(self) -> str:
        """Where the model's own intervals come from."""
        return (
            "intervals from past demands" if self.is_empirical else "the model's textbook intervals"
        )

    def explain_estimates(self) -> str:
        """The main parameters, with standard errors in brackets."""
        errors = self.standard_errors
        terms = [
            f"{name} {_figure(value)}" + (f" ({_figure(error)})" if np.isfinite(error) else "")
            for (name, value), error in zip(self.params.items(), errors, strict=True)
            if not str(name).startswith(("initial_", "season_", "sin_", "cos_"))
        ]
        return ", ".join([*terms, f"sigma {_figure(self.sigma)}"])

    def _title(self) -> str:
        return self.name

    def _rows(self) -> Rows:
        rows = [("Estimates", self.explain_estimates())]
        if np.isfinite(self.loglik):
            scores = f"AICc {self.aicc:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
            rows.append(("Likelihood", f"log-likelihood {self.loglik:.2f}, {scores}"))
        return rows


def _figure(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}" if abs(value) < 1e9 else f"{value:.3g}"
    return f"{value:.2f}" if abs(value) >= 0.05 else f"{value:.2g}"
