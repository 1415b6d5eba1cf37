"""A calendar as plain JSON values that do not depend on the version of pandas."""

import datetime
import json
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from forecastkit.calendars.calendar import Calendar, Step, counted_index, ordinals, with_freq
from forecastkit.calendars.coded import CodedCalendar
from forecastkit.calendars.retail import RetailCalendar
from forecastkit.errors import DataError
from forecastkit.pipeline.storage.records import decode, encode

_CHECKED_STEPS = 400


def encode_calendar(calendar: Calendar) -> dict[str, Any]:
    """The record of a calendar, checked to give the same dates back."""
    record = _record(calendar)
    with suppress(ValueError, TypeError, KeyError):
        again = decode_calendar(record, len(calendar.index))
        if _is_same(again, calendar):
            return record
    raise DataError(
        "This index's frequency or time zone cannot be saved. Fit with a standard frequency and a "
        "named zone, such as y.tz_convert('Europe/Paris')."
    )


def _is_same(again: Calendar, calendar: Calendar) -> bool:
    """Equal offsets may differ in their holidays, and zones of one name in their summers."""
    if (zone := getattr(calendar.index, "tz", None)) is not None:
        weeks = pd.date_range(calendar.index[-1].tz_convert("UTC"), periods=54, freq="168h")
        if (
            not weeks.tz_convert(zone)
            .tz_localize(None)
            .equals(weeks.tz_convert(again.index.tz).tz_localize(None))
        ):
            return False
    for h in (_CHECKED_STEPS, 2):
        with suppress(DataError):  # so many steps may pass the last date that pandas can hold
            return again.index.equals(calendar.index) and again.future(h).equals(calendar.future(h))
    return False


def decode_calendar(record: dict[str, Any], n: int) -> Calendar:
    """The calendar of ``n`` dates that a record describes."""
    calendar = _decoded(json.dumps(record), n)
    return replace(calendar, index=calendar.index.view())  # whose name may be changed in place


@lru_cache(maxsize=64)
def _decoded(text: str, n: int) -> Calendar:
    """A panel's series mostly share one, and pandas checks a frequency date by date."""
    record = json.loads(text)
    name, step = decode(record["name"]), record["step"]
    if record["index"] == "codes":
        return CodedCalendar.starting(record["start"], n, step, record["kind"], name)
    if record["index"] not in ("timestamps", "retail"):
        if record["index"] == "periods":
            like = pd.PeriodIndex([], freq=_offset(record["freq"]), name=name)
        else:
            like = (
                pd.RangeIndex(0, name=name)
                if record["index"] == "range"
                else pd.Index([], name=name)
            )
        return Calendar(counted_index(like, record["start"], n, step), step)
    instants = np.array(record["instants"], dtype=np.int64).view(f"datetime64[{record['unit']}]")
    index = pd.DatetimeIndex(instants.reshape(n), name=name)
    if record["zone"] is not None:
        index = index.tz_localize("UTC").tz_convert(record["zone"])
    offset = _offset(step["offset"])
    step = Step(offset, step["wall_clock"], step["day"], tuple(step.get("times", ())))
    if record["index"] == "retail":
        return RetailCalendar(index, step)
    return Calendar(with_freq(index, offset), step)


def _record(calendar: Calendar) -> dict[str, Any]:
    index, step = calendar.index, calendar.step
    record = {"name": encode(index.name)}
    if isinstance(step, Step):
        return record | {
            "index": "retail" if isinstance(calendar, RetailCalendar) else "timestamps",
            "instants": index.asi8.tolist(),
            "unit": index.unit,
            "zone": None if index.tz is None else str(index.tz),
            "step": {
                "offset": _offset_record(step.offset),
                "wall_clock": step.wall_clock,
                "day": step.day,
                "times": list(step.times),
            },
        }
    record |= {"start": int(ordinals(index)[0]), "step": step}
    if isinstance(calendar, CodedCalendar):
        return record | {"index": "codes", "kind": calendar.kind}
    if isinstance(index, pd.PeriodIndex):
        return record | {"index": "periods", "freq": _offset_record(index.freq)}
    return record | {"index": "range" if isinstance(index, pd.RangeIndex) else "integers"}


def _offset_record(offset: offsets.BaseOffset) -> dict[str, Any]:
    """An offset by class and arguments, as pandas renames its frequency codes."""
    arguments, given = {}, dict(offset.kwds)
    if (days := given.get("calendar")) is not None:  # which alone has them, if it was given itself
        given["holidays"] = list(days.holidays)
        if (np.busdaycalendar(given["weekmask"]).weekmask != days.weekmask).any():
            given["weekmask"] = "".join(map(str, 1 * days.weekmask))
    for name, value in given.items():
        if name in ("holidays", "start", "end"):
            arguments[name] = [str(one)[: 10 if name == "holidays" else 5] for one in value or ()]
        elif name != "calendar" and not isinstance(value, datetime.timedelta):
            arguments[name] = encode(value)
    return {
        "class": type(offset).__name__,
        "n": int(offset.n),
        "arguments": arguments | ({"normalize": True} if offset.normalize else {}),
    }


def _offset(record: dict[str, Any]) -> offsets.BaseOffset:
    kind = getattr(offsets, record["class"], None)
    if not (isinstance(kind, type) and issubclass(kind, offsets.BaseOffset)):
        raise ValueError(f"pandas has no frequency {record['class']!r}")
    return kind(record["n"], **record["arguments"])
