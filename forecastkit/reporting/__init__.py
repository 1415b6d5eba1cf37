"""HTML pages about forecasts, for someone who does not run Python."""

from forecastkit.reporting.many import report_many
from forecastkit.reporting.one import report

__all__ = ["report", "report_many"]
