"""Which columns hold the time, the series' names and the values."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._checks import as_list
from forecastkit._display import listing
from forecastkit.errors import DataError
from forecastkit.files.cells import kind_of_column
from forecastkit.files.date_forms import CLOCK, is_date, month_number
from forecastkit.files.labels import filled_down
from forecastkit.files.table import COORDINATE, Column, all_match, distinct, matches

_PARTS = {
    "year": "year|yr|jahr|ann[ée]e|a[ñn]o|anno|jaar",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month|mon|monat|mois|m[eê]s|mese|maand",
    "week": "week|wk|woche|kw|semaine|semana",
    "day": "day|tag|jour|d[ií]a|giorno|dag",
    "hour": "hour|hr|stunde|heure",
}
_TIME = "|".join(
    [
        "ds|t|nth .*|time|timestamp|period|step|index|datum|fecha|zeit|(.*[ _])?date(time)?",
        *_PARTS.values(),
    ]
)
_ID = "unique_id|id|.*[ _]id|series|store|shop|item|sku|product|site|station|code"
_COUNTER = (
    r"column \d+|unnamed: 0|rownames|index|#|n[or°]\.?|obs|(row|line)?[ _]?(id|no|num|number)?"
)
_REFERENCE = r"id|.*[ _](id|no|nr|number|code|key)\.?|.*(?-i:[a-z](I[dD]|No))|zip|postcode"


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
    """Those of this name, exactly or but for case; or the one at a place, as in "column 2"."""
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


def time_columns(columns: Sequence[Column]) -> list[Column]:
    """The column of dates, or those that make a date together; none if the file has no time."""
    dated = [column for column in columns if kind(column) == "date"]
    varying = [column for column in dated if len(set(column.sample())) > 1]
    if len(dated := varying or dated) > 1:
        raise DataError(
            f"The columns {listing(repr(c.name) for c in dated)} all hold dates. Name the one to "
            f"use, such as time_col={dated[0].name!r}."
        )
    if dated:
        clocks = [
            c for c in columns if c.is_text and np.mean(matches(pa.array(c.sample()), CLOCK)) > 0.5
        ]
        repeats = len(set(dated[0].sample())) < len(dated[0].sample())
        hours = [
            c
            for c in columns
            if repeats and is_named(c, _PARTS["hour"]) and ":" not in dated[0].sample()[0]
        ]
        return [*dated, *(clocks or hours)[:1]]
    parts = {
        part: column
        for column in columns
        for part, names in _PARTS.items()
        if is_named(column, names)
    }
    for column in columns:
        if is_named(column, "period") and all_match(column.text, r"M\d\d"):
            parts.setdefault("month", column)
    for set_ in (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("quarter",)):
        if {"year", *set_} <= set(parts) and not all(map(is_date, parts[set_[0]].sample()[:3])):
            return [parts[part] for part in ("year", *set_)]
    likely = [column for column in columns if is_named(column, _TIME) and kind(column) != "missing"]
    if likely and len(columns) > 1:
        return [max(likely, key=lambda column: len(set(column.sample())))]
    return list(columns[:1]) if len(columns) > 1 and _counts_time(columns[0]) else []


def joined_time(parts: Sequence[Column]) -> Column:
    """Several columns as one of text: a date and a time, or a year and what divides it."""
    first, *rest = parts
    if not rest:
        return first
    text = first.text
    if np.mean(matches(text, r"\d{4}|")) > 0.5:
        # A spreadsheet often gives the year only in its first month's row.
        rows = np.arange(len(text))
        latest = np.maximum.accumulate(np.where(matches(text, ".+"), rows, 0))
        text = text.take(np.where(matches(rest[0].text, ".+"), latest, rows))
    else:
        text = pc.replace_substring_regex(text, r" 00:00:00(\.0+)?$", "")
    for part in rest:
        codes, cells = distinct(part.text)
        text = pc.binary_join_element_wise(
            text, pa.array([_suffix(part, cell) for cell in cells]).take(codes), ""
        )
    return replace(first, name="-".join(part.name for part in parts), cells=text)


def is_calendar_helper(column: Column) -> bool:
    """A year, month or weekday beside the real time column, or saved row numbers."""
    is_unnamed = is_named(column, r"column \d+|unnamed: 0|rownames|index|#")
    return is_named(column, "|".join([*_PARTS.values(), "weekday"])) or (
        is_unnamed and _counts_rows(column)
    )


def describes_rows(column: Column, index: pd.Index, are_events: bool) -> bool:
    """Whether a column of numbers counts the rows, or tells their time, place or reference."""
    if is_named(column, COORDINATE) or (are_events and is_named(column, _REFERENCE)):
        return True
    cells = column.text[:200] if column.is_text else column.cells[:200].cast(pa.string())
    if not all_match(cells.fill_null(""), r"\d{1,15}(?:\.\d+)?") or len(cells) < 3:
        return False
    numbers = cells.cast(pa.float64()).to_numpy()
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
    return next((group for group in groups if group and tells_apart(group)), [])


def _suffix(part: Column, cell: str) -> str:
    if not cell:
        return ""
    if is_named(part, _PARTS["quarter"]) or re.fullmatch(r"q\d", cell, re.I):
        return f"Q{cell.lstrip('Qq')}"
    if is_named(part, _PARTS["week"]):
        return f"-W{cell.lstrip('Ww')}"
    if ":" in cell or is_named(part, _PARTS["hour"]):
        return f" {cell}" if ":" in cell else f" {cell}:00"
    if cell == "M13":  # the year's average, at the US Bureau of Labor Statistics
        return ""
    return f"-{month_number(cell) or cell.removeprefix('M')}"


def _counts_time(column: Column) -> bool:
    """Whether an unnamed first column is of years, months or days in order, or counts the rows."""
    cells = [
        cell for cell in column.sample() if cell.isascii() and cell.isdigit() and len(cell) < 15
    ]
    if len(cells) < max(2, 0.7 * len(column.sample())):
        return False
    steps = np.diff([int(cell) for cell in cells])
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool(
        in_order
        and all(map(is_date, cells))
        and np.median(np.abs(steps)) in (0, 1, 3, 5, 7, 10, 100)
    ) or _counts_rows(column)


def _counts_rows(column: Column) -> bool:
    cells = column.text[:20].to_pylist()
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))
