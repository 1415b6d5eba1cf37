"""Predictive clustering: forecast from the motifs that the latest values match."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_between, check_choice, check_count
from forecastkit._utils.progress import with_progress
from forecastkit.analysis.differencing import Differencing
from forecastkit.analysis.unit_roots import adf
from forecastkit.errors import DataError
from forecastkit.models.families.learned.examples import Ahead, Examples, Learner
from forecastkit.models.families.learned.model import Learned
from forecastkit.models.families.learned.motifs import Motifs
from forecastkit.models.framework import Sample
from forecastkit.models.framework.fit import spread_over

_TRAJECTORIES = 8
_TRIED = 6  # patterns for each that is kept
_INSTEAD = "a linear autoregression is used instead"
_DOUBTS = np.array(
    ["", f"no motif matches, so {_INSTEAD}", f"the matches disagree, so {_INSTEAD}"], dtype=object
)


class PatternClusters(Learned):
    """Predictive clustering, for long series that repeat their motifs, such as chaotic ones.

    A pattern is a few lags, consecutive or not. Each pattern's delay vectors are clustered into
    motifs, and those that match the latest values give the next. ``Forecast.predictable`` marks the
    steps where none matches or the matches disagree: there a linear autoregression stands in.

    Parameters
    ----------
    lags : "auto", int or list
        The lags that patterns are drawn from, as for ``Lagged``.
    length : int
        The lags in one pattern.
    n_patterns : int
        Six times as many are tried; those are kept in which like windows end most alike.
    method : {"wishart", "dbscan"}
    tolerance : float
        How far the matches may disagree, in standard deviations of the series.
    """

    def __init__(
        self,
        *,
        lags: Any = "auto",
        length: int = 3,
        n_patterns: int = 10,
        method: str = "wishart",
        tolerance: float = 0.25,
    ) -> None:
        self.lags = lags
        self.length = length
        self.n_patterns = n_patterns
        self.method = method
        self.tolerance = tolerance

    @property
    def label(self) -> str:
        return "Pattern clusters"

    def check(self) -> None:
        super().check()
        check_count("length", self.length)
        check_count("n_patterns", self.n_patterns)
        check_choice("method", self.method, ("wishart", "dbscan"))
        check_between("tolerance", self.tolerance, 0, np.inf)

    def differencing(self, sample: Sample) -> Differencing:
        # Motifs are of levels, and KPSS takes a slow cycle for a trend. So ADF has the first word.
        with suppress(DataError):
            if adf(sample.values).p_value < 0.01:
                return Differencing(0, 0, sample.period)
        return super().differencing(sample)

    def learn(self, examples: Examples, rows: np.ndarray) -> Learner:
        return Library(self, examples, rows)


class Library:
    """Every pattern's motifs, and the autoregression that stands in for them."""

    def __init__(self, model: PatternClusters, examples: Examples, rows: np.ndarray) -> None:
        from sklearn.linear_model import Ridge  # a plain forecast never needs it

        windows, targets = examples.values[rows[:, None] - examples.lags], examples.values[rows]
        self._tolerance, self._is_flat = model.tolerance, not np.nanmax(np.abs(examples.values))
        self._linear = Ridge().fit(windows, targets)
        self._motifs = {}
        candidates = _patterns(len(examples.lags), model.length, _TRIED * model.n_patterns)
        candidates.sort(key=lambda pattern: _analogue_error(windows[:, pattern], targets))
        for pattern in candidates[: model.n_patterns]:
            if motifs := Motifs.among(windows[:, pattern], targets, model.method):
                self._motifs[pattern] = motifs

    def ahead(self, examples: Examples, origins: np.ndarray, h: int) -> Ahead:
        """Several trajectories, nudged by the matches' own scatter, show when errors have grown.

        A trajectory without a match gets a gap, which non-consecutive patterns can step over.
        """
        path, start = examples.paths(origins, h), examples.lags[0]
        trajectories = np.repeat(path[None], _TRAJECTORIES, axis=0)
        draws = np.random.RandomState(0).standard_normal((h, _TRAJECTORIES // 2, 1))
        verdicts = np.zeros((h, len(origins)), dtype=int)
        for step in with_progress(range(h), "steps"):
            means, variances = self._vote(examples.window(trajectories, step))
            nudges = np.vstack([draws[step], -draws[step]])
            trajectories[..., start + step] = (means + nudges * np.sqrt(variances)).filled(np.nan)
            scatter = np.sqrt(means.var(axis=0) + variances.mean(axis=0)).filled(np.inf)
            unmatched = means.count(axis=0) < _TRAJECTORIES / 2
            verdicts[step] = np.select([unmatched, scatter > self._tolerance], [1, 2])
            linear = examples.window(path, step) @ self._linear.coef_ + self._linear.intercept_
            path[:, start + step] = np.where(verdicts[step], linear, means.mean(axis=0))
        return Ahead(path[:, start:].T, None if self._is_flat else _DOUBTS[verdicts])

    def _vote(self, windows: Floats) -> tuple[Any, Any]:
        """The mean and variance of all matches, the surer counting more; masked without any."""
        rows, shape = windows.reshape(-1, windows.shape[-1]), windows.shape[:-1]
        if not self._motifs:
            return (np.ma.MaskedArray(np.zeros(shape), mask=True),) * 2
        matches = [motifs.match(rows[:, pattern]) for pattern, motifs in self._motifs.items()]
        values, own = (np.hstack(part) for part in zip(*matches, strict=True))
        weights = np.ma.masked_invalid(own) ** -2
        mean = np.ma.average(values, axis=1, weights=weights)
        variance = np.ma.average((values - mean[:, None]) ** 2 + own, axis=1, weights=weights)
        return mean.reshape(shape), variance.reshape(shape)


def _analogue_error(windows: Floats, targets: Floats) -> float:
    """How far a value lies from the one that followed the most similar other window."""
    judged = spread_over(len(windows))
    _, nearest = KDTree(windows).query(windows[judged], 2)
    other = np.where(nearest[:, 0] == judged, nearest[:, 1], nearest[:, 0])
    return float(np.abs(targets[judged] - targets[other]).mean())


def _patterns(n_lags: int, length: int, n: int) -> list[tuple[int, ...]]:
    """Columns of a window, whose last is the shortest lag."""
    length, random = min(length, n_lags), np.random.RandomState(0)
    patterns = {tuple(range(n_lags - length, n_lags))}
    while len(patterns) < min(n, math.comb(n_lags, length)):
        patterns.add(tuple(sorted(random.choice(n_lags, length, replace=False).tolist())))
    return sorted(patterns)
