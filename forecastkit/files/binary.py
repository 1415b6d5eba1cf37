"""Excel workbooks and Parquet files."""

import datetime
import decimal
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit import _limits as limits
from forecastkit._checks import check_choice
from forecastkit._display import listing
from forecastkit.errors import DataError
from forecastkit.files.table import Column
from forecastkit.notes import Kind, Note

XLSX, XLS, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def read_workbook(content: bytes, sheet: str | None) -> tuple[list[pa.Array], list[Note]]:
    """The columns of cells of one sheet, by default the longest, as text."""
    with _decoding("an Excel workbook without a password"):
        sheets = _xlsx_sheets(content) if content.startswith(XLSX) else _xls_sheets(content)
        if sheet is not None:
            check_choice("sheet", sheet, sheets)
            sheets = {sheet: sheets[sheet]}
        grids = {name: grid for name, rows in sheets.items() if any(grid := _grid(rows))}
    if not grids:
        raise DataError("The workbook holds no values. If it has formulas, save it in Excel first.")
    chosen = max(grids, key=lambda name: sum(map(bool, grids[name])))
    notes = []
    if len(grids) > 1:
        others = listing(repr(name) for name in grids if name != chosen)
        notes.append(
            Note(
                Kind.READING,
                f"Read the sheet {chosen!r}, and not {others}; sheet= picks another.",
                True,
            )
        )
    columns = zip_longest(*grids[chosen], fillvalue="")
    return [pa.array(cells, pa.string()) for cells in columns], notes


def read_parquet(content: bytes) -> list[Column]:
    """The columns, with their own types. A stored index is one of them."""
    from pyarrow import parquet

    with _decoding("a Parquet file"):
        file = parquet.ParquetFile(pa.BufferReader(content))
        meta = file.metadata
        limits.require_within(
            meta.num_rows * meta.num_columns, limits.CELLS, "The number of cells", "Split the file."
        )
        unpacked = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        limits.require_within(unpacked, limits.FILE_BYTES, "The unpacked size", "Split the file.")
        table = file.read()
        table.validate(full=True)
        rows = np.arange(1, len(table) + 1)
        names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        periods = {f.name for f in table.schema if b"pandas.period" in (f.metadata or {}).values()}
        return [
            Column(name, _plain(table, j, table.column_names[j] in periods), rows)
            for j, name in enumerate(names)
        ]


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    """The libraries report a damaged file by any error at all."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            yield
    except DataError:
        raise
    except Exception as error:
        raise DataError(
            f"The file is damaged, or not {kind} ({str(error)[:100] or type(error).__name__}). "
            "Export it again, for example as CSV."
        ) from error


def _xlsx_sheets(content: bytes) -> dict[str, Iterable[Iterable[Any]]]:
    import openpyxl

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    limits.require_within(unpacked, limits.FILE_BYTES, "The unpacked size", "Export it as CSV.")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare wrong ones
    return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}


def _xls_sheets(content: bytes) -> dict[str, Iterable[Iterable[Any]]]:
    quiet = {"logfile": io.StringIO()}
    frames = pd.read_excel(
        io.BytesIO(content),
        None,
        header=None,
        dtype=object,
        na_filter=False,
        engine="xlrd",
        engine_kwargs=quiet,
    )
    return {name: frame.itertuples(index=False) for name, frame in frames.items()}


def _grid(rows: Iterable[Iterable[Any]]) -> list[list[str]]:
    grid, width = [], 1
    for row in rows:
        cells = [_as_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        grid.append(cells)
        width = max(width, len(cells))
        if cells or len(grid) > limits.CELLS // 40:  # more rows than a sheet can have
            size = len(grid) * (width if cells else limits.CELLS)
            limits.require_within(
                size, limits.CELLS, "The number of cells", "Delete stray cells far from the table."
            )
    return grid


def _as_text(cell: Any) -> str:
    """A cell as text that can be read in only one way."""
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, datetime.datetime):  # Excel's times are floats, off by microseconds
        return pd.Timestamp(cell).round("ms").isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, float) and np.isfinite(cell):
        if cell.is_integer():
            return str(int(cell))
        sign, digits, exponent = decimal.Decimal(repr(float(cell))).as_tuple()
        # With no decimal mark to doubt.
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return str(cell)


def _plain(table: pa.Table, j: int, is_period: bool) -> pa.Array:
    """A column as numbers, timestamps or trimmed text."""
    cells, types = table.column(j).combine_chunks(), pa.types
    if is_period or getattr(cells.type, "extension_name", "") == "pandas.period":
        return pa.array(
            pd.PeriodIndex(table.select([j]).to_pandas().reset_index().iloc[:, -1]).to_timestamp()
        )
    if types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if types.is_timestamp(cells.type) or types.is_integer(cells.type):
        return cells
    if any(kind(cells.type) for kind in (types.is_floating, types.is_decimal, types.is_boolean)):
        return cells.cast(pa.float64(), safe=False)
    if types.is_nested(cells.type):
        return pa.array(["(nested)"] * len(cells), pa.string())
    return pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null(""))
