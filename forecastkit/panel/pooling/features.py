"""The pooled model's table: a row for each series, origin and step ahead."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import MONTH, YEAR, Calendar
from forecastkit.errors import DataError
from forecastkit.panel.pooling import decomposition as parts
from forecastkit.panel.pooling import encoding
from forecastkit.panel.pooling.encoding import HOLIDAYS, TIME_OF_YEAR, Dates, Measure, Vocabulary
from forecastkit.panel.pooling.inputs import Input, Regressors, Usual, inputs_of, squashed
from forecastkit.panel.pooling.windows import USUAL, Histories, Origins, Windows

CALENDAR, STEPS = "calendar", "steps ahead"
_SHORTEST_WINDOW, _LONGEST_PERIOD = 96, 700
_AT_ONCE = 200_000  # cells of the windows, which should stay in the processor's cache
_YOUNG, _MANY_YEARS = 1.5, 4  # years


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
        """Only these rows."""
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
        """The features that these series offer."""
        usual, step = np.quantile(histories.lengths, 0.75), calendar.duration
        periods = _periods(histories, calendar, usual)
        length = int(min(histories.lengths.max(), max([_SHORTEST_WINDOW, *map(_reach, periods)])))
        year = YEAR / step if step else np.inf
        young = year * (_YOUNG if usual > _YOUNG * year else 1)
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
            float(young) if usual < _MANY_YEARS * year else np.inf,
            bool(step and usual > 3 * MONTH / step),
        )
        return features._settled(histories)

    @property
    def n_labels(self) -> int:
        """The rows that the embeddings need."""
        return 1 + sum(len(one.codes) for one in self.vocabularies)

    def table(self, histories: Histories, origins: Origins, dates: Dates) -> tuple[Rows, Sources]:
        """A row for each origin and step, in that order."""
        regressors, usual = self._regressors(histories), Usual(self.slopes, self.scale, self.size)
        measures = {x.name: x.of(histories.attribute(x.key)) for x in self.attributes}
        measures = {name: squashed(np.nan_to_num(x)) for name, x in measures.items()}
        labels = [one.of(one.column(histories, dates)) for one in self.vocabularies]
        tables = []
        for some, windows in self._windows(histories, origins):
            inputs, offsets, scale = inputs_of(windows, self.periods, regressors, usual)
            far = some.steps / self.h
            inputs += [(STEPS, x) for x in (np.log(far * self.h**0.5), 2 * far - 1, 1 / some.steps)]
            inputs += [(name, x[some.series, None]) for name, x in measures.items()]
            inputs += [(CALENDAR, wave[windows.positions]) for wave in dates.month * self.has_month]
            found = inputs, self._labels(windows, some, labels), offsets
            tables.append(_rows(windows, *found, scale, histories.values[windows.targets]))
        sources = Sources(*([source for source, _ in one] for one in found))
        return Rows(*map(np.concatenate, zip(*tables, strict=True))), sources

    def _settled(self, histories: Histories) -> "Features":
        """The features with the panel's slopes and scale, from each series' last window."""
        planned = [x for one, x in self._regressors(histories) if not one.is_past_only]
        gram, moments, scales = np.zeros((len(planned),) * 2), np.zeros((len(planned), 1)), []
        origins = Origins.ahead(np.arange(len(histories.each)), histories.lengths - 1, 1)
        for _, windows in self._windows(histories, origins):
            values = parts.without_seasons(windows, self.periods)[0] / windows.gain
            sums, weights = (x[:, USUAL] for x in parts.roughness_of(values, windows))
            scales += (sums[sums > 0] / weights[sums > 0]).tolist()
            if past := [windows.around_usual(column)[0] for column in planned]:
                own = parts.normal_equations(values, past, windows)
                gram, moments = gram + own[0].sum(axis=0), moments + own[1].sum(axis=0)
        slopes = parts.slopes_of(gram, moments, self.slopes)
        return self._replace(slopes=slopes, scale=float(np.median(scales or [0.1])))

    def _regressors(self, histories: Histories) -> Regressors:
        return [
            (one, one.of(histories.regressor(one.key)).astype(histories.dtype))
            for one in self.regressors
        ]

    def _windows(self, histories: Histories, origins: Origins) -> Iterator[tuple[Origins, Windows]]:
        size = max(_AT_ONCE // self.length, 1)
        for start in range(0, len(origins.series), size):
            some = Origins(*(column[start : start + size] for column in origins))
            yield some, Windows(histories, some, self.length)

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
    """The calendar's periods, or the series' commonest. A year of days is 52 weeks."""
    found = list(calendar.seasons or pd.Series([x.periods for x in histories.each]).mode()[0])
    week = next((p for p, name in calendar.seasons.items() if name == "weekly"), 0)
    periods = (p // week * week if 0 < week < p else p for p in found)
    return [round(p) for p in periods if p < usual and (p <= _LONGEST_PERIOD or p == week)]


def _reach(period: int) -> int:
    """The steps that a window needs for this season: many short cycles, or a few long ones."""
    cycles = 8 if period < 30 else 3 if period < 100 else 4 if period < 300 else 2
    return cycles * period + period // 12


def _rows(
    windows: Windows,
    numbers: list[Input],
    labels: list[Input],
    offsets: list[Input],
    scale: Floats,
    actual: Floats,
) -> Rows:
    shape, dtype = windows.steps.shape, windows.dtype
    tables = (
        _stacked(numbers, shape, dtype),
        _stacked(labels, shape, np.int32),
        _stacked(offsets, shape, dtype),
    )
    sizes = scale, windows.unit, np.abs(windows.values).max(axis=1, keepdims=True)
    rest = *sizes, windows.is_amount, windows.is_count, windows.count > 0, windows.positions, actual
    return Rows(*tables, *(np.broadcast_to(x, shape).ravel() for x in rest))


def _stacked(inputs: list[Input], shape: tuple[int, ...], dtype: type) -> Floats:
    table: Floats = np.empty((len(inputs), *shape), dtype)
    for row, (_, values) in zip(table, inputs, strict=True):
        row[:] = values
    return table.reshape(len(inputs), -1).T
