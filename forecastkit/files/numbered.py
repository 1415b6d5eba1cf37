"""Times that are written as numbers: counts of steps, days or seconds, and years of a sort."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from forecastkit.files import date_forms
from forecastkit.files.sources import Source
from forecastkit.files.table import Column, all_match, distinct, told
from forecastkit.notes import Note

Found = tuple[pd.Index, list[Note]] | None
_EXCEL_EPOCHS = pd.Timestamp("1899-12-30"), pd.Timestamp("1904-01-01")


def counted(column: Column, source: Source) -> Found:
    """Plain numbers that are not years, months or days; None if the column holds anything else."""
    if not all_match(column.text, r"\d{1,13}(?:\.\d+)?"):
        return None
    sample = [date_forms.fields_of(cell) for cell in column.sample()]
    if np.mean([bool(fields and date_forms.date_of(fields, "ymd")) for fields in sample]) > 0.8:
        return None
    numbers = column.text.cast(pa.float64()).to_numpy()
    low, high = numbers.min(), numbers.max()
    if dates := _from_start(column, numbers, source.preamble):
        return dates
    if 20_000 < low <= high < 80_000:
        seconds = pd.to_timedelta(np.round(numbers * 86_400), unit="s")
        return _read_as(_EXCEL_EPOCHS[source.from_1904] + seconds, column, "Excel's day numbers")
    if 1e8 < low <= high < 4e9 or 1e11 < low <= high < 4e12:
        stamps = pd.to_datetime(numbers, unit="s" if high < 4e9 else "ms", utc=True)
        return _read_as(stamps, column, "Unix time")
    if (numbers % 1 == 0).all():
        return pd.Index(numbers.astype(np.int64)), []
    steps = np.diff(np.unique(numbers)) * 12
    if 1000 < low <= high < 2200 and steps.size and (abs(steps - steps.round()) < 0.1).all():
        months = np.floor(12 * numbers + 0.1) if steps.min() > 0.9 else None
        return None if months is None else _read_as(_months(months), column, "decimal years")
    return None


def by_years(column: Column) -> Found:
    """Financial years such as ``2009/10``, or months of numbered years such as ``1-01``."""
    if not all_match(column.text, r"(?:\d\d?|\d{4}) ?[-/–] ?\d\d(?:\d\d)?"):
        return None
    codes, texts = distinct(column.text)
    first, second = np.array([re.findall(r"\d+", text) for text in texts], dtype=int).T
    if len(texts) > 1 and first.min() > 1000 and ((second - first) % 100 == 1).all():
        return _read_as(_months(12 * first[codes]), column, "financial years, dated by their first")
    months = 12 * (2000 + first) + second - 1
    if (
        len(texts) > 12
        and first.max() < 100
        and second.max() == 12
        and (np.diff(months) == 1).all()
    ):
        return _read_as(_months(months[codes]), column, "years and months, with year 1 as 2001")
    return None


def _from_start(column: Column, numbers: np.ndarray, preamble: str) -> Found:
    """Google Analytics counts from the start date in its comments."""
    unit = re.fullmatch("nth (day|week|month)", column.name, re.I)
    start = re.search(r"start date: (\d{4})-?(\d\d)-?(\d\d)", preamble, re.I)
    if not unit or not start or numbers.max() > 10_000 or (numbers % 1).any():
        return None
    if not (day := date_forms.date_of(dict(zip("ymd", start.groups(), strict=True)), "ymd")):
        return None
    if (name := unit[1].lower()) == "month":
        dates = _months(12 * day.year + day.month - 1 + numbers)
    else:
        dates = pd.Timestamp(day) + pd.to_timedelta(
            numbers * (7 if name == "week" else 1), unit="D"
        )
    return _read_as(dates, column, f"{name}s from {day}")


def _months(since_year_0: np.ndarray) -> pd.DatetimeIndex:
    months = (since_year_0.astype(np.int64) - 12 * 1970).astype("datetime64[M]")
    return pd.DatetimeIndex(months.astype("datetime64[s]"))


def _read_as(dates: pd.Index, column: Column, kind: str) -> Found:
    return dates, [told(f"Column {column.name!r} was read as {kind}.")]
