"""Many series at once: on every core, or on a Dask cluster."""

from forecastkit.panel.forecast import PanelForecast
from forecastkit.panel.forecaster import PanelForecaster, forecast_many

__all__ = ["PanelForecast", "PanelForecaster", "forecast_many"]
