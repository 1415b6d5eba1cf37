"""The pooled model's table: a row for each series, origin and step ahead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit.calendars.calendar import MONTH, YEAR, Calendar
from forecastkit.errors import DataError
from forecastkit.panel.pooling import decomposition as parts
from forecastkit.panel.pooling import encoding
from forecastkit.panel.pooling.encoding import HOLIDAYS, TIME_OF_YEAR, Dates, Measure, Vocabulary
from forecastkit.panel.pooling.windows import Histories, Origins, Windows

RECENT, SEASONS, CALENDAR, STEPS = "recent values", "earlier seasons", "calendar", "steps ahead"
_SHORTEST_WINDOW, _LONGEST_PERIOD = 96, 700
_AT_ONCE = 200_000  # cells of the windows, which should stay in the processor's cache
_LEVEL, _USUAL = 2, 4  # among the half-lives
_YOUNG, _MANY_YEARS = 1.5, 4  # years

Input = tuple[str, Floats]  # the source that the user knows it by, and its values


class Rows(NamedTuple):
    """The network's inputs, and how its outputs ``z`` become values.

    A value is ``unit * sinh(centre + scale * z)``, where the centre is the sum of the ``offsets``.
    """

    numbers: Floats
    labels: np.ndarray
    offsets: Floats
    scale: Floats
    unit: Floats
    peak: Floats  # the largest absolute value in the window, in the terms of the centre
    is_amount: np.ndarray
    is_count: np.ndarray
    is_usable: np.ndarray  # unless the window holds nothing but zeros and gaps
    position: np.ndarray
    actual: Floats

    def take(self, rows: np.ndarray) -> "Rows":
        """Some of them."""
        return Rows(*(column[rows] for column in self))


class Sources(NamedTuple):
    """For each column of the rows' first three tables."""

    numbers: list[str]
    labels: list[str]
    offsets: list[str]


