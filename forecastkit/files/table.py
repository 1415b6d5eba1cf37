"""A file's cells on their way to becoming series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._utils.display import count, listing
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note

COORDINATE = "lat|latitude|lon|long_?|lng|longitude|elevation|altitude"


@dataclass(frozen=True, eq=False)
class Column:
    """A named column, with the number that each of its ``rows`` has in the file.

    Cells are trimmed text, unless the file itself stores a column's type.
    """

    name: str
    cells: pa.Array
    rows: np.ndarray
    across: bool = False  # the file has it as a row, and ``rows`` number its columns
    labels: Mapping[str, str] = field(default_factory=dict)  # the first cells of such a row
    number: int = 0  # its place among the file's columns, from 1
    headers: np.ndarray | None = None  # each cell's own, if several columns were melted into it

    @property
    def is_text(self) -> bool:
        """Whether the cells are still to be parsed."""
        return bool(pa.types.is_string(self.cells.type))

    @property
    def text(self) -> pa.Array:
        """The cells as text, empty where missing."""
        return self.cells if self.is_text else self.cells.cast(pa.string()).fill_null("")

    @property
    def is_empty(self) -> np.ndarray:
        """Where a cell holds nothing."""
        return pc.equal(self.text, "").to_numpy(zero_copy_only=False)

    def cell(self, i: Any) -> str:
        """One cell as text."""
        return replace(self, cells=self.cells.slice(int(i), 1)).text[0].as_py()

    def sample(self, size: int = 60) -> list[str]:
        """The first and last cells, and some spread between, as text."""
        n = len(self.cells)
        if n <= 3 * size:
            return self.text.to_pylist()
        picks = np.r_[:size, np.linspace(size, n - size - 1, size).astype(int), n - size : n]
        return replace(self, cells=self.cells.take(picks)).text.to_pylist()

    def only(self, keep: np.ndarray) -> "Column":
        """The rows where ``keep`` holds."""
        cells, headers = self.cells.filter(pa.array(keep)), self.headers
        headers = None if headers is None else headers[keep]
        return replace(self, cells=cells, rows=self.rows[keep], headers=headers)

    def is_one_of(self, texts: list[str]) -> np.ndarray:
        """Where a cell is one of these."""
        if not texts:
            return np.zeros(len(self.rows), dtype=bool)
        return pc.is_in(self.text, pa.array(texts)).to_numpy(zero_copy_only=False)

    def without(self, marks: list[str]) -> "Column":
        """The column with each cell emptied that holds one of these marks."""
        if not marks or not self.is_text:
            return self
        return replace(self, cells=pc.if_else(self.is_one_of(marks), "", self.cells))

    def place(self, i: Any) -> str:
        """Where a cell is in the file."""
        if self.across:
            return f"row {self.name!r}, column {self.rows[i]}"
        name = self.name if self.headers is None else self.headers[i]
        return f"row {self.rows[i]}, column {name!r}"

    def error(self, i: Any, problem: str, or_else: str = "") -> DataError:
        """An error about one cell. ``or_else`` is what taking it for no value would do."""
        cell = self.cell(i)
        way = f" Or {or_else} with na_values={cell!r}." if or_else and len(cell) <= 50 else ""
        return DataError(f"{excerpt(cell)} in {self.place(i)} {problem}{way}")


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Where a whole cell fits a pattern, in any case."""
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True)
    return found.to_numpy(zero_copy_only=False)


def all_match(cells: pa.Array, pattern: str) -> bool:
    """Whether every cell fits a pattern. The first few usually settle that it does not."""
    return bool(matches(cells[:100], pattern).all() and matches(cells, pattern).all())


def distinct(cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    """For each cell, its position among the distinct texts; and those, in order of appearance."""
    encoded = cells.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()


def excerpt(text: str) -> str:
    """Text in quotes, cut short."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def told(text: str, changed: bool = True) -> Note:
    """A note of what was skipped or assumed."""
    return Note(Kind.READING, text, changed)


def skipped(
    rows: np.ndarray, texts: Iterable[Iterable[str]], where: str, unit: str = "row"
) -> list[Note]:
    """A note of these rows, if any, with the first cell of the first few."""
    shown = [
        f"{row} ({excerpt(next(filter(None, cells), ''))})"
        for row, cells in zip(rows[:5], texts, strict=False)
    ]
    words = listing([*shown, *rows[5:]])
    return [told(f"Skipped {count(len(rows), unit)} {where}: {words}.")] if len(rows) else []
