"""The pooled model with its blend: how it is trained, and what it forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.errors import DataError
from forecastkit.panel.pooling import record
from forecastkit.panel.pooling.blend import Blend, Members
from forecastkit.panel.pooling.encoding import Dates
from forecastkit.panel.pooling.features import Features, Rows
from forecastkit.panel.pooling.history import History
from forecastkit.panel.pooling.holdout import FEWEST_VALUES, PROBABILITIES, Holdout
from forecastkit.panel.pooling.network import Hurdle, PooledNetwork, Training, drawn_origins
from forecastkit.panel.pooling.windows import Histories, Origins
from forecastkit.panel.series import SeriesForecast

_FOR_THE_YOUNG = 0.75  # the least weight just before a series is mature; at its launch it is 1


class Pool(NamedTuple):
    """All that is learned from the sampled series. ``record`` tells the user of it."""

    features: Features
    network: PooledNetwork
    blend: Blend
    mature: int  # a series with fewer values than this is young
    record: dict[str, Any]

    @classmethod
    def trained(
        cls,
        each: Sequence[History],
        held_out: Sequence[Mapping[int, SeriesForecast]],
        holdout: Holdout,
        dates: Dates,
    ) -> "Pool":
        """Train before the holdout windows, set the blend on them, and then train on all."""
        h, mature = holdout.h, _mature(each)
        planned = Histories([dates.with_holiday(one, h) for one in each], h, np.float32)
        features = Features.of(planned, holdout.calendar, dates)
        histories = Histories([one.without_plan() for one in planned.each], h, np.float32)
        series, cutoffs, local = _cases(held_out, histories)
        examples = features.table(histories, drawn_origins(histories), dates)[0]
        training = Training(
            examples, features.n_labels, int(histories.lengths.sum()), holdout.steps
        )
        del examples  # the training has its own copy
        early, known = training.early(cutoffs.min()), cutoffs - histories.positions[series]

        origins = Origins.ahead(series, known - 1, holdout.steps)
        rows, sources = features.table(histories, origins, dates)
        pairs = zip(series, known, strict=True)
        past = [each[i]._replace(values=each[i].values[:n]) for i, n in pairs]
        members = _members(past, local, early(rows), PROBABILITIES, mature)
        members, rows, scales = _scorable(past, members, rows)
        blend = Blend.fitted(members, rows.actual, scales)
        span = cutoffs.min(), cutoffs.max() + holdout.steps - 1
        told = {
            "series": len(each),
            "held_out": list(map(holdout.calendar.label, span)),
            "weights": {"mean": blend.weight, "median": blend.weight}
            | ({"pretrained": blend.pretrained} if blend.pretrained else {}),
            "scores": record.scores(members, blend, rows.actual, scales),
            "importance": record.importance(early, rows, sources),
        }
        return cls(features, training.final(), blend, mature, told)

    def hurdle(self, each: Sequence[History], h: int, dates: Dates) -> Hurdle:
        """The network's own forecast: a row for each series and step."""
        histories = Histories([dates.with_holiday(one, h) for one in each], h)
        origins = Origins.ahead(np.arange(len(each)), histories.lengths - 1, h)
        return self.network(self.features.table(histories, origins, dates)[0])

    def forecast(
        self,
        each: Sequence[History],
        local: Sequence[SeriesForecast],
        probabilities: list[float],
        dates: Dates,
    ) -> tuple[list[Floats], Floats]:
        """By series: the blended mean and quantiles at each step, and the pooled model's weight."""
        h = len(local[0].values)
        hurdle = self.hurdle(each, h, dates)
        members = _members(each, local, hurdle, probabilities, self.mature)
        # What a series has never seen, its own model cannot know. It borrows the network's effect.
        if seen := {i: own for i, one in enumerate(each) if (own := _as_seen(one)) is not one}:
            rows = (h * np.array(list(seen))[:, None] + np.arange(h)).ravel()
            plain = self.hurdle(list(seen.values()), h, dates).table([0.5])[:, 0]
            members.local[rows] = _lifted(
                members.local[rows], plain, hurdle.table([0.5])[rows, 0], hurdle.rows.take(rows)
            )
        table = self.blend.table(members, probabilities)
        return np.split(table, len(each)), self.blend.weights(members)[::h]


