"""The option ``holidays``, in whatever form it was given: regions' codes and named dates."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import pandas as pd

from forecastkit._utils.checks import as_list
from forecastkit.calendars.holidays import of_region
from forecastkit.errors import DataError

_EXAMPLE = "such as 'US', {'Black Friday': ['2024-11-29', '2025-11-28']}, or a list of both"
_YEARS = range(1990, 2061)  # over which an object of the holidays package is read


def regions_and_dates(given: Any) -> tuple[tuple[str, ...], tuple[tuple[str, str], ...]]:
    """The codes; and each own date, in ISO form, with its name."""
    parts = _parts(plain_holidays(given))
    if not parts or not all(isinstance(part, str | Mapping) for part in parts):
        raise DataError(f"holidays must be a region's code or named dates, {_EXAMPLE}.")
    named = [item for part in parts if isinstance(part, Mapping) for item in part.items()]
    own = {(day, str(name)) for name, days in named for day in _iso_days(name, days)}
    return tuple(dict.fromkeys(p for p in parts if isinstance(p, str))), tuple(sorted(own))


def plain_holidays(given: Any) -> Any:
    """The option without objects of the holidays package, which a file cannot hold."""
    if given is None or not any(map(_is_object, parts := _parts(given))):
        return given
    return [one for part in parts for one in (_from_object(part) if _is_object(part) else [part])]


def _parts(given: Any) -> list[Any]:
    return [given] if isinstance(given, Mapping | pd.DataFrame) else as_list(given)


def _is_object(part: Any) -> bool:
    return isinstance(part, Mapping) and hasattr(part, "get_list")


def _from_object(given: Any) -> list[Any]:
    """A ``holidays`` object's regions, if it has all their days; and its other dates by name."""
    every = deepcopy(given)  # looking a year up adds it
    every.expand = True
    for year in _YEARS:
        every.get(datetime.date(year, 1, 1))
    members = [one for one in getattr(given, "holidays", [given]) if hasattr(one, "country")]
    codes = ["-".join(filter(None, [one.country, one.subdiv])) for one in members]
    usual = {day for code in codes for day in of_region(code, _YEARS)}
    if not usual <= set(every):
        codes, usual = [], set()
    others = defaultdict(list)
    for day in sorted(day for day in set(every) - usual if day.year in _YEARS or not codes):
        for name in every.get_list(day):
            others[name].append(day.isoformat())
    return [*codes, *[dict(others)] * bool(others or not codes)]


def _iso_days(name: Any, days: Any) -> list[str]:
    try:
        if any(isinstance(day, int | float) for day in as_list(days)):
            raise TypeError
        dates = pd.DatetimeIndex(pd.to_datetime(as_list(days), format="ISO8601"))
        if not dates.hasnans:
            return list(dates.strftime("%Y-%m-%d"))
    except (TypeError, ValueError):
        pass
    raise DataError(
        f"The dates of {name!r} in holidays cannot be read. Write them as '2024-11-29'."
    )
