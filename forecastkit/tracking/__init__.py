"""How earlier forecasts did: their scores, their revisions, and the series that have left them."""

from forecastkit.tracking.result import Tracking, track, verdicts

__all__ = ["Tracking", "track", "verdicts"]
