"""Numbers as people write them: with separators, currency signs and brackets."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._arrays import Floats
from forecastkit.errors import DataError
from forecastkit.files.table import Column, all_match, matches

# These patterns serve both Python's re and Arrow's RE2.
MISSING = (
    r"|n[./]?a\.?|nan|nat|<na>|null|none|nil|missing|k\.? ?a\.?|n[./]d\.?|#n/a|#nv|\\n|[-–—.…:?]+"
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥￥₹₽₩₺₪₫₴฿]|kr\.?|zł|Kč|Ft|Fr\.|руб\.?"
    r"|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|BRL)"
)
_SPACE = "[ \u00a0\u202f\u2009]"
_GROUPER = "[ \u00a0\u202f\u2009'\u2019]"
_MINUS = "[-\u2212\u2013]"
_DRESS = rf"(?:{_CURRENCY}|{_SPACE}|{_MINUS}|[+(])*"
_DRESSED = re.compile(
    rf"{_DRESS}[.,]?\d(?:[\d.,]|{_GROUPER})*(?:e[-+]?\d+)?(?:{_CURRENCY}|{_SPACE}|{_MINUS}|[%)])*",
    re.I,
)
_MISSING = re.compile(MISSING, re.I)


def _bare(mark: str, other: str) -> str:
    """Nothing, or a number with this decimal mark. Its groups are of three digits, or Indian."""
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
    return len(text) < 400 and bool(_DRESSED.fullmatch(text))


class _Undressed(NamedTuple):
    """A column's cells as a sign and digits, empty where missing; and the marks that fit all."""

    column: Column
    bare: pa.Array
    marks: list[str]
    percent: np.ndarray | bool = False


def parse_numbers(
    columns: Sequence[Column], decimal: str | None, likely: str | None
) -> list[Floats]:
    """Each column as floats.

    Unless ``decimal`` is given, a column's mark is the one that fits its cells. If both do, the
    other columns decide, and then the mark that is ``likely`` in such a file.
    """
    undressed = {id(column): _undress(column) for column in columns if column.is_text}
    proven = {one.marks[0] for one in undressed.values() if len(one.marks) == 1}
    shared = proven.pop() if len(proven) == 1 else None if proven else likely
    return [
        _convert(undressed[id(column)], decimal, shared)
        if column.is_text
        else column.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        for column in columns
    ]


def _undress(column: Column) -> _Undressed:
    cells = column.cells
    if marks := _fitting_marks(cells):
        return _Undressed(column, cells, marks)
    _refuse_two_currencies(column)
    percent = matches(cells, r".*%\)?")
    for pattern, replacement in (
        (f"(?i)^(?:{MISSING})$", ""),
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
    return _Undressed(column, cells, _fitting_marks(cells), percent)


def _fitting_marks(cells: pa.Array) -> list[str]:
    return [mark for mark, pattern in _BARE.items() if all_match(cells, pattern)]


def _misfit(one: _Undressed, decimal: str | None) -> DataError:
    """The error about the first cell that does not fit the given mark, or the commoner one."""
    fits = {mark: matches(one.bare, pattern) for mark, pattern in _BARE.items()}
    mark = decimal or max(fits, key=lambda mark: fits[mark].sum())
    at = fits[mark].argmin()
    if any(other[at] for other in fits.values()):
        return one.column.error(at, f"does not fit its column's decimal mark {mark!r}. Correct it.")
    return one.column.error(at, "is not a number. Correct it, or empty the cell.")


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
        raise column.error(np.isinf(values).argmax(), "is too large. Correct it.")
    return np.where(one.percent, values / 100, values)


def _refuse_two_currencies(column: Column) -> None:
    found = pc.extract_regex(column.cells, f"(?P<sign>{_CURRENCY})").flatten()[0]
    signs = found.drop_null().unique().to_pylist()
    if len(signs) > 1:
        at = pc.index(found, signs[1]).as_py()
        raise column.error(at, f"is in another currency than the {signs[0]} above it. Convert it.")
