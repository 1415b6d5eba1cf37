"""Tables for a spreadsheet, in which text is never taken for a formula."""

import io
import re
from typing import Any

import pandas as pd

from forecastkit.errors import DataError
from forecastkit.files.disk import as_path, write_bytes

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


def write_table(table: pd.DataFrame, path: Any) -> None:
    """Write the table without its index, in the format that the suffix names; by default CSV."""
    suffix = check_suffix(path)
    if suffix == ".xlsx":
        content = _as_workbook(table)
    elif suffix == ".parquet":
        content = table.to_parquet(index=False)
    else:
        text = as_csv(table, "\t" if suffix == ".tsv" else ",")
        content = text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark
    write_bytes(path, content)


def _as_workbook(table: pd.DataFrame) -> bytes:
    if len(table) > _EXCEL_ROWS:
        raise DataError(f"{len(table):,} rows do not fit in a sheet. Write CSV or Parquet.")
    # Excel has no time zones, and no control characters.
    zoned = table.select_dtypes("datetimetz")
    table = table.assign(**{name: column.astype(str) for name, column in zoned.items()})
    table = _with_text(table, lambda text: re.sub(r"[\x00-\x08\x0b-\x1f]", " ", text))
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        table.to_excel(writer, index=False)
        for cells in writer.book.active.columns:
            writer.book.active.column_dimensions[cells[0].column_letter].width = 20
            for cell in cells:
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
