"""Tables for a spreadsheet, in which text is never taken for a formula."""

import io
import re
from collections.abc import Callable
from itertools import chain
from typing import Any

import pandas as pd

from forecastkit.errors import DataError
from forecastkit.files.disk import as_path, write_bytes

FIRST_SHEET = "Sheet1"
_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".txt", "")
_EXCEL_ROWS = 1_048_575


def as_csv(table: pd.DataFrame, delimiter: str = ",") -> str:
    """The table without its index. Text that starts as a formula does gets an apostrophe first."""
    return _with_text(table, _defused).to_csv(
        index=False, sep=delimiter, lineterminator="\n", float_format="%.12g"
    )


def check_suffix(path: Any) -> str:
    """The suffix in lower case, if it names a format that can be written."""
    suffix = as_path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise DataError(f"A {suffix} file cannot be written. Use .csv, .tsv, .xlsx or .parquet.")
    return suffix


def require_room(rows: int, path: Any) -> None:
    """Refuse a table that is too long for that kind of file."""
    if check_suffix(path) == ".xlsx" and rows > _EXCEL_ROWS:
        raise DataError(f"{rows:,} rows do not fit in a sheet. Write CSV or Parquet.")


def write_table(
    table: pd.DataFrame, path: Any, add_sheets: Callable[[Any], None] | None = None
) -> None:
    """Write the table without its index, in the format that the suffix names; by default CSV.

    ``add_sheets`` gets the openpyxl workbook, if that is the format.
    """
    require_room(len(table), path)
    suffix = check_suffix(path)
    if suffix == ".xlsx":
        content = _as_workbook(table, add_sheets)
    elif suffix == ".parquet":
        content = table.to_parquet(index=False)
    else:
        text = as_csv(table, "\t" if suffix == ".tsv" else ",")
        content = text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark
    write_bytes(path, content)


def for_a_cell(text: str) -> str:
    """Text without control characters, which Excel refuses."""
    return re.sub(r"[\x00-\x08\x0b-\x1f]", " ", text)


def _as_workbook(table: pd.DataFrame, add_sheets: Callable[[Any], None] | None) -> bytes:
    zoned = table.select_dtypes("datetimetz")  # Excel has no time zones
    table = table.assign(**{name: column.astype(str) for name, column in zoned.items()})
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        _with_text(table, for_a_cell).to_excel(writer, sheet_name=FIRST_SHEET, index=False)
        (first := writer.book.active).freeze_panes = "A2"
        for cell in first[1]:
            first.column_dimensions[cell.column_letter].width = 20
        if add_sheets:
            add_sheets(writer.book)
        for sheet in writer.book:
            for cell in chain.from_iterable(sheet.rows):
                if isinstance(cell.value, str):
                    cell.data_type = "s"
    return content.getvalue()


def _with_text(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    """The table with its column names, and each cell of text, changed."""

    def changed(cell: Any) -> Any:
        return change(cell) if isinstance(cell, str) else cell

    table = table.copy()
    for j, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            table.isetitem(j, table.iloc[:, j].map(changed))
    return table.rename(columns=changed)


def _defused(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
