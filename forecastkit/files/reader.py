"""From a file to a frame with a column for each series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from forecastkit import _limits as limits
from forecastkit._checks import check_choice
from forecastkit._display import listing
from forecastkit.calendars.calendar import label
from forecastkit.data.series import NOTES_KEY
from forecastkit.errors import DataError, warn
from forecastkit.files import binary, roles
from forecastkit.files.date_forms import is_date, month_number
from forecastkit.files.dates import parse_dates
from forecastkit.files.disk import read_bytes
from forecastkit.files.layout import find_table, without_remarks
from forecastkit.files.numbers import parse_numbers
from forecastkit.files.table import Column, distinct, excerpt, matches
from forecastkit.files.text import read_text
from forecastkit.notes import Kind, Note


def read(
    path: Any,
    *,
    time_col: str | Sequence[str] | None = None,
    target_col: str | Sequence[str] | None = None,
    id_col: str | Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel or Parquet file, long or wide, as people really save it.

    Whatever is not given is found from the file. What stays ambiguous is an error that names the
    option to settle it.

    Parameters
    ----------
    path : str or Path
    time_col : str or list, optional
        A list names the parts of a date, such as ``["year", "month"]``.
    target_col : str or list, optional
        The columns of values; by default all that hold numbers.
    id_col : str or list, optional
        In a long table, what tells the series apart.
    sheet : str, optional
        By default a workbook's longest.
    encoding, delimiter : str, optional
    decimal : {".", ","}, optional
    dayfirst : bool, optional
        Whether 01/03/2024 is in March.
    date_format : str, optional
        As for ``strptime``, when the dates have a form of their own.

    Returns
    -------
    DataFrame
        A column of floats for each series, indexed by date, oldest first. What was skipped or
        assumed is one warning, and is listed in ``attrs["forecastkit_notes"]``.
    """
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("dayfirst", dayfirst, (None, True, False))
    columns, likely_mark, notes = _columns(read_bytes(path), sheet, encoding, delimiter)
    parts = roles.pick(columns, time_col, "time_col")
    if time_col is None:
        parts = roles.time_columns(columns)
    targets = roles.pick(columns, target_col, "target_col")
    ids = roles.pick(columns, id_col, "id_col")
    others = [c for c in columns if c not in (*parts, *targets, *ids)]
    if helpers := [column for column in others if parts and roles.is_calendar_helper(column)]:
        others = [column for column in others if column not in helpers]
        notes.append(
            Note(
                Kind.READING,
                f"Left out {listing(repr(c.name) for c in helpers)}, as a mere label of the row.",
            )
        )

    time = roles.joined_time(parts) if parts else None
    values = targets or _numeric(others)
    if time is None:
        _refuse_unknown_dates(others)
    keep, skipped = without_remarks(columns, _dated(time, columns, date_format), values)
    if not keep.any():
        raise DataError("No row has a date. Name the column that holds them with time_col.")
    if not keep.all():
        time = time and time.only(keep)
        targets, ids, others = (
            [column.only(keep) for column in group] for group in (targets, ids, others)
        )
    index, assumed = _index(time, int(keep.sum()), dayfirst, date_format)

    if id_col is None and time is not None:
        ids = roles.id_columns(others, pd.factorize(index)[0])
    others = [column for column in others if column not in ids]
    values = targets or _numeric(others)
    if unused := [repr(c.name) for c in others if not targets and roles.kind(c) != "number"]:
        assumed.append(
            Note(Kind.READING, f"Left out {listing(unused)}, which held no numbers.", changed=True)
        )
    frame = _assemble(index, ids, values, parse_numbers(values, decimal, likely_mark))

    notes = [*notes, *skipped, *assumed]
    frame.attrs[NOTES_KEY] = [note.text for note in notes]
    if changes := [note.text for note in notes if note.changed]:
        warn(" ".join(changes))
    return frame


def _columns(
    content: bytes, sheet: str | None, encoding: str | None, delimiter: str | None
) -> tuple[list[Column], str | None, list[Note]]:
    """The file's named columns, and the decimal mark that its kind makes likely."""
    is_workbook = content.startswith((binary.XLSX, binary.XLS))
    is_parquet = content.startswith(binary.PARQUET) and b"\0" in content
    if (sheet is not None and not is_workbook) or (
        (encoding or delimiter) and (is_workbook or is_parquet)
    ):
        raise DataError(
            "sheet is for workbooks, and encoding and delimiter are for text. Leave it out."
        )
    likely, notes = None, list[Note]()
    if is_parquet:
        columns = binary.read_parquet(content)
    else:
        if is_workbook:
            grid, notes = binary.read_workbook(content, sheet)
        else:
            grid, delimiter, notes = read_text(content, encoding, delimiter)
            if delimiter == ",":  # commas part fields where points are decimal
                likely = "."
        columns, above = find_table(grid)
        notes += above
    if not columns or not len(columns[0].cells):
        raise DataError("The file has no rows of data. Export it again.")
    named = [replace(c, name=c.name or f"column {j + 1}") for j, c in enumerate(columns)]
    return named, likely, notes


