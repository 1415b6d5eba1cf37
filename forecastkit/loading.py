"""Opening whatever ``save`` wrote."""

from typing import Any

from forecastkit._utils.estimator import with_state
from forecastkit.files.disk import read_bytes
from forecastkit.pipeline.forecaster import load_forecaster

_ZIP = b"PK"


def load(path: Any) -> Any:
    """The Forecaster or PanelForecaster that ``save`` wrote, ready to forecast and update.

    Loading runs no code.
    """
    if not (raw := read_bytes(path)).startswith(_ZIP):
        return load_forecaster(raw, path)
    # One series never needs these.
    from forecastkit.panel import PanelForecaster
    from forecastkit.panel.storage import Saved
    from forecastkit.pipeline.storage.file import loading

    saved = Saved(raw, path)
    with loading(path):
        estimator = PanelForecaster(**saved.parameters())
        return with_state(estimator, saved.fit(estimator))
