"""Correlation across time and space (Pfeifer and Deutsch, 1980), and a test that none is left."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse, stats

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_count
from forecastkit._utils.display import Printable, Rows
from forecastkit.analysis.correlation import white_noise_band
from forecastkit.analysis.residuals import Check
from forecastkit.plotting import panels
from forecastkit.spatial.field import Field
from forecastkit.spatial.weights import spatial_lags

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes

_USUAL_LAGS = 10


@dataclass(frozen=True, eq=False, repr=False)
class SpaceTimeCorrelogram(Printable):
    """How a site's value goes with earlier values, its own and its neighbours'.

    Attributes
    ----------
    acf, pacf : DataFrame
        A row for each lag in time, and a column for each spatial order; 0 is the site itself.
    band : float
        The size that 95% of them stay within, if all values are independent.
    """

    acf: pd.DataFrame
    pacf: pd.DataFrame
    band: float

    def plot(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw both tables as bars, on two axes."""
        return panels.space_time(self.acf, self.pacf, band=self.band, ax=ax)

    def _title(self) -> str:
        return f"Space-time correlogram (white noise stays within {self.band:.3f})"

    def _rows(self) -> Rows:
        return [
            (f"{name}, order {order}", " ".join(f"{value:+.2f}" for value in column))
            for name, table in (("ACF", self.acf), ("PACF", self.pacf))
            for order, column in table.items()
        ]


def correlogram(
    data: Any, weights: Any, *, lags: int | None = None, spatial_order: int = 1
) -> SpaceTimeCorrelogram:
    """The space-time ACF and PACF, to identify a ``STARIMA``.

    A PACF that cuts off shows the order of an autoregression, and an ACF that does, of a moving
    average. Each site's mean is taken out. Difference the data first if they trend.

    Parameters
    ----------
    data, weights
        As for ``STARIMA.fit``.
    lags : int, optional
        By default 10, or a fifth of the dates.
    spatial_order : int
    """
    field = Field.read(data, "A correlogram", 0, 0, 1)
    n = len(field.values)
    lags = max(min(_USUAL_LAGS, n // 5), 1) if lags is None else check_count("lags", lags)
    field.require(lags + 3, "This correlogram")
    matrices = spatial_lags(weights, field.names, spatial_order)
    around = _around(field.values - field.values.mean(axis=0), matrices).reshape(len(matrices), -1)
    # Entry [s][a, b] is of order a now with order b, s steps before.
    shifts = np.arange(lags + 1) * len(field.names)
    moments = [around[:, s:] @ around[:, : around.shape[1] - s].T for s in shifts]
    sizes = np.sqrt(np.diag(moments[0]))
    cross = np.array([moment[0] for moment in moments[1:]])
    steps = range(lags)
    system = np.block(
        [[moments[j - i] if j >= i else moments[i - j].T for j in steps] for i in steps]
    )
    partial = [
        np.linalg.lstsq(system[:k, :k], cross.ravel()[:k], rcond=None)[0][-1]
        for k in range(1, cross.size + 1)
    ]
    axes = pd.RangeIndex(1, lags + 1, name="lag"), pd.RangeIndex(len(matrices), name="order")
    return SpaceTimeCorrelogram(
        pd.DataFrame(cross / (sizes[0] * np.where(sizes > 0, sizes, np.inf)), *axes),
        pd.DataFrame(np.reshape(partial, cross.shape), *axes),
        white_noise_band(field.values.size),
    )


def portmanteau(
    residuals: Floats, matrices: list[sparse.csr_array], n_terms: int, centred: bool
) -> Check:
    """Whether residuals go with their own or their neighbours' past.

    The sites of one date count as one observation, so a shock that they share raises no alarm.
    """
    null, n = "no correlation across time and space", len(residuals)
    lags = max(min(_USUAL_LAGS, n // 5), n_terms // len(matrices) + 2)
    if n < lags + 5 * len(matrices):
        return Check(null, detail=f"it needs {lags + 5 * len(matrices)} dates, and has {n}")
    around, statistic = _around(residuals, matrices), 0.0
    # Taking out a site's mean puts a correlation of -1 / n into every lag.
    bias = np.einsum("ltn,tn->l", around, residuals) / n**2 if centred else 0.0
    for lag in range(1, lags + 1):
        products = np.einsum("ltn,tn->tl", around[:, :-lag], residuals[lag:]) + bias
        total = products.sum(axis=0)
        statistic += total @ np.linalg.pinv(products.T @ products) @ total
    df = lags * len(matrices) - n_terms
    p = float(stats.chi2.sf(statistic, df))
    return Check(null, float(statistic), p, p >= 0.05, f"{lags} lags, {df} df")


def _around(table: Floats, matrices: list[sparse.csr_array]) -> Floats:
    """By spatial order, date and site, the average over the neighbours."""
    return np.array([table @ matrix.T for matrix in matrices])
