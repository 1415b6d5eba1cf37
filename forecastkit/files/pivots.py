"""Times that are spread over several cells: in two directions, under a year, or as a range."""

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import mode

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._utils.display import count, listing
from forecastkit.errors import DataError
from forecastkit.files import roles
from forecastkit.files.cells import SUMMARY
from forecastkit.files.date_forms import (
    CLOCK,
    YEAR,
    date_of,
    fields_of,
    is_date,
    month_number,
    time_of,
)
from forecastkit.files.table import Column, all_match, distinct, matches, skipped, told
from forecastkit.files.time_columns import holds_months, holds_years, joined_time, time_columns
from forecastkit.notes import Note

_FEWEST_PARTS = 6
_RANGE = r"^(.*?\d(?: ?[AaPp][Mm])?) +(?:-|–|to|bis) +.*\d.*$|^(\d\d?:\d\d)[-–]\d\d?:\d\d$"
_HOUR = re.compile(r"^(\d\d?) ?([ap]m)$", re.I)
_NUMBERED = re.compile(r"([a-z]*)[ _]?(\d\d?) ?(h?)", re.I)
_OF_THE_DAY = re.compile("h[ehr]?|hour|stunde|heure|hora|period|sp|interval|[km]wh?|", re.I)
_OF_THE_MONTH = re.compile(r"(?:d|day|tag|jour|d[ií]a)?[ _]?0?(\d\d?)", re.I)
_DAY_NUMBER = r"[2-7]\d{4}"  # Excel's
_QUARTER = re.compile(r"(?:q|qtr|quarter) ?([1-4])", re.I)


def with_plain_times(column: Column) -> Column:
    """A range as its start, and a month or a quarter with the year that stands above it."""
    if not column.is_text:
        return column
    sample = [cell for cell in column.cells[:20].to_pylist() if cell]
    if sample and all(re.fullmatch(r"(19|20)\d\d\.0", cell) for cell in sample):
        return replace(
            column, cells=pc.replace_substring_regex(column.cells, r"^(\d{4})\.0$", r"\1")
        )
    starts = [re.sub(_RANGE, r"\1\2", cell) for cell in sample]
    if starts != sample and all(is_date(x) or re.fullmatch(CLOCK, x) for x in starts):
        return replace(column, cells=pc.replace_substring_regex(column.cells, _RANGE, r"\1\2"))
    if (
        sample
        and re.fullmatch(r"\d{4}", sample[0])
        and sum(bool(month_number(x)) for x in sample) > 2
    ):
        return replace(column, cells=pa.array(under_years(column.cells.to_pylist())))
    return column


def under_years(cells: Sequence[str], years: Sequence[str] | None = None) -> list[str]:
    """Months and quarters with the last year so far: among these cells, or in those above them."""
    found, year = [], ""
    for cell, above in zip(cells, years or cells, strict=True):
        year = above if re.fullmatch(r"[12]\d{3}", above) else year
        quarter = _QUARTER.fullmatch(cell)
        dated = f"{year}Q{quarter[1]}" if quarter else f"{cell} {year}"
        found.append(dated if year and (quarter or month_number(cell)) else cell)
    return found


def unpivoted(
    columns: list[Column], given: list[Column], years_dated: str | None, is_asked: bool
) -> tuple[list[Column], list[Note]]:
    """The table with a row for each time, if a part of the time runs across its top.

    Columns that are only numbered might be shops, and are parts of a day only if that ``is_asked``.
    Where the time's columns are ``given``, only a day's parts are looked for.
    """
    names = [column.name for column in columns]
    numbered, are_named = _numbered(names)
    if clocks := _clocks(names) or numbered:
        dates = given or time_columns(columns)
        if dates and _are_days(joined_time(dates)):
            if clocks is not numbered or are_named or is_asked:
                return _melted(columns, dates, "time", clocks, years_dated)
            text = (
                f"The {len(clocks)} numbered columns were read as series. If they are the parts of "
                f"each day, give every='{1440 // len(clocks)}min'."
            )
            return columns, [told(text)]
    if given:
        return columns, []
    dates = time_columns(columns) if (days := _days(names)) else []
    if dates and _month_in(joined_time(dates).cell(0)):
        return _by_day(columns, dates, days)
    months = _months(names)
    if months and (
        year := next((c for c in columns if c.name not in months and holds_years(c)), None)
    ):
        return _melted(columns, [year], "month", months, years_dated)
    years = {name: name for name in names if re.fullmatch(YEAR, name, re.I)}
    if len(years) > 1 and (month := next(filter(holds_months, columns), None)):
        return _melted(columns, [month], "year", years, years_dated)
    return columns, []


