"""A table with a row for each series, and dates or numbered steps across its top."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from forecastkit._display import listing
from forecastkit.files.cells import TOTAL, kind_of, kind_of_column
from forecastkit.files.date_forms import is_date
from forecastkit.files.numbers import is_missing
from forecastkit.files.table import COORDINATE, Column, skipped, told
from forecastkit.notes import Note

_STEP = re.compile(r"([^\W\d_]+[ _.-]?)(\d{1,6})")
_FEWEST_STEPS = 6


def times_across(row: list[str], kinds: Sequence[str]) -> dict[int, str]:
    """By column, the date or the number of a step that a header holds; empty if it holds none."""
    # The World Bank's data bank writes "2020 [YR2020]".
    cells = [re.sub(r" \[YR\w+\]$", "", cell) for cell in row]
    if _is_row_of_dates(cells):
        return {j: cell for j, cell in enumerate(cells) if is_date(cell)}
    found = {j: step for j, cell in enumerate(row) if (step := _STEP.fullmatch(cell))}
    first = min((j for j in found if kinds[j] != "text"), default=len(row))
    steps = {j: step[2] for j, step in found.items() if j >= first and step[1] == found[first][1]}
    counts_up = len(steps) >= _FEWEST_STEPS and (np.diff(list(map(int, steps.values()))) == 1).all()
    # Without a name for each row, these would be numbered series with time running down.
    return steps if counts_up and "text" in kinds[:first] else {}


def _is_row_of_dates(row: list[str]) -> bool:
    dates = [cell for cell in row if is_date(cell)]
    if len(dates) < max(3, 0.6 * sum(map(bool, row))) or (
        row[0] and is_date(row[0]) and row[0].isdigit()
    ):
        return False
    if all(kind_of(cell) == "date" for cell in dates):
        return True
    # Numbers are dates only if they count steadily.
    steps = np.diff([int(cell) for cell in dates if cell.isdigit()])
    return bool(steps.size == len(dates) - 1 and np.mean(np.abs(steps) == 1) > 0.7)


def turned(body: list[Column], times: dict[int, str]) -> tuple[list[Column], list[Note]]:
    """The usual way round: the time, then a column for each series."""
    first = min(times)
    grid = np.array([body[j].cells.to_pylist() for j in times], dtype=object).T
    labels = {column.name or f"column {column.number}": column for column in body[:first]}
    keep = np.array([any(row) for row in grid])
    names = _names(list(labels.values()), keep)
    if len(grid) > 2 and TOTAL.match(names[last := np.flatnonzero(keep).max(initial=0)]):
        keep[last] = False
    # A last date that no series has reached yet only ends them.
    end = len(times)
    while end > 1 and all(map(is_missing, grid[keep, end - 1])):
        end -= 1
    places = np.array([body[j].number for j in times])[:end]
    name = "date" if is_date(body[first].name.split(" [")[0]) else "step"
    columns = [Column(name, pa.array(list(times.values())[:end]), places, across=True)]
    for i in np.flatnonzero(keep):
        own = {key: column.cell(i) for key, column in labels.items()}
        columns.append(Column(names[i], pa.array(grid[i, :end], pa.string()), places, True, own))
    notes = skipped(
        body[0].rows[~keep], [[names[i]] for i in np.flatnonzero(~keep)], "without values"
    )
    if unused := [
        repr(c.name) for j, c in enumerate(body) if j > first and j not in times and c.name
    ]:
        notes.append(told(f"Left out {listing(unused)}, which is not a {name}."))
    return columns, notes


def _names(labels: list[Column], keep: np.ndarray) -> list[str]:
    """The first label that tells the rows apart, or else all of them. Measures are no labels."""
    texts = [column.cells.to_pylist() for column in labels if not _is_measure(column)]
    for own in texts:
        if len(set(np.array(own, dtype=object)[keep]) - {""}) == keep.sum():
            return own
    joined = [" / ".join(filter(None, parts)) for parts in zip(*texts, strict=True)]
    return joined or [""] * len(keep)


def _is_measure(column: Column) -> bool:
    cells = column.sample()
    has_fractions = any(re.fullmatch(r"-?\d+[.,]\d{3,}", cell) for cell in cells)
    return bool(re.fullmatch(COORDINATE, column.name, re.I)) or (
        has_fractions and kind_of_column(cells) == "number"
    )
