"""Finding the table in a grid of cells: below any title, under its header, either way round."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit.errors import DataError
from forecastkit.files.across import times_across
from forecastkit.files.cells import kind_of, kind_of_column
from forecastkit.files.headers import header_and_start
from forecastkit.files.measures import turned_by_measure
from forecastkit.files.pivots import under_years
from forecastkit.files.table import Column, excerpt, skipped, told
from forecastkit.notes import Note

_HEAD_ROWS, _MOST_BREAKS = 60, 100
_BLANKS = " \t\r\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def find_table(grid: list[pa.Array]) -> tuple[list[Column], list[Note], str]:
    """The named columns of the first table, notes of any rows around it, and the text above it."""
    columns, notes = _first_table(_without_blanks(grid))
    head = _rows(columns, 0, _HEAD_ROWS)
    kinds = [kind_of_column(column.sample()) for column in columns]
    # A pivot table has its years in a row above their months.
    dated = (under_years(row, head[i - 1]) if i else row for i, row in enumerate(head))
    runs_down = any(
        kind == "date" and sum(kind_of(cell) == "date" for cell in column.sample()) > 1
        for kind, column in zip(kinds, columns, strict=True)
    )
    tops = ((i, times_across(row, kinds)) for i, row in enumerate(dated) if not runs_down)
    top, times = next((pair for pair in tops if pair[1]), (0, {}))
    header, used, start = (
        ([head[top]], [top], top + 1) if times else header_and_start(head, kinds, columns[0].rows)
    )
    above = [i for i in range(min(start, len(head))) if i not in used]
    notes = skipped(columns[0].rows[above], [head[i] for i in above], "above the table") + notes
    body = [
        replace(
            column,
            name=" / ".join(" ".join(row[j].split()) for row in header if row[j]),
            cells=column.cells[start:],
            rows=column.rows[start:],
        )
        for j, column in enumerate(columns)
    ]
    if not len(body[0].cells):
        raise DataError("The file has a header but no rows of data. Export it again.")
    preamble = "\n".join(" ".join(head[i]) for i in above)
    if times:
        indents = _indents(grid[body[0].number - 1])[body[0].rows - 1]
        body, more = turned_by_measure(body, times, indents)
        return body, notes + more, preamble
    if header:
        _refuse_cells_beyond_header(body)
    return [column for column in body if column.name or not column.is_empty.all()], notes, preamble


def _indents(cells: pa.Array) -> np.ndarray:
    lengths = (pc.utf8_length(x) for x in (cells, pc.utf8_ltrim(cells, _BLANKS)))
    return pc.subtract(*lengths).to_numpy()


def _rows(columns: list[Column], start: int, stop: int) -> list[list[str]]:
    cells = (column.cells[start:stop].to_pylist() for column in columns)
    return [list(row) for row in zip(*cells, strict=True)]


def _first_table(columns: list[Column]) -> tuple[list[Column], list[Note]]:
    """The rows up to any second header, which follows a blank or a comment."""
    rows, first = columns[0].rows, columns[0].cells
    is_comment = pc.starts_with(first, "#").to_numpy(zero_copy_only=False)
    breaks = np.flatnonzero(((np.diff(rows) > 1) | is_comment[:-1]) & ~is_comment[1:]) + 1
    head = _rows(columns, 0, _HEAD_ROWS)
    for at in breaks[breaks < len(rows) - 1][:_MOST_BREAKS].tolist():
        row, below = _rows(columns, at, at + 2)
        words = [kind_of(cell) for cell in row if cell]
        if len(words) < 2 or set(words) != {"text"} or row in head[:at]:
            continue
        before = [list(map(kind_of, one)) for one in _rows(columns, max(at - 20, 0), at)]
        dated = sum(one[0] in ("date", "number") and "number" in one[1:] for one in before)
        if dated >= 3 and "number" in map(kind_of, below):
            end = int(np.flatnonzero(~is_comment[:at])[-1]) + 1
            text = (
                f"Read the first table only. Another starts in row {rows[at]} ({excerpt(row[0])})."
            )
            cut = (column.only(np.arange(len(rows)) < end) for column in columns)
            return [column for column in cut if not column.is_empty.all()], [told(text)]
    return columns, []


def _without_blanks(grid: list[pa.Array]) -> list[Column]:
    """Trimmed columns, named by their number in the file, without the empty rows and columns."""
    trimmed = [pc.utf8_trim(cells, _BLANKS) for cells in grid]
    filled = [pc.not_equal(cells, "").to_numpy(zero_copy_only=False) for cells in trimmed]
    if not any(one.any() for one in filled):
        raise DataError("The file holds no values. Export it again.")
    keep = np.any(filled, axis=0)
    rows = np.arange(1, len(keep) + 1)
    columns = [
        Column("", cells, rows, number=j + 1) for j, cells in enumerate(trimmed) if filled[j].any()
    ]
    if keep.all():
        return columns
    if len(columns) == 1:  # with no dates to show a gap, an empty line inside is a missing value
        numbers = np.flatnonzero(
            [kind_of(cell) == "number" for cell in columns[0].cells.to_pylist()]
        )
        keep[numbers.min(initial=len(keep)) : numbers.max(initial=0)] = True
    return [column.only(keep) for column in columns]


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
