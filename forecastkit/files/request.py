"""The steps from named columns to series: roles, rows, times, numbers and tables."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit._checks import as_list, check_choice
from forecastkit._display import count, listing
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError, warn
from forecastkit.files import roles
from forecastkit.files.assembly import Grid, by_month
from forecastkit.files.dates import parse_dates
from forecastkit.files.events import AGGREGATES
from forecastkit.files.labels import BLANK, series_of
from forecastkit.files.numbers import parse_numbers
from forecastkit.files.reading import Reading
from forecastkit.files.remarks import rows_of_data
from forecastkit.files.sources import Source
from forecastkit.files.table import Column, excerpt, matches, told
from forecastkit.notes import Note


class _Cast(NamedTuple):
    """The columns by their role."""

    values: list[Column]
    ids: list[Column]
    kept: list[Column]
    others: list[Column]

    def only(self, rows: np.ndarray) -> "_Cast":
        if rows.all():
            return self
        cut = {column: column.only(rows) for group in self for column in group}
        return _Cast(*([cut[column] for column in group] for group in self))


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

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal, (None, ".", ","))
        check_choice("dayfirst", self.dayfirst, (None, True, False))
        check_choice("aggregate", self.aggregate, AGGREGATES)
        if self.every is None and self.aggregate != "sum":
            raise DataError(f"aggregate={self.aggregate!r} needs steps, such as every='month'.")
        if not all(isinstance(mark, str | Real) for mark in as_list(self.na_values)):
            raise DataError(f"na_values must be texts or numbers, not {self.na_values!r}.")

    def read(self, source: Source) -> Reading:
        """The series, with one warning of all that was skipped or assumed."""
        notes = list(source.notes)
        with _telling(source, notes):
            index, cast = self._timed(source, notes, needs_numbers=self.aggregate != "count")
            cast = self._settled(cast, index, notes)
            return self._tabled(source, index, cast, notes)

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

    def _among(self, source: Source) -> list[str]:
        """Those names to keep that are columns of the file."""
        return [name for name in self._keep if roles.named(source.columns, name)]

    def _timed(
        self, source: Source, notes: list[Note], needs_numbers: bool
    ) -> tuple[pd.Index, _Cast]:
        """Each row's time, and the other columns in the roles that the options give them."""
        columns, parts = source.columns, roles.pick(source.columns, self.time_col, "time_col")
        ids = roles.pick(columns, self.id_col, "id_col")
        if self.time_col is None:
            parts = roles.time_columns(columns)
        columns = [c if c in (*parts, *ids) else c.without(self._marks) for c in columns]
        values = roles.pick(columns, self.target_col, "target_col")
        kept = [roles.named(columns, name)[0] for name in self._among(source)]
        others = [c for c in columns if c not in (*parts, *values, *ids)]
        helpers = [c for c in others if parts and c not in kept and roles.is_calendar_helper(c)]
        notes += _left_out(helpers, "as a mere label of the row", changed=False)
        cast = _Cast(values, ids, kept, [c for c in others if c not in helpers])

        time = roles.joined_time(parts) if parts else None
        numeric = values or _numeric(cast.others, needs_numbers)
        if time is None and self.time_col is None:
            _refuse_unknown_dates(cast.others)
        rows, skipped = rows_of_data(columns, time, numeric, self.date_format, self._marks)
        if not rows.any():
            raise DataError("No row has a date. Name the column that holds them with time_col.")
        notes += skipped
        if time is None:
            notes.append(told("The file has no dates, so its rows are numbered.", changed=False))
            return pd.RangeIndex(rows.sum()), cast.only(rows)
        time = time if rows.all() else time.only(rows)
        index, assumed = parse_dates(time, self.dayfirst, self.date_format, source)
        notes += assumed
        name = None if re.fullmatch(r"column \d+", time.name) else time.name
        return index.rename(name), cast.only(rows)

    def _settled(self, cast: _Cast, index: pd.Index, notes: list[Note]) -> _Cast:
        """With the roles that no option gave found from the cells."""
        values, ids, kept, others = cast
        are_events, numeric = self.every is not None, _numeric(others, required=False)
        spare = [c for c in numeric if c not in kept and roles.describes_rows(c, index, are_events)]
        spare = spare if values or len(spare) < len(numeric) else []
        others = [column for column in others if column not in spare]
        if self.id_col is None and are_events:
            ids = [column for column in others if column.name == "unique_id"]
        elif (
            self.id_col is None
            and len(values + others) > 1
            and not isinstance(index, pd.RangeIndex)
        ):
            ids = roles.id_columns(others, pd.factorize(index)[0])
        others = [column for column in others if column not in (*ids, *kept)]
        if not values and self.aggregate != "count":
            values = _numeric(others)
            notes += _left_out(spare, "which only numbered, dated or placed the rows")
            unused = [column for column in others if column not in values]
            notes += _left_out(unused, "which held no numbers", changed=not are_events)
        names = pd.Index([column.name for column in values])
        if not names.is_unique:
            twice = values[names.duplicated().argmax()]
            way = f", or pick one by its place: target_col='column {twice.number}'"
            raise DataError(
                f"Two columns are named {twice.name!r}. Rename one{way * bool(twice.number)}."
            )
        if ids and len(values) > 1:
            raise DataError(
                f"The file is long, by {listing(repr(c.name) for c in ids)}, and has several "
                f"columns of numbers: {listing(map(repr, names))}. Name one, such as "
                f"target_col={names[0]!r}."
            )
        return _Cast(values, ids, kept, others)

    def _tabled(self, source: Source, index: pd.Index, cast: _Cast, notes: list[Note]) -> Reading:
        values, ids, kept, _ = cast
        measures = [c for c in kept if c not in ids and _is_measure(c)]
        numbers = self._numbers(source, values, measures, notes)
        own = {c.name: numbers[c] for c in values} or {"count": np.ones(len(index))}
        has_value = np.asarray(~np.isnan(list(own.values())).all(axis=0))
        grid, more = Grid.of(index, ids, has_value, self.every, (values or source.columns)[0])
        notes += more
        if grid.are_events and (n := np.sum(~has_value & (index <= index[has_value].max()))):
            notes.append(told(f"Left out {count(int(n), 'row')} without a value."))
        table = np.hstack([grid.table(column, self.aggregate) for column in own.values()])
        beside = {}
        for name, column in zip(self._among(source), kept, strict=True):
            beside[name], more = (
                (grid.beside(numbers[column]), []) if column in measures else grid.labels(column)
            )
            notes += more * (column not in ids)

        # Past the last whole step, only the future values of regressors are of use.
        cover = grid.steps.cover
        rows = slice(cover.start, None if kept and not has_value.all() else cover.stop)
        table[len(table) if cover.stop is None else cover.stop :] = np.nan
        frame = pd.DataFrame(table[rows], grid.steps.dates[rows], grid.names if ids else list(own))
        beside = {name: x[rows] if len(x) > 1 else x for name, x in beside.items()}
        if not ids and not kept:
            frame, more = by_month(frame)
            notes += more
        for name in self._keep:
            if name not in beside:
                frame, beside[name] = _from_elsewhere(name, frame, values, source)
        return Reading(
            frame, beside, notes, next(iter(own)) * bool(ids), tuple(c.name for c in ids)
        )

    def _numbers(
        self, source: Source, values: list[Column], measures: list[Column], notes: list[Note]
    ) -> dict[Column, Floats]:
        """To be counted, a cell need only hold something."""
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
    """A code such as 007 is a label."""
    is_code = column.is_text and matches(column.cells[:1000], r"0\d+").any()
    return roles.kind(column) == "number" and not is_code


