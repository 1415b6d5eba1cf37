"""From a file of any kind, or a frame, to named columns."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from forecastkit.data.frames import as_pandas
from forecastkit.errors import DataError
from forecastkit.files.containers import unpacked
from forecastkit.files.disk import read_bytes
from forecastkit.files.layout import find_table
from forecastkit.files.pivots import with_plain_times
from forecastkit.files.table import Column
from forecastkit.files.text import read_text
from forecastkit.files.typed import PARQUET, read_frame, read_parquet
from forecastkit.files.workbooks import XLS, XLSX, read_workbook
from forecastkit.notes import Note


class Source(NamedTuple):
    """The columns, and what else the file says of how to read them."""

    columns: list[Column]
    notes: list[Note]
    likely_mark: str | None = None  # the decimal mark that such a file tends to have
    from_1904: bool = False  # as some workbooks number their days
    preamble: str = ""  # the text above the table
    doubts: tuple[Note, ...] = ()  # what was guessed of the file itself, which an error repeats
    is_padded: bool = False  # to whole days or years, with empty cells


def source_of(path: Any, sheet: str | None, encoding: str | None, delimiter: str | None) -> Source:
    """The kind of a file is told from its content."""
    is_frame = isinstance(path := as_pandas(path), pd.DataFrame | pd.Series)
    content = b"" if is_frame else unpacked(read_bytes(path))
    is_workbook = content.startswith((XLSX, XLS))
    is_typed = is_frame or (content.startswith(PARQUET) and b"\0" in content)
    if (sheet is not None and not is_workbook) or (
        (encoding or delimiter) and (is_workbook or is_typed)
    ):
        raise DataError(
            "sheet is for workbooks, and encoding and delimiter are for text. Leave it out."
        )
    if is_typed:
        source = Source(read_frame(path) if is_frame else read_parquet(content), [])
    else:
        from_1904 = False
        if is_workbook:
            grid, from_1904, notes = read_workbook(content, sheet)
        else:
            grid, delimiter, notes = read_text(content, encoding, delimiter)
        columns, more, preamble = find_table(grid)
        likely = "." if delimiter == "," else None  # commas part fields where points are decimal
        source = Source(columns, notes + more, likely, from_1904, preamble, tuple(notes))
    if not source.columns or not len(source.columns[0].cells):
        raise DataError("The file has no rows of data. Export it again.")
    named = (replace(c, name=c.name or f"column {j + 1}") for j, c in enumerate(source.columns))
    return source._replace(columns=[c if c.labels else with_plain_times(c) for c in named])