def _mature(each: Sequence[History]) -> int:
    """The age of a mature series: 1.5 cycles of the longest season that a quarter show."""
    longest = [max(one.periods, default=0) for one in each]
    return int(max(1.5 * np.quantile(longest, 0.75, method="lower"), FEWEST_VALUES))


def _members(
    each: Sequence[History],
    forecasts: Sequence[SeriesForecast],
    hurdle: Hurdle,
    probabilities: list[float],
    mature: int,
) -> Members:
    """The network forecasts demand, of which only a share may be met."""
    parts = ((one.values, one.certain, one.available) for one in forecasts)
    local, certain, available = map(np.concatenate, zip(*parts, strict=True))
    age, low, high = np.repeat(
        [(len(x.values), *x.bounds) for x in each], len(local) // len(each), axis=0
    ).T
    pooled = hurdle.table(probabilities) * available[:, None]
    is_usable = hurdle.rows.is_usable & np.isfinite(pooled).all(axis=1)
    pooled, zero = np.where(is_usable[:, None], pooled, local), np.where(is_usable, hurdle.zero, 0)
    least = np.where(age < mature, 1 - (1 - _FOR_THE_YOUNG) * age / mature, 0)
    low = np.where(available < 1, np.minimum(low, 0), low)
    low, high = (np.where(certain, local[:, 0], x) for x in (low, high))
    others = (np.nan * x.values if x.pretrained is None else x.pretrained for x in forecasts)
    return Members(
        local, pooled, zero, least, hurdle.rows.is_count, low, high, np.vstack([*others])
    )


def _cases(
    held_out: Sequence[Mapping[int, SeriesForecast]], histories: Histories
) -> tuple[np.ndarray, np.ndarray, list[SeriesForecast]]:
    """The series, the cutoff and the local forecast of each held-out window that has a past."""
    cases = [
        (i, cutoff, forecast)
        for i, own in enumerate(held_out)
        for cutoff, forecast in own.items()
        if cutoff - histories.positions[i] >= 2
    ]
    if len(cases) < 2:
        raise DataError("too few series are long enough to try it on their last values.")
    series, cutoffs, forecasts = zip(*cases, strict=True)
    return np.array(series), np.array(cutoffs), list(forecasts)


def _scorable(
    past: Sequence[History], members: Members, rows: Rows
) -> tuple[Members, Rows, Floats]:
    """The rows with a value, each with its series' mean absolute change as its scale.

    That is at least a tenth of its error, or one that had barely moved would decide for all.
    """
    each, misses = [], np.abs(rows.actual - members.local[:, 0]).reshape(len(past), -1)
    for one, errors in zip(past, misses, strict=True):
        changes = np.abs(np.diff(one.values[~np.isnan(one.values)]))
        floor = np.nansum(errors) / max(np.sum(~np.isnan(errors)), 1) / 10
        each.append(max(changes.mean(), floor) if changes.any() else np.nan)
    scales = np.repeat(each, misses.shape[1])
    scored = np.flatnonzero(np.isfinite(rows.actual + scales + members.local.sum(axis=1)))
    if not len(scored):
        raise DataError("no series varies before its held-out steps, and has values in them.")
    return Members(*(x[scored] for x in members)), rows.take(scored), scales[scored]


def _as_seen(history: History) -> History:
    """The history with a plan of only what its past has seen: no new label or change."""
    n, changed = len(history.values), {}
    for key, column in history.regressors.items():
        past, future = column[:n][~np.isnan(history.values + column[:n])], column[n:]
        if len(past) and (key[1] or past.min() == past.max()):
            values, counts = np.unique(past, return_counts=True)
            if (is_new := ~np.isin(future, values) & ~np.isnan(future)).any():
                changed[key] = np.append(
                    column[:n], np.where(is_new, values[counts.argmax()], future)
                )
    return history._replace(regressors=history.regressors | changed) if changed else history


def _lifted(local: Floats, before: Floats, after: Floats, rows: Rows) -> Floats:
    """A local forecast moved as the pooled mean has: in proportion, for an amount."""
    is_scaled = rows.is_amount & (before > 0)
    factor = np.divide(after, before, out=np.ones(len(after)), where=is_scaled & rows.is_usable)
    return local * factor[:, None] + ((after - before) * (~is_scaled & rows.is_usable))[:, None]
