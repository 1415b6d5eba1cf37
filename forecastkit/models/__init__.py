"""Model specifications, to pass to ``Forecaster(model=...)``.

A specification holds options only. What a fit found is in ``Forecaster.model_``.
"""

from forecastkit.models.arima.model import ARIMA
from forecastkit.models.bagged import Bagged
from forecastkit.models.baselines import Drift, Mean, MovingAverage, Naive, SeasonalNaive
from forecastkit.models.combination import Combination
from forecastkit.models.decomposed import Decomposed
from forecastkit.models.ets.model import ETS
from forecastkit.models.fourier import Fourier
from forecastkit.models.intermittent import SBA, TSB, Croston
from forecastkit.models.learned.lagged import Lagged
from forecastkit.models.learned.networks import CNN, MLP, RNN
from forecastkit.models.learned.patterns import PatternClusters
from forecastkit.models.regression import Regression
from forecastkit.models.smoothing import ExponentialSmoothing
from forecastkit.models.theta import Theta

__all__ = [
    "ARIMA",
    "CNN",
    "ETS",
    "MLP",
    "RNN",
    "SBA",
    "TSB",
    "Bagged",
    "Combination",
    "Croston",
    "Decomposed",
    "Drift",
    "ExponentialSmoothing",
    "Fourier",
    "Lagged",
    "Mean",
    "MovingAverage",
    "Naive",
    "PatternClusters",
    "Regression",
    "SeasonalNaive",
    "Theta",
]
