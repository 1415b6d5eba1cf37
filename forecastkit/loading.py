"""Opening whatever ``save`` wrote."""

from typing import Any

from forecastkit.files.disk import read_bytes
from forecastkit.pipeline.forecaster import load_forecaster

_ZIP = b"PK"


def load(path: Any) -> Any:
    """The Forecaster or PanelForecaster that ``save`` wrote, ready to forecast and update.

    Loading runs no code.
    """
    if not (raw := read_bytes(path)).startswith(_ZIP):
        return load_forecaster(raw, path)
    from forecastkit.panel.forecaster import load_panel  # one series never needs it

    return load_panel(raw, path)
