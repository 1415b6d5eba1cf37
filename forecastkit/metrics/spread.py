"""Scores of quantiles, intervals and whole distributions. For all but coverage, lower is better."""

from typing import Any

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_between, check_level
from forecastkit.errors import DataError
from forecastkit.metrics.pairing import paired


def pinball(actual: Any, forecast: Any, q: float) -> float:
    """The pinball loss of a forecast of the ``q`` quantile."""
    q = check_between("q", q, 0, 1)
    actual, forecast = paired(actual, forecast)
    errors = actual - forecast
    return float(np.mean(np.maximum(q * errors, (q - 1) * errors)))


def coverage(actual: Any, lower: Any, upper: Any) -> float:
    """The share of the actual values, from 0 to 1, that lie in their intervals."""
    actual, lower, upper = _interval(actual, lower, upper)
    return float(np.mean((lower <= actual) & (actual <= upper)))


def interval_score(actual: Any, lower: Any, upper: Any, level: float) -> float:
    """Winkler's score of intervals at ``level`` percent: their width, plus a price per miss."""
    price = 200 / (100 - check_level(level))
    actual, lower, upper = _interval(actual, lower, upper)
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(np.mean(upper - lower + price * miss))


def crps(actual: Any, paths: Any) -> float:
    """The continuous ranked probability score of sample paths, as ``simulate`` returns them.

    It is in the data's units, and equals the MAE when all paths are the same.
    """
    return float(np.mean(crps_by_row(*paired(actual, paths, table=True))))


def crps_by_row(actual: Floats, paths: Floats) -> Floats:
    """Twice the pinball loss, averaged over the sorted paths as quantiles."""
    errors = actual[:, None] - np.sort(paths, axis=1)
    q = (np.arange(paths.shape[1]) + 0.5) / paths.shape[1]
    return 2 * np.maximum(q * errors, (q - 1) * errors).mean(axis=1)


def _interval(actual: Any, lower: Any, upper: Any) -> list[Floats]:
    arrays = paired(actual, lower, upper)
    if (arrays[1] > arrays[2]).any():
        raise DataError("A lower bound is above its upper bound. Pass lower first, then upper.")
    return arrays