def _are_days(time: Column) -> bool:
    found = [fields_of(re.sub(r" 00:00:00[.0]*$", "", cell)) for cell in time.sample(5)]
    is_dated = sum(bool(x and {"d", "a"} & set(x)) for x in found) > len(found) / 2
    return is_dated or all_match(time.text, _DAY_NUMBER)


def _month_in(cell: str) -> str:
    """The month that a cell names, as 2024-03; empty if it names none."""
    fields = fields_of(cell) or {}
    first = set(fields) in ({"y", "m"}, {"y", "name"}) and date_of(fields, "mdy")
    return f"{first:%Y-%m}" if first else ""


def _days(names: list[str]) -> dict[str, str]:
    """By column, a day of the month, if all 31 are there."""
    found = {name: x[1] for name in names if (x := _OF_THE_MONTH.fullmatch(name))}
    return found if list(found.values()) == list(map(str, range(1, 32))) else {}


def _by_day(
    columns: list[Column], dates: list[Column], days: dict[str, str]
) -> tuple[list[Column], list[Note]]:
    """Months down and days across. They are 31 series, if the days that a month lacks vary."""
    months = joined_time(dates)
    cells = [_month_in(cell) or cell for cell in months.text.to_pylist()]
    months = replace(months, cells=pa.array(cells))
    others = [column for column in columns if column not in dates]
    found, notes = _melted([months, *others], [months], "day", days, None)
    time, values = found[-2:]
    is_beyond = matches(time.cells, r".*-(29|3[01])")
    is_beyond &= pd.to_datetime(time.cells.to_pylist(), format="%Y-%m-%d", errors="coerce").isna()
    if len(distinct(values.only(is_beyond).text)[1]) > 1:
        return columns, []
    notes.append(told("The columns 1 to 31 were read as the days of each month."))
    if n := int(np.sum(is_beyond & ~values.is_empty)):
        notes.append(told(f"Left out {count(n, 'cell')} of days that their month does not have."))
    return [column.only(~is_beyond) for column in found], notes


def _clocks(names: list[str]) -> dict[str, str]:
    """By column, the time of day that it names."""
    starts = {name: _HOUR.sub(r"\1:00 \2", re.sub(_RANGE, r"\1\2", name)) for name in names}
    found = {name: x for name, x in starts.items() if re.fullmatch(CLOCK, x) and time_of(x)}
    if len(found) < _FEWEST_PARTS:
        return {}
    last = list(found)[-1]  # after the others, midnight is the day's end
    return found | ({last: "24:00"} if (time_of(found[last]) or [1])[0] == 0 else {})