def _from_elsewhere(
    name: str, frame: pd.DataFrame, values: list[Column], source: Source
) -> tuple[pd.DataFrame, np.ndarray]:
    """What is no column may be one of the series, or a label in a table with dates across."""
    if name in frame:
        return frame.drop(columns=name), frame[[name]].to_numpy()
    if values and name in values[0].labels:
        labels = {column.name: column.labels[name] or None for column in values}
        return frame, np.array([[labels[series] for series in frame]], dtype=object)
    known = values[0].labels if values and values[0].across else (c.name for c in source.columns)
    raise DataError(f"The file has no column {name!r}, only {listing(map(repr, known), 12)}.")


def _left_out(columns: list[Column], why: str, changed: bool = True) -> list[Note]:
    text = f"Left out {listing(repr(column.name) for column in columns)}, {why}."
    return [told(text, changed)] if columns else []


def _refuse_unknown_dates(others: list[Column]) -> None:
    """Without a time, a column of words is likely to be one, in a form that is not known."""
    if words := [column for column in others if roles.kind(column) == "text"]:
        raise DataError(
            f"No column holds dates in a known form; {words[0].name!r} starts with "
            f"{excerpt(words[0].sample()[0])}. Give time_col and its date_format, or have the rows "
            "numbered with time_col=[]."
        )


def _numeric(others: list[Column], required: bool = True) -> list[Column]:
    found = [column for column in others if roles.kind(column) == "number"]
    if found or not required:
        return found
    example = next((f"; {c.name!r} starts with {excerpt(c.sample()[0])}" for c in others), "")
    raise DataError(
        f"The file has no column of numbers{example}. Name the values with target_col, to see the "
        "first cell that is not a number; or count the rows, with every='month' and "
        "aggregate='count'."
    )
