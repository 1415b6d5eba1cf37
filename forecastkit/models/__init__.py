"""Model specifications, to pass to ``Forecaster(model=...)``.

A specification holds options only. What a fit found is in ``Forecaster.model_``.
"""

from forecastkit.models.arima.model import ARIMA
from forecastkit.models.baselines import Drift, Mean, MovingAverage, Naive, SeasonalNaive
from forecastkit.models.combination import Combination
from forecastkit.models.decomposed import Decomposed
from forecastkit.models.ets.model import ETS
from forecastkit.models.fourier import Fourier
from forecastkit.models.intermittent import SBA, TSB, Croston
from forecastkit.models.regression import Regression
from forecastkit.models.smoothing import ExponentialSmoothing
from forecastkit.models.theta import Theta

__all__ = [
    "ARIMA",
    "ETS",
    "SBA",
    "TSB",
    "Combination",
    "Croston",
    "Decomposed",
    "Drift",
    "ExponentialSmoothing",
    "Fourier",
    "Mean",
    "MovingAverage",
    "Naive",
    "Regression",
    "SeasonalNaive",
    "Theta",
]
