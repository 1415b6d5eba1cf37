"""From rows, each with a time and values, to tables by date and series."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils import limits
from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import DAY, HOUR, label
from forecastkit.errors import DataError
from forecastkit.files import events
from forecastkit.files.labels import BLANK, series_of, tidied
from forecastkit.files.table import Column, told
from forecastkit.notes import Note

_CLOCKS_GO_BACK = (2, 3, 4, 9, 10, 11)  # the months in which they do, somewhere


@dataclass(frozen=True, eq=False)
class Grid:
    """Where each row goes. A table that is wide already has one nameless series."""

    index: pd.Index
    steps: events.Steps
    series: np.ndarray
    names: list[str]
    are_events: bool

    @classmethod
    def of(
        cls, index: pd.Index, ids: list[Column], has_value: np.ndarray, every: Any, at: Column
    ) -> tuple["Grid", list[Note]]:
        """``at`` is any column, to tell the user which rows are meant."""
        if every is None:
            is_plain = index.is_monotonic_increasing and index.is_unique
            places, dates = (
                (np.arange(len(index)), index) if is_plain else index.factorize(sort=True)
            )
            steps = events.Steps(dates.rename(index.name), places, slice(None), [])
        else:
            steps = events.steps_of(index, has_value, every)
        series, names, notes = np.zeros(len(index), dtype=np.intp), [""], list[Note]()
        if ids:
            series, names, notes = series_of(ids, steps.places if every is None else None)
        size = len(steps.dates) * len(names)
        limits.require_within(
            size, limits.CELLS, "The number of dates times series", "Split the file."
        )
        grid = cls(index, steps, series, names, every is not None)
        return grid, [*notes, *steps.notes, *([] if grid.are_events else grid._repeats(at))]

    def table(self, values: Floats, aggregate: str) -> Floats:
        """Numbers by date and series."""
        if self.are_events or self._is_repeat.any():
            order = self.index.argsort(kind="stable") if aggregate in ("first", "last") else None
            how = aggregate if self.are_events else "mean"
            return events.gathered(values, self.series, self.steps, how, order)
        table = np.full((len(self.steps.dates), len(self.names)), np.nan)
        table[self.steps.places, self.series] = values
        return table

    def beside(self, values: Floats) -> Floats:
        """A column that comes along: a step's mean, which is not known in one without events."""
        return _once_if_constant(self.table(values, "mean"))

    def lacks(self, beside: np.ndarray) -> bool:
        """Whether such a table is empty in some step, as it had no events."""
        return self.are_events and len(beside) > 1 and bool(pd.isna(beside[self.steps.cover]).any())

    def labels(self, column: Column) -> tuple[np.ndarray, list[Note]]:
        """A column of text by date and series. A step may have only one label."""
        codes, texts, notes = tidied(column, None)
        low, high = (
            events.gathered(codes.astype(float), self.series, self.steps, how, None)
            for how in ("min", "max")
        )
        if (high > low).any():
            step, series = np.argwhere(high > low)[0]
            own = listing(repr(texts[int(one[step, series])]) for one in (low, high))
            raise DataError(
                f"{column.name!r} is both {own} in one series at {label(self.steps.dates, step)}. "
                f"Make it part of the series' names: add id_col={column.name!r}."
            )
        table = self.beside(codes.astype(float))
        blank = BLANK if len(table) > 1 else None
        words = np.array([*(text or blank for text in texts), None], dtype=object)
        return words[np.nan_to_num(table, nan=-1).astype(np.intp)], notes

    @cached_property
    def _is_repeat(self) -> np.ndarray:
        cells = self.steps.places * len(self.names) + self.series
        return np.bincount(cells)[cells] > 1

    def _repeats(self, column: Column) -> list[Note]:
        """Refuse a date that comes twice in a series, but for the hour that clocks repeat."""
        if not (is_repeat := self._is_repeat).any():
            return []
        rows = np.flatnonzero(is_repeat)
        if _is_repeated_hour(self.index[rows], self.series[rows], self.steps.dates):
            hours = self.index[rows].floor("h").unique().sort_values()
            when = listing(label(hours, i) for i in range(len(hours)))
            return [told(f"Averaged the hour that the clocks repeat, at {when}.")]
        same = (self.steps.places == self.steps.places[rows[0]]) & (
            self.series == self.series[rows[0]]
        )
        first, second = column.rows[same][:2]
        where = f"{'columns' if column.across else 'rows'} {first} and {second}"
        raise DataError(
            f"{label(self.index, rows[0])} appears twice, in {where}. {_way_out(self.steps.dates)}"
            "If they belong to different series, name the column that tells which with id_col."
        )


def _once_if_constant(table: Floats) -> Floats:
    """The table, or a single row if no series has two values."""
    low, high = np.fmin.reduce(table), np.fmax.reduce(table)
    return table if (high > low).any() else low[None]


def _is_repeated_hour(stamps: pd.Index, series: np.ndarray, dates: pd.Index) -> bool:
    if not isinstance(stamps, pd.DatetimeIndex) or stamps.tz or len(dates) < 3:
        return False
    hours = stamps.floor("h").unique()
    return bool(
        dates.diff().median() <= HOUR
        and hours.year.is_unique
        and (hours.month.isin(_CLOCKS_GO_BACK) & (hours.day_of_week >= 5)).all()
        and hours.hour.isin([23, 0, 1, 2, 3]).all()
        and pd.Series(series).groupby([stamps, series]).size().max() == 2
    )


def _way_out(dates: pd.Index) -> str:
    """Advice to gather rows by the longest step of which they have a year's worth or so."""
    if not isinstance(dates, pd.DatetimeIndex):
        return "Correct one. "
    span = dates[-1] - dates[0]
    step = "month" if span > 360 * DAY else "week" if span > 180 * DAY else "day"
    step = "hour" if span < 7 * DAY and dates.hour.any() else step
    step = "year" if len(dates) > 1 and dates.diff().min() >= 365 * DAY else step
    return (
        f"If each row is a sale, add them up with every={step!r}; for readings, give "
        "aggregate='mean' too. "
    )
