"""Whole series that are unlike the rest of a panel."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from forecastkit._utils.arrays import Floats, rounding_error
from forecastkit._utils.checks import check_count, check_flag
from forecastkit.data.panel_arrays import PanelArrays
from forecastkit.errors import DataError

_FALSE_ALARMS = 0.01  # the chance that normal data have any unusual series, by each measure


def find_unusual_series(
    data: Any, n_components: int = 2, *, standardize: bool = False
) -> pd.DataFrame:
    """Compare many series of the same dates, however short, by their principal components.

    Parameters
    ----------
    data : wide frame, long frame or dict of Series
    n_components : int
        How many common patterns there are.
    standardize : bool
        First give each series mean 0 and standard deviation 1, so that only its shape counts.

    Returns
    -------
    DataFrame
        A row for each series: its scores ``pc1``, ``pc2``, ...; their ``distance`` from the usual
        ones, in robust standard deviations, which is large for an extreme of a common pattern; the
        reconstruction ``error``, a root mean square, which is large for a pattern of its own; and
        whether either makes it ``unusual``.
    """
    from sklearn.decomposition import PCA  # a plain forecast never needs it

    panel = PanelArrays.read(data)
    rows = panel.matrix("PCA", check_flag("standardize", standardize))
    check_components(n_components, rows)
    with np.errstate(invalid="ignore"):  # its explained shares, if all series are the same
        pca = PCA(n_components, svd_solver="full").fit(rows)
    scores, floor = pca.transform(rows), 1e3 * rounding_error(rows)
    errors = np.sqrt(np.mean((rows - pca.inverse_transform(scores)) ** 2, axis=1))
    distances = np.linalg.norm(robust_scores(scores, floor), axis=1)
    unusual = are_far(distances, n_components) | are_large(errors, floor)
    names = [f"pc{j + 1}" for j in range(n_components)]
    return pd.DataFrame(scores, panel.names, names).assign(
        distance=distances, error=errors, unusual=unusual
    )


def check_components(n_components: Any, rows: Floats) -> None:
    """Refuse so many components that they would leave no error to measure."""
    most = min(len(rows) - 2, rows.shape[1] - 1)
    if check_count("n_components", n_components) > most:
        raise DataError(
            f"{len(rows):,} series of {rows.shape[1]:,} values allow at most {max(most, 0)} "
            f"components, not {n_components}. Ask for fewer. A series is a column."
        )


def are_far(distances: Floats, n_components: int) -> np.ndarray:
    """Which distances, in standard deviations, are too large for so many normal scores."""
    return distances**2 > stats.chi2.isf(_FALSE_ALARMS / len(distances), n_components)


def are_large(errors: Floats, floor: float) -> np.ndarray:
    """Which reconstruction errors stand out. To the power 2/3 they are nearly normal."""
    scores = robust_scores(errors ** (2 / 3), floor ** (2 / 3))
    return scores > stats.norm.isf(_FALSE_ALARMS / len(errors))


def robust_scores(table: Floats, floor: float) -> Floats:
    """Robust z scores of each column, from its median and its MAD."""
    spread = np.maximum(stats.median_abs_deviation(table, scale="normal"), floor or 1e-300)
    return (table - np.median(table, axis=0)) / spread
