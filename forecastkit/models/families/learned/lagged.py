"""Any scikit-learn regressor as a forecaster."""

from typing import Any

from sklearn.base import clone, is_regressor

from forecastkit._utils.arrays import Floats
from forecastkit.errors import DataError
from forecastkit.models.families.learned.regressed import Regressed


class Lagged(Regressed):
    """A scikit-learn regressor on past values, calendar terms and any regressors.

    It learns the differenced, standardised series, so that a tree can continue a trend.

    Parameters
    ----------
    estimator : regressor
        It is cloned. A ``random_state`` that is None becomes 0.
    lags : "auto", int or list
        A number is all lags up to it. ``"auto"`` is a short season's, at least 8, and each long
        season's length; none reaches over a third of the series.
    strategy : {"recursive", "direct"}
        One regression whose forecasts are fed back, or one for each step.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> model = fk.models.Lagged(Ridge(), lags=[1, 12])
    >>> fk.Forecaster(model).fit(fk.datasets.air_passengers()).model_.name
    'Ridge on 2 lags'
    """

    def __init__(self, estimator: Any, *, lags: Any = "auto", strategy: str = "recursive") -> None:
        self.estimator = estimator
        self.lags = lags
        self.strategy = strategy

    @property
    def label(self) -> str:
        last = self.estimator
        while hasattr(last, "steps"):
            last = last.steps[-1][1]
        return type(last).__name__

    def check(self) -> None:
        super().check()
        if isinstance(self.estimator, type) or not _is_regressor(self.estimator):
            raise DataError(
                "estimator must be a scikit-learn regressor, such as RandomForestRegressor(), with "
                f"brackets; not {self.estimator!r}."
            )

    def regress(self, inputs: Floats, targets: Floats, n_lags: int) -> Any:
        estimator = clone(self.estimator)
        unseeded = {
            name: 0
            for name, value in estimator.get_params().items()
            if name.rpartition("__")[2] == "random_state" and value is None
        }
        return estimator.set_params(**unseeded).fit(inputs, targets)


def _is_regressor(estimator: Any) -> bool:
    try:
        return is_regressor(estimator)
    except (AttributeError, TypeError):  # it is no estimator at all
        return False
