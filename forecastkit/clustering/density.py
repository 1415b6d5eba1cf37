"""Clustering by density, which finds how many clusters there are, and calls odd series noise."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn import cluster, config_context
from sklearn.neighbors import NearestNeighbors

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_between, check_choice, check_count
from forecastkit.clustering.base import Grouping, SeriesClusterer, renumbered
from forecastkit.clustering.distances import Space
from forecastkit.clustering.validity import NOISE
from forecastkit.errors import DataError


class DensityClusterer(SeriesClusterer):
    """An estimator in which each series has a ``reach``, within which a new one joins it."""

    def predict(self, data: Any) -> pd.Series:
        """The cluster of the nearest fitted series that is near enough, or -1."""
        state = self._state
        names, distances = self._distances_from(data, state.space.points)
        distances[distances > state.learned["reach"]] = np.inf
        labels = np.where(
            np.isinf(distances).all(axis=1), NOISE, state.labels[distances.argmin(axis=1)]
        )
        return pd.Series(labels, names, name="cluster")


class DBSCAN(DensityClusterer):
    """DBSCAN (Ester et al., 1996): clusters are chains of series that have enough neighbours.

    Parameters
    ----------
    eps : "auto" or float
        How near a neighbour is, in the metric's units. ``"auto"`` is Tukey's outer fence of the
        distances to the last neighbour needed; the value used is ``eps_``.
    min_samples : int
        How many neighbours are enough, the series itself included.
    metric, window, standardize, n_jobs
        As for ``Hierarchical``.
    """

    def __init__(
        self,
        eps: float | str = "auto",
        *,
        min_samples: int = 5,
        metric: str = "euclidean",
        window: int | None = None,
        standardize: bool = False,
        n_jobs: int = -1,
    ) -> None:
        self.eps = eps
        self.min_samples = min_samples
        self.metric = metric
        self.window = window
        self.standardize = standardize
        self.n_jobs = n_jobs

    @property
    def eps_(self) -> float:
        return self._state.learned["eps"]

    def _group(self, space: Space) -> Grouping:
        needed = check_count("min_samples", self.min_samples, 2)
        if isinstance(self.eps, str):
            check_choice("eps", self.eps, ("auto",))
            radii = _neighbours(space, needed - 1, "min_samples")[0][:, -1]
            low, high = np.quantile(radii, [0.25, 0.75])
            eps = float(high + 3 * (high - low))
        else:
            eps = check_between("eps", self.eps, 0, np.inf)
        with config_context(working_memory=64):
            found = cluster.DBSCAN(max(eps, 1e-300), min_samples=needed, metric="precomputed")
            found.fit(space.square)
        reach = np.full(len(space), -np.inf)
        reach[found.core_sample_indices_] = eps
        labels = renumbered(found.labels_[space.twins])
        return Grouping(space, labels, learned={"eps": eps, "reach": reach})


class Wishart(DensityClusterer):
    """Wishart's (1969) mode analysis: clusters grow outwards from the peaks of the density.

    Unlike DBSCAN it has no single radius, so it finds tight and loose clusters side by side. A
    series' radius is its distance to the last of its neighbours; the smaller, the denser. All
    thresholds are ratios of radii, so they hold in any units and for series of any length.

    Parameters
    ----------
    neighbours : int, optional
        By default 0.7 times the root of the number of series, and at least 3. A cluster needs more
        members than this.
    significance : float
        From 0 to 1. Where two peaks meet, both stay clusters only if their radii are smaller by
        this share than the radius there; otherwise they merge.
    noise : float
        A series is noise if its radius is over this many times that of its nearest denser
        neighbour, or if it lies between two clusters.
    metric, window, standardize, n_jobs
        As for ``Hierarchical``.
    """

    def __init__(
        self,
        neighbours: int | None = None,
        *,
        significance: float = 0.4,
        noise: float = 2.0,
        metric: str = "euclidean",
        window: int | None = None,
        standardize: bool = False,
        n_jobs: int = -1,
    ) -> None:
        self.neighbours = neighbours
        self.significance = significance
        self.noise = noise
        self.metric = metric
        self.window = window
        self.standardize = standardize
        self.n_jobs = n_jobs

    def _group(self, space: Space) -> Grouping:
        usual = max(3, round(0.7 * np.sqrt(len(space.distinct))))
        k = usual if self.neighbours is None else check_count("neighbours", self.neighbours)
        significance = check_between("significance", self.significance, 0, 1)
        noise = check_between("noise", self.noise, 1, np.inf)
        distances, neighbours = _neighbours(space, k, "neighbours")
        labels = modes(distances[:, -1], neighbours, significance, noise)
        places = np.searchsorted(space.distinct, space.twins)
        # Enough copies of one series are a cluster, wherever they lie.
        is_crowd = (labels == NOISE) & (np.bincount(places) > k)
        reach = np.where(labels == NOISE, np.where(is_crowd, 0, -np.inf), distances[:, -1])[places]
        labels = renumbered(
            np.where(is_crowd, len(labels) + np.arange(len(labels)), labels)[places]
        )
        return Grouping(space, labels, learned={"reach": reach})


def modes(radii: Floats, neighbours: np.ndarray, significance: float, noise: float) -> np.ndarray:
    """Wishart's labels, from each point's neighbours, nearest first, and its distance to the last.

    Points enter from the densest down. A cluster is named by its first point, its peak.
    """
    unseen, k = -2, neighbours.shape[1]
    labels = np.full(len(radii), unseen)
    sizes = np.zeros(len(radii), dtype=int)
    for point in np.argsort(radii, kind="stable"):
        denser = neighbours[point][labels[neighbours[point]] != unseen]
        if denser.size and (
            labels[denser[0]] == NOISE or radii[point] > noise * radii[denser[0]] > 0
        ):
            labels[point] = NOISE
            continue
        met = set(labels[denser].tolist()) - {NOISE}
        peaks = sorted(met, key=lambda peak: radii[peak]) or [point]
        distinct = [
            p for p in peaks if sizes[p] > k and radii[p] < (1 - significance) * radii[point]
        ]
        if len(distinct) > 1:
            labels[point] = NOISE
            continue
        labels[point] = winner = (distinct or peaks)[0]
        for other in set(peaks) - {winner}:
            labels[labels == other] = winner
            sizes[winner] += sizes[other]
        sizes[winner] += 1
    return renumbered(np.where(sizes[labels] > k, labels, NOISE))


def _neighbours(space: Space, k: int, option: str) -> tuple[Floats, np.ndarray]:
    """Among the distinct series, the distances to the ``k`` nearest others, and their positions."""
    if k >= len(space):
        raise DataError(f"{len(space)} series are too few for {k} neighbours each. Lower {option}.")
    if k >= len(space.distinct):  # then only copies can be a series' neighbours
        n = len(space.distinct)
        return np.zeros((n, k)), np.arange(n)[:, None].repeat(k, axis=1)
    with config_context(working_memory=64):
        search = NearestNeighbors(n_neighbors=k, metric="precomputed")
        return search.fit(space.distinct_square).kneighbors()
