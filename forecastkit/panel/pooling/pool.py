"""The pooled model with its blend: how it is trained and tried, and what it forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forecastkit._arrays import Floats, rms
from forecastkit.errors import DataError, reason_for, warn
from forecastkit.notes import Kind, Note
from forecastkit.panel.local import LocalFit
from forecastkit.panel.pooling.blend import Actuals, Blend, Members
from forecastkit.panel.pooling.features import Column, Features
from forecastkit.panel.pooling.history import History
from forecastkit.panel.pooling.holdout import FEWEST_VALUES, PROBABILITIES, Holdout
from forecastkit.panel.pooling.trees import Trees
from forecastkit.panel.pooling.windows import Histories
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import Specification

SEES_ALL = Note(Kind.REGRESSORS, "The pooled model still sees every regressor.")
_SMALL_COUNT, _SOME_ZEROS = 10, 0.1
_AT_ONCE = 50_000  # rows of the pooled model's table
_MOST_SHUFFLED = 5000  # rows, on which each input's importance is measured


@dataclass(frozen=True, eq=False)
class Pool:
    """All that is learned from the sampled series. ``record`` tells the user of it."""

    features: Features
    trees: Trees
    blend: Blend
    mature: int  # a series with fewer values than this is young
    record: dict[str, Any]

    @classmethod
    def trained(
        cls,
        each: Sequence[History],
        held_out: Sequence[SeriesForecast | None],
        holdout: Holdout,
        holidays: Any,
    ) -> "Pool":
        """First without the held-out steps, whose errors set the blend; then on everything."""
        features, histories = Features.of(each, holdout, holidays), Histories(each, holdout.h)
        cutoff, steps, mature = holdout.cutoff, holdout.steps, _mature(each)
        local, actuals = _scorable(each, held_out, holdout)
        rows = np.array(list(local))
        origins = cutoff - 1 - histories.offsets[rows]
        columns, level = features.table(histories, histories.ahead(rows, origins, steps))
        early = Trees.trained(features, histories, before=cutoff)
        cut = [each[i]._replace(values=each[i].values[: cutoff - each[i].end]) for i in local]
        pooled = early.predict(columns, level)
        members = _members(cut, list(local.values()), pooled, features.window, mature - steps)
        blend = Blend.fitted(members, actuals)
        record = {
            "series": len(each),
            "held_out": [holdout.calendar.label(at) for at in (cutoff, cutoff + steps - 1)],
            "weights": {"mean": blend.for_mean, "median": blend.for_median},
            "scores": _scores(members, blend, actuals),
            "importance": _importance(early, columns, level, actuals.values.ravel()),
        }
        return cls(features, Trees.trained(features, histories), blend, mature, record)


def train_pool(fits: Sequence[LocalFit], spec: Specification) -> Pool | None:
    """The pooled model and its blend, if the series are pooled. A failure only warns."""
    if spec.holdout is None:
        return None
    # Training draws its rows by position, so the order must not depend on the caller's.
    by_name = {fit.forecast.name: fit for fit in fits}
    sample = [by_name[name] for name in spec.holdout.names if by_name[name].history]
    each, held_out = [x.history for x in sample if x.history], [x.held_out for x in sample]
    try:
        return Pool.trained(each, held_out, spec.holdout, spec.options.holidays)
    except Exception as error:  # even a fault of ours must not cost the series their own forecasts
        warn(f"Pooling failed, so each series has its own forecast: {reason_for(error)}")
        return None


def blended(
    fits: Sequence[LocalFit], pool: Pool | None, spec: Specification
) -> list[SeriesForecast]:
    """Each series' forecast, with the pooled one blended in where there is one."""
    forecasts = [fit.forecast for fit in fits]
    if pool is None:
        return forecasts
    histories = {i: fit.history for i, fit in enumerate(fits) if fit.history}
    places, size = list(histories), max(_AT_ONCE // max(spec.h, 50), 1)
    for part in (places[start : start + size] for start in range(0, len(places), size)):
        each, n = [histories[i] for i in part], len(part)
        side_by_side = Histories(each, spec.h)
        rows = side_by_side.ahead(np.arange(n), np.full(n, side_by_side.width - 1), spec.h)
        pooled = pool.trees.predict(*pool.features.table(side_by_side, rows))
        local = [forecasts[i] for i in part]
        members = _members(each, local, pooled, pool.features.window, pool.mature)
        tables = np.column_stack(pool.blend.forecast(members, spec.probabilities))
        weights = pool.blend.weights(members)[0][:: spec.h]
        for i, values, weight in zip(part, np.split(tables, n), weights, strict=True):
            model = f"Blend of pooled trees ({weight:.0%}) and {forecasts[i].model}"
            notes = forecasts[i].notes
            if any(note.kind is Kind.REGRESSORS for note in notes):
                notes += (SEES_ALL,)
            forecasts[i] = forecasts[i]._replace(values=values, model=model, notes=notes)
    return forecasts


def _mature(each: Sequence[History]) -> int:
    """One cycle and a half of the longest season that a quarter of the series show."""
    longest = [max(one.periods, default=0) for one in each]
    return int(max(1.5 * np.quantile(longest, 0.75, method="lower"), FEWEST_VALUES))


def _scorable(
    each: Sequence[History], held_out: Sequence[SeriesForecast | None], holdout: Holdout
) -> tuple[dict[int, SeriesForecast], Actuals]:
    """By position, the local forecasts that can be scored on the holdout; and what came."""
    found, values, scales = {}, [], []
    for i, (one, forecast) in enumerate(zip(each, held_out, strict=True)):
        start = len(one.values) - (one.end - holdout.cutoff)
        if forecast is None or start < 2:
            continue
        actual, past = one.values[start:][: holdout.steps], one.values[:start]
        changes, mean = np.abs(np.diff(past[~np.isnan(past)])), forecast.values[:, 0]
        if changes.any() and not np.isnan(actual).all() and np.isfinite(mean).all():
            # A series that had barely moved must not decide for all the others.
            scale = max(changes.mean(), np.nanmean(np.abs(actual - mean)) / 10)
            found[i] = forecast
            values.append(actual)
            scales.append((scale, max(scale, rms(changes))))
    if len(found) < 2:
        raise DataError("too few series are long enough to try it on their last values.")
    return found, Actuals(np.array(values), *np.array(scales).T)


def _members(
    each: Sequence[History],
    forecasts: Sequence[SeriesForecast],
    pooled: Sequence[Floats],
    window: int,
    mature: int,
) -> Members:
    parts = ((one.values, one.certain, one.available) for one in forecasts)
    local, certain, available = map(np.concatenate, zip(*parts, strict=True))
    kinds = [
        (len(x.values) < mature, _dispersion(x.values[-13 * window :]), *x.bounds) for x in each
    ]
    young, dispersion, low, high = np.repeat(kinds, len(local) // len(each), axis=0).T
    low = np.where(available < 1, np.minimum(low, 0), low)
    low, high = (np.where(certain, local[:, 0], x) for x in (low, high))
    both: Floats = np.where(np.isnan(pooled), local.T[:2], pooled * available).clip(low, high)
    return Members(local, both[0], both[1], young > 0, dispersion, low, high)


def _dispersion(values: Floats) -> float:
    """Of small counts, from their changes, which a drifting level barely inflates."""
    known = values[~np.isnan(values)]
    is_count = len(known) > 1 and known.min() == 0 and not np.any(known % 1)
    if not is_count or not 0 < known.mean() <= _SMALL_COUNT or np.mean(known == 0) < _SOME_ZEROS:
        return np.nan
    return max(float(np.mean(np.diff(known) ** 2) / 2 / known.mean()), 1.0)


def _scores(members: Members, blend: Blend, actuals: Actuals) -> dict[str, dict[str, float]]:
    mean, quantiles = blend.forecast(members, PROBABILITIES)
    forecasts: dict[str, Any] = {
        "own": members.local.T[:2],
        "pooled": (members.mean, members.median),
        "blend": (mean, quantiles[:, 0]),
    }
    return {
        name: {
            "mae": round(float(actuals.losses(median).mean()), 4),
            "rmse": round(float(actuals.losses(mean, squared=True).mean()), 4),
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
