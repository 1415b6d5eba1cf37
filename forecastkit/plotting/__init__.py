"""Plots from plain pandas objects. Each takes ``ax=``, returns what it drew on and never shows."""

from forecastkit.plotting.fan import forecast
from forecastkit.plotting.groups import dendrogram
from forecastkit.plotting.maps import sites
from forecastkit.plotting.panels import correlogram
from forecastkit.plotting.parts import hierarchy

__all__ = ["correlogram", "dendrogram", "forecast", "hierarchy", "sites"]
