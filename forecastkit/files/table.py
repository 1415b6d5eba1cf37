"""A file's cells on their way to becoming series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit.errors import DataError


@dataclass(frozen=True, eq=False)
class Column:
    """A named column, with the number that each of its ``rows`` has in the file.

    Cells are trimmed text, unless the file itself stores a column's type.
    """

    name: str
    cells: pa.Array
    rows: np.ndarray
    across: bool = False  # the file has it as a row, and ``rows`` number its columns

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

    def sample(self, size: int = 60) -> list[str]:
        """The first and last cells, and some spread between, as text."""
        n = len(self.cells)
        if n <= 3 * size:
            return self.text.to_pylist()
        picks = np.r_[:size, np.linspace(size, n - size - 1, size).astype(int), n - size : n]
        return replace(self, cells=self.cells.take(picks)).text.to_pylist()

    def only(self, keep: np.ndarray) -> "Column":
        """The rows where ``keep`` holds."""
        return replace(self, cells=self.cells.filter(pa.array(keep)), rows=self.rows[keep])

    def place(self, i: int) -> str:
        """Where a cell is in the file."""
        if self.across:
            return f"row {self.name!r}, column {self.rows[i]}"
        return f"row {self.rows[i]}, column {self.name!r}"

    def error(self, i: Any, problem: str) -> DataError:
        """An error about one cell."""
        return DataError(f"{excerpt(str(self.cells[int(i)].as_py()))} in {self.place(i)} {problem}")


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
