"""HTML pages about forecasts, for someone who does not run Python."""

from forecastkit.reporting.panel_page import report_many
from forecastkit.reporting.series_page import report

__all__ = ["report", "report_many"]
