"""Clustering by a tree of merges or splits."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.cluster import hierarchy

from forecastkit import plotting
from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_choice
from forecastkit.clustering import trees
from forecastkit.clustering.base import (
    CountedClusterer,
    Grouping,
    SeriesClusterer,
    renumbered,
    warn_if_fewer,
)
from forecastkit.clustering.distances import Space
from forecastkit.errors import DataError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINKAGES = ("ward", "single", "complete", "average", "centroid", "divisive")


class TreeClusterer(CountedClusterer):
    """An estimator that cuts a tree, which it keeps as ``tree_`` in SciPy's linkage format."""

    @property
    def tree_(self) -> Floats:
        return self._state.learned["tree"].copy()

    def plot_dendrogram(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the tree, coloured by cluster. Of a large one, the top 60 branches."""
        return plotting.dendrogram(self.tree_, self.labels_, ax=ax)


class Hierarchical(TreeClusterer, SeriesClusterer):
    """Agglomerative or divisive clustering. A tree has no rule for new series, so no ``predict``.

    Parameters
    ----------
    n_clusters : "auto", int or range
        ``"auto"`` tries 2 to 10.
    metric : {"euclidean", "correlation", "dtw", "features", "precomputed"}
    linkage : {"ward", "single", "complete", "average", "centroid", "divisive"}
    criterion : {"silhouette", "calinski_harabasz", "dunn"}
        What chooses among several numbers of clusters.
    window, standardize, n_jobs
        As for ``distance_matrix``.

    Examples
    --------
    >>> data = {"a": [1, 2, 3], "b": [1, 2, 4], "c": [9, 8, 7]}
    >>> fk.clustering.Hierarchical(2).fit(data).labels_.to_dict()
    {'a': 0, 'b': 0, 'c': 1}
    """

    def __init__(
        self,
        n_clusters: Any = "auto",
        *,
        metric: str = "euclidean",
        linkage: str = "ward",
        criterion: str = "silhouette",
        window: int | None = None,
        standardize: bool = False,
        n_jobs: int = -1,
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.linkage = linkage
        self.criterion = criterion
        self.window = window
        self.standardize = standardize
        self.n_jobs = n_jobs

    def _group(self, space: Space) -> Grouping:
        check_choice("linkage", self.linkage, _LINKAGES)
        if self.linkage == "centroid" and self.metric in ("dtw", "correlation"):
            raise DataError(
                f"Centroids are undefined under metric={self.metric!r}. Use linkage='average', or "
                "metric='euclidean' with standardize=True."
            )
        counts = self._counts(len(space))
        if self.linkage == "divisive":
            tree = trees.divisive(space.square)
        else:
            tree = hierarchy.linkage(space.condensed, self.linkage)

        def labels_for(k: int) -> np.ndarray:
            return renumbered(trees.cut(tree, k)[space.twins])

        k, candidates = self._choose(space, counts, labels_for)
        warn_if_fewer(labels_for(k), k)
        return Grouping(space, labels_for(k), candidates, {"tree": tree})
