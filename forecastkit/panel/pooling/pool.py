"""The pooled model with its blend: how it is trained and tried, and what it forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forecastkit._arrays import Floats, rms
from forecastkit.errors import DataError
from forecastkit.panel.pooling.blend import Blend, Parts, Truth
from forecastkit.panel.pooling.features import Column, Features
from forecastkit.panel.pooling.histories import Histories
from forecastkit.panel.pooling.plan import Plan
from forecastkit.panel.pooling.study import FEWEST_OWN, TRIAL_SHARES, Own, Study
from forecastkit.panel.pooling.trees import Trees

_SMALL_COUNT, _SOME_ZEROS = 10, 0.1
_MOST_SHUFFLED = 5000  # rows, on which each input's importance is measured


@dataclass(frozen=True, eq=False)
class Pool:
    """All that is learned from the studied series. ``record`` tells the user of it."""

    plan: Plan
    features: Features
    trees: Trees
    blend: Blend
    mature: int  # a series with fewer values than this is young
    record: dict[str, Any]

    @classmethod
    def trained(cls, studies: Sequence[Study], plan: Plan, holidays: Any) -> "Pool":
        """First without the held-out steps, whose errors set the blend; then on everything."""
        features, histories = Features.of(studies, plan, holidays), Histories(studies, plan.h)
        mature = _mature(studies)
        tried, truth = _held_out(histories, plan)
        origins = plan.cut - 1 - histories.offsets[tried]
        columns, level = features.table(histories, histories.ahead(tried, origins, plan.held))
        early = Trees.trained(features, histories, before=plan.cut)
        trials = [
            one._replace(values=one.values[: plan.cut - one.end], own=one.trial or one.own)
            for one in (studies[i] for i in tried)
        ]
        parts = _parts(trials, early.predict(columns, level), features.window, mature - plan.held)
        blend = Blend.fitted(parts, truth)
        record = {
            "series": len(studies),
            "held_out": [
                plan.calendar.label(plan.cut),
                plan.calendar.label(plan.cut + plan.held - 1),
            ],
            "weights": {"mean": blend.for_mean, "median": blend.for_median},
            "scores": _scores(parts, blend, truth),
            "importance": _importance(early, columns, level, truth.values.ravel()),
        }
        return cls(plan, features, Trees.trained(features, histories), blend, mature, record)

    def forecast(self, studies: Sequence[Study], shares: Sequence[float]) -> tuple[Floats, Floats]:
        """By series: a table of the mean and the quantiles at each step, and the pooled weight."""
        n, h, histories = len(studies), self.plan.h, Histories(studies, self.plan.h)
        rows = histories.ahead(np.arange(n), np.full(n, histories.width - 1), h)
        pooled = self.trees.predict(*self.features.table(histories, rows))
        parts = _parts(studies, pooled, self.features.window, self.mature)
        table = np.column_stack(self.blend.forecast(parts, shares))
        return table.reshape(n, h, -1), self.blend.weights(parts)[0][::h]


def _mature(studies: Sequence[Study]) -> int:
    """One cycle and a half of the longest season that a quarter of the series show."""
    longest = [max(study.periods, default=0) for study in studies]
    return int(max(1.5 * np.quantile(longest, 0.75, method="lower"), FEWEST_OWN))


def _held_out(histories: Histories, plan: Plan) -> tuple[np.ndarray, Truth]:
    """The series that can be tried, and what they did."""
    tried, values, scales = [], [], []
    for i, study in enumerate(histories.studies):
        start = len(study.values) - (study.end - plan.cut)
        if study.trial is None or start < 2:
            continue
        held, past = study.values[start:][: plan.held], study.values[:start]
        changes = np.abs(np.diff(past[~np.isnan(past)]))
        if changes.any() and not np.isnan(held).all() and np.isfinite(study.trial.mean).all():
            # A series that had barely moved must not decide for all the others.
            scale = max(changes.mean(), np.nanmean(np.abs(held - study.trial.mean)) / 10)
            tried.append(i)
            values.append(held)
            scales.append((scale, max(scale, rms(changes))))
    if len(tried) < 2:
        raise DataError("too few series are long enough to try it on their last values.")
    return np.array(tried), Truth(np.array(values), *np.array(scales).T)


def _parts(studies: Sequence[Study], pooled: Sequence[Floats], window: int, mature: int) -> Parts:
    own = Own(*map(np.concatenate, zip(*(study.own for study in studies), strict=True)))
    h = len(own.mean) // len(studies)
    each = [
        (len(s.values) < mature, _dispersion(s.values[-13 * window :]), *s.bounds) for s in studies
    ]
    young, dispersion, low, high = np.repeat(each, h, axis=0).T
    mean, median = (
        np.where(np.isnan(x), y, x * own.available)
        for x, y in zip(pooled, (own.mean, own.quantiles[:, 0]), strict=True)
    )
    low = np.where(own.available < 1, np.minimum(low, 0), low)
    low, high = (np.where(own.certain, own.mean, x) for x in (low, high))
    return Parts(
        own, mean.clip(low, high), median.clip(low, high), young > 0, dispersion, low, high
    )


def _dispersion(values: Floats) -> float:
    """Of small counts, from their changes, which a drifting level barely inflates."""
    known = values[~np.isnan(values)]
    is_count = len(known) > 1 and known.min() == 0 and not np.any(known % 1)
    if not is_count or not 0 < known.mean() <= _SMALL_COUNT or np.mean(known == 0) < _SOME_ZEROS:
        return np.nan
    return max(float(np.mean(np.diff(known) ** 2) / 2 / known.mean()), 1.0)


def _scores(parts: Parts, blend: Blend, truth: Truth) -> dict[str, dict[str, float]]:
    mean, quantiles = blend.forecast(parts, TRIAL_SHARES)
    forecasts = {
        "own": (parts.own.mean, parts.own.quantiles[:, 0]),
        "pooled": (parts.mean, parts.median),
        "blend": (mean, quantiles[:, 0]),
    }
    return {
        name: {
            "mae": round(float(truth.losses(median).mean()), 4),
            "rmse": round(float(truth.losses(mean, squared=True).mean()), 4),
        }
        for name, (mean, median) in forecasts.items()
    }


def _importance(
    trees: Trees, columns: list[Column], level: Floats, actual: Floats
) -> dict[str, float]:
    """By how much of itself the held-out error grows when one source of inputs is shuffled."""
    rng = np.random.RandomState(0)
    rows = rng.permutation(len(level))[:_MOST_SHUFFLED]
    others = rng.permutation(rows)

    def error(source: str | None) -> float:
        mixed = [
            c._replace(values=c.values[others if c.source == source else rows]) for c in columns
        ]
        both = np.mean(trees.predict(mixed, np.ones(len(rows))), axis=0)
        return float(np.nanmean(np.minimum(np.abs(actual[rows] / level[rows] - both), 10)))

    usual = error(None) or 1.0
    growth = {
        one: round(error(one) / usual - 1, 3) for one in dict.fromkeys(c.source for c in columns)
    }
    return dict(sorted(growth.items(), key=lambda item: -item[1]))
