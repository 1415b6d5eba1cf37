"""One HTML page about a forecast, for someone who does not run Python."""

from forecastkit.reporting.page import report

__all__ = ["report"]
