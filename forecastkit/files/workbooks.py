"""Excel workbooks, new and old."""

import datetime
import decimal
import io
import re
import zipfile
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from forecastkit._utils import limits
from forecastkit._utils.checks import check_choice
from forecastkit._utils.display import listing
from forecastkit.errors import DataError
from forecastkit.files.cells import kind_of
from forecastkit.files.date_forms import is_date
from forecastkit.files.disk import decoding
from forecastkit.files.numbers import UNSAVED
from forecastkit.files.table import told
from forecastkit.files.writer import FIRST_SHEET
from forecastkit.notes import Note

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
Sheets = dict[str, Iterable[Iterable[Any]]]
_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")


def read_workbook(content: bytes, sheet: str | None) -> tuple[list[pa.Array], bool, list[Note]]:
    """One sheet's columns of cells as text, and whether its days are numbered from 1904.

    By default it is the longest of the sheets that hold dates and numbers.
    """
    with decoding("an Excel workbook without a password"):
        sheets, from_1904 = (_xlsx_sheets if content.startswith(XLSX) else _xls_sheets)(content)
        if sheet is not None:
            check_choice("sheet", sheet, sheets)
            sheets = {sheet: sheets[sheet]}
        grids = {name: grid for name, rows in sheets.items() if any(grid := _grid(rows))}
    if "Notes" in grids and "mean" in grids.get(FIRST_SHEET, [[]])[0]:  # a plan that was made here
        grids = {FIRST_SHEET: grids[FIRST_SHEET]}
    if not grids:
        raise DataError("The workbook holds no values. Export it again.")
    chosen = max(grids, key=lambda name: (_promise(grids[name]), sum(map(bool, grids[name]))))
    others = listing(repr(name) for name in grids if name != chosen)
    notes = [told(f"Read the sheet {chosen!r}, and not {others}; sheet= picks another.")]
    columns = zip_longest(*grids[chosen], fillvalue="")
    return [pa.array(cells, pa.string()) for cells in columns], from_1904, notes * bool(others)


def _promise(grid: list[list[str]]) -> tuple[bool, bool]:
    """Whether a sheet has numbers, and dates too."""
    cells = [cell for row in grid[:100] for cell in row[:100]]
    has_numbers = sum(kind_of(cell) == "number" for cell in cells) >= 3
    return has_numbers, has_numbers and sum(map(is_date, cells)) >= 3


def _xlsx_sheets(content: bytes) -> tuple[Sheets, bool]:
    import openpyxl

    def sheets(book: Any) -> Sheets:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs declare wrong ones
        return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}

    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.require_within(unpacked, limits.FILE_BYTES, "The unpacked size", "Export it as CSV.")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    found = sheets(book)
    parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    # Excel saves a formula that gives empty text without a value too, but with its type.
    if any(_WITHOUT_VALUE.search(part) and b't="str"' not in part for part in parts):
        formulas = sheets(openpyxl.load_workbook(io.BytesIO(content), read_only=True))
        found = {name: map(_marked, rows, formulas[name]) for name, rows in found.items()}
    return found, book.epoch.year == 1904


def _marked(values: Iterable[Any], formulas: Iterable[Any]) -> list[Any]:
    pairs = zip(values, formulas, strict=True)
    return [UNSAVED if value is None and formula is not None else value for value, formula in pairs]


def _xls_sheets(content: bytes) -> tuple[Sheets, bool]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            stamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return stamp.time() if cell.value < 1 else stamp
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return xlrd.error_text_from_code[cell.value] if is_error else cell.value

    rows: Sheets = {one.name: (map(value, row) for row in one.get_rows()) for one in book.sheets()}
    return rows, bool(book.datemode)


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
