"""What every clustering estimator shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from forecastkit import plotting
from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_choice, check_count
from forecastkit._utils.estimator import Estimator
from forecastkit._utils.progress import with_progress
from forecastkit.calendars.calendar import label
from forecastkit.clustering.distances import Metric, Space
from forecastkit.clustering.validity import CRITERIA, NOISE, scores_of
from forecastkit.clustering.warping import average_along, barycentre
from forecastkit.data.panel_arrays import PanelArrays
from forecastkit.data.places import read_coordinates
from forecastkit.errors import DataError, warn
from forecastkit.plotting.groups import cluster_scores, clusters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_AUTO_CLUSTERS = 10


@dataclass(frozen=True, eq=False)
class Grouping:
    """A fit's labels, numbered in order of first appearance, and what else it learned."""

    space: Space
    labels: np.ndarray
    candidates: pd.DataFrame | None = None  # the scores, if several numbers of clusters were tried
    learned: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def members(self) -> list[np.ndarray]:
        """Each cluster's positions."""
        return [np.flatnonzero(self.labels == k) for k in range(self.labels.max() + 1)]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each number of clusters tried."""
        if self.candidates is not None:
            return self.candidates
        scores = scores_of(self.space.distinct_square, self.labels[self.space.distinct])
        return _table({len(self.members): scores})

    @cached_property
    def medoids(self) -> list[int]:
        """Each cluster's most central member."""
        return [self.space.medoid(members) for members in self.members]

    def centre(self, k: int, series: PanelArrays) -> pd.Series:
        """One cluster's average, in the units of ``series``; its medoid, if lengths differ."""
        metric, members = self.space.metric, self.members[k]
        values = [series.values[i] for i in members]
        if metric.name == "dtw":
            points = [self.space.points[i] for i in members]
            if "centres" in self.learned:
                shape = self.learned["centres"][k]
            else:
                shape = barycentre(self.space.points[self.medoids[k]], points, metric.window)
            dates = next((d for i in members if len(d := series.dates[i]) == len(shape)), None)
            return pd.Series(average_along(shape, points, metric.window, values), dates)
        if len({len(one) for one in values}) > 1:
            return series.series(self.medoids[k])
        return pd.Series(np.mean(values, axis=0), series.dates[members[0]])