def _refuse_unknown_dates(others: list[Column]) -> None:
    """Without a time, a column of words is likely to be one, in a form that is not known."""
    if words := [column for column in others if roles.kind(column) == "text"]:
        raise DataError(
            f"No column holds dates in a known form; {words[0].name!r} starts with "
            f"{excerpt(words[0].sample()[0])}. Give time_col and its date_format, or delete the "
            "column to have the rows numbered."
        )


def _dated(time: Column | None, columns: list[Column], date_format: str | None) -> np.ndarray:
    """The rows whose time is shaped like one; in a file without a time, those without words."""
    if time is None:
        return ~matches(columns[0].text, r".*\pL{3}.*[: ].*|total.*|sum|average")
    if not time.is_text:
        return time.cells.is_valid().to_numpy(zero_copy_only=False)
    dated = matches(time.cells, r".*\d.*" if date_format else r"\d[\d./:+T ,-]*")
    if not dated.all() and not date_format:
        codes, texts = distinct(time.only(~dated).cells)
        dated[~dated] = np.array([is_date(text) for text in texts])[codes]
    return dated


def _index(
    time: Column | None,
    n: int,
    dayfirst: bool | None,
    date_format: str | None,
) -> tuple[pd.Index, list[Note]]:
    if time is not None:
        index, notes = parse_dates(time, dayfirst, date_format)
        return index.rename(None if re.fullmatch(r"column \d+", time.name) else time.name), notes
    return pd.RangeIndex(n), [
        Note(Kind.READING, "The file has no dates, so its rows are numbered.")
    ]


def _assemble(
    index: pd.Index, ids: list[Column], values: list[Column], numbers: list[Any]
) -> pd.DataFrame:
    names = pd.Index([column.name for column in values])
    if not names.is_unique:
        raise DataError(f"Two columns are named {names[names.duplicated()][0]!r}. Rename one.")
    if ids:
        return _pivoted(index, ids, values, numbers)
    _refuse_repeats(index.duplicated(), index, None, values[0])
    if (
        [month_number(name) for name in names[:12]] == list(range(1, 13))
        and isinstance(index, pd.DatetimeIndex)
        and index.is_year_start.all()
    ):
        return _by_month(index, numbers[:12], names[12:])
    return pd.DataFrame(dict(zip(names, numbers, strict=True)), index).sort_index()


def _pivoted(
    index: pd.Index, ids: list[Column], values: list[Column], numbers: list[Any]
) -> pd.DataFrame:
    """A long table as a wide one."""
    if len(values) > 1:
        raise DataError(
            f"The file is long, by {listing(repr(c.name) for c in ids)}, and has several columns "
            f"of numbers: {listing(repr(c.name) for c in values)}. Name one, such as "
            f"target_col={values[0].name!r}."
        )
    for column in ids:
        if (blank := column.is_empty).any():
            raise column.error(blank.argmax(), "should name a series. Fill it in.")
    series, names = distinct(pc.binary_join_element_wise(*(column.text for column in ids), " / "))
    rows, dates = index.factorize(sort=True)
    size = len(dates) * len(names)
    limits.require_within(size, limits.CELLS, "The number of dates times series", "Split the file.")
    _refuse_repeats(pd.Index(rows * len(names) + series).duplicated(), index, series, values[0])
    table = np.full((len(dates), len(names)), np.nan)
    table[rows, series] = numbers[0]
    return pd.DataFrame(table, dates.rename(index.name), names)


def _by_month(years: pd.DatetimeIndex, months: list[Any], unused: pd.Index) -> pd.DataFrame:
    """A table with a row for each year and a column for each month, as one series."""
    if len(unused):
        warn(f"Left out {listing(map(repr, unused))}, which is not a month.")
    dates = [years + pd.DateOffset(months=k) for k in range(12)]
    series = pd.concat([pd.Series(*pair) for pair in zip(months, dates, strict=True)]).sort_index()
    return (
        series[series.first_valid_index() : series.last_valid_index()]
        .rename_axis("month")
        .to_frame("value")
    )


def _refuse_repeats(
    repeated: np.ndarray, index: pd.Index, series: np.ndarray | None, column: Column
) -> None:
    if repeated.any():
        at = int(repeated.argmax())
        first = np.argmax((index == index[at]) & (True if series is None else series == series[at]))
        raise DataError(
            f"{label(index, at)} appears twice, in {'columns' if column.across else 'rows'} "
            f"{column.rows[first]} and {column.rows[at]}. Sum or correct them; or if they belong "
            "to different series, name the column that tells which with id_col."
        )


def _numeric(others: list[Column]) -> list[Column]:
    if found := [column for column in others if roles.kind(column) == "number"]:
        return found
    example = next((f"; {c.name!r} starts with {excerpt(c.sample()[0])}" for c in others), "")
    raise DataError(
        f"The file has no column of numbers{example}. Check its delimiter, or name the values with "
        "target_col to see the first cell that is not a number."
    )
