"""Boosted trees for the mean and the median of any series, at any step."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from forecastkit._arrays import Floats
from forecastkit._importing import quiet_import
from forecastkit.errors import DataError
from forecastkit.panel.pooling.features import Column, Features
from forecastkit.panel.pooling.windows import Histories, Rows

# These were tuned on the business panels.
_FEWEST_ROWS, _MOST_ROWS = 100, 80_000
# For each regression of the mean: the power that crowds examples towards the end, and the fewest
# examples in a leaf. The first is also the median's.
_VARIANTS = ((1.5, 200), (1.0, 60), (1.0, 200))
_FORGETFUL = 0.1
# A series that wakes from almost nothing grows by any factor. Poisson boosting takes steps in the
# log that are in proportion to that, and so it diverges unless they are capped and damped.
_MOST_GROWTH, _DAMPING = 60, 30.0


class _Tree(NamedTuple):
    regression: Any
    kept: list[int]


@dataclass(frozen=True, eq=False)
class Trees:
    """Regressions in units of each row's level. The ``means`` differ in their examples."""

    means: list[_Tree]
    median: _Tree

    @classmethod
    def trained(cls, features: Features, histories: Histories, before: float = np.inf) -> "Trees":
        """On everything; or for the holdout, fewer trees on what lies ``before`` a position."""
        means = []
        for seed, (recency, leaf) in enumerate(_VARIANTS if before == np.inf else _VARIANTS[:1]):
            rows = _examples(histories, before, recency, seed)
            columns, level = features.table(histories, rows)
            target = histories.targets(rows) / level
            means.append(_fitted(columns, target, "squared_error", leaf))
            if not seed:
                median = _fitted(columns, target, "absolute_error", leaf)
        return cls(means, median)

    def predict(self, columns: list[Column], level: Floats) -> tuple[Floats, Floats]:
        """The mean and the median; NaN where a row has no level."""
        table = _stacked(columns)
        *means, median = (one.predict(table[:, kept]) for one, kept in (*self.means, self.median))
        return np.minimum(means, _MOST_GROWTH).mean(axis=0) * level, median * level


def _fitted(columns: list[Column], target: Floats, loss: str, leaf: int) -> _Tree:
    with quiet_import():
        from sklearn.ensemble import HistGradientBoostingRegressor

    known = np.isfinite(target)
    if known.sum() < _FEWEST_ROWS:
        raise DataError(f"the series hold only {known.sum()} examples to learn from.")
    table, target = _stacked(columns)[known], target[known]
    # A column without two values, as a year's lag in a short panel, would fail the binning.
    kept = np.flatnonzero(np.fmax.reduce(table) > np.fmin.reduce(table)).tolist()
    target = np.clip(target, *np.quantile(target, [0.0002, 0.9998]))
    target = np.clip(target, -_MOST_GROWTH, _MOST_GROWTH)
    if loss == "squared_error" and -target[target < 0].sum() < 0.02 * target.sum():
        loss, target = "poisson", np.maximum(target, 0)  # amounts, but for a few returns
    regression = HistGradientBoostingRegressor(
        loss=loss,
        l2_regularization=_DAMPING if loss == "poisson" else 0,
        max_features=0.4,
        min_samples_leaf=int(np.clip(len(target) // 400, 5, leaf)),
        categorical_features=[columns[j].is_label for j in kept],
        early_stopping=False,  # it would hold out rows whose windows overlap the others'
        random_state=0,
    )
    return _Tree(regression.fit(table[:, kept], target), kept)


def _stacked(columns: list[Column]) -> Floats:
    return np.array([column.values for column in columns], dtype=float).T


def _examples(histories: Histories, before: float, recency: float, seed: int) -> Rows:
    """A bounded draw of series, targets and steps. Later targets are likelier."""
    lasts = np.minimum(histories.width, before - histories.offsets).astype(int) - 1
    spans = np.maximum(lasts - histories.firsts, 0)
    if not spans.any():
        raise DataError("the series are too short to learn from.")
    n, rng = int(min(_MOST_ROWS, 2 * spans.sum() * histories.h)), np.random.RandomState(seed)
    series = rng.choice(len(spans), n, p=spans / spans.sum())
    first, span = histories.firsts[series], spans[series]
    target = lasts[series] - (span * rng.rand(n) ** recency).astype(int)
    step = 1 + (rng.rand(n) * np.minimum(histories.h, target - first)).astype(int)
    origin = target - step
    # Some examples forget their past, so that new products are learned at every time of year.
    age = ((origin - first + 1.0) ** rng.rand(n)).astype(int)
    first = np.where(rng.rand(n) < _FORGETFUL, origin - age + 1, first)
    return Rows(series, first, origin, step)
