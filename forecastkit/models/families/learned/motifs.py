"""Motifs: the clusters among one pattern's delay vectors, and what each says comes next."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from forecastkit._utils.arrays import Floats

_NEAREST = 3  # motifs that are asked whether they match
_SMALLEST_CLUSTER, _WINDOWS_PER_TERM = 3, 3
_REACH = 1.5  # times the distance of the farthest window that describes a motif
_SMALLEST = 1e-6  # standard deviations of the series; nothing is known better than this


class Matches(NamedTuple):
    """By window and motif, the next value and its variance, which is infinite without a match."""

    values: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Motifs:
    """Each cluster's mean beginning and ending, and how the one moves with the other."""

    beginnings: KDTree
    endings: Floats
    slopes: Floats
    variances: Floats
    radii: Floats

    @classmethod
    def among(cls, windows: Floats, targets: Floats, method: str) -> "Motifs | None":
        """The motifs among lagged windows and their next values; None without a cluster."""
        size = _WINDOWS_PER_TERM * (windows.shape[1] + 1)
        if len(windows) < size:
            return None
        labels = _labels(np.column_stack([windows, targets]), method)
        if labels.max() < 0:
            return None
        beginnings = pd.DataFrame(windows).groupby(labels).mean().loc[0:].to_numpy()
        # The ending is judged on all that begins like the motif, and not only on its members, which
        # were grouped because they also end alike.
        distances, alike = KDTree(windows).query(beginnings, size)
        middle = windows[alike].mean(axis=1, keepdims=True)
        offsets, outcomes = windows[alike] - middle, targets[alike]
        # A direction in which the windows hardly vary says nothing of the slope along it.
        solver = np.linalg.pinv(offsets, 0.05)
        slopes = np.einsum("mkn,mn->mk", solver, outcomes)
        fitted = outcomes.mean(axis=1, keepdims=True) + np.einsum("mnk,mk->mn", offsets, slopes)
        leverage = 1 / size + np.einsum("mnk,mkn->mn", offsets, solver)
        variances = np.mean(((outcomes - fitted) / np.maximum(1 - leverage, 1 / size)) ** 2, axis=1)
        endings = outcomes.mean(axis=1) + np.sum(slopes * (beginnings - middle[:, 0]), axis=1)
        radii = np.maximum(distances[:, -1], _SMALLEST)
        return cls(KDTree(beginnings), endings, slopes, np.maximum(variances, _SMALLEST**2), radii)

    def match(self, windows: Floats) -> Matches:
        """What the nearest motifs say follows each window. One with a NaN matches none."""
        known = ~np.isnan(windows).any(axis=1, keepdims=True)
        windows = np.where(known, windows, 0.0)
        ranks = np.arange(min(_NEAREST, self.beginnings.n)) + 1
        distances, nearest = self.beginnings.query(windows, ranks)
        offsets = windows[:, None] - self.beginnings.data[nearest]
        values = self.endings[nearest] + np.sum(self.slopes[nearest] * offsets, axis=2)
        remoteness = distances / self.radii[nearest]
        variances = self.variances[nearest] * (1 + remoteness**2)
        return Matches(values, np.where(known & (remoteness <= _REACH), variances, np.inf))


def _labels(vectors: Floats, method: str) -> np.ndarray:
    """Many small clusters: a motif is a short piece of the attractor, not a whole branch."""
    from sklearn.cluster import DBSCAN  # a plain forecast never needs these

    from forecastkit.clustering.density import modes

    distances, nearest = KDTree(vectors).query(vectors, _SMALLEST_CLUSTER)
    radii = distances[:, -1]
    if method == "wishart":
        return modes(radii, nearest[:, 1:], significance=0.0, noise=1 / _SMALLEST)

    eps = max(float(np.median(radii)), _SMALLEST)
    return DBSCAN(eps, min_samples=_SMALLEST_CLUSTER).fit_predict(vectors)
