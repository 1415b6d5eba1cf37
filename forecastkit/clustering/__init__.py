"""Grouping series by shape, by behaviour and by place.

Everything here takes a wide frame with a column for each series, a long frame with ``unique_id``,
``ds`` and ``y``, or a dict of Series.
"""

from forecastkit.clustering.density import DBSCAN, Wishart
from forecastkit.clustering.distances import distance_matrix
from forecastkit.clustering.hierarchical import Hierarchical
from forecastkit.clustering.partitions import KMeans, KMedoids
from forecastkit.clustering.profiles import seasonal_profile
from forecastkit.clustering.spatial import SpatialWard
from forecastkit.clustering.validity import scores
from forecastkit.clustering.warping import dtw, dtw_path

__all__ = [
    "DBSCAN",
    "Hierarchical",
    "KMeans",
    "KMedoids",
    "SpatialWard",
    "Wishart",
    "distance_matrix",
    "dtw",
    "dtw_path",
    "scores",
    "seasonal_profile",
]
