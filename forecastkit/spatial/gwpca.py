"""Geographically weighted principal components."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import stats

from forecastkit._utils.arrays import Floats, rounding_error
from forecastkit._utils.checks import check_choice, check_flag, is_auto, is_number
from forecastkit._utils.estimator import Estimator
from forecastkit._utils.progress import with_progress
from forecastkit.cleaning.pca import are_far, are_large, check_components
from forecastkit.data import places
from forecastkit.data.panel_arrays import PanelArrays
from forecastkit.errors import DataError
from forecastkit.plotting import maps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "bisquare": lambda u: np.maximum(1 - u**2, 0) ** 2,
    "gaussian": lambda u: np.exp(-(u**2) / 2),
}
_BANDWIDTHS, _MOST_JUDGES = 12, 300
_NEIGHBOURS_PER_COMPONENT = 5


class _Local(NamedTuple):
    """A weighted PCA: all variances, largest first, and the leading components as rows."""

    centre: Floats
    variances: Floats
    components: Floats


@dataclass(frozen=True, eq=False)
class _Sites:
    """A row of values and a place for each site."""

    rows: Floats
    coordinates: pd.DataFrame
    n_components: int
    kernel: str

    def pca(self, site: int, bandwidth: float, own_weight: float = 1.0) -> _Local:
        apart = self._distances(site)
        weights = _KERNELS[self.kernel](apart / max(bandwidth, self._least_bandwidth(apart)))
        weights[site] = own_weight
        near = weights > 1e-9
        shares = weights[near] / weights[near].sum()
        centre = shares @ self.rows[near]
        weighted = np.sqrt(shares)[:, None] * (self.rows[near] - centre)
        if len(weighted) > weighted.shape[1]:  # a smaller table with the same components
            weighted = np.linalg.qr(weighted, mode="r")
        _, sizes, directions = np.linalg.svd(weighted, full_matrices=False)
        leading = directions[: self.n_components]
        signs = np.sign(leading[np.arange(len(leading)), np.abs(leading).argmax(axis=1)])
        return _Local(centre, sizes**2 / (1 - shares @ shares), leading * signs[:, None])

    def judge(self, site: int, bandwidth: float) -> tuple[float, float, float]:
        """A site's distance, error and negative log-likelihood under the PCA of the others."""
        centre, variances, components = self.pca(site, bandwidth, own_weight=0.0)
        k, m = components.shape
        scores = components @ (self.rows[site] - centre)
        rest = self.rows[site] - centre - scores @ components
        leading = np.maximum(variances[:k], self.floor**2)
        noise = max(variances[k:].sum() / (m - k), self.floor**2)
        squared = np.sum(scores**2 / leading)
        surprise = squared + np.log(leading).sum() + rest @ rest / noise + (m - k) * np.log(noise)
        return np.sqrt(squared), np.sqrt(rest @ rest / m), surprise / 2

    def cross_validated(self) -> pd.Series:
        """By bandwidth, the typical surprise. It is trimmed, so that outliers do not choose."""
        judges = np.unique(np.linspace(0, len(self.rows) - 1, _MOST_JUDGES).astype(int)).tolist()
        apart = map(self._distances, judges)
        spans = np.array([(self._least_bandwidth(d), d.max()) for d in apart])
        narrowest, widest = np.median(spans[:, 0]), 2 * spans.max()
        scores = {
            bandwidth: stats.trim_mean([self.judge(site, bandwidth)[2] for site in judges], 0.1)
            for bandwidth in with_progress(
                np.geomspace(narrowest, widest, _BANDWIDTHS), "bandwidths"
            )
        }
        return pd.Series(scores, name="score").rename_axis("bandwidth")

    @cached_property
    def floor(self) -> float:
        return 1e3 * rounding_error(self.rows) or 1e-100

    def _least_bandwidth(self, apart: Floats) -> float:
        """A remote site reaches out for enough neighbours to have components at all."""
        needed = min(_NEIGHBOURS_PER_COMPONENT * (self.n_components + 1), len(apart) - 1)
        reach = max(np.partition(apart, needed)[needed], 1e-9 * apart.max())
        return float(reach * {"bisquare": 1.5, "gaussian": 0.6}[self.kernel])

    def _distances(self, site: int) -> Floats:
        chords = np.linalg.norm(self._points - self._points[site], axis=1)
        return places.on_the_ground(self.coordinates, chords)

    @cached_property
    def _points(self) -> Floats:
        return places.as_points(self.coordinates)


