"""A model fitted to a changed view of the sample, and its forecasts taken back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.models.framework.distribution import Distribution
from forecastkit.models.framework.fit import Account, Fit, Hindsight, Recorded
from forecastkit.models.framework.sample import Sample
from forecastkit.models.framework.search import Search


@dataclass(frozen=True, eq=False)
class View(Recorded, ABC):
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


class Wrapper(Fit):
    """A fit whose estimates, errors and search are those of an ``inner`` one."""

    inner: Fit

    @property
    def params(self) -> pd.Series:
        return self.inner.params

    @property
    def standard_errors(self) -> pd.Series:
        return self.inner.standard_errors

    @property
    def results(self) -> Any:
        return self.inner.results

    @cached_property
    def innovations(self) -> Floats:
        return self.inner.innovations

    def memory(self, h: int) -> Floats:
        return self.inner.memory(h)

    def loadings(self, h: int, regressors: Floats) -> Floats:
        inner = self.inner.sample.regressors
        return self.inner.loadings(h, regressors[:, : inner.shape[1]])

    def leaves(self) -> list[Fit]:
        return self.inner.leaves()

    def searches(self) -> list[Search]:
        return [*filter(None, [self.search]), *self.inner.searches()]


@dataclass(frozen=True, eq=False, repr=False)
class ViewFit(Wrapper, record="view"):
    """An inner fit's forecasts, on the sample's scale."""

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
    def n_estimated(self) -> int:
        return self.inner.n_estimated

    @property
    def loglik(self) -> float:
        return self.inner.loglik

    @cached_property
    def fitted(self) -> Floats:
        return self.view.restore(self.inner.fitted)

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

    def account(self) -> Account:
        choice, estimates, differencing, _ = self.inner.account()
        if choice.startswith(self.inner.name):
            choice = self.name + choice.removeprefix(self.inner.name)
        else:
            choice = f"{self.view.label('a combination')}: {choice}"
        differencing = "; ".join(filter(None, [self.view.preface(), differencing]))
        return Account(choice, estimates, differencing)
