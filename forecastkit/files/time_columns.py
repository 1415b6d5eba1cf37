"""Which columns hold the time, and how its parts are joined."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import mode

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._utils.display import listing
from forecastkit.errors import DataError
from forecastkit.files.cells import SUMMARY, kind_of
from forecastkit.files.date_forms import CLOCK, YEAR, is_date, month_number
from forecastkit.files.roles import is_named, kind
from forecastkit.files.table import Column, all_match, distinct, matches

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
_YEAR_PAIR = re.compile(r"(\d{4}|\d\d) ?[-/–] ?(\d{4}|\d\d)$")


def time_columns(columns: Sequence[Column]) -> list[Column]:
    """The column of dates, or those that make a date together; none if the file has no time."""
    dated = [column for column in columns if kind(column) == "date"]
    if any(holds_months(c) or is_named(c, _PARTS["month"]) for c in columns):
        dated = [column for column in dated if not holds_years(column)]  # such as 2021/22
    varying = [column for column in dated if len(set(column.sample())) > 1]
    if len(dated := varying or dated) > 1:
        raise DataError(
            f"The columns {listing(repr(c.name) for c in dated)} all hold dates. Name the one to "
            f"use, such as time_col={dated[0].name!r}."
        )
    if dated:
        _refuse_other_date(dated[0], columns)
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
    if "year" not in parts or not {"month", "quarter", "week"} & set(parts):
        found = {"year": filter(holds_years, columns), "month": filter(holds_months, columns)}
        parts = {part: x for part, own in found.items() if (x := next(own, None))} | parts
        parts = parts if {"year", "month"} <= set(parts) else _parts_with_prefix(columns)
    for set_ in (("month", "day", "hour"), ("month", "day"), ("week",), ("month",), ("quarter",)):
        if {"year", *set_} <= set(parts) and not all(map(is_date, parts[set_[0]].sample()[:3])):
            return [parts[part] for part in ("year", *set_)]
    likely = [column for column in columns if is_named(column, _TIME) and kind(column) != "missing"]
    if likely and len(columns) > 1:
        return [max(likely, key=lambda column: len(set(column.sample())))]
    return list(columns[:1]) if len(columns) > 1 and _counts_time(columns[0]) else []


def holds_years(column: Column) -> bool:
    """Whether a column has years or financial years, of which each may be written only once."""
    cells = [cell for cell in column.sample() if cell and not SUMMARY.search(cell)]
    has_sound_pairs = all(_first_year(cell) for cell in cells if _YEAR_PAIR.search(cell))
    return bool(cells) and has_sound_pairs and all(re.fullmatch(YEAR, x, re.I) for x in cells)


def holds_months(column: Column) -> bool:
    """Whether a column has the names of months."""
    cells = {cell for cell in column.sample() if cell and not SUMMARY.search(cell)}
    return len(cells) > 2 and all(map(month_number, cells))


def joined_time(parts: Sequence[Column], years_dated: str | None = None) -> Column:
    """Several columns as one of text: a date and a time, or a year and what divides it."""
    first, *rest = parts
    if not rest:
        return first
    text = first.text
    if np.mean(matches(text, r"\d{4}|")) > 0.5 or (len(rest) == 1 and holds_years(first)):
        # A spreadsheet often gives the year only in its first month's row.
        rows = np.arange(len(text))
        latest = np.maximum.accumulate(np.where(matches(text, ".+"), rows, 0))
        text = text.take(np.where(matches(rest[0].text, ".+"), latest, rows))
        text = _calendar_years(text, rest[0], years_dated) if len(rest) == 1 else text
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
    if is_named(column, "|".join([*_PARTS.values(), "weekday"])):  # but kW is no calendar week
        most = (
            9999 if is_named(column, _PARTS["year"]) else 366 if column.name.lower() != "kw" else 53
        )
        cells = [cell for cell in column.sample() if kind_of(cell) == "number"]
        return all(is_date(x) or (x.isascii() and x.isdigit() and int(x) <= most) for x in cells)
    return is_unnamed and _counts_rows(column)


def _parts_with_prefix(columns: Sequence[Column]) -> dict[str, Column]:
    """The parts of a date that have a prefix, such as arrival_year and arrival_month."""
    pairs = ((part, c) for c in columns[::-1] for part in ("year", "month", "day"))
    return {
        part: c
        for part, c in pairs
        if is_named(c, f"(.*[ _])?({_PARTS[part]})(_of_month)?")
        and not (part == "month" and is_named(c, ".*day.*"))
    }


def _refuse_other_date(dated: Column, columns: Sequence[Column]) -> None:
    """A year, a month and a day that are not those of the date beside them are a second one."""
    if len(parts := _parts_with_prefix([c for c in columns if c is not dated])) < 3:
        return
    own = [parts[part] for part in ("year", "month", "day")]
    days = own[2].sample()
    if not all(day.isascii() and day.isdigit() and 0 < int(day[:3]) < 32 for day in days):
        return
    numbers = ({int(x) for x in re.findall(r"[0-9]{1,4}", cell)} for cell in dated.sample())
    if np.mean([int(day) in its for day, its in zip(days, numbers, strict=True)]) < 0.8:
        raise DataError(
            f"The rows have two dates. Name the one to use: time_col={[c.name for c in own]!r}, or "
            f"time_col={dated.name!r}."
        )


def _first_year(cell: str) -> int | None:
    """The first year of a pair such as 2021/22."""
    if not (pair := _YEAR_PAIR.search(cell)) or (int(pair[2]) - int(pair[1])) % 100 != 1:
        return None
    return int(pair[1]) if len(pair[1]) == 4 else 2000 + int(pair[1])


def _calendar_years(years: pa.Array, months: Column, years_dated: str | None) -> pa.Array:
    """A year is financial if its rows run on from December into January."""
    (codes, labels), (places, names) = distinct(years), distinct(months.text)
    is_months = not is_named(months, f"{_PARTS['week']}|{_PARTS['quarter']}")
    numbers = [month_number(x) or (int(x) if re.fullmatch("[0-9]{1,2}", x) else 0) for x in names]
    month, same = np.array(numbers)[places] * is_months, np.diff(codes) == 0
    runs_on = same & (np.diff(month) % 12 == 1) & (month[:-1] > 0)
    is_turn, starts = runs_on & (month[1:] == 1), month[1:][~same & (month[:-1] > 0)]
    is_plain = all(re.fullmatch(r"\d{4}|\D*", label) for label in labels)
    if is_plain and not (is_turn.any() and len(starts) and (first := mode(starts.tolist())) > 1):
        return years
    first = mode(starts.tolist() or month[:1].tolist())
    firsts = {label: _first_year(label) for label in labels if re.fullmatch(YEAR, label, re.I)}
    if not month.any() or (first == 1 and any(firsts.values())):
        raise DataError(
            f"The year {labels[0]!r} does not say in which month it starts. Export the dates whole."
        )
    for label in (label for label, year in firsts.items() if year is None):
        if first > 1 and years_dated is None:
            raise DataError(
                f"The year {label!r} starts in {calendar.month_name[first]}, and so lies in two "
                "calendar years. If it is named after the first, give years_dated='start'; if "
                "after the second, years_dated='end'."
            )
        year = int(re.findall(r"\d+", label)[0])
        firsts[label] = year + 2000 * (year < 100) - (first > 1 and years_dated == "end")
    found = np.array([firsts.get(label) or 0 for label in labels])[codes]
    texts = pa.array(found + ((month > 0) & (month < first))).cast(pa.string())
    return pc.if_else(pa.array(found > 0), texts, years)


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