class Clusterer(Estimator[Grouping]):
    """A clustering estimator.

    Attributes
    ----------
    labels_ : Series
        By series' name: 0, 1, ... in order of first appearance, and -1 for noise.
    n_clusters_ : int
    centres_ : DataFrame
        A column for each cluster, in the data's units: the mean, or under DTW the barycentre.
    medoids_ : Series
        The name of each cluster's most central member.
    scores_ : DataFrame
        ``silhouette``, ``calinski_harabasz`` and ``dunn`` for each number of clusters tried.
        Identical series count once.
    """

    metric: str
    window: int | None
    standardize: bool
    n_jobs: int

    @property
    def labels_(self) -> pd.Series:
        return pd.Series(self._state.labels, self._state.space.names, name="cluster", copy=True)

    @property
    def n_clusters_(self) -> int:
        return len(self._state.members)

    @property
    def centres_(self) -> pd.DataFrame:
        centres = {k: self._centre(k, self._state.space.series) for k in range(self.n_clusters_)}
        if len({centre.index.dtype for centre in centres.values()}) > 1:
            centres = {k: centre.reset_index(drop=True) for k, centre in centres.items()}
        return pd.DataFrame(centres).rename_axis(columns="cluster")

    @property
    def medoids_(self) -> pd.Series:
        names = self._state.space.names[self._state.medoids]
        return pd.Series(names.to_numpy(), name="medoid").rename_axis("cluster")

    @property
    def scores_(self) -> pd.DataFrame:
        return self._state.scores.copy()

    def plot(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw each cluster's members with its centre, and any noise: an axes for each.

        If only their shapes were compared, the series are drawn standardised.
        """
        space, labels = self._state.space, self._state.labels
        series = space.series.standardized() if space.metric.ignores_size else space.series
        groups = {
            int(k): [series.series(i) for i in np.flatnonzero(labels == k).tolist()]
            for k in np.unique(labels)
        }
        centres = {k: self._centre(k, series) for k in groups if k != NOISE}
        return clusters(groups, centres, unit="standardised" * space.metric.ignores_size, ax=ax)

    def plot_map(self, coordinates: Any, *, ax: "Axes | None" = None) -> "Axes":
        """Draw each series at its place, in its cluster's colour.

        ``coordinates`` has a row for each series: x and y, or longitude and latitude.
        """
        return plotting.sites(
            read_coordinates(coordinates, self._state.space.names), self.labels_, ax=ax
        )

    def _centre(self, k: int, series: PanelArrays) -> pd.Series:
        return self._state.centre(k, series)

    def _space(self, data: Any) -> Space:
        space = Metric(self.metric, self.window, self.standardize, self.n_jobs).on(data)
        if len(space) < 2:
            raise DataError(
                "Clustering needs at least 2 series. In a wide frame each column is one."
            )
        return space

    def _distances_from(self, data: Any, targets: Sequence[Floats]) -> tuple[pd.Index, Floats]:
        """New series' names, and their distances to some points of the fitted space."""
        fitted = self._state.space
        new = fitted.metric.on(data)
        distances = fitted.metric.between(new.points, list(targets))
        ours, theirs = fitted.series.dates[0], new.series.dates[0]
        if fitted.metric.name in ("euclidean", "correlation") and not (
            ours.equals(theirs)
            or isinstance(theirs, pd.RangeIndex)
            or isinstance(ours, pd.RangeIndex)
        ):
            warn(
                f"The new series start at {label(theirs, 0)}, and the fitted ones at "
                f"{label(ours, 0)}: they go by position."
            )
        return new.names, distances


class SeriesClusterer(Clusterer, ABC):
    """An estimator that needs nothing but the series."""

    def fit(self, data: Any) -> Self:
        """Cluster a wide frame's columns, a long frame's ids or a dict's Series."""
        return self._keep(self._group(self._space(data)))

    def fit_predict(self, data: Any) -> pd.Series:
        """Fit, and return ``labels_``."""
        return self.fit(data).labels_

    @abstractmethod
    def _group(self, space: Space) -> Grouping: ...


class CountedClusterer(Clusterer):
    """An estimator that is told, or chooses, the number of clusters."""

    n_clusters: Any
    criterion: str

    def plot_scores(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw each score against the number of clusters, and mark the choice: three axes."""
        return cluster_scores(self.scores_, chosen=self.n_clusters_, ax=ax)

    def _counts(self, n: int) -> list[int]:
        """The numbers of clusters to try for ``n`` series."""
        check_choice("criterion", self.criterion, CRITERIA)
        if isinstance(self.n_clusters, str):
            check_choice("n_clusters", self.n_clusters, ("auto",))
            return list(range(2, max(min(_MOST_AUTO_CLUSTERS, n - 1), 2) + 1))
        counts = sorted({check_count("n_clusters", k) for k in as_list(self.n_clusters)})
        if not counts or counts[-1] > n:
            raise DataError(
                f"n_clusters must be 'auto', or one or more numbers up to the {n:,} series, not "
                f"{self.n_clusters!r}. In a wide frame each column is a series."
            )
        return counts

    def _choose(
        self, space: Space, counts: list[int], labels_for: Callable[[int], np.ndarray]
    ) -> tuple[int, pd.DataFrame | None]:
        """The best number of clusters, and the scores that chose it."""
        if len(counts) == 1:
            return counts[0], None
        square, kept = space.distinct_square, space.distinct
        table = _table(
            {k: scores_of(square, labels_for(k)[kept]) for k in with_progress(counts, "fits")}
        )
        return int(table[self.criterion].fillna(-np.inf).idxmax()), table


def warn_if_fewer(labels: np.ndarray, k: int) -> None:
    """Tell that fewer clusters were formed than were asked for."""
    if (found := len(set(labels.tolist()))) < k:
        warn(f"Only {found} of {k} clusters were formed, as too few of the series differ.")


def renumbered(labels: np.ndarray) -> np.ndarray:
    """Labels as 0, 1, ... in order of first appearance, so that equal partitions look equal."""
    return pd.factorize(np.where(labels == NOISE, np.nan, labels))[0]


def _table(rows: dict[int, tuple[float, float, float]]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, "index", columns=list(CRITERIA)).rename_axis("n_clusters")
