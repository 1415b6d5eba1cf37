"""Reading back a table that was written here, also after a spreadsheet has saved it again."""

import io
import re
from typing import Any

import pandas as pd
import pyarrow as pa

from forecastkit.errors import DataError
from forecastkit.files.dates import parse_dates
from forecastkit.files.disk import decoding, read_bytes
from forecastkit.files.numbers import parse_numbers
from forecastkit.files.sources import Source
from forecastkit.files.table import Column, all_match
from forecastkit.files.text import read_text
from forecastkit.files.typed import PARQUET
from forecastkit.files.workbooks import XLS, XLSX, read_workbook

_DEFUSED = r"^'(\s*[=+\-@])"


def read_written(path: Any) -> pd.DataFrame:
    """A table under the header of its first row. Only Parquet has types; all else is text."""
    content = read_bytes(path)
    if content.startswith(PARQUET) and b"\0" in content:
        with decoding("a Parquet file"):
            return pd.read_parquet(io.BytesIO(content))
    if content.startswith((XLSX, XLS)):
        table = _table(read_workbook(content, None)[0])
    else:
        # Notes hold every mark, so only the header can tell the delimiter.
        mark = re.search(rb"[,;\t]", content[: content.find(b"\n")][::-1])
        table = _table(read_text(content, None, mark and mark[0].decode())[0])
        table = table.apply(lambda cells: cells.str.replace(_DEFUSED, r"\1", regex=True))
    return table[1:].set_axis(table.iloc[0].tolist(), axis=1).mask(lambda cells: cells == "")


def numbers_of(cells: pd.DataFrame) -> pd.DataFrame:
    """Cells of text as floats, with either decimal mark."""
    found, _ = parse_numbers([_column(x) for _, x in cells.items()], None, ".")
    return pd.DataFrame(dict(zip(cells, found, strict=True)), cells.index)


def dates_of(cells: pd.Series) -> pd.Index:
    """Cells of text as dates, or as whole numbers."""
    column = _column(cells)
    if all_match(column.cells, r"-?\d{1,18}"):
        return pd.Index(cells.astype("int64"))
    return parse_dates(column, None, None, Source([], []))[0]


def _table(grid: list[pa.Array]) -> pd.DataFrame:
    table = pd.DataFrame({j: cells.to_pandas() for j, cells in enumerate(grid)})
    table = table.loc[(table != "").any(axis=1), (table != "").any()]
    if len(table) < 2:
        raise DataError("The file has no rows of data.")
    return table


def _column(cells: pd.Series) -> Column:
    texts = pa.array(cells.astype(object).where(cells.notna(), "").map(str).tolist(), pa.string())
    return Column(str(cells.name), texts, cells.index.to_numpy() + 1)
