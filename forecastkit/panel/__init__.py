"""Many series at once: on every core, or on a Dask cluster."""

from forecastkit.panel.forecaster import forecast_many

__all__ = ["forecast_many"]
