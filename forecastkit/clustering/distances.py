"""How far apart series are. A Space computes each distance once, however often it is asked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist, pdist, squareform

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_choice, check_count, check_flag, check_jobs
from forecastkit.analysis.summaries import features
from forecastkit.clustering.warping import cross_distances
from forecastkit.data.panel_arrays import PanelArrays
from forecastkit.data.places import read_distances
from forecastkit.errors import DataError

METRICS = ("euclidean", "correlation", "dtw", "features", "precomputed")
MOST_SERIES = 20_000
_BYTES_PER_PAIR = 16  # the square matrix, the condensed one, and SciPy's copy of that


def distance_matrix(
    data: Any,
    *,
    metric: str = "euclidean",
    window: int | None = None,
    standardize: bool = False,
    n_jobs: int = -1,
) -> pd.DataFrame:
    """The distance between every two series.

    Parameters
    ----------
    data : wide frame, long frame or dict of Series
    metric : {"euclidean", "correlation", "dtw", "features"}
        ``"correlation"`` is 1 - r, with r = 0 between a flat series and one that varies.
        ``"features"`` is the Euclidean
        distance between rows of ``analysis.features``. The last two take unequal lengths.
    window : int, optional
        The band's radius, as for ``dtw``.
    standardize : bool
        First give each series mean 0 and standard deviation 1, so that only its shape counts.
    n_jobs : int
        Threads for DTW; -1 is one for each core.

    Examples
    --------
    >>> fk.clustering.distance_matrix({"a": [0, 0], "b": [3, 4]})
         a    b
    a  0.0  5.0
    b  5.0  0.0
    """
    space = Metric(metric, window, standardize, n_jobs).on(data)
    return pd.DataFrame(space.square, space.names, space.names, copy=False)


@dataclass(frozen=True)
class Metric:
    """A distance, with its options checked."""

    name: str
    window: int | None
    standardize: bool
    n_jobs: int

    def __post_init__(self) -> None:
        check_choice("metric", self.name, METRICS)
        check_flag("standardize", self.standardize)
        check_jobs(self.n_jobs)
        if self.window is not None:
            check_count("window", self.window, 0)
            if self.name != "dtw":
                raise DataError(f"window is for metric='dtw', not {self.name!r}. Leave it out.")
        if self.standardize and self.name == "precomputed":
            raise DataError("Precomputed distances cannot be standardised. Leave standardize out.")

    def on(self, data: Any) -> "Space":
        """The user's data under this distance."""
        if self.name == "precomputed":
            names = (
                data.index
                if isinstance(data, pd.DataFrame)
                else pd.RangeIndex(len(np.atleast_1d(data)))
            )
            return Space(self, names, None, read_distances(data, names, "The distance matrix"))
        panel = PanelArrays.read(data)
        if self.name in ("euclidean", "correlation"):
            panel.require_aligned(self.name)
        else:
            panel.warn_of_absent_dates("closed up" if self.name == "dtw" else "filled in")
        return Space(self, panel.names, panel)

    def between(self, rows: Any, columns: Any) -> Floats:
        """The distances between two sets of a Space's ``points``."""
        if self.name == "dtw":
            return cross_distances(rows, columns, self.window, self.n_jobs)
        if len(rows[0]) != len(columns[0]):
            raise DataError(
                f"The new series have {len(rows[0]):,} values, and the fitted ones "
                f"{len(columns[0]):,}. Give as many, or fit with metric='dtw'."
            )
        found = np.nan_to_num(cdist(rows, columns, self.for_scipy), nan=1.0)
        found[np.ix_(~np.any(rows, axis=1), ~np.any(columns, axis=1))] = 0  # flat series are alike
        return found

    @property
    def ignores_size(self) -> bool:
        """Whether a series' level and spread make no difference."""
        return self.standardize or self.name in ("correlation", "features")

    @property
    def for_scipy(self) -> str:
        """The name of the distance between vectors."""
        return "correlation" if self.name == "correlation" else "euclidean"


@dataclass(frozen=True, eq=False)
class Space:
    """Series under one metric; or just their distances, if those were ``given``."""

    metric: Metric
    names: pd.Index
    panel: PanelArrays | None
    given: Floats | None = None

    def __len__(self) -> int:
        return len(self.names)

    @property
    def series(self) -> PanelArrays:
        """The series themselves."""
        if self.panel is None:
            raise DataError(
                "This needs the series themselves, and only their distances were given. Fit on the "
                "series, with a metric other than 'precomputed'."
            )
        return self.panel

    @cached_property
    def points(self) -> list[Floats]:
        """What the metric compares: each series as it is, standardised, or as features."""
        series = self.series
        if self.metric.name == "features":
            return list(
                features({name: series.series(i) for i, name in enumerate(self.names)}).to_numpy()
            )
        return (series.standardized() if self.metric.ignores_size else series).values

    @cached_property
    def condensed(self) -> Floats:
        """The distances, as SciPy lists them."""
        if self.given is not None:
            return self.given
        require_room(len(self))
        if self.metric.name == "dtw":
            return squareform(self.square, checks=False)
        found = np.nan_to_num(pdist(self.points, self.metric.for_scipy), copy=False, nan=1.0)
        if self.metric.name == "correlation" and len(self.distinct) < len(self):
            found *= pdist(self.twins[:, None], "hamming")
        return found

    @cached_property
    def square(self) -> Floats:
        """The distances, as a matrix."""
        require_room(len(self))
        if self.metric.name == "dtw":
            return self.metric.between(self.points, self.points)
        return squareform(self.condensed)

    @cached_property
    def twins(self) -> np.ndarray:
        """For each series, the first that the metric cannot tell it from; as a rule itself."""
        if self.given is not None:
            return (self.square == 0).argmax(axis=1)
        firsts: dict[bytes, int] = {}
        # Standardising leaves rounding errors between series of one shape.
        points = (np.round(x, 10) if self.metric.ignores_size else x for x in self.points)
        return np.array([firsts.setdefault((x + 0.0).tobytes(), i) for i, x in enumerate(points)])

    @cached_property
    def distinct(self) -> np.ndarray:
        """One of each kind of series. Settings are chosen on these, so copies have no vote."""
        return np.unique(self.twins)

    @cached_property
    def distinct_square(self) -> Floats:
        """The matrix of distances among the distinct series."""
        if len(self.distinct) == len(self):
            return self.square
        return self.square[np.ix_(self.distinct, self.distinct)]

    def medoid(self, members: np.ndarray) -> int:
        """The member with the least total distance to the others."""
        return int(members[np.argmin([self.square[i, members].sum() for i in members])])


def require_room(n: int) -> None:
    """Refuse more series than a matrix of all their distances is meant for."""
    if n > MOST_SERIES:
        raise DataError(
            f"All distances of {n:,} series need about {_BYTES_PER_PAIR * n * n / 1e9:,.1f} GB; "
            f"the limit is {MOST_SERIES:,} series. Use KMeans with a given n_clusters, which needs "
            "no such matrix, or fit on a sample and predict the rest."
        )
