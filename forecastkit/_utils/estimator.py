"""scikit-learn's conventions, for an estimator whose fit is one immutable object."""

from typing import Any, Generic, Self, TypeVar

from sklearn import exceptions
from sklearn.base import BaseEstimator

from forecastkit.errors import ForecastKitError

_State = TypeVar("_State")
_Estimator = TypeVar("_Estimator", bound="Estimator[Any]")


class NotFittedError(ForecastKitError, exceptions.NotFittedError):
    """A result was asked for before ``fit``."""


class Estimator(BaseEstimator, Generic[_State]):
    """Learned attributes are properties over ``_state``, so a failed fit changes nothing."""

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted_state" in vars(self)

    @property
    def _state(self) -> _State:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._fitted_state

    def _keep(self, state: _State) -> Self:
        self._fitted_state = state
        return self


def with_state(estimator: _Estimator, state: Any) -> _Estimator:
    """The estimator, as if its fit had produced this."""
    estimator._fitted_state = state
    return estimator


def state_of(estimator: Estimator[_State]) -> _State:
    """What a fit produced, for the packages that build on it."""
    return estimator._state