class _Fitted(NamedTuple):
    sites: _Sites
    dates: pd.Index
    bandwidth: float
    scores: pd.Series
    table: pd.DataFrame


class GWPCA(Estimator[_Fitted]):
    """Geographically weighted PCA (Harris, Brunsdon and Charlton, 2011) of short series.

    Each site gets a PCA of its own, in which near sites count more. That finds series which are
    ordinary somewhere, but not where they are.

    Parameters
    ----------
    n_components : int
    bandwidth : "auto" or float
        The kernel's reach, in the coordinates' units, or in kilometres for degrees. It widens at a
        site with few neighbours. ``"auto"`` cross-validates it.
    kernel : {"bisquare", "gaussian"}
    standardize : bool
        First give each series mean 0 and standard deviation 1, so that only its shape counts.

    Attributes
    ----------
    sites_ : DataFrame
        Each site under the PCA of the sites around it: the ``distance`` of its scores, in standard
        deviations; its reconstruction ``error``; and whether either makes it ``unusual``.
    bandwidth_ : float
    bandwidth_scores_ : Series
        By bandwidth tried, the typical negative log-likelihood of a site that is left out.
    explained_ : DataFrame
        By site, each local component's share of the variance.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        bandwidth: float | str = "auto",
        kernel: str = "bisquare",
        standardize: bool = False,
    ) -> None:
        self.n_components = n_components
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.standardize = standardize

    def fit(self, data: Any, coordinates: Any) -> Self:
        """Judge every site by its neighbourhood.

        Parameters
        ----------
        data : wide frame, long frame or dict of Series
        coordinates : frame or array
            A row for each site: planar, or degrees in columns named longitude and latitude.
        """
        check_choice("kernel", self.kernel, _KERNELS)
        given: Any = self.bandwidth
        if not is_auto(given) and not (given == np.inf or (is_number(given) and given > 0)):
            raise DataError(f"bandwidth must be 'auto' or a distance above 0, not {given!r}.")
        panel = PanelArrays.read(data)
        rows = panel.matrix("GWPCA", check_flag("standardize", self.standardize))
        check_components(self.n_components, rows)
        where = places.read_coordinates(coordinates, panel.names)
        if len(where.drop_duplicates()) == 1:
            raise DataError("All sites are at one place. Use fk.cleaning.find_unusual_series.")
        sites = _Sites(rows, where, int(self.n_components), self.kernel)
        scores = sites.cross_validated() if is_auto(given) else pd.Series(name="score", dtype=float)
        bandwidth = float(scores.idxmin() if is_auto(given) else given)
        verdicts = [
            sites.judge(site, bandwidth) for site in with_progress(range(len(rows)), "sites")
        ]
        distance, error, _ = np.transpose(verdicts)
        # Few neighbours make every distance large, and scores on a curve make all of them alike.
        far = are_far(distance, sites.n_components) & are_large(distance, 1e-3)
        unusual = far | are_large(error, sites.floor)
        table = pd.DataFrame(
            {"distance": distance, "error": error, "unusual": unusual}, where.index
        )
        return self._keep(_Fitted(sites, panel.dates[0], bandwidth, scores, table))

    def components(self, site: Any) -> pd.DataFrame:
        """The components around one site, by date."""
        state = self._state
        if site not in state.table.index:
            raise DataError(f"There is no site {site!r}. Use a name from sites_.index.")
        local = state.sites.pca(state.table.index.get_loc(site), state.bandwidth)
        return pd.DataFrame(local.components.T, state.dates, self._component_names)

    def plot_map(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the sites, shaded by their error, with the unusual ones ringed and named."""
        return maps.unusual_sites(self._state.sites.coordinates, self.sites_, ax=ax)

    @property
    def sites_(self) -> pd.DataFrame:
        return self._state.table.copy()

    @property
    def bandwidth_(self) -> float:
        return self._state.bandwidth

    @property
    def bandwidth_scores_(self) -> pd.Series:
        return self._state.scores.copy()

    @property
    def explained_(self) -> pd.DataFrame:
        sites, names = self._state.sites, self._state.table.index
        each = (sites.pca(site, self.bandwidth_).variances for site in range(len(names)))
        shares = [variances[: sites.n_components] / (variances.sum() or 1) for variances in each]
        return pd.DataFrame(shares, names, self._component_names)

    @property
    def _component_names(self) -> list[str]:
        return [f"pc{j + 1}" for j in range(self._state.sites.n_components)]
