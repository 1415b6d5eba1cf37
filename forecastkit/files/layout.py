"""Finding the table in a grid of cells: below any title, under its header, either way round."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._display import count, listing
from forecastkit.errors import DataError
from forecastkit.files.date_forms import is_date
from forecastkit.files.numbers import is_missing, is_number
from forecastkit.files.table import Column, excerpt
from forecastkit.notes import Kind, Note

_HEAD_ROWS = 60
_BLANKS = " \t\r\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_TOTAL = re.compile(
    r"\b((sub|grand )?tota+l[es]?|sum|summe|somme|suma|average|avg|mean"
    r"|gesamt\w*|insgesamt|ytd)\b|合计|合計|итого",
    re.I,
)


@lru_cache(maxsize=100_000)
def kind_of(text: str) -> str:
    """What a cell looks like: "missing", "number", "date" or "text". A year is a number."""
    if is_missing(text):
        return "missing"
    if is_date(text) and not re.fullmatch(r"\d+(\.\d+)?", text):
        return "date"
    return "number" if is_number(text) else "text"


def kind_of_column(cells: Iterable[str]) -> str:
    """What most of the cells that hold something look like."""
    kinds = Counter(map(kind_of, cells))
    return (
        max(("date", "number", "text"), key=kinds.__getitem__)
        if set(kinds) - {"missing"}
        else "missing"
    )


def find_table(grid: list[pa.Array]) -> tuple[list[Column], list[Note]]:
    """The named columns of the table, and a note of any rows above it."""
    columns = _without_blanks(grid)
    head = [
        list(row)
        for row in zip(*(column.cells[:_HEAD_ROWS].to_pylist() for column in columns), strict=True)
    ]
    kinds = [kind_of_column(column.sample()) for column in columns]
    across = (
        None
        if "date" in kinds
        else next((i for i, row in enumerate(head) if _is_row_of_dates(row)), None)
    )
    header, start = (across, across + 1) if across is not None else _header_and_start(head, kinds)
    names = (
        [""] * len(columns) if header is None else [" ".join(name.split()) for name in head[header]]
    )
    notes = _skipped(
        columns[0].rows[: start if header is None else header], head, "above the table"
    )
    body = [
        replace(column, name=name, cells=column.cells[start:], rows=column.rows[start:])
        for column, name in zip(columns, names, strict=True)
    ]
    if not len(body[0].cells):
        raise DataError("The file has a header but no rows of data. Export it again.")
    if across is not None:
        return _turned(body, [int(column.name) for column in columns], notes)
    if header is not None:
        _refuse_cells_beyond_header(body)
    return [column for column in body if column.name or not column.is_empty.all()], notes


def without_remarks(
    columns: list[Column], dated: np.ndarray, values: list[Column]
) -> tuple[np.ndarray, list[Note]]:
    """Which rows to keep. Of those that are not ``dated``, totals, remarks and repeated headers go.

    Any other stays, so that its bad date is reported.
    """
    keep, texts = dated.copy(), []
    last_dated = np.flatnonzero(dated)[-1] if dated.any() else len(dated)
    if (~dated).sum() > max(1000, len(dated) / 5):
        return np.ones(len(dated), dtype=bool), []
    for i in np.flatnonzero(~dated).tolist():
        row = {id(column): column.text[i].as_py() for column in columns}
        words = [cell for cell in row.values() if kind_of(cell) == "text"]
        has_values = any(kind_of(row[id(column)]) == "number" for column in values)
        others = [cell for key, cell in row.items() if key not in map(id, values)]
        is_total = any(map(_TOTAL.search, words)) or (i > last_dated and not any(others))
        is_footnote = i > last_dated and bool(words) and _is_prose(words[0])
        is_header = list(row.values()) == [column.name for column in columns]
        if has_values and not (is_total or is_footnote or is_header):
            keep[i] = True
        else:
            texts.append(list(row.values()))
    return keep, _skipped(columns[0].rows[~keep], texts, "without a date")


def _is_prose(text: str) -> bool:
    """Several words, or a label; and not a date with a remark, such as "Mar 2024*"."""
    start = re.sub(r"\W+$", "", " ".join(text.split()[:2]))
    return (" " in text or text.endswith(":")) and not text[0].isdigit() and not is_date(start)


def _without_blanks(grid: list[pa.Array]) -> list[Column]:
    """Trimmed columns, named by their number in the file, without the empty rows and columns."""
    trimmed = [pc.utf8_trim(cells, _BLANKS) for cells in grid]
    filled = [pc.not_equal(cells, "").to_numpy(zero_copy_only=False) for cells in trimmed]
    if not any(one.any() for one in filled):
        raise DataError("The file holds no values. Export it again.")
    keep = np.any(filled, axis=0)
    rows = np.arange(1, len(keep) + 1)
    columns = [
        Column(str(j + 1), cells, rows) for j, cells in enumerate(trimmed) if filled[j].any()
    ]
    if keep.all():
        return columns
    if len(columns) == 1:  # with no dates to show a gap, an empty line inside is a missing value
        numbers = np.flatnonzero(
            [kind_of(cell) == "number" for cell in columns[0].cells.to_pylist()]
        )
        keep[numbers.min(initial=len(keep)) : numbers.max(initial=0)] = True
    return [column.only(keep) for column in columns]


def _header_and_start(head: list[list[str]], kinds: list[str]) -> tuple[int | None, int]:
    """The data start where a column of dates, or else of numbers, does. A header is just above."""
    anchor = next((kinds.index(kind) for kind in ("date", "number") if kind in kinds), None)
    if anchor is None:
        return 0, 1
    fits = [kind_of(row[anchor]) == kinds[anchor] for row in head]
    width = sum(kind != "missing" for kind in kinds)

    def is_header(i: int) -> bool:
        return i >= 0 and not fits[i] and sum(map(bool, head[i])) >= max(min(2, width), width / 2)

    def numbers_in(i: int) -> bool:
        return any(kind_of(cell) == "number" for cell in head[i])

    # A date alone, with no other below it, is a title.
    starts = (
        i
        for i, row in enumerate(head)
        if fits[i] and (sum(map(bool, row)) >= min(2, width) or all(fits[i + 1 : i + 2]))
    )
    start = next(starts, 1)
    # Rows of values whose date is mistyped or missing are data too, if a header stands above them.
    above = start
    while above > 0 and (numbers_in(above - 1) or all(map(is_missing, head[above - 1]))):
        above -= 1
    if above < start and is_header(above - 1):
        start = above
    if is_header(start - 1) and is_header(start - 2) and _is_row_of_units(head[start - 1]):
        return start - 2, start
    is_lone_name = start > 0 and len(head[0]) == 2 and not head[start - 1][anchor]
    return (start - 1 if is_header(start - 1) or is_lone_name else None), start


def _is_row_of_units(row: list[str]) -> bool:
    return all(not cell or re.fullmatch(r"[(\[].*[)\]]|[-=:_ ]+", cell) for cell in row)


def _is_row_of_dates(row: list[str]) -> bool:
    dates = [cell for cell in row if is_date(cell)]
    if len(dates) < max(3, 0.6 * sum(map(bool, row))) or (
        row[0] and is_date(row[0]) and row[0].isdigit()
    ):
        return False
    if all(kind_of(cell) == "date" for cell in dates):
        return True
    # Numbers are dates only if they count steadily.
    steps = np.diff([int(cell) for cell in dates if cell.isdigit()])
    return bool(steps.size == len(dates) - 1 and np.mean(np.abs(steps) == 1) > 0.7)


def _turned(
    body: list[Column], numbers: list[int], notes: list[Note]
) -> tuple[list[Column], list[Note]]:
    """A table with a row for each series and a column for each date, the usual way round."""
    dated = [j for j, column in enumerate(body) if is_date(column.name)]
    labels = [column.cells.to_pylist() for column in body[: dated[0]]]
    grid = np.array([body[j].cells.to_pylist() for j in dated], dtype=object).T
    places = np.array(numbers)[dated]
    unique = [one for one in labels if len(set(one)) == len(one)]
    names = (
        unique[0]
        if unique
        else [" / ".join(parts) for parts in zip(*labels, strict=True)] or [""] * len(grid)
    )
    columns = [Column("date", pa.array([body[j].name for j in dated]), places, across=True)]
    keep = np.array([any(row) for row in grid])
    if len(grid) > 2 and _TOTAL.match(names[np.flatnonzero(keep).max(initial=0)]):
        keep[np.flatnonzero(keep).max(initial=0)] = False
    columns += [
        Column(names[i], pa.array(grid[i], pa.string()), places, across=True)
        for i in np.flatnonzero(keep)
    ]
    notes += _skipped(
        body[0].rows[~keep], [[names[i]] for i in np.flatnonzero(~keep)], "below the series"
    )
    if unused := [repr(c.name) for j, c in enumerate(body) if j > dated[0] and j not in dated]:
        notes.append(
            Note(Kind.READING, f"Left out {listing(unused)}, which is not a date.", changed=True)
        )
    return columns, notes


def _refuse_cells_beyond_header(body: list[Column]) -> None:
    last = max((j for j, column in enumerate(body) if column.name), default=len(body))
    for j, column in enumerate(body[last + 1 :], start=last + 2):
        cells = column.cells.to_pylist()
        numbers = (i for i, cell in enumerate(cells) if kind_of(cell) == "number")
        at = next((i for i in numbers if kind_of(body[0].cells[i].as_py()) != "text"), None)
        if at is not None:
            raise DataError(
                f"Row {column.rows[at]} has {excerpt(cells[at])} in column {j}, beyond the "
                "header. If it is the end of a number with a comma, export with quotes or "
                "semicolons; otherwise give the column a name."
            )


def _skipped(rows: np.ndarray, texts: list[list[str]], where: str) -> list[Note]:
    if not len(rows):
        return []
    shown = [
        f"{row} ({excerpt(next(filter(None, cells), ''))})"
        for row, cells in zip(rows, texts, strict=False)
    ]
    return [
        Note(
            Kind.READING,
            f"Skipped {count(len(rows), 'row')} {where}: {listing(shown)}.",
            changed=True,
        )
    ]
