"""The pooled model with its blend: how it is trained, and what it forecasts."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from forecastkit._arrays import Floats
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
        """First before the held-out windows, whose errors set the blend; then on everything."""
        h, mature = holdout.h, _mature(each)
        planned = Histories([dates.with_holiday(one, h) for one in each], h, np.float32)
        features = Features.of(planned, holdout.calendar, dates)
        histories = Histories([one.without_plan() for one in planned.each], h, np.float32)
        cases = [(i, at, one) for i, own in enumerate(held_out) for at, one in own.items()]
        cases = [case for case in cases if case[1] - histories.positions[case[0]] >= 2]
        if len(cases) < 2:
            raise DataError("too few series are long enough to try it on their last values.")
        series, cutoffs = np.array([case[:2] for case in cases]).T
        examples = features.table(histories, drawn_origins(histories), dates)[0]
        training = Training(examples, features.n_labels, int(histories.lengths.sum()))
        early, known = training.early(cutoffs.min()), cutoffs - histories.positions[series]

        rows, sources = features.table(
            histories, Origins.ahead(series, known - 1, holdout.steps), dates
        )
        past = [
            each[i]._replace(values=each[i].values[:n]) for i, n in zip(series, known, strict=True)
        ]
        members = _members(past, [one for _, _, one in cases], early(rows), PROBABILITIES, mature)
        scales = _scales(past, rows.actual, members.local[:, 0])
        scored = np.flatnonzero(np.isfinite(rows.actual + scales + members.local.sum(axis=1)))
        if not len(scored):
            raise DataError("no series varies before its held-out steps, and has values in them.")
        members, rows, scales = (
            Members(*(x[scored] for x in members)),
            rows.take(scored),
            scales[scored],
        )
        blend = Blend.fitted(members, rows.actual, scales)
        told = {
            "series": len(each),
            "held_out": [
                holdout.calendar.label(at)
                for at in (cutoffs.min(), cutoffs.max() + holdout.steps - 1)
            ],
            "weights": {"mean": blend.weight, "median": blend.weight},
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
    """One cycle and a half of the longest season that a quarter of the series show."""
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
    is_usable = hurdle.rows.is_usable
    pooled = np.where(is_usable[:, None], hurdle.table(probabilities) * available[:, None], local)
    least = np.where(age < mature, 1 - (1 - _FOR_THE_YOUNG) * age / mature, 0)
    low = np.where(available < 1, np.minimum(low, 0), low)
    low, high = (np.where(certain, local[:, 0], x) for x in (low, high))
    return Members(local, pooled, hurdle.zero * is_usable, least, hurdle.rows.is_count, low, high)


def _scales(past: Sequence[History], actual: Floats, mean: Floats) -> Floats:
    """By row, its series' mean absolute change; NaN if it had none.

    At least a tenth of its error, or one that had barely moved would decide for all the others.
    """
    scales = []
    for one, errors in zip(past, np.abs(actual - mean).reshape(len(past), -1), strict=True):
        changes = np.abs(np.diff(one.values[~np.isnan(one.values)]))
        floor = np.nansum(errors) / max(np.sum(~np.isnan(errors)), 1) / 10
        scales.append(max(changes.mean(), floor) if changes.any() else np.nan)
    return np.repeat(scales, len(actual) // len(past))


def _as_seen(history: History) -> History:
    """With a plan that holds only what its past did: no new label, and no first change."""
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
    """Moved as a mean has: in proportion, for an amount."""
    is_scaled = rows.is_amount & (before > 0)
    factor = np.divide(after, before, out=np.ones(len(after)), where=is_scaled & rows.is_usable)
    return local * factor[:, None] + ((after - before) * (~is_scaled & rows.is_usable))[:, None]
