"""How good a clustering is, from distances alone."""

import math
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.metrics import silhouette_score

from forecastkit._utils.arrays import Floats
from forecastkit.clustering.distances import Metric
from forecastkit.data.places import by_name

CRITERIA = ("silhouette", "calinski_harabasz", "dunn")
NOISE = -1


def scores(
    data: Any,
    labels: Any,
    *,
    metric: str = "euclidean",
    window: int | None = None,
    standardize: bool = False,
) -> pd.Series:
    """The ``silhouette``, ``calinski_harabasz`` and ``dunn`` index of any grouping.

    Higher is better for each. They are NaN without two clusters and a cluster of two series.

    Parameters
    ----------
    data, metric, window, standardize
        As for ``distance_matrix``.
    labels : Series by name, or array
        Series labelled -1 are noise, and left out.
    """
    space = Metric(metric, window, standardize, -1).on(data)
    given = pd.Series(labels)
    codes = given.map(
        {one: NOISE if one == NOISE else i for i, one in enumerate(given.dropna().unique())}
    )
    codes = by_name(
        codes if isinstance(labels, pd.Series | dict) else codes.to_numpy(), space.names, "labels"
    )
    return pd.Series(scores_of(space.square, codes.iloc[:, 0].to_numpy(int)), CRITERIA)


def scores_of(distances: Floats, labels: np.ndarray) -> tuple[float, float, float]:
    """The three scores, in the order of CRITERIA."""
    if (labels == NOISE).any():
        kept = np.flatnonzero(labels != NOISE)
        distances, labels = distances[np.ix_(kept, kept)], labels[kept]
    n, k = len(labels), len(set(labels.tolist()))
    if not 1 < k < n:
        return math.nan, math.nan, math.nan
    with config_context(working_memory=64):
        silhouette = silhouette_score(distances, labels, metric="precomputed")
    explained = explained_inertia(distances, labels, np.ones(n))
    widest = max(row[labels == own].max() for row, own in zip(distances, labels, strict=True))
    nearest = min(row[labels != own].min() for row, own in zip(distances, labels, strict=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.divide(explained, 1 - explained) * (n - k) / (k - 1)
        return float(silhouette), float(ratio), float(np.divide(nearest, widest))


def explained_inertia(distances: Floats, labels: np.ndarray, weights: Floats) -> float:
    """The share of the inertia that lies between clusters: R², if the distances are Euclidean."""
    members = (labels[:, None] == np.unique(labels)) * weights[:, None]
    # For each series, its weighted squared distance to each cluster; in parts, to spare memory.
    reach = np.vstack(
        [part**2 @ members for part in np.array_split(distances, len(labels) // 500 + 1)]
    )
    total = weights @ reach.sum(axis=1) / weights.sum()
    within = np.sum((members * reach).sum(axis=0) / members.sum(axis=0))
    return max(float(1 - within / total), 0.0) if total > 0 else 0.0
