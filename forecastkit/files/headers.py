"""Where a table's data start, and what the rows above call its columns."""

import re
from itertools import pairwise

import numpy as np

from forecastkit.files.cells import kind_of
from forecastkit.files.date_forms import is_date
from forecastkit.files.numbers import is_missing

Head = list[list[str]]
_MOST_ROWS = 12  # of a header


def header_and_start(head: Head, kinds: list[str], rows: np.ndarray) -> tuple[Head, list[int], int]:
    """The rows that name the columns, their positions, and that of the first row of data.

    The data start where a column of dates, or else of numbers, does. ``rows`` are the numbers that
    the head's rows have in the file.
    """
    anchor = next((kinds.index(kind) for kind in ("date", "number") if kind in kinds), None)
    if anchor is None:
        return head[:1], [0], 1
    is_dated = kinds[anchor] == "date"  # then a bare year is one too
    fits = [is_date(row[anchor]) if is_dated else kind_of(row[anchor]) == "number" for row in head]
    width = sum(kind != "missing" for kind in kinds)

    def is_header(i: int) -> bool:
        return i >= 0 and not fits[i] and sum(map(bool, head[i])) >= max(min(2, width), width / 2)

    def numbers_in(i: int) -> bool:
        return any(kind_of(cell) == "number" for cell in head[i])

    # A date alone, with no other below it, is a title.
    starts = (
        i
        for i, row in enumerate(head)
        if fits[i] and (sum(map(bool, row)) >= min(2, width) or all(fits[i + 1 : i + 2]))
    )
    start = next(starts, 1)
    # Rows of values whose date is mistyped or missing are data too, if a header stands above them.
    above = start
    while above > 0 and (numbers_in(above - 1) or all(map(is_missing, head[above - 1]))):
        above -= 1
    if above < start and is_header(above - 1):
        start = above
    if _is_heading(head, start - 1) and is_header(start - 2):
        start -= 1
    if is_header(start - 1) and is_header(start - 2) and _is_row_of_units(head[start - 1]):
        return [head[start - 2]], [start - 2, start - 1], start
    top = start - 1
    while top > max(start - _MOST_ROWS, 0) and rows[top] - rows[top - 1] == 1:
        top -= 1
    values = [j for j, kind in enumerate(kinds) if kind == "number" and j != anchor]
    if top >= 0 and values and (chosen := _naming_rows(head[top:start], values, anchor)):
        names = [_spread(head[top + i], values, is_last=top + i == start - 1) for i in chosen]
        is_metadata = start - top - chosen[0] > 3  # then its last row does not name the dates
        names[0][anchor] = "date" if is_metadata else head[start - 1][anchor] or names[0][anchor]
        for row in names[1:]:
            row[anchor] = ""
        return names, [*(top + i for i in chosen), start - 1], start
    is_lone_name = start > 0 and len(head[0]) == 2 and not head[start - 1][anchor]
    is_named = is_header(start - 1) or is_lone_name
    return head[start - 1 : start] * is_named, [start - 1] * is_named, start


def _naming_rows(block: Head, values: list[int], anchor: int) -> list[int]:
    """Of several rows, those that tell the columns of values apart; none if the last one does."""

    def tells_apart(rows: Head) -> bool:
        names = list(zip(*([row[j] for j in values] for row in rows), strict=True))
        return all(map(any, names)) and len(set(names)) == len(names)

    if len(block) < 2 or (tells_apart(block[-1:]) and (block[-1][anchor] or len(values) > 1)):
        return []
    worded = [i for i, row in enumerate(block) if any(kind_of(row[j]) == "text" for j in values)]
    if whole := [i for i in worded if tells_apart([block[i]])]:
        return whole[:1]
    spread = {i: _spread(block[i], values, is_last=i == len(block) - 1) for i in range(len(block))}
    varied = [i for i, row in spread.items() if len({row[j] for j in values}) > 1]
    return varied if len(varied) > 1 and tells_apart([spread[i] for i in varied]) else []


def _spread(row: list[str], values: list[int], is_last: bool) -> list[str]:
    """A cell that was merged over several columns is saved in the first of them."""
    row = list(row)
    for before, j in () if is_last else pairwise(values):
        row[j] = row[j] or row[before]
    return row


def _is_heading(head: Head, i: int) -> bool:
    """A name alone, in a column that the rows below it leave empty."""
    return 0 < i < len(head) - 1 and bool(head[i][0]) and not any([*head[i][1:], head[i + 1][0]])


def _is_row_of_units(row: list[str]) -> bool:
    return all(not cell or re.fullmatch(r"[(\[].*[)\]]|[-=:_ ]+", cell) for cell in row)
