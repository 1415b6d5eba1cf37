"""What a column holds, and which ones name the series or only describe a row."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list
from forecastkit._utils.display import listing
from forecastkit.errors import DataError
from forecastkit.files.cells import kind_of_column
from forecastkit.files.labels import filled_down
from forecastkit.files.table import COORDINATE, Column, all_match, distinct

_ID = "unique_id|id|.*[ _]id|series|store|shop|item|sku|product|site|station|code"
_COUNTER = (
    r"column \d+|unnamed: 0|rownames|index|#|n[or°]\.?|obs|(row|line)?[ _]?(id|no|num|number)?"
)
_REFERENCE = r"id|.*[ _](id|no|nr|number|code|key)\.?|.*(?-i:[a-z](I[dD]|No|Code))|num"
_REFERENCE += r"|(.*[ _])?(zip|post ?code|plz|phone|priority|severity|urgency|last ?4)"
_PAPERS = r".*(serial|meter|receipt|invoice|ticket|transaction|order|account|mpan|beleg|rechnung).*"


def is_named(column: Column, pattern: str) -> bool:
    """Whether a column's whole name fits a pattern, in any case."""
    return bool(re.fullmatch(pattern, column.name, re.I))


def kind(column: Column) -> str:
    """What a column holds: "date", "number", "text" or "missing"."""
    if pa.types.is_timestamp(column.cells.type):
        return "date"
    if not column.is_text:
        return "number"
    found = kind_of_column(column.sample())
    return kind_of_column(distinct(column.cells)[1]) if found == "missing" else found  # sparse


def named(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns of this name, in any case; or the one at a place, as in "column 2"."""
    folded = name.strip().casefold()
    return (
        [c for c in columns if c.name == name]
        or [c for c in columns if c.name.casefold() == folded]
        or [c for c in columns if folded == f"column {c.number}"]
    )


def pick(columns: Sequence[Column], wanted: Any, option: str) -> list[Column]:
    """The columns that an option names."""
    found = []
    for name in map(str, as_list(wanted)):
        if len(same := named(columns, name)) != 1:
            raise DataError(
                f"{option} is {name!r}, but the file has {len(same) or 'no'} columns of that name. "
                f"Its columns are {listing((repr(c.name) for c in columns), limit=12)}."
            )
        found += same
    return found


def describes_rows(column: Column, index: pd.Index, are_events: bool) -> bool:
    """Whether a column of numbers counts the rows, or tells their time, place or reference."""
    if is_named(column, COORDINATE) or (are_events and is_named(column, _REFERENCE)):
        return True
    cells = column.text[:200] if column.is_text else column.cells[:200].cast(pa.string())
    if _is_long_code(cells.fill_null("")):
        return True
    if not all_match(cells.fill_null(""), r"\d{1,15}(?:\.\d+)?") or len(cells) < 3:
        return False
    numbers = cells.cast(pa.float64()).to_numpy()
    if not (numbers % 1).any() and _is_code(column, numbers, index, are_events):
        return True
    if is_named(column, _COUNTER) and not (numbers % 1).any():
        steps = np.diff(numbers)
        return bool((steps > 0).all() and np.median(steps) == 1)
    if not isinstance(index, pd.DatetimeIndex) or (np.floor(numbers) != index[:200].year).any():
        return False
    return np.ptp(numbers) >= 1 or is_named(column, ".*(date|year|time).*")


def id_columns(others: Sequence[Column], times: np.ndarray) -> list[Column]:
    """The columns that tell the series of a long table apart; none if the table is wide.

    ``times`` numbers each row's date, from 0.
    """
    if given := [column for column in others if column.name == "unique_id"]:
        return given
    if times.max() + 1 > 0.8 * len(times):  # series that share few dates show only by their name
        given = [column for column in others if is_named(column, _ID) and kind(column) == "text"]
        return [c for c in given[:1] if 1 < len(distinct(c.text)[1]) <= len(times) / 2]
    numbers = [column for column in others if kind(column) == "number"]
    labels = [column for column in others if kind(column) == "text"]
    codes = [c for c in numbers if len(numbers) > 1 and all_match(c.text, r"\d+")]
    certain = [*labels, *(column for column in codes if is_named(column, _ID))]
    keys = {id(column): filled_down(column)[0] for column in (*labels, *codes)}

    def tells_apart(group: Sequence[Column]) -> bool:
        """A few repeats are the file's own fault. Names that seldom recur are those of orders."""
        rows = pd.DataFrame(dict(enumerate(keys[id(column)] for column in group)))
        recurs = len(rows.drop_duplicates()) <= len(rows) / min(2.5, (times.max() + 2) / 2)
        return recurs and rows.assign(time=times).duplicated().mean() < 0.1

    few = [column for column in codes if keys[id(column)].max() < len(times) / 3]
    varied = [c for c in certain if 0 < keys[id(c)].max() < len(times) - 1 or not times.any()]
    whole = [column for column in varied if not column.is_empty.any()]
    groups = [*([column] for column in whole), whole, few[:1], few[:2], varied]
    groups.append([*few[:1], *whole])
    return next((group for group in groups if group and tells_apart(group)), [])


def _is_long_code(cells: pa.Array) -> bool:
    """A code by its look: a few long numbers of one width that recur, and are not round."""
    if not all_match(cells, r"\d{7,}"):
        return False
    texts = distinct(cells)[1]
    is_round = all(text.endswith("00") for text in texts)
    return len(set(map(len, texts))) == 1 and len(texts) <= len(cells) / 20 and not is_round


def _is_code(column: Column, numbers: Floats, index: pd.Index, are_events: bool) -> bool:
    """A reference by its name, if it never changes; among events, one that counts on or is long."""
    steps = np.diff(numbers)
    if not are_events:
        return is_named(column, f"{_REFERENCE}|{_PAPERS}") and not steps.any() and numbers[0] > 999
    if is_named(column, _PAPERS) and numbers.min() > 999 and not np.ptp(np.log10(numbers) // 1):
        return True
    # Values on a regular calendar may well grow at every step.
    gaps = np.diff(index[: len(numbers)].astype("int64"))
    is_regular = gaps.all() and np.ptp(gaps) <= 0.2 * np.abs(gaps).max()
    moves, is_in_order = np.abs(steps[steps != 0]), abs(np.sign(gaps).sum()) == np.sum(gaps != 0)
    is_monotonic = len(moves) >= 10 and abs(steps.sum()) == moves.sum()
    if is_regular or not is_monotonic:
        return False
    return bool(np.median(moves) == 1 or (is_in_order and not gaps.all()))
