"""Forecasting for pandas: stationarize, identify, fit, diagnose, forecast.

Examples
--------
>>> import forecastkit as fk
>>> forecast = fk.Forecaster().fit(fk.datasets.air_passengers()).forecast(24)
>>> list(forecast.to_frame())
['mean', 'median', 'lower_80', 'upper_80', 'lower_95', 'upper_95']
"""

import importlib
from typing import TYPE_CHECKING, Any

from forecastkit._utils.importing import quiet_import
from forecastkit._utils.version import __version__ as __version__
from forecastkit.errors import DataError, ForecastKitError, ForecastKitWarning

if TYPE_CHECKING:
    from forecastkit import (
        analysis,
        cleaning,
        clustering,
        datasets,
        metrics,
        models,
        plotting,
        spatial,
    )
    from forecastkit.evaluation import backtest
    from forecastkit.files.reader import read
    from forecastkit.loading import load
    from forecastkit.panel import PanelForecast, PanelForecaster, forecast_many
    from forecastkit.pipeline import Forecast, Forecaster, diagnose, identify, stationarize
    from forecastkit.reporting import report, report_many
    from forecastkit.tracking import track

__all__ = [
    "DataError",
    "Forecast",
    "ForecastKitError",
    "ForecastKitWarning",
    "Forecaster",
    "PanelForecast",
    "PanelForecaster",
    "analysis",
    "backtest",
    "cleaning",
    "clustering",
    "datasets",
    "diagnose",
    "forecast_many",
    "identify",
    "load",
    "metrics",
    "models",
    "plotting",
    "read",
    "report",
    "report_many",
    "spatial",
    "stationarize",
    "track",
]

_HOMES = {
    "Forecast": "pipeline",
    "Forecaster": "pipeline",
    "PanelForecast": "panel",
    "PanelForecaster": "panel",
    "backtest": "evaluation",
    "diagnose": "pipeline",
    "forecast_many": "panel",
    "identify": "pipeline",
    "load": "loading",
    "read": "files.reader",
    "report": "reporting",
    "report_many": "reporting",
    "stationarize": "pipeline",
    "track": "tracking",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that ``import forecastkit`` is instant."""
    if name not in __all__:
        raise AttributeError(f"module 'forecastkit' has no attribute {name!r}")
    with quiet_import():
        module = importlib.import_module(f"forecastkit.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
