"""The Forecaster and its stages."""

from forecastkit.pipeline.forecast import Forecast
from forecastkit.pipeline.forecaster import Forecaster
from forecastkit.pipeline.stages import diagnose, identify, stationarize

__all__ = ["Forecast", "Forecaster", "diagnose", "identify", "stationarize"]
