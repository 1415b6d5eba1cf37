"""Each contender as a function from a case to a forecast with 80% and 95% intervals.

The peers keep their defaults and are told the seasonal periods. forecastkit gets only the dates.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks.competitions import Case

Contender = Callable[[Case], pd.DataFrame]
LEVELS = [80, 95]
THE_FOUR = ("AutoARIMA", "AutoETS", "AutoCES", "DynamicOptimizedTheta")


def forecastkit(model: str, **options: object) -> Contender:
    def run(case: Case) -> pd.DataFrame:
        return fk.Forecaster(model, **options).fit(case.dated).forecast(len(case.test)).to_frame()

    return run


def seasonal_forecastkit(model: str) -> Contender:
    """Doing a peer's work: it searches seasonal models whether or not the data confirm a season."""
    return lambda case: forecastkit(model, period=case.periods[0], transform=None)(case)


def statsforecast(name: str) -> Contender:
    def run(case: Case) -> pd.DataFrame:
        from statsforecast import models

        if name != "MSTL":
            model = getattr(models, name)(season_length=case.periods[0])
        elif len(case.train) >= 2 * max(case.periods):
            model = models.MSTL(list(case.periods))
        else:
            model = models.AutoETS()
        found = model.forecast(case.train, len(case.test), level=LEVELS)
        return _frame(found["mean"], *(found[f"{s}-{x}"] for x in LEVELS for s in ("lo", "hi")))

    return run


def pmdarima(case: Case) -> pd.DataFrame:
    from pmdarima import auto_arima

    model = auto_arima(case.train, m=case.periods[0], error_action="ignore")
    (mean, inner), (_, outer) = (
        model.predict(len(case.test), return_conf_int=True, alpha=1 - x / 100) for x in LEVELS
    )
    return _frame(mean, *inner.T, *outer.T)


def skforecast(case: Case) -> pd.DataFrame:
    from skforecast.stats import Arima

    model = Arima(order=None, seasonal_order=None, m=case.periods[0])
    model.fit(case.train)
    return _frame(*model.predict_interval(len(case.test), level=[0.8, 0.95]).to_numpy().T)


def _frame(mean: np.ndarray, *bounds: np.ndarray) -> pd.DataFrame:
    columns = ["mean", "median", "lower_80", "upper_80", "lower_95", "upper_95"]
    return pd.DataFrame(np.column_stack([mean, mean, *bounds]), columns=columns)
