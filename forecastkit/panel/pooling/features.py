"""The pooled model's table: a row for each series, origin and step, over the recent level."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit.calendars.calendar import DAY, MONTH, WEEK, local_times
from forecastkit.calendars.events import Events
from forecastkit.panel.pooling.history import History
from forecastkit.panel.pooling.holdout import Holdout
from forecastkit.panel.pooling.windows import Histories, Rows, Windows, ratio

Key = tuple[Hashable, bool]  # a column's name, and whether it holds codes of labels
_MOST_LABELS = 250
RECENT, SEASONS, CALENDAR, EFFECTS = "recent values", "earlier seasons", "calendar", "own effects"


class Column(NamedTuple):
    """One input, and the source that the user knows it by."""

    source: str
    values: Floats
    is_label: bool = False


@dataclass(frozen=True, eq=False)
class Features:
    """What the inputs are. ``labels`` has the commonest codes of each column that holds codes."""

    periods: tuple[float, ...]
    dated: list[Column]  # by position in the calendar
    regressors: tuple[Key, ...]
    attributes: tuple[Key, ...]
    labels: dict[Key, pd.Index]

    @classmethod
    def of(cls, each: Sequence[History], holdout: Holdout, holidays: object) -> "Features":
        """Those that these series offer."""
        regressors = tuple(dict.fromkeys(key for one in each for key in one.regressors))
        attributes = tuple(dict.fromkeys(key for one in each for key in one.attributes))
        codes = {
            key: np.concatenate([s.regressors.get(key, []) for s in each])
            for key in regressors
            if key[1]
        }
        codes |= {
            key: np.array([s.attributes.get(key, np.nan) for s in each])
            for key in attributes
            if key[1]
        }
        labels = {key: _commonest(one) for key, one in codes.items()}
        found = pd.Series([one.periods for one in each]).value_counts().index[0]
        periods = tuple(p for p in holdout.calendar.seasons or found if p < holdout.past)
        return cls(periods, _dated(holdout, holidays), regressors, attributes, labels)

    @property
    def window(self) -> int:
        """The steps that make the recent level: whole cycles of the shorter seasons."""
        cycle = round(max((p for p in self.periods if p % 1 == 0), default=13))
        return cycle * -(-(28 if cycle == 7 else 8) // cycle)

    def table(self, histories: Histories, rows: Rows) -> tuple[list[Column], Floats]:
        """The inputs, and each row's level: NaN where nothing but zeros is known."""
        values, window = histories.values, self.window
        past, sizes = Windows(values, rows), Windows(np.abs(values), rows)
        recent, longer, ever = (sizes.mean(k) for k in (window, 4 * window, histories.width))
        level = 0.7 * np.nan_to_num(recent) + 0.3 * np.nan_to_num(longer)
        level = np.where(level > 0, level, np.where(ever > 0, ever / 4, np.nan))
        columns = [
            *(Column(RECENT, x) for x in self._recent(values, rows, past, level)),
            *(
                Column(SEASONS, x)
                for p in self.periods
                for x in self._seasonal(p, rows, past, level)
            ),
            Column("steps ahead", rows.step),
        ]
        columns += [Column(EFFECTS, x) for x in self._lifted(histories, rows, level)]
        positions = histories.offsets[rows.series] + rows.origin + rows.step
        columns += [column._replace(values=column.values[positions]) for column in self.dated]
        for key in self.regressors:
            table = histories.padded([one.regressors.get(key) for one in histories.each])
            columns += self._of_regressor(key, table, rows)
        for key in self.attributes:
            each = np.array([one.attributes.get(key, np.nan) for one in histories.each])
            columns.append(Column(str(key[0]), self._plain(key, each)[rows.series], key[1]))
        return columns, level

    def _recent(self, values: Floats, rows: Rows, past: Windows, level: Floats) -> list[Floats]:
        w = self.window
        spans = sorted({max(w // 4, 2), w // 2, w, 2 * w, 4 * w, 13 * w})
        means = [past.at(rows.origin), past.at(rows.origin - 1), *map(past.mean, spans)]
        changes = Windows(np.abs(np.diff(values, prepend=np.nan)), rows).mean(2 * w)
        logs = Windows(np.log(np.where(values > 0, values, np.nan)), rows)
        typical = [np.exp(logs.mean(k)) for k in (w, 4 * w)]
        zeros = Windows(np.where(np.isnan(values), np.nan, values == 0), rows)
        steps = np.where(np.nan_to_num(values) != 0, np.arange(values.shape[1]), 0)
        latest = np.maximum(
            np.maximum.accumulate(steps, axis=1)[rows.series, rows.origin], rows.first
        )
        age = np.minimum(rows.origin - rows.first + 1, 2 * w)
        plain = [np.log(level), zeros.mean(w), zeros.mean(4 * w), rows.origin - latest, age]
        return [x / level for x in (*means, changes, *typical)] + plain

    def _seasonal(self, period: float, rows: Rows, past: Windows, level: Floats) -> list[Floats]:
        """The same point of earlier cycles: as it was, and against the level of that time."""
        is_year_of_days = period > 100 and period % 7 and self.periods[0] == 7
        cycle = 364 if is_year_of_days else round(period)
        target, back = rows.origin + rows.step, -(-rows.step // cycle) * cycle
        lags = [back + k * cycle for k in range(3 if cycle > 12 else 8 if cycle == 7 else 4)]
        values = np.array([past.at(target - lag) for lag in lags])
        then = np.array([past.mean(self.window, rows.origin - lag) for lag in lags])
        around = np.array([past.mean(cycle, target - lag + cycle // 2) for lag in lags])
        near = past.mean(7 if is_year_of_days else 3, target - back + (3 if is_year_of_days else 1))
        index = ratio(_total(values, around), _total(around, values))
        return [
            values[0] / level,
            near / level,
            ratio(np.nansum(values, axis=0), np.sum(~np.isnan(values), axis=0)) / level,
            index,
            index * past.mean(cycle) / level,
            ratio(_total(values, then), _total(then, values)) * past.mean(self.window) / level,
            then[0] / level,
        ]

    def _lifted(self, histories: Histories, rows: Rows, level: Floats) -> list[Floats]:
        """The series' own estimate of its effects, alone and on its level without them."""
        lifts, w = histories.padded([one.lift for one in histories.each]), self.window
        lift = lifts[rows.series, rows.origin + rows.step]
        lift[rows.origin - rows.first < w] = np.nan  # a new product has none to trust
        plain = Windows(histories.values / lifts, rows)
        return [lift, *(lift * plain.mean(k) / level for k in (w // 4 + 1, w, 4 * w))]

    def _of_regressor(self, key: Key, table: Floats, rows: Rows) -> list[Column]:
        name, target = str(key[0]), rows.origin + rows.step
        now = table[rows.series, target]
        if key[1]:
            return [Column(name, self._plain(key, now), is_label=True)]
        past, before = Windows(table, rows), table[rows.series, target - 1]
        usual, recent = past.mean(4 * self.window), past.mean(self.window)
        size = np.abs(usual) + np.abs(now)
        parts = [
            now,
            *(ratio(now - x, size) for x in (usual, before)),
            ratio(recent - usual, np.abs(usual)),
            ratio(now - recent, size),
        ]
        return [Column(name, part) for part in parts]

    def _plain(self, key: Key, values: Floats) -> Floats:
        """Codes as small numbers. One that is rare, or new, is NaN."""
        if not key[1]:
            return values
        numbers = self.labels[key].get_indexer(values)
        return np.where(numbers < 0, np.nan, numbers)


def _dated(holdout: Holdout, holidays: object) -> list[Column]:
    calendar, step = holdout.calendar, holdout.calendar.duration
    if not calendar.is_dated or step is None:
        positions = np.arange(len(holdout.dates))
        return [Column(CALENDAR, positions % period) for period in calendar.seasons]
    dates = local_times(holdout.dates)
    parts = [dates.hour + dates.minute / 60] * (step < DAY) + [dates.day_of_week] * (step < WEEK)
    parts += [dates.day] * (step < MONTH) + [dates.day_of_year if step < MONTH else dates.month]
    columns = [Column(CALENDAR, part.to_numpy(dtype=float)) for part in parts]
    if holidays is not None:
        table = Events.asked_for(holidays, calendar).on(calendar, holdout.dates)
        which = np.where(table.any(axis=1), np.minimum(table.argmax(axis=1) + 1, _MOST_LABELS), 0.0)
        reach = max(DAY // step, 1)
        for shift in (0, -reach, reach):  # the holiday, and the days or weeks beside it
            columns.append(Column("holidays", pd.Series(which).shift(shift).to_numpy(), True))
    return columns


def _commonest(codes: Floats) -> pd.Index:
    distinct, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    return pd.Index(distinct[np.argsort(-counts, kind="stable")[:_MOST_LABELS]])


def _total(table: Floats, other: Floats) -> Floats:
    """Down each column, of the values that the other table has too."""
    return np.nansum(table + 0 * other, axis=0)
