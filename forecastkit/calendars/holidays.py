"""Public holidays, from the ``holidays`` package, each under one name through the years."""

import datetime
import re
from collections import defaultdict
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import pandas as pd

from forecastkit.errors import DataError

_IN_LIEU = re.compile("observed|in lieu|substitut|alternative holiday", re.IGNORECASE)
_STANDS_FOR = re.compile("^(Monday following|Alternative holiday for|Day off for) ")
_NEAR = datetime.timedelta(days=14)  # to its holiday, as a day in lieu is
_MARGIN = 2  # years on either side, which tell a new name from one that was left out for a year


class Holiday(NamedTuple):
    """A holiday, a day off ``"in lieu"`` of it, or one that its country left ``"unlisted"``."""

    day: datetime.date
    name: str
    role: Literal["holiday", "in lieu", "unlisted"] = "holiday"


def holidays_between(
    region: Any, start: pd.Timestamp, end: pd.Timestamp
) -> list[tuple[pd.Timestamp, str]]:
    """Each holiday from ``start`` to before ``end``. A day off in lieu counts as its holiday."""
    found = (one for year in range(start.year, end.year + 1) for one in _in_year(str(region), year))
    return [(pd.Timestamp(day), name) for day, name, _ in found if start.date() <= day < end.date()]


@lru_cache(maxsize=64)
def holidays_in(region: str, first: int, last: int, follows_moves: bool) -> tuple[Holiday, ...]:
    """A region's holidays in some years. One that was renamed keeps its first name."""
    years = range(max(first - _MARGIN, 1), min(last + _MARGIN, datetime.MAXYEAR) + 1)
    found = [one for year in years for one in _in_year(region, year)]
    if follows_moves:
        found = _with_moves(found)
        found += _unlisted(found)
    return tuple(_under_first_names(sorted(found), first, last))


def _with_moves(listed: list[Holiday]) -> list[Holiday]:
    """A day in lieu of a holiday that is not itself listed is that holiday."""
    days, found = _days_by_name(listed), []
    for day, text, role in listed:
        name = _STANDS_FOR.sub("", text)
        if name != text or (role == "in lieu" and not re.match("Day off|Substitut", name)):
            role = "in lieu" if any(abs(day - own) <= _NEAR for own in days[name]) else "holiday"
        found.append(Holiday(day, name, role))
    return found


def _unlisted(listed: list[Holiday]) -> list[Holiday]:
    """Some countries leave out a holiday of a fixed date in the years when that is a Sunday."""
    found = []
    for name, days in _days_by_name(listed).items():
        dates = {(day.month, day.day, day.year) for day in days}
        for month, day, year in dates:
            if (month, day, year + 2) in dates and (month, day, year + 1) not in dates:
                between = datetime.date(year + 1, month, day)
                found += [Holiday(between, name, "unlisted")] * (between.weekday() == 6)
    return found


def _under_first_names(listed: list[Holiday], first: int, last: int) -> list[Holiday]:
    """A name that ends for good goes on in one that begins a year later, for the first time."""
    days, earlier = _days_by_name(listed), dict[str, str]()
    ended = {name: next(d for d in own if d.year == own[-1].year) for name, own in days.items()}
    for name, (start, *_) in days.items():
        # A rule such as "the second Monday" moves a date by under a week.
        alike = [old for old, end in ended.items() if abs((start - end).days - 365) < 7]
        if alike and first < start.year:
            earlier[name] = earlier.get(alike[0], alike[0])
            del ended[alike[0]]
    named = (one._replace(name=earlier.get(one.name, one.name)) for one in listed)
    return [one for one in named if first <= one.day.year <= last]


def _days_by_name(listed: list[Holiday]) -> dict[str, list[datetime.date]]:
    days = defaultdict(list)
    for day, name, role in listed:
        if role != "in lieu":
            days[name].append(day)
    return days


@lru_cache(maxsize=256)
def is_weekend(region: str, year: int, weekday: int) -> bool:
    """Whether that weekday belonged to the weekend there in the middle of that year."""
    day, country = datetime.date.fromisocalendar(year, 26, weekday + 1), _in_region(region)
    return country.is_weekend(day) if hasattr(country, "is_weekend") else weekday in country.weekend


def last_known_year(region: str) -> int:
    """The last year for which the package lists a region's holidays."""
    return _in_region(region).end_year


def of_region(region: Any, years: Any = None) -> Any:
    """The package's object. Its subdivisions are not all written in capitals."""
    import holidays  # slow to load, and seldom needed

    country, _, part = str(region).partition("-")
    try:
        whole = holidays.country_holidays(country.upper())
        known = {one.casefold(): one for one in (*whole.subdivisions, *whole.subdivisions_aliases)}
        subdivision = known.get(part.casefold(), part) or None
        return holidays.country_holidays(country.upper(), subdivision, years, language="en_US")
    except NotImplementedError:
        raise DataError(
            f"The holidays package knows no region {region!r}. Give an ISO code such as 'US' or "
            "'DE', or one with a subdivision such as 'AU-VIC'."
        ) from None


_in_region = lru_cache(maxsize=16)(of_region)


@lru_cache(maxsize=1024)
def _in_year(region: str, year: int) -> tuple[Holiday, ...]:
    found = of_region(region, year)
    return tuple(
        Holiday(day, name.split(" (")[0], "in lieu" if _IN_LIEU.search(name) else "holiday")
        for day in sorted(found)
        for name in found.get_list(day)
    )
