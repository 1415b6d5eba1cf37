"""Numbers as people write them: with separators, currency signs and brackets."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._utils.arrays import Floats
from forecastkit.errors import DataError
from forecastkit.files.table import Column, all_match, excerpt, matches, told
from forecastkit.notes import Note

# These patterns serve both Python's re and Arrow's RE2.
MISSING = (
    r"|n[./]?a\.?|nan|nat|<na>|null|none|nil|missing|k\.? ?a\.?|n[./]d\.?|#n/a|#nv|\\n|[-–—.…:?*]+"
    r"|: [a-z]{1,2}|[(\[](?:na|[cdsxz])[)\]]|not available|no data"
)
UNSAVED = "#UNSAVED!"  # stands for a formula whose value the workbook does not hold
# Statistics offices flag a value as provisional, estimated or revised.
_FLAG = r"(?-i: [bdeprsu]{1,2})|\*{1,2}| ?\([per]\)| ?\[[per]\]"
_POWERS = {"[kK]": 1e3, "M|Mio\\.?|mn": 1e6, "B|bn|Mrd\\.?": 1e9, "T": 1e12}
_POWER = f" ?(?-i:{'|'.join(_POWERS)})"
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥￥₹₽₩₺₪₫₴฿円元원]|kr\.?|zł|Kč|Ft|Fr\.|руб\.?"
    r"|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|BRL)"
)
_SPACE = "[ \u00a0\u202f\u2009]"
_GROUPER = "[ \u00a0\u202f\u2009'\u2019]"
_MINUS = "[-\u2212\u2013]"
_DRESS = rf"(?:{_CURRENCY}|{_SPACE}|{_MINUS}|[+(])*"
_DRESSED = re.compile(
    rf"<?{_DRESS}[.,]?\d(?:[\d.,]|{_GROUPER})*(?:e[-+]?\d+)?"
    rf"(?:{_CURRENCY}|{_SPACE}|{_MINUS}|[%)])*(?:{_FLAG})?|{UNSAVED}",
    re.I,
)
# "3M" and "10B" are as often names, so it takes decimals, a currency or a k to tell a column.
_POWERED = re.compile(
    rf"{_DRESS}(?:\d+[.,]\d+{_POWER}|\d+ ?[kK]|{_CURRENCY}\d+{_POWER})(?:{_CURRENCY}|{_SPACE}|\))*"
)
_MISSING = re.compile(MISSING, re.I)
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # East Asia's full-width forms
_AS_EMPTY = "take it as no value"


def _bare(mark: str, other: str) -> str:
    """A pattern for nothing, or a number with this decimal mark and groups of digits."""
    groups = "|".join(
        rf"[1-9]\d{{0,2}}(?:{sep}\d{{2,3}})*{sep}\d{{3}}" for sep in (f"[{other}]", _GROUPER)
    )
    return rf"[-+]?(?:(?:\d+|{groups})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|"


_BARE = {".": _bare(".", ","), ",": _bare(",", ".")}


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or a usual mark for no value."""
    return bool(_MISSING.fullmatch(text))


def is_number(text: str) -> bool:
    """Whether a cell looks like a number under some convention."""
    text = text if text.isascii() else text.translate(_NARROW)
    return len(text) < 400 and bool(_DRESSED.fullmatch(text) or _POWERED.fullmatch(text))


class _Undressed(NamedTuple):
    """A column's cells as a sign and digits, empty where missing; and the marks that fit all."""

    column: Column
    bare: pa.Array
    marks: list[str]
    factors: Floats | float = 1.0
    notes: tuple[Note, ...] = ()


def parse_numbers(
    columns: Sequence[Column], decimal: str | None, likely: str | None
) -> tuple[list[Floats], list[Note]]:
    """Each column as floats, and what was assumed.

    Unless ``decimal`` is given, a column's mark is the one that fits its cells. If both do, the
    other columns decide, and then the mark that is ``likely`` in such a file.
    """
    undressed = {id(column): _undress(column) for column in columns if column.is_text}
    proven = {one.marks[0] for one in undressed.values() if len(one.marks) == 1}
    shared = proven.pop() if len(proven) == 1 else None if proven else likely
    numbers = [
        _convert(undressed[id(column)], decimal, shared)
        if column.is_text
        else column.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        for column in columns
    ]
    return numbers, list(
        {note.text[-30:]: note for x in undressed.values() for note in x.notes}.values()
    )


