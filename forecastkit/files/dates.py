"""A column of dates. Whether the day or the month comes first is decided from all of it."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecastkit._utils.warning_filters import handling
from forecastkit.calendars.grid import infer_calendar
from forecastkit.errors import DataError
from forecastkit.files import date_forms
from forecastkit.files.numbered import by_years, counted
from forecastkit.files.sources import Source
from forecastkit.files.table import Column, distinct, told
from forecastkit.notes import Kind, Note

_NOT_A_DATE = "is not a date. Correct it, or give the column's date_format."
_SKIP = "skip such rows"
IN_UTC = told("The times' offsets vary, so all were converted to UTC; tz= names another zone.")


def parse_dates(
    column: Column,
    dayfirst: bool | None,
    date_format: str | None,
    source: Source,
    local: bool = False,
) -> tuple[pd.Index, list[Note]]:
    """A date for each row; or a whole number, if the column only counts.

    Times whose offsets from UTC vary are converted to UTC, unless their ``local`` days are wanted.
    """
    notes: list[Note] = []
    if pa.types.is_timestamp(column.cells.type):
        dates = pd.DatetimeIndex(column.cells.to_pandas())
    elif date_format is not None:
        dates = _by_format(column, date_format, local)
    elif (plain := _plain_iso(column.text)) is not None:
        dates = plain
    elif found := counted(column, source) or by_years(column):
        return _in_usual_unit(found[0]), found[1]
    else:
        dates, notes = _by_shape(column, dayfirst, local)
    if dates.hasnans:
        raise column.error(dates.isna().argmax(), _NOT_A_DATE, _SKIP)
    return _in_usual_unit(dates), notes


def _plain_iso(cells: pa.Array) -> pd.DatetimeIndex | None:
    """The quick way, for the commonest form."""
    try:
        cells[:10].cast(pa.timestamp("us"))  # a failing cast is slow, so fail early
        return pd.DatetimeIndex(cells.cast(pa.timestamp("us")).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def _by_format(column: Column, date_format: str, local: bool) -> pd.DatetimeIndex:
    if local and date_format.endswith("%z"):
        cells = pc.replace_substring_regex(column.text, r"(Z|[-+]\d\d:?\d\d)$", "")
        column, date_format = replace(column, cells=cells), date_format.removesuffix("%z")
    try:
        with handling("ignore"):
            text = column.text.to_numpy(zero_copy_only=False)
            dates = pd.to_datetime(
                text, format=date_format, errors="coerce", utc="%z" in date_format
            )
    except (ValueError, TypeError, re.error) as error:
        raise DataError(f"date_format must be a format such as '%d/%m/%Y': {error}.") from None
    if dates.hasnans:
        raise column.error(
            dates.isna().argmax(), f"does not fit {date_format!r}. Correct one of them.", _SKIP
        )
    return dates


def _by_shape(
    column: Column, dayfirst: bool | None, local: bool
) -> tuple[pd.DatetimeIndex, list[Note]]:
    """Days and times repeat, so each distinct one is parsed once."""
    texts = column.text.dictionary_encode()
    halves = pc.extract_regex(
        texts.dictionary, f"^(?P<day>(?s:.*?))(?:(?:T|,? +)(?P<time>{date_forms.CLOCK}))?$"
    )
    (day_codes, day_texts), (time_codes, time_texts) = map(distinct, halves.flatten())
    day_codes, time_codes = (codes[texts.indices.to_numpy()] for codes in (day_codes, time_codes))
    fields = [date_forms.fields_of(text) for text in day_texts]
    orders = date_forms.ORDERS if dayfirst is None else ("dmy",) if dayfirst else ("mdy",)
    readings = {
        order: np.array([one and date_forms.date_of(one, order) for one in fields], "datetime64[D]")
        for order in (orders if any(one and "a" in one for one in fields) else orders[:1])
    }
    days = _likeliest(readings, fields, column, day_codes)
    _refuse_lookalikes(column, [one for one in fields if one], days, day_codes)

    times = [date_forms.time_of(text) for text in time_texts]
    if None in times:
        raise column.error(
            (time_codes == times.index(None)).argmax(), "has no such time. Correct it.", _SKIP
        )
    clock, offsets = np.array(times).T[:, time_codes]
    stamps = pd.DatetimeIndex(days[day_codes] + clock.astype("timedelta64[us]"))
    return _zoned(stamps, offsets, column, local)


def _likeliest(
    readings: dict[str, np.ndarray],
    fields: list[dict[str, str] | None],
    column: Column,
    codes: np.ndarray,
) -> np.ndarray:
    """The one reading that fits every date; of several, the one that gives a regular calendar."""
    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        nearest = min(readings.values(), key=lambda days: np.isnat(days).sum())
        at = np.isnat(nearest)[codes].argmax()
        if any(not np.isnat(days[codes[at]]) for days in readings.values()):
            raise column.error(
                at, "has its day and month the other way round from the rest. Correct it.", _SKIP
            )
        raise column.error(at, _NOT_A_DATE, _SKIP)
    separators = {one.get("sep") for one in fields if one}
    if len(valid) > 1 and "-" not in separators:
        valid.pop("ymd", None)
    gaps = (
        {order: _gaps(days) for order, days in valid.items()}
        if len(valid) > 1
        else dict.fromkeys(valid, 0)
    )
    regular = (
        [o for o in valid if gaps[o] == 0]
        or [o for o in valid if gaps[o] is not None]
        or list(valid)
    )
    first = valid[regular[0]]
    differs = np.any([valid[order] != first for order in regular], axis=0)
    if differs.any() and not ("." in separators and regular[0] == "dmy"):  # dots mean day first
        at = differs[codes].argmax()
        meanings = " or ".join(dict.fromkeys(str(valid[order][codes[at]]) for order in regular))
        way = (
            "Give date_format='%y-%m-%d' if the year is first, or else"
            if "ymd" in regular
            else "Give"
        )
        raise column.error(
            at,
            f"may be {meanings}, and the other dates do not tell which. {way} "
            "dayfirst=True or dayfirst=False.",
        )
    return first


def _gaps(days: np.ndarray) -> int | None:
    """How many steps of their calendar some days leave empty; None if they have no calendar."""
    index = pd.DatetimeIndex(np.unique(days).astype("datetime64[s]"))
    try:
        return len(infer_calendar(index).index) - len(index)
    except DataError:
        return None


def _refuse_lookalikes(
    column: Column, fields: list[dict[str, str]], days: np.ndarray, codes: np.ndarray
) -> None:
    """Cells that each pass for a date, but that together are something else."""
    is_year = np.array([set(one) == {"y"} for one in fields])
    if is_year.any() and not is_year.all():
        raise column.error(
            is_year[codes].argmax(), "is a year among finer dates. Correct it.", _SKIP
        )
    dates = pd.DatetimeIndex(days.astype("datetime64[s]"))
    if (
        len(dates) > 2
        and all(set(one) == {"name", "y"} and int(one["y"]) <= 31 for one in fields)
        and np.mean(np.diff(dates.month) == 0) > 0.5
    ):
        raise column.error(
            0,
            "and the dates below it seem to be days without a year. Export them with the year, or "
            "if the numbers are years, give date_format='%b-%y'.",
        )


def _zoned(
    local: pd.DatetimeIndex, offsets: np.ndarray, column: Column, keeps_local: bool
) -> tuple[pd.DatetimeIndex, list[Note]]:
    bare = np.isnan(offsets)
    if bare.all():
        return local, []
    if bare.any():
        raise column.error(
            bare.argmax(), "has no offset from UTC, as other rows do. Add it.", _SKIP
        )
    if np.ptp(offsets) == 0:
        zone = datetime.timezone(datetime.timedelta(minutes=float(offsets[0])))
        return local.tz_localize(zone), []
    is_days = ((clock := local - local.normalize()) == clock[0]).all()  # through a change of clocks
    if keeps_local or is_days:
        return local, [
            Note(Kind.READING, "The dates' offsets from UTC vary, so their local times were kept.")
        ]
    utc = (local - pd.to_timedelta(offsets, unit="min")).tz_localize("UTC")
    return utc, [IN_UTC]


def _in_usual_unit(dates: pd.Index) -> pd.Index:
    """The dates in pandas' default unit, if they fit in it."""
    with suppress(ValueError, AttributeError):  # whole numbers have no unit
        if (usual := dates.as_unit(pd.to_datetime(["2000-01-01"]).unit)).equals(dates):
            return usual
    return dates
