"""A table with a row for each series, and dates or numbered steps across its top."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np
import pyarrow as pa

from forecastkit._utils.display import listing
from forecastkit.files.cells import SUM, SUMMARY, kind_of, kind_of_column
from forecastkit.files.date_forms import date_of, fields_of, is_date
from forecastkit.files.labels import BLANK
from forecastkit.files.numbers import is_missing
from forecastkit.files.table import COORDINATE, Column, skipped, told
from forecastkit.notes import Note

_STEP = re.compile(r"([^\W\d_]+[ _.-]?)(\d{1,6})")
_FEWEST_STEPS = 6
_DAYS = re.compile(
    r"([^\W\d]{3,9})\.? (\d\d?)(, \d{4})? ?[-–] ?(?:([^\W\d]{3,9})\.? )?(\d\d?)(, \d{4})"
)
ROW = re.compile(r" \(row \d+\)$")  # ends a name that several rows have


def times_across(row: list[str], kinds: Sequence[str]) -> dict[int, str]:
    """By column, the date or the number of a step that a header holds; empty if it holds none."""
    # The World Bank's data bank writes "2020 [YR2020]".
    cells = _starts_of_weeks([re.sub(r" \[YR\w+\]$", "", cell) for cell in row])
    if _is_row_of_dates(cells):
        return {j: cell for j, cell in enumerate(cells) if is_date(cell)}
    found = {j: step for j, cell in enumerate(row) if (step := _STEP.fullmatch(cell))}
    first = min((j for j in found if kinds[j] != "text"), default=len(row))
    steps = {j: step[2] for j, step in found.items() if j >= first and step[1] == found[first][1]}
    counts_up = len(steps) >= _FEWEST_STEPS and (np.diff(list(map(int, steps.values()))) == 1).all()
    # Without a name for each row, these would be numbered series with time running down.
    return steps if counts_up and "text" in kinds[:first] else {}


def _starts_of_weeks(row: list[str]) -> list[str]:
    """A header with each range of a whole week, "Jan 29 - Feb 4, 2024", as its start."""
    starts = {}
    for cell in row:
        if x := _DAYS.fullmatch(cell):
            ends = f"{x[1]} {x[2]}{x[3] or x[6]}", f"{x[4] or x[1]} {x[5]}{x[6]}"
            first, last = ((one := fields_of(end)) and date_of(one, "mdy") for end in ends)
            if first and last and (last - first).days % 365 in (6, 7):
                starts[cell] = str(last - datetime.timedelta(6))
    return [starts.get(cell, cell) for cell in row] if len(starts) > len(row) / 2 else row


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


def turned(
    body: list[Column], times: dict[int, str], indents: np.ndarray
) -> tuple[list[Column], list[Note]]:
    """The usual way round: the time, then a column for each series.

    A row without values may be a heading. ``indents`` are those of the rows' first cells.
    """
    others = {j: column for j, column in enumerate(body) if j not in times}
    sums = {
        j: c.name
        for j, c in others.items()
        if (j > min(times) and SUMMARY.search(c.name)) or SUM.fullmatch(c.name)
    }
    keys = {j: c for j, c in others.items() if j < min(times) and j not in sums}
    keys = keys or {j: c for j, c in others.items() if kind_of_column(c.sample()) == "text"}
    grid = np.array([body[j].cells.to_pylist() for j in times], dtype=object).T
    keep = np.array([any(row) for row in grid])
    labels = _written_out(list(keys.values()))
    names = _names([labels[_key(x)] for x in keys.values() if not _is_measure(x)], keep)
    headings = _headings(names, keep, indents)
    counts = Counter(compress(names, keep))
    names = [
        f"{x} / {name}" if x and counts[name] > 1 else name
        for name, x in zip(names, headings, strict=True)
    ]
    counts = Counter(compress(names, keep))
    names = [
        f"{x or BLANK} (row {i})" if counts[x] > 1 else x
        for x, i in zip(names, body[0].rows, strict=True)
    ]
    if any(compress(headings, keep)):
        labels.setdefault("group", [x or name for name, x in zip(names, headings, strict=True)])
    # A last date that no series has reached yet only ends them.
    end = len(times)
    while end > 1 and all(map(is_missing, grid[keep, end - 1])):
        end -= 1
    name = "date" if all(map(is_date, times.values())) else "step"
    read = dict(sorted([*list(times.items())[:end], *sums.items()]))  # to be checked, and skipped
    grid = np.array([body[j].cells.to_pylist() for j in read], dtype=object).T
    places = np.array([body[j].number for j in read])
    columns = [Column(name, pa.array(list(read.values())), places, across=True)]
    for i in np.flatnonzero(keep):
        own = {key: cells[i] for key, cells in labels.items()}
        columns.append(Column(names[i], pa.array(grid[i], pa.string()), places, True, own))
    idle = ~keep & ~np.isin(names, list(compress(headings, keep)))
    notes = skipped(
        body[0].rows[idle], [[names[i]] for i in np.flatnonzero(idle)], "without values"
    )
    if unused := [repr(c.name) for j, c in others.items() if j not in keys | sums and c.name]:
        notes.append(told(f"Left out {listing(unused)}, among the {name}s across the top."))
    return columns, notes


def _key(column: Column) -> str:
    return column.name or f"column {column.number}"


def _written_out(labels: list[Column]) -> dict[str, list[str]]:
    """A group that stands once holds for the rows below it that have a finer label."""
    found = {_key(column): column.cells.to_pylist() for column in labels}
    for cells, finer in pairwise(found.values()):
        written = list(filter(None, cells))
        if len(set(written)) == len(written) and cells[0]:
            for i in range(1, len(cells)):
                cells[i] = cells[i] or cells[i - 1] * bool(finer[i])
    return found


def _headings(names: list[str], has_values: np.ndarray, indents: np.ndarray) -> list[str]:
    """For each row, the one without values above it. That ends with its indent, or its total."""
    found, heading, depth = [], "", -1
    for i, name in enumerate(names):
        if not has_values[i]:
            is_indented = i + 1 < len(names) and indents[i + 1] > indents[i]
            heading, depth = name, indents[i] if is_indented else -1
        elif indents[i] <= depth or SUMMARY.search(name):
            heading = ""
        found.append(heading * bool(has_values[i]))
    return found


def _names(texts: list[list[str]], keep: np.ndarray) -> list[str]:
    """The first label that tells the rows apart, or else all of them."""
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