def _undress(column: Column) -> _Undressed:
    cells = column.cells
    if marks := _fitting_marks(cells):
        return _Undressed(column, cells, marks)
    _refuse_two_currencies(column)
    if matches(cells, ".*[\uff01-\uff5e].*").any():
        cells = pa.array([cell.translate(_NARROW) for cell in cells.to_pylist()])
    cells = pc.replace_substring_regex(cells, f"(?i)^(?:{MISSING})$", "")
    is_below, is_flagged = matches(cells, "<.*"), matches(cells, rf".*\d(?:{_FLAG})")
    factors = np.where(matches(cells, r".*%\)?"), 0.01, 1) * np.where(is_below, 0.5, 1)
    for power, factor in _POWERS.items():
        factors[matches(cells, rf".*\d ?(?-i:{power})(?:{_SPACE}*{_CURRENCY})?\)?")] *= factor
    notes = tuple(
        told(f"{excerpt(column.cell(at := rows.argmax()))} in {column.place(at)} {text}")
        for rows, text in (
            (is_below, "was taken as half of that limit, as was any like it."),
            (is_flagged, "was read without its flag, as was any like it."),
        )
        if rows.any()
    )
    for pattern, replacement in (
        (f"^<{_SPACE}*", ""),
        (rf"(?i)(\d)(?:{_FLAG})$", r"\1"),
        (rf"(\d){_POWER}((?:{_SPACE}*{_CURRENCY})?\)?)$", r"\1\2"),
        (f"^{_CURRENCY}{_SPACE}*-$|^-{_SPACE}*{_CURRENCY}$", "0"),  # an accountant's zero
        (_MINUS, "-"),
        (rf"^([-+(]?){_SPACE}*{_CURRENCY}{_SPACE}*(.)", r"\1\2"),
        (rf"(.){_SPACE}*(?:{_CURRENCY}|%)(\)?)$", r"\1\2"),
        (rf"{_SPACE}+(\)?)$", r"\1"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^(.+)-$", r"-\1"),
        (f"^([-+]){_SPACE}+", r"\1"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return _Undressed(column, cells, _fitting_marks(cells), factors, notes)


def _fitting_marks(cells: pa.Array) -> list[str]:
    return [mark for mark, pattern in _BARE.items() if all_match(cells, pattern)]


def _misfit(one: _Undressed, decimal: str | None) -> DataError:
    """The error about the first cell that does not fit the given mark, or the commoner one."""
    fits = {mark: matches(one.bare, pattern) for mark, pattern in _BARE.items()}
    mark = decimal or max(fits, key=lambda mark: fits[mark].sum())
    at = fits[mark].argmin()
    if any(other[at] for other in fits.values()):
        problem = f"does not fit its column's decimal mark {mark!r}. Correct it."
    elif one.column.cell(at) == UNSAVED:
        problem = "is a formula without a saved value. Open the workbook in Excel, and save it."
    else:
        problem = "is not a number. Correct it."
    return one.column.error(at, problem, _AS_EMPTY)


def _convert(one: _Undressed, decimal: str | None, shared: str | None) -> Floats:
    if not one.marks or (decimal and decimal not in one.marks):
        raise _misfit(one, decimal)
    column, cells = one.column, one.bare
    mark = decimal or (one.marks[0] if len(one.marks) == 1 else shared)
    if mark is None and (marked := matches(cells, ".*[.,].*")).any():
        raise column.error(
            marked.argmax(),
            "may have three decimals or a thousands separator, and no other cell tells which. Give "
            "the decimal mark: decimal='.' or decimal=','.",
        )
    grouper = f"{_GROUPER}|[{'.' if mark == ',' else ','}]"
    if pc.any(pc.match_substring_regex(cells, grouper)).as_py():
        cells = pc.replace_substring_regex(cells, grouper, "")
    if mark == ",":
        cells = pc.replace_substring(cells, ",", ".")
    cells = pc.if_else(pc.equal(cells, ""), None, pc.ascii_ltrim(cells, "+"))
    values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    if np.isinf(values).any():
        raise column.error(np.isinf(values).argmax(), "is too large. Correct it.", _AS_EMPTY)
    return np.where(np.less(one.factors, 1), values / (1 / one.factors), values * one.factors)


def _refuse_two_currencies(column: Column) -> None:
    found = pc.extract_regex(column.cells, f"(?P<sign>{_CURRENCY})").flatten()[0]
    signs = found.drop_null().unique().to_pylist()
    if len(signs) > 1:
        at = pc.index(found, signs[1]).as_py()
        problem = f"is in another currency than the {signs[0]} above it. Convert it."
        raise column.error(at, problem, _AS_EMPTY)
