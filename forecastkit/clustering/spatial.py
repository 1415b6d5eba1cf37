"""Ward clustering that also keeps clusters together in space."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import squareform

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_between, check_choice
from forecastkit._utils.progress import with_progress
from forecastkit.clustering import trees
from forecastkit.clustering.base import Grouping, renumbered, warn_if_fewer
from forecastkit.clustering.distances import Space, require_room
from forecastkit.clustering.hierarchical import TreeClusterer
from forecastkit.clustering.validity import explained_inertia
from forecastkit.data import places
from forecastkit.errors import DataError
from forecastkit.plotting import groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALPHAS = tuple(step / 10 for step in range(11))


class SpatialWard(TreeClusterer):
    """Ward's method on a mix of the distances between series and between their places.

    Each is scaled by its maximum (Chavent, Kuentz-Simonet, Labenne and Saracco, 2018). Clusters
    become compact, but need not be contiguous. Identical series stay together, unless alpha is 1.

    Parameters
    ----------
    n_clusters : "auto", int or range
        Of several, the best by the series' own distances.
    alpha : "auto" or float
        The weight of place, from 0 to 1. ``"auto"`` takes ``suggested_alpha_``.
    metric, criterion, window, standardize, n_jobs
        As for ``Hierarchical``.

    Attributes
    ----------
    alpha_ : float
        The one in use.
    suggested_alpha_ : float
        Of 0, 0.1, ... 1, the one where the two explained inertias, each as a share of its best, add
        up to the most.
    """

    def __init__(
        self,
        n_clusters: Any = "auto",
        *,
        alpha: float | str = "auto",
        metric: str = "euclidean",
        criterion: str = "silhouette",
        window: int | None = None,
        standardize: bool = False,
        n_jobs: int = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.alpha = alpha
        self.metric = metric
        self.criterion = criterion
        self.window = window
        self.standardize = standardize
        self.n_jobs = n_jobs

    def fit(
        self,
        data: Any,
        coordinates: Any = None,
        weights: Any = None,
        *,
        adjacency: Any = None,
        distances: Any = None,
    ) -> Self:
        """Cluster series whose places are given in one of three ways.

        Frames are matched to the series by name, and arrays by position.

        Parameters
        ----------
        data : wide frame, long frame or dict of Series
        coordinates : frame or array, optional
            A row for each series: planar, or degrees in columns named longitude and latitude.
        weights : Series or array, optional
            How much each series counts, such as its population.
        adjacency : square frame, array or sparse matrix, optional
            Not zero for neighbours, which are then 0 apart, and all others 1.
        distances : square frame or array, optional
            Such as travel times.
        """
        if isinstance(self.alpha, str):
            check_choice("alpha", self.alpha, ("auto",))
        else:
            check_between("alpha", self.alpha, 0, 1)
        space = self._space(data)
        counts = self._counts(len(space))
        require_room(len(space))
        apart = _place_distances(space.names, coordinates, adjacency, distances)
        mix = _Mix(space, apart, _weights(weights, space.names))
        # As in the paper, an open number of clusters is settled before an open alpha.
        alpha = 0.0 if isinstance(self.alpha, str) else float(self.alpha)
        k, candidates = self._choose(space, counts, lambda k: mix.labels(alpha, k))
        if self.alpha == "auto":
            alpha = mix.suggested_alpha(k)
        learned = {"tree": mix.tree(alpha), "alpha": alpha, "mix": mix}
        warn_if_fewer(labels := mix.labels(alpha, k), k)
        return self._keep(Grouping(space, labels, candidates, learned))

    def fit_predict(
        self,
        data: Any,
        coordinates: Any = None,
        weights: Any = None,
        *,
        adjacency: Any = None,
        distances: Any = None,
    ) -> pd.Series:
        """Fit, and return ``labels_``."""
        return self.fit(
            data, coordinates, weights, adjacency=adjacency, distances=distances
        ).labels_

    @property
    def alpha_(self) -> float:
        return self._state.learned["alpha"]

    @property
    def suggested_alpha_(self) -> float:
        return self._state.learned["mix"].suggested_alpha(self.n_clusters_)

    def explained_inertia(self, alphas: Any = _ALPHAS) -> pd.DataFrame:
        """By alpha, the share of the inertia of ``series`` and of ``places`` that is explained."""
        checked = [check_between("Each alpha", alpha, 0, 1) for alpha in as_list(alphas)]
        return self._state.learned["mix"].explained(self.n_clusters_, checked)

    def plot_alpha(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw both explained inertias against alpha, with the one in use marked."""
        table = self.explained_inertia(sorted({*_ALPHAS, self.alpha_}))
        return groups.inertia(table, chosen=self.alpha_, ax=ax)