def _numbered(names: list[str]) -> tuple[dict[str, str], bool]:
    """By numbered column, its time of day; and whether a word says that it is one."""
    found = {name: x for name in names if (x := _NUMBERED.fullmatch(name))}
    word = mode([x[1] + x[3] for x in found.values()] or [""])
    found = {name: x for name, x in found.items() if x[1] + x[3] == word}
    steps = np.diff([int(x[2]) for x in found.values()])
    if len(found) not in (24, 48, 96) or (steps != 1).any() or not _OF_THE_DAY.fullmatch(word):
        return {}, False
    minutes = range(0, 1440, 1440 // len(found))
    return {name: f"{x // 60}:{x % 60:02}" for name, x in zip(found, minutes, strict=True)}, bool(
        word
    )


def _months(names: list[str]) -> dict[str, str]:
    """By column, a month or a quarter, if they follow one another."""
    months = {name: k for name in names if (k := month_number(name))}
    steps = set(np.diff(list(months.values())) % 12)
    if len(months) >= _FEWEST_PARTS and steps in ({1}, {11}):
        return {name: name for name in (months if 1 in steps else reversed(months))}
    if [name for name in names if name.isdigit()] == (numbers := list(map(str, range(1, 13)))):
        return {name: name for name in numbers}
    quarters = {name: f"Q{x[1]}" for name in names if (x := _QUARTER.fullmatch(name))}
    return quarters if list(quarters.values()) == ["Q1", "Q2", "Q3", "Q4"] else {}


def _melted(
    columns: list[Column],
    dates: list[Column],
    name: str,
    parts: dict[str, str],
    years_dated: str | None,
) -> tuple[list[Column], list[Note]]:
    """Labels come along. Other numbers, such as a row's sum, are left out, as are rows of sums."""
    cells = [column for column in columns if column.name in parts]
    if len(cells) > len(parts):
        raise DataError(f"The {name}s across the top repeat. Export one measure at a time.")
    cells.sort(key=lambda column: list(parts).index(column.name))
    others, whole = [c for c in columns if c not in (*cells, *dates)], joined_time(dates)
    before = columns[: min(map(columns.index, cells))]
    labels = [c for c in others if c in before and not SUMMARY.search(c.name)]
    labels = labels or [c for c in others if roles.kind(c) == "text" and not c.is_empty.any()]
    is_sum, *called = (matches(c.text, f".*(?:{SUMMARY.pattern}).*") for c in (whole, *labels))
    is_sum |= whole.is_empty & np.any(
        [*called, np.all([c.is_empty for c in cells], axis=0)], axis=0
    )
    grid = np.meshgrid(np.flatnonzero(~is_sum), np.arange(len(cells)), indexing="ij")
    rows, across = (x.ravel("F" if name == "year" else "C") for x in grid)  # in the order of time

    def column(name: str, cells: pa.Array) -> Column:
        return Column(name, cells, whole.rows[rows])

    is_typed = len({c.cells.type for c in cells}) == 1
    values = pa.concat_arrays([c.cells if is_typed else c.text for c in cells])
    halves = [whole.text.take(rows), pa.array(list(parts.values())).take(across)]
    coarse, fine = halves[::-1] if name == "year" else halves
    step = "month" if name == "year" else name
    if all_match(coarse, _DAY_NUMBER):  # whose times are fractions
        shares = np.array([(time_of(x) or [0])[0] for x in parts.values()]) / 86_400e6
        numbers = coarse.cast(pa.float64()).to_numpy() + shares[across]
        time = column("", pa.array(numbers).cast(pa.string()))
    else:
        time = joined_time([column("", coarse), column(step, fine)], years_dated)
    headers = np.array(list(parts), dtype=object)[across]
    found = [
        *(column(label.name, _written_out(label).take(rows)) for label in labels),
        replace(time, name=step),
        replace(column("value", values.take(across * len(is_sum) + rows)), headers=headers),
    ]
    unused = dict.fromkeys(repr(c.name) for c in others if c not in labels)
    notes = [told(f"Left out {listing(unused)}, among the {name}s across the top.")] * bool(unused)
    texts = ([c.cell(i) for c in columns] for i in np.flatnonzero(is_sum))
    return found, notes + skipped(whole.rows[is_sum], texts, "without a date")


def _written_out(label: Column) -> pa.Array:
    """A label that stands once holds for the rows below it."""
    codes, texts = distinct(label.text)
    if "" in texts[1:] and np.sum(codes != texts.index("")) == len(texts) - 1:
        latest = np.where(codes != texts.index(""), np.arange(len(codes)), 0)
        return label.text.take(np.maximum.accumulate(latest))
    return label.cells
