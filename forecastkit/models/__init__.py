"""Model specifications, to pass to ``Forecaster(model=...)``.

A specification holds options only. What a fit found is in ``Forecaster.model_``.
"""

from forecastkit.models.composites.bagged import Bagged
from forecastkit.models.composites.combination import Combination
from forecastkit.models.composites.decomposed import Decomposed
from forecastkit.models.composites.fourier import Fourier
from forecastkit.models.families.arima.model import ARIMA
from forecastkit.models.families.baselines import Drift, Mean, MovingAverage, Naive, SeasonalNaive
from forecastkit.models.families.ets.model import ETS
from forecastkit.models.families.gam.model import GAM
from forecastkit.models.families.intermittent import SBA, TSB, Croston
from forecastkit.models.families.learned.lagged import Lagged
from forecastkit.models.families.learned.networks import CNN, MLP, RNN
from forecastkit.models.families.learned.patterns import PatternClusters
from forecastkit.models.families.pretrained.model import Pretrained
from forecastkit.models.families.regression import Regression
from forecastkit.models.families.smoothing import ExponentialSmoothing
from forecastkit.models.families.theta import Theta

__all__ = [
    "ARIMA",
    "CNN",
    "ETS",
    "GAM",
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
    "Pretrained",
    "Regression",
    "SeasonalNaive",
    "Theta",
]