class Features(NamedTuple):
    """What the inputs are, as settled on the sampled series.

    Attributes
    ----------
    length : int
        The steps in a window.
    slopes, scale, size
        The panel's effect of each planned regressor, its usual scale, and its usual value.
    young : float
        Up to this age, a series sees the time of year. Among few years that would name the date,
        so older ones go by their own past.
    """

    h: int
    periods: list[int]
    length: int
    regressors: list[Measure]
    attributes: list[Measure]
    vocabularies: list[Vocabulary]
    slopes: Floats
    scale: float
    size: float
    young: float
    has_month: bool

    @classmethod
    def of(cls, histories: Histories, calendar: Calendar, dates: Dates) -> "Features":
        """Those that these series offer."""
        usual, step = np.quantile(histories.lengths, 0.75), calendar.duration
        periods = _periods(histories, calendar, usual)
        cycles = (
            p * (8 if p < 30 else 3 if p < 100 else 4 if p < 300 else 2) + p // 12 for p in periods
        )
        length = int(min(histories.lengths.max(), max([_SHORTEST_WINDOW, *cycles])))
        year = YEAR / step if step else np.inf
        young = (
            np.inf
            if usual >= _MANY_YEARS * year
            else year * (_YOUNG if usual > _YOUNG * year else 1)
        )
        regressors = encoding.regressor_measures(histories)
        planned = {one.name for one in regressors if not one.is_past_only}
        dated = {k: x for k, x in dates.labels.items() if k != TIME_OF_YEAR or usual > year}
        sizes = np.abs(histories.values[np.nan_to_num(histories.values) != 0])
        if length < 3 or not len(sizes):
            raise DataError("the series are too short, or too empty, to learn from.")
        features = cls(
            histories.h,
            [period for period in periods if period < length],
            length,
            regressors,
            encoding.attribute_measures(histories),
            encoding.vocabularies(histories, dated, planned),
            np.zeros(sum(not one.is_past_only for one in regressors)),
            0.0,
            float(np.median(sizes)),
            float(young),
            bool(step and usual > 3 * MONTH / step),
        )
        return features._settled(histories)

    @property
    def n_labels(self) -> int:
        """The rows that the embeddings need."""
        return 1 + sum(len(one.codes) for one in self.vocabularies)

    def table(self, histories: Histories, origins: Origins, dates: Dates) -> tuple[Rows, Sources]:
        """A row for each origin and step, in that order."""
        numbers = self._numbers(histories)
        measures = [(x.name, x.of(histories.attribute((x.name, False)))) for x in self.attributes]
        columns = {"attribute": histories.attribute, "regressor": histories.regressor}
        labels = [
            one.of(
                dates.labels[one.name]
                if one.kind == "date"
                else columns[one.kind]((one.name, True))
            )
            for one in self.vocabularies
        ]
        tables = []
        for some, windows in self._windows(histories, origins):
            inputs, offsets, scale = self._decomposed(windows, numbers)
            inputs += [
                (name, _squashed(np.nan_to_num(x))[some.series, None]) for name, x in measures
            ]
            inputs += [(CALENDAR, wave[windows.positions]) for wave in dates.month * self.has_month]
            found = inputs, self._labels(windows, some, labels), offsets
            peak = np.abs(windows.values).max(axis=1, keepdims=True)
            kind = windows.is_amount, windows.is_count, windows.count > 0
            rest = (
                scale,
                windows.unit,
                peak,
                *kind,
                windows.positions,
                histories.values[windows.targets],
            )
            shape, kinds = some.steps.shape, (histories.dtype, np.int32, histories.dtype)
            stacked = (_stacked(one, shape, dtype) for one, dtype in zip(found, kinds, strict=True))
            tables.append([*stacked, *(np.broadcast_to(x, shape).ravel() for x in rest)])
        sources = Sources(*([source for source, _ in one] for one in found))
        return Rows(*map(np.concatenate, zip(*tables, strict=True))), sources

    def _settled(self, histories: Histories) -> "Features":
        """With the panel's slopes and scale, from each series' last window."""
        numbers, gram, moments, scales = self._numbers(histories), 0.0, 0.0, []
        origins = Origins.ahead(np.arange(len(histories.each)), histories.lengths - 1, 1)
        for _, windows in self._windows(histories, origins):
            values = self._seasons(windows)[0] / windows.gain
            sums, weights = (x[:, _USUAL] for x in parts.roughness_of(values, windows))
            scales += (sums[sums > 0] / weights[sums > 0]).tolist()
            if past := [_around_usual(x, windows)[0] for one, x in numbers if not one.is_past_only]:
                own = parts.normal_equations(values, past, windows)
                gram, moments = gram + own[0].sum(axis=0), moments + own[1].sum(axis=0)
        slopes = (
            parts.slopes_of(np.array(gram), np.array(moments), self.slopes) if past else self.slopes
        )
        return self._replace(slopes=slopes, scale=float(np.median(scales or [0.1])))

    def _numbers(self, histories: Histories) -> list[tuple[Measure, Floats]]:
        columns = (
            histories.regressor((one.name, one.label is not None)) for one in self.regressors
        )
        pairs = zip(self.regressors, columns, strict=True)
        return [(one, one.of(column).astype(histories.dtype)) for one, column in pairs]

    def _windows(self, histories: Histories, origins: Origins) -> Iterator[tuple[Origins, Windows]]:
        size = max(_AT_ONCE // self.length, 1)
        for start in range(0, len(origins.series), size):
            some = Origins(*(column[start : start + size] for column in origins))
            yield some, Windows(histories, some, self.length)

    def _seasons(self, windows: Windows) -> tuple[Floats, list[parts.Season]]:
        """The values without them, and each season."""
        values, seasons = windows.values, []
        for period in self.periods:
            seasons.append(parts.season_of(values, windows, period))
            values = values - seasons[-1].past
        return values, seasons

    def _decomposed(
        self, windows: Windows, numbers: list[tuple[Measure, Floats]]
    ) -> tuple[list[Input], list[Input], Floats]:
        """The inputs, the offsets and the scale. Inputs that are moves are told in that scale."""
        values, seasons = self._seasons(windows)
        values, effects, inputs = self._effects(values, windows, numbers)
        levels = windows.means(values, windows.seen)
        scale, level = self._scale(values, windows), levels[:, [_LEVEL]]
        offsets = [*((SEASONS, one.ahead) for one in seasons), *effects]
        rates = np.arcsinh(windows.means(np.sinh(values) * windows.seen, windows.known))[:, 1:]
        recent = np.hstack([np.delete(levels, _LEVEL, axis=1), rates]) - level
        moves = [*offsets, *((SEASONS, x) for one in seasons for x in one.others)]
        moves += [(RECENT, x) for x in recent.T[..., None]]
        inputs += [(source, _squashed(x / scale)) for source, x in moves]
        inputs += [(source, _squashed(x / self.scale)) for source, x in offsets]
        inputs += [(SEASONS, x) for one in seasons for x in one.signs]
        inputs += [
            (RECENT, x) for x in self._habits(values, windows, levels, scale, rates).T[..., None]
        ]
        far = windows.steps / self.h
        inputs += [(STEPS, x) for x in (np.log(far * self.h**0.5), 2 * far - 1, 1 / windows.steps)]
        return inputs, [(RECENT, level), *offsets], scale

    def _effects(
        self, values: Floats, windows: Windows, numbers: list[tuple[Measure, Floats]]
    ) -> tuple[Floats, list[Input], list[Input]]:
        """The values without the planned regressors' effects, those ahead, and the inputs."""
        inputs, past, ahead = [], [], []
        for one, column in numbers:
            away, usual = _around_usual(column, windows)
            recent = windows.means(away, windows.known)
            if one.is_past_only:  # its lags, as far as they are known at the origin
                near = [
                    np.where(
                        windows.steps <= lag, column[np.maximum(windows.targets - lag, 0)], np.nan
                    )
                    for lag in (1, 2, 3, 4)
                ]
            else:
                near = [
                    column[np.minimum(windows.targets + lead, windows.ends)] for lead in (0, -1, 1)
                ]
                past.append(away)
                ahead.append((one.name, np.nan_to_num(near[0] - usual)))
            found = [
                *(x - usual for x in near),
                recent[:, [0]],
                recent[:, [_LEVEL]],
                near[0] * one.share,
            ]
            inputs += [(one.name, _squashed(np.nan_to_num(x))) for x in found]
        if not past:
            return values, [], inputs
        slopes = parts.slopes_of(
            *parts.normal_equations(values, past, windows), self.slopes * windows.gain
        )
        each = slopes.astype(values.dtype).T[..., None]
        values = values - sum(slope * x for slope, x in zip(each, past, strict=True))
        return (
            values,
            [(name, slope * x) for slope, (name, x) in zip(each, ahead, strict=True)],
            inputs,
        )

    def _scale(self, values: Floats, windows: Windows) -> Floats:
        """The mean absolute change. A short series leans on the panel's; a count has a floor."""
        sums, weights = (x[:, [_USUAL]] for x in parts.roughness_of(values, windows))
        pairs = np.minimum(windows.paired.sum(axis=1, keepdims=True), 30)
        scale = (
            pairs * sums / np.maximum(weights, 1e-30) + 0.5 * self.scale * np.abs(windows.gain)
        ) / (pairs + 0.5)
        return np.maximum(scale, np.where(windows.is_count, 0.25 / windows.size, 1e-4)).astype(
            values.dtype
        )

    def _habits(
        self, values: Floats, windows: Windows, levels: Floats, scale: Floats, rates: Floats
    ) -> Floats:
        """A column for each: how rough, skewed, sparse, old and large the series is."""
        sums, weights = (x[:, [2, 3, 5]] for x in parts.roughness_of(values, windows))
        away = (values - levels[:, [3]]) / scale
        spreads = (
            windows.means(x, windows.seen)[:, [3, 5]]
            for x in (np.abs(away), np.maximum(away, 0) ** 2, np.minimum(away, 0) ** 2)
        )
        zeros = windows.means(windows.known - windows.seen, windows.known)
        is_small = windows.is_count & (windows.size < 30)
        return np.hstack(
            [
                np.log((sums / scale + 0.3) / (weights + 0.3)),
                np.log(scale / self.scale),
                *(np.log(x + 0.05) / 2 for x in spreads),
                2 * windows.means(away.clip(-1, 1), windows.seen)[:, 1:5],
                parts.log_odds(zeros),
                np.log1p(np.hstack([windows.silence, windows.silence * (1 - zeros[:, -1:])])) / 2,
                np.log(np.hstack([np.minimum(windows.age, self.length), 1 + windows.count])) / 2
                - 1,
                windows.known @ windows.weights[:, [1]] / windows.weights[:, 1].sum() - 1,
                _squashed(np.log(windows.size / self.size) / 2),
                2 * windows.is_count / np.sqrt(np.maximum(windows.size, 1)),
                np.log(np.abs(np.sinh(rates[:, 1:])) * windows.unit + 0.02) / 2 * is_small,
            ]
        )

    def _labels(self, windows: Windows, origins: Origins, labels: list[np.ndarray]) -> list[Input]:
        cells = {
            "attribute": origins.series[:, None],
            "regressor": windows.targets,
            "date": windows.positions,
        }
        found = [(STEPS, 0 * windows.age)]  # so that there is one
        for one, column in zip(self.vocabularies, labels, strict=True):
            own, source = column[cells[one.kind]], one.name
            if one.kind == "date":
                source = HOLIDAYS if one.name.startswith(HOLIDAYS) else CALENDAR
                own = own * (windows.age < self.young) if one.name == TIME_OF_YEAR else own
            found.append((source, own))
        return found


def _periods(histories: Histories, calendar: Calendar, usual: float) -> list[int]:
    """The calendar's, or the commonest of the series'. A year of days is 52 weeks."""
    found = list(calendar.seasons or pd.Series([x.periods for x in histories.each]).mode()[0])
    week = next((p for p, name in calendar.seasons.items() if name == "weekly"), 0)
    periods = (p // week * week if 0 < week < p else p for p in found)
    return [round(p) for p in periods if p < usual and (p <= _LONGEST_PERIOD or p == week)]


def _around_usual(column: Floats, windows: Windows) -> tuple[Floats, Floats]:
    """A regressor's past less its usual value, with 0 for a gap; and that value."""
    past = column.take(windows.cells)
    is_given = windows.known * ~np.isnan(past)
    usual = windows.means(past := np.nan_to_num(past, copy=False), is_given)[:, [_USUAL]]
    return (past - usual) * is_given, usual


def _squashed(x: Floats) -> Floats:
    """Straight for usual values, and like a log beyond."""
    return 8 / 3 * np.arcsinh(x / 4)


def _stacked(inputs: list[Input], shape: tuple[int, ...], dtype: type) -> Floats:
    table: Floats = np.empty((len(inputs), *shape), dtype)
    for row, (_, values) in zip(table, inputs, strict=True):
        row[:] = values
    return table.reshape(len(inputs), -1).T
