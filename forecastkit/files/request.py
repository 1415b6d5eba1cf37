"""The steps from named columns to series: roles, rows, times, numbers and tables."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_choice
from forecastkit._utils.display import count, listing
from forecastkit.calendars.grouping import grouper_for
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError, warn
from forecastkit.files import events, roles
from forecastkit.files.assembly import Grid
from forecastkit.files.cast import Cast, left_out, numeric_columns
from forecastkit.files.clocks import check_zone, in_zone, on_their_steps
from forecastkit.files.dates import IN_UTC, parse_dates
from forecastkit.files.ditto import written_out
from forecastkit.files.events import AGGREGATES
from forecastkit.files.labels import BLANK, series_of
from forecastkit.files.measures import one_measure
from forecastkit.files.numbers import parse_numbers
from forecastkit.files.pivots import unpivoted
from forecastkit.files.reading import Reading
from forecastkit.files.remarks import rows_of_data
from forecastkit.files.selection import of_statuses, selected
from forecastkit.files.sources import Source
from forecastkit.files.subtotals import without_subtotals
from forecastkit.files.sums import blank_notes, without_totals
from forecastkit.files.table import Column, excerpt, matches, told
from forecastkit.files.time_columns import is_calendar_helper, joined_time, time_columns
from forecastkit.notes import Note


@dataclass(frozen=True)
class Request:
    """The options of ``read`` that concern a table, whatever file it came from."""

    time_col: Any = None
    target_col: Any = None
    id_col: Any = None
    decimal: str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    every: Any = None
    aggregate: str = "sum"
    na_values: Any = None
    keep: Any = None
    where: Any = None
    tz: Any = None
    years_dated: str | None = None

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_choice("dayfirst", self.dayfirst, (None, True, False))
        check_choice("aggregate", self.aggregate, AGGREGATES)
        check_choice("years_dated", self.years_dated, (None, "start", "end"))
        check_zone(self.tz)
        if not isinstance(self.where, Mapping | None):
            raise DataError(
                f"where must be a dict, such as {{'Status': ['Paid']}}, not {self.where!r}."
            )
        if self.every is None and self.aggregate != "sum":
            raise DataError(f"aggregate={self.aggregate!r} needs steps, such as every='month'.")
        if not all(isinstance(mark, str | Real) for mark in as_list(self.na_values)):
            raise DataError(f"na_values must be texts or numbers, not {self.na_values!r}.")

    def read(self, source: Source) -> Reading:
        """The series, with one warning of all that was skipped or assumed."""
        notes = list(source.notes)
        with _telling(source, notes):
            source = self._by_row(source, notes)
            index, cast = self._timed(source, notes, needs_numbers=self.aggregate != "count")
            notes += of_statuses(cast.others, self.where or {})
            # A step that only says what the columns are has nothing to gather.
            is_said = source.is_padded and self._is_within_days and _is_step(index, self.every)
            own = replace(self, every=None, aggregate="sum") if is_said else self
            cast, more = cast.settled(index, own.every and own.aggregate, self.id_col is None)
            notes += more
            reading = self._beside(own._tabled(source, index, cast, notes), cast.values)
            if cast.ids or self.target_col is None:  # a total that is asked for by name stays
                reading = without_totals(reading, set(self._keep) - set(self._among(source)))
            if absent := [name for name in self._keep if name not in reading.kept]:
                known = source.columns[-1].labels or [column.name for column in source.columns]
                raise DataError(
                    f"The file has no column {absent[0]!r}, only {listing(map(repr, known), 12)}."
                )
            notes += blank_notes(reading.series) if own.every is None else []
            return reading._replace(kept={name: reading.kept[name] for name in self._keep})

    def rows(self, source: Source) -> pd.DataFrame:
        """The columns to keep, row by row and indexed by date; and each row's series, if named."""
        notes = list(source.notes)
        with _telling(source, notes):
            index, (_, ids, kept, _) = self._timed(source, notes, needs_numbers=False)
            measures = [column for column in kept if _is_measure(column)]
            numbers = self._numbers(source, [], measures, notes) if measures else {}
            table = {
                name: numbers[c] if c in measures else np.where(c.is_empty, BLANK, c.text)
                for name, c in zip(self._among(source), kept, strict=True)
                if not c.is_empty.all()
            }
            if ids:
                series, names, more = series_of(ids, pd.factorize(index)[0])
                table[USUAL_COLUMNS.id] = np.array(names, object)[series]
                notes += more
            return pd.DataFrame(table, index)

    @property
    def _marks(self) -> list[str]:
        return [str(mark).strip() for mark in as_list(self.na_values)]

    @property
    def _keep(self) -> list[str]:
        return list(dict.fromkeys(map(str, as_list(self.keep))))

    @property
    def _is_within_days(self) -> bool:
        return self.every is not None and not events.is_days(self.every)

    def _among(self, source: Source) -> list[str]:
        """Those names to keep that are columns of the file."""
        return [name for name in self._keep if roles.named(source.columns, name)]

    def _by_row(self, source: Source, notes: list[Note]) -> Source:
        """The rows that were asked for, with one for each time."""
        columns, more = written_out(one_measure(source.columns, self.where or {}))
        notes += more
        columns, more = selected(columns, self.where) if self.where else (columns, [])
        notes += more
        dates = roles.pick(columns, self.time_col, "time_col")
        is_picked = any(roles.named(columns, str(name)) for name in as_list(self.target_col))
        if is_picked or (self.time_col is not None and not dates):
            return source._replace(columns=columns)
        rows, more = unpivoted(columns, dates, self.years_dated, self._is_within_days)
        notes += more
        return source._replace(columns=rows, is_padded=rows is not columns)

    def _timed(
        self, source: Source, notes: list[Note], needs_numbers: bool
    ) -> tuple[pd.Index, Cast]:
        """Each row's time, and the other columns in the roles that the options give them."""
        columns, time_col = source.columns, None if source.is_padded else self.time_col
        parts = roles.pick(columns, time_col, "time_col")
        ids = roles.pick(columns, self.id_col, "id_col")
        if time_col is None:
            parts = time_columns(columns)
        columns = [c if c in (*parts, *ids) else c.without(self._marks) for c in columns]
        values = roles.pick(columns, self.target_col, "target_col")
        kept = [roles.named(columns, name)[0] for name in self._among(source)]
        others = [c for c in columns if c not in (*parts, *values, *ids)]
        helpers = [c for c in others if parts and c not in kept and is_calendar_helper(c)]
        notes += left_out(helpers, "as a mere label of the row", changed=False)
        cast = Cast(values, ids, kept, [c for c in others if c not in helpers])

        time = joined_time(parts, self.years_dated) if parts else None
        numeric = values or numeric_columns(cast.others, needs_numbers)
        if time is None and time_col is None:
            _refuse_unknown_dates(cast.others)
        rows, skipped = rows_of_data(columns, time, numeric, self.date_format, self._marks)
        if not rows.any():
            raise DataError("No row has a date. Name the column that holds them with time_col.")
        notes += skipped
        if time is None:
            notes.append(told("The file has no dates, so its rows are numbered.", changed=False))
            return pd.RangeIndex(rows.sum()), cast.only(rows)
        time = time if rows.all() else time.only(rows)
        is_local = self.tz is None and self.every is not None and not self._is_within_days
        index, assumed = parse_dates(time, self.dayfirst, self.date_format, source, is_local)
        index, zoned = in_zone(index, self.tz)
        index, rounded = on_their_steps(index) if self.every is None else (index, [])
        notes += [x for x in assumed if self.tz is None or x is not IN_UTC] + zoned + rounded
        name = None if re.fullmatch(r"column \d+", time.name) else time.name
        return index.rename(name), cast.only(rows)

    def _tabled(self, source: Source, index: pd.Index, cast: Cast, notes: list[Note]) -> Reading:
        values, ids, kept, _ = cast
        measures = [c for c in kept if c not in ids and _is_measure(c)]
        numbers = self._numbers(source, values, measures, notes)
        own = {c.name: numbers[c] for c in values} or {"count": np.ones(len(index))}
        has_value = np.asarray(~np.isnan(list(own.values())).all(axis=0))
        grid, more = Grid.of(index, ids, has_value, self.every, (values or source.columns)[0])
        notes += more
        if grid.are_events:
            own, more = self._events(own, cast.others, grid, index <= index[has_value].max())
            notes += more
        table = np.hstack([grid.table(column, self.aggregate) for column in own.values()])
        beside = {}
        for name, column in zip(self._among(source), kept, strict=True):
            beside[name], more = (
                (grid.beside(numbers[column]), []) if column in measures else grid.labels(column)
            )
            notes += more * (column not in ids)
        if unknown := [name for name, x in beside.items() if grid.lacks(x)]:
            text = (
                f"In steps without a row, {listing(map(repr, unknown))} is not known, and is empty."
            )
            notes.append(told(text))

        # Past the last whole step, only the future values of regressors are of use.
        cover = grid.steps.cover
        if source.is_padded and not grid.are_events and has_value.any():
            cover = slice((own_steps := grid.steps.places[has_value]).min(), own_steps.max() + 1)
        rows = slice(cover.start, None if kept and not has_value.all() else cover.stop)
        table[len(table) if cover.stop is None else cover.stop :] = np.nan
        frame = pd.DataFrame(table[rows], grid.steps.dates[rows], grid.names if ids else list(own))
        beside = {name: x[rows] if len(x) > 1 else x for name, x in beside.items()}
        return Reading(
            frame, beside, notes, next(iter(own)) * bool(ids), tuple(c.name for c in ids)
        )

    def _events(
        self, own: dict[str, Floats], others: list[Column], grid: Grid, is_past: np.ndarray
    ) -> tuple[dict[str, Floats], list[Note]]:
        """The events' values without any subtotals, and a note of the empty cells."""
        blanks, notes = np.isnan(list(own.values())) & is_past, list[Note]()
        if n := int(blanks.all(axis=0).sum()):
            notes.append(told(f"Left out {count(n, 'row')} without a value."))
        if self.aggregate == "sum":
            if (blanks.any(axis=0) & ~blanks.all(axis=0)).any():
                notes.append(told("An empty cell beside another column's value adds 0."))
            for name, values in own.items():
                own[name], more = without_subtotals(others, values, grid.steps.places)
                notes += [note for note in more if note not in notes]
        return own, notes

    def _beside(self, reading: Reading, values: list[Column]) -> Reading:
        """What is to come along, but is no column, may be a series or a label of the rows."""
        frame, kept = reading.series, dict(reading.kept)
        for name in (name for name in self._keep if name not in kept):
            if name in frame:
                others = frame.columns != name
                kept = {key: x[:, others] if x.shape[1] > 1 else x for key, x in kept.items()}
                frame, kept[name] = frame.loc[:, others], frame[[name]].to_numpy()
            elif values and name in values[0].labels:
                labels = {column.name: column.labels[name] or None for column in values}
                kept[name] = np.array([[labels.get(series) for series in frame]], dtype=object)
        return reading._replace(series=frame, kept=kept)

    def _numbers(
        self, source: Source, values: list[Column], measures: list[Column], notes: list[Note]
    ) -> dict[Column, Floats]:
        """Each column as floats. To be counted, a cell need only hold something."""
        counted = values if self.aggregate == "count" else []
        columns = [column for column in (*values, *measures) if column not in counted]
        numbers, assumed = parse_numbers(columns, self.decimal, source.likely_mark)
        notes += assumed
        if marks := pd.to_numeric(pd.Series(self._marks), errors="coerce").dropna().tolist():
            numbers = [np.where(np.isin(own, marks), np.nan, own) for own in numbers]
        found = dict(zip(columns, numbers, strict=True))
        return found | {column: np.where(column.is_empty, np.nan, 1) for column in counted}


@contextmanager
def _telling(source: Source, notes: list[Note]) -> Iterator[None]:
    """An error comes with any doubts about the file, and success with one warning of the notes."""
    try:
        yield
    except DataError as error:
        raise DataError(" ".join([str(error), *(one.text for one in source.doubts)])) from None
    if changes := [note.text for note in notes if note.changed]:
        warn(" ".join(changes))


def _is_measure(column: Column) -> bool:
    """Whether a column holds amounts. A code such as 007 is a label."""
    is_code = column.is_text and matches(column.cells[:1000], r"0\d+").any()
    return roles.kind(column) == "number" and not is_code


def _is_step(index: pd.Index, every: Any) -> bool:
    return len(index) > 1 and index[0] + grouper_for(every).freq == index[1]


def _refuse_unknown_dates(others: list[Column]) -> None:
    """Refuse a table without a time if it has words, which may be dates in an unknown form."""
    if words := [column for column in others if roles.kind(column) == "text"]:
        raise DataError(
            f"No column holds dates in a known form; {words[0].name!r} starts with "
            f"{excerpt(words[0].sample()[0])}. Give time_col and its date_format, or have the rows "
            "numbered with time_col=[]."
        )