@dataclass(frozen=True, eq=False)
class _Mix:
    """The distances between series and between places, and the trees grown from their mixes."""

    space: Space
    places: Floats  # condensed
    weights: Floats

    def tree(self, alpha: float) -> Floats:
        if alpha not in self._trees:
            mixed = np.zeros(len(self.places))
            apart = self.places if alpha == 1 else self._between_centroids
            for share, part in ((1 - alpha, self.space.condensed), (alpha, apart)):
                term = part / (part.max() or 1)
                mixed += np.multiply(np.square(term, out=term), share, out=term)
            del term  # at 5,000 series each of these is 100 MB
            self._trees[alpha] = trees.ward(np.sqrt(mixed, out=mixed), self.weights)
        return self._trees[alpha]

    def labels(self, alpha: float, k: int) -> np.ndarray:
        labels = trees.cut(self.tree(alpha), k)
        return labels if alpha == 1 else renumbered(labels[self.space.twins])

    @cached_property
    def _between_centroids(self) -> Floats:
        """The places' distances, with identical series moved to their common centroid."""
        kinds, groups = np.unique(self.space.twins, return_inverse=True)
        if len(kinds) == len(groups):
            return self.places
        shares = self.weights / np.bincount(groups, self.weights)[groups]
        means = sparse.csr_array((shares, (groups, np.arange(len(groups)))))
        squares = means @ (means @ squareform(self.places**2)).T
        squares -= np.add.outer(*[squares.diagonal() / 2] * 2)
        return np.sqrt(squareform(squares.clip(min=0)[np.ix_(groups, groups)], checks=False))

    def explained(self, k: int, alphas: list[float]) -> pd.DataFrame:
        cuts = [self.labels(alpha, k) for alpha in with_progress(alphas, "alphas")]
        shares = {}
        for name, condensed in (("series", self.space.condensed), ("places", self.places)):
            square = squareform(condensed)
            shares[name] = [explained_inertia(square, labels, self.weights) for labels in cuts]
            del square
        return pd.DataFrame(shares, pd.Index(alphas, name="alpha"))

    def suggested_alpha(self, k: int) -> float:
        table = self.explained(k, list(_ALPHAS))
        return float((table / table.max()).sum(axis=1).round(9).idxmax())

    @cached_property
    def _trees(self) -> dict[float, Floats]:
        return {}


def _place_distances(names: pd.Index, coordinates: Any, adjacency: Any, distances: Any) -> Floats:
    if sum(given is not None for given in (coordinates, adjacency, distances)) != 1:
        raise DataError("Give the places in exactly one way: coordinates, adjacency or distances.")
    if coordinates is not None:
        return places.distances_between(places.read_coordinates(coordinates, names))
    if distances is not None:
        return places.read_distances(distances, names, "distances")
    touching = places.read_square(adjacency, names, "adjacency") > 0
    return 1.0 - squareform(touching | touching.T, checks=False)


def _weights(weights: Any, names: pd.Index) -> Floats:
    if weights is None:
        return np.ones(len(names))
    table = places.by_name(weights, names, "weights")
    if table.shape[1] != 1 or table.min().min() <= 0:
        raise DataError(
            "weights must be one positive number for each series. Drop those with none."
        )
    return table.iloc[:, 0].to_numpy()
