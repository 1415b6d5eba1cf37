"""A model fitted to a changed view of the sample, and its forecasts taken back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit.data.arrays import Floats
from forecastkit.models.base import Fit, Hindsight
from forecastkit.models.distribution import Distribution
from forecastkit.models.sample import Sample
from forecastkit.models.search import Search


@dataclass(frozen=True, eq=False)
class View(ABC):
    """A sample as another model should see it: adjusted, transformed, or with more regressors."""

    sample: Sample

    @property
    @abstractmethod
    def inner(self) -> Sample:
        """What the inner model sees."""

    @abstractmethod
    def label(self, name: str) -> str:
        """An inner model's name, with this view."""

    @abstractmethod
    def predict(self, fit: Fit, h: int, regressors: Floats) -> Distribution:
        """An inner fit's forecast, on the sample's own scale."""

    def preface(self) -> str:
        """What this view does to make the series stationary, if anything."""
        return ""

    def restore(self, values: Floats) -> Floats:
        """An inner fit's one-step forecasts, on the sample's own scale."""
        return values

    @property
    def understatement(self) -> float:
        """How much larger true errors are than the inner fit's, as the view saw all values."""
        return 1.0

    def wrap(self, fit: Fit) -> "ViewFit":
        """An inner fit, as a fit of the sample itself."""
        return ViewFit(self.sample, self, fit, notes=fit.notes)


@dataclass(frozen=True, eq=False, repr=False)
class ViewFit(Fit):
    """Forecasts on the sample's scale. Estimates and likelihood are those of the ``inner`` fit."""

    view: View
    inner: Fit

    def __getattr__(self, name: str) -> Any:
        if name in ("order", "seasonal_order", "period", "lags", "members", "weights"):
            return getattr(self.inner, name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def name(self) -> str:
        return self.view.label(self.inner.name)

    @property
    def params(self) -> pd.Series:
        return self.inner.params

    @property
    def standard_errors(self) -> pd.Series:
        return self.inner.standard_errors

    @property
    def results(self) -> Any:
        return self.inner.results

    @property
    def cheap_steps(self) -> float:
        return self.inner.cheap_steps

    @property
    def n_estimated(self) -> int:
        return self.inner.n_estimated

    @property
    def n_arma_terms(self) -> int:
        return self.inner.n_arma_terms

    @property
    def loglik(self) -> float:
        return self.inner.loglik

    @cached_property
    def fitted(self) -> Floats:
        return self.view.restore(self.inner.fitted)

    @cached_property
    def innovations(self) -> Floats:
        return self.inner.innovations

    def memory(self, h: int) -> Floats:
        return self.inner.memory(h)

    def predict(self, h: int, regressors: Floats) -> Distribution:
        return self.view.predict(self.inner, h, regressors)

    def hindsight(self, h: int, origins: np.ndarray) -> Hindsight:
        return Hindsight(*(self.view.understatement * x for x in super().hindsight(h, origins)))

    def apply(self, sample: Sample) -> "ViewFit":
        view = replace(self.view, sample=sample)
        return replace(self, sample=sample, view=view, inner=self.inner.apply(view.inner))

    def reestimate(self, sample: Sample) -> "ViewFit":
        view = replace(self.view, sample=sample)
        return replace(self, sample=sample, view=view, inner=self.inner.reestimate(view.inner))

    def searches(self) -> list[Search]:
        return [*filter(None, [self.search]), *self.inner.searches()]

    def extensions(self) -> dict[str, Fit]:
        return self.inner.extensions()

    def explain_differencing(self) -> str:
        return "; ".join(filter(None, [self.view.preface(), self.inner.explain_differencing()]))

    def explain_choice(self) -> str:
        choice = self.inner.explain_choice()
        if choice.startswith(self.inner.name):
            return self.name + choice.removeprefix(self.inner.name)
        return f"{self.view.label('a combination')}: {choice}"

    def explain_estimates(self) -> str:
        return self.inner.explain_estimates()
