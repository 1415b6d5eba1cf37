"""A model's specification: its options, and what it asks of the data."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from sklearn.base import BaseEstimator

from forecastkit.analysis.differencing import Differencing, choose_differencing
from forecastkit.errors import DataError
from forecastkit.models.framework.fit import Fit
from forecastkit.models.framework.sample import Sample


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

    def estimate(self, sample: Sample) -> Fit:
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
    def _estimate(self, sample: Sample) -> Fit: ...


def require_model(model: Any) -> None:
    """Refuse anything but a specification with sound options."""
    if not isinstance(model, Model):
        is_class = isinstance(model, type) and issubclass(model, Model)
        example = f"{model.__name__}(), with brackets" if is_class else "ARIMA()"
        raise DataError(f"{model!r} is not a model. Use one such as fk.models.{example}.")
    model.check()
