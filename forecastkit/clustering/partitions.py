"""Clustering around centres: k-means and k-medoids."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn import cluster
from sklearn.exceptions import ConvergenceWarning

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_count
from forecastkit._utils.progress import with_progress
from forecastkit._utils.warning_filters import handling
from forecastkit.clustering.base import (
    CountedClusterer,
    Grouping,
    SeriesClusterer,
    renumbered,
    warn_if_fewer,
)
from forecastkit.clustering.distances import Space
from forecastkit.clustering.warping import barycentre
from forecastkit.data.panel_arrays import PanelArrays
from forecastkit.errors import DataError

_MOST_ROUNDS = 30


class CentredClusterer(CountedClusterer, SeriesClusterer):
    """An estimator whose clusters are the series nearest to each centre."""

    def predict(self, data: Any) -> pd.Series:
        """The cluster whose centre is nearest to each new series."""
        names, distances = self._distances_from(data, self._centre_points())
        return pd.Series(distances.argmin(axis=1), names, name="cluster")

    def _centre_points(self) -> list[Floats]:
        return self._state.learned["centres"]


class KMeans(CentredClusterer):
    """k-means; under DTW, around barycentres. Given ``n_clusters``, it needs no distance matrix.

    Parameters
    ----------
    n_clusters : "auto", int or range
    metric : {"euclidean", "dtw", "features"}
    n_init : int
        How many random starts to take the best of.
    random_state : int or None
    criterion, window, standardize, n_jobs
        As for ``Hierarchical``.
    """

    def __init__(
        self,
        n_clusters: Any = "auto",
        *,
        metric: str = "euclidean",
        criterion: str = "silhouette",
        window: int | None = None,
        standardize: bool = False,
        n_init: int = 10,
        random_state: int | None = 0,
        n_jobs: int = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.criterion = criterion
        self.window = window
        self.standardize = standardize
        self.n_init = n_init
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _group(self, space: Space) -> Grouping:
        if self.metric in ("correlation", "precomputed"):
            raise DataError(
                f"A mean is undefined under metric={self.metric!r}. Use KMedoids, or "
                "metric='euclidean' with standardize=True, which ranks pairs as correlation does."
            )
        check_count("n_init", self.n_init)
        if self.random_state is not None:
            check_count("random_state", self.random_state, 0)
        solve = cache(lambda k: self._solve(space, k))
        k, candidates = self._choose(space, self._counts(len(space)), lambda k: solve(k)[0])
        labels, centres = solve(k)
        warn_if_fewer(labels, k)
        return Grouping(
            space,
            renumbered(labels),
            candidates,
            {"centres": [centres[c] for c in pd.unique(labels)]},
        )

    def _solve(self, space: Space, k: int) -> tuple[np.ndarray, list[Floats]]:
        rng = np.random.default_rng(self.random_state)
        if self.metric == "dtw":
            starts = with_progress(range(self.n_init), "starts")
            _, labels, centres = min(
                (_warped_means(space, k, rng) for _ in starts), key=lambda run: run[0]
            )
            return labels, centres
        with handling("ignore", ConvergenceWarning):  # of too few distinct series
            found = cluster.KMeans(k, n_init=self.n_init, random_state=rng.integers(2**31)).fit(
                space.points
            )
        return found.labels_[space.twins], list(found.cluster_centers_)


class KMedoids(CentredClusterer):
    """k-medoids by PAM: each centre is one of the series, so any metric will do.

    The parameters are those of ``Hierarchical``, without ``linkage``. ``centres_`` holds the
    medoids.
    """

    def __init__(
        self,
        n_clusters: Any = "auto",
        *,
        metric: str = "euclidean",
        criterion: str = "silhouette",
        window: int | None = None,
        standardize: bool = False,
        n_jobs: int = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.criterion = criterion
        self.window = window
        self.standardize = standardize
        self.n_jobs = n_jobs

    def _group(self, space: Space) -> Grouping:
        solve = cache(lambda k: space.square[_pam(space.square, k)].argmin(axis=0)[space.twins])
        k, candidates = self._choose(space, self._counts(len(space)), solve)
        warn_if_fewer(solve(k), k)
        return Grouping(space, renumbered(solve(k)), candidates)

    def _centre(self, k: int, series: PanelArrays) -> pd.Series:
        return series.series(self._state.medoids[k])

    def _centre_points(self) -> list[Floats]:
        return [self._state.space.points[i] for i in self._state.medoids]


def _warped_means(
    space: Space, k: int, rng: np.random.Generator
) -> tuple[float, np.ndarray, list[Floats]]:
    """Lloyd's algorithm under DTW, from a k-means++ start: the inertia, labels and centres."""
    points, metric = space.points, space.metric
    centres = [points[rng.integers(len(points))]]
    distances = metric.between(centres, points)
    while len(centres) < k and (chance := distances.min(axis=0) ** 2).any():
        centres.append(points[rng.choice(len(points), p=chance / chance.sum())])
        distances = np.vstack([distances, metric.between(centres[-1:], points)])
    labels = distances.argmin(axis=0)
    for _ in range(_MOST_ROUNDS):
        for c in np.unique(labels):
            members = [points[i] for i in np.flatnonzero(labels == c)]
            centres[c] = barycentre(centres[c], members, metric.window, passes=3)
        distances = metric.between(centres, points)
        labels, before = distances.argmin(axis=0), labels
        if np.array_equal(labels, before):
            break
    return float(np.sum(distances.min(axis=0) ** 2)), labels, centres


def _pam(distances: Floats, k: int) -> list[int]:
    """Add the most useful medoid k times, then make the best swap until none helps."""
    n = len(distances)
    parts = np.array_split(distances, n // 200 + 1)  # to spare memory
    medoids: list[int] = []
    nearest = np.full(n, np.inf)
    for _ in range(k):
        cost = np.concatenate([np.minimum(part, nearest).sum(axis=1) for part in parts])
        cost[medoids] = np.inf
        medoids.append(int(cost.argmin()))
        nearest = np.minimum(nearest, distances[medoids[-1]])
    while k > 1:
        nearest, second = np.partition(distances[medoids], 1, axis=0)[:2]
        owner = np.eye(k)[distances[medoids].argmin(axis=0)]
        # By newcomer and by medoid that leaves, whose members fall back on their second nearest.
        costs = []
        for part in parts:
            kept = np.minimum(part, nearest)
            costs.append(kept.sum(axis=1)[:, None] + (np.minimum(part, second) - kept) @ owner)
        cost = np.vstack(costs)
        if cost.min() >= nearest.sum() * (1 - 1e-12):
            break
        newcomer, leaver = divmod(int(cost.argmin()), k)
        medoids[leaver] = newcomer
    return medoids
