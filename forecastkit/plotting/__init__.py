"""Plots from plain pandas objects. Each takes ``ax=``, returns what it drew on and never shows."""

from forecastkit.plotting.fan import backtest, forecast
from forecastkit.plotting.groups import cluster_scores, clusters, dendrogram, inertia, sites
from forecastkit.plotting.panels import correlogram, decomposition, diagnostics

__all__ = [
    "backtest",
    "cluster_scores",
    "clusters",
    "correlogram",
    "decomposition",
    "dendrogram",
    "diagnostics",
    "forecast",
    "inertia",
    "sites",
]
