"""Plots from plain pandas objects. Each takes ``ax=``, returns what it drew on and never shows."""

from forecastkit.plotting.fan import backtest, forecast
from forecastkit.plotting.panels import correlogram, decomposition, diagnostics

__all__ = ["backtest", "correlogram", "decomposition", "diagnostics", "forecast"]
