"""Public holidays, from the ``holidays`` package."""

import datetime
import re
from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

from forecastkit.errors import DataError

_IN_LIEU = re.compile("observed|in lieu|substitut|alternative holiday", re.IGNORECASE)


class Holiday(NamedTuple):
    """A holiday, or the day off that stands in for it."""

    day: datetime.date
    name: str
    in_lieu: bool = False


def holidays_between(
    region: Any, start: pd.Timestamp, end: pd.Timestamp
) -> list[tuple[pd.Timestamp, str]]:
    """Each holiday from ``start`` to before ``end``. A day off in lieu counts as its holiday."""
    found = (one for year in range(start.year, end.year + 1) for one in _in_year(str(region), year))
    return [(pd.Timestamp(day), name) for day, name, _ in found if start.date() <= day < end.date()]


@lru_cache(maxsize=64)
def holidays_in(region: str, first: int, last: int) -> tuple[Holiday, ...]:
    """Those of some years. One that was renamed keeps the name that it had first."""
    found: list[Holiday] = []
    earlier: dict[str, str] = {}
    before: dict[str, list[datetime.date]] = {}
    for year in range(first, last + 1):
        days = defaultdict(list)
        for day, name, in_lieu in _in_year(region, year):
            if not in_lieu:
                days[name].append(day)
        gone = [name for name in before if name not in days]
        for name in [name for name in days if name not in before and name not in earlier]:
            # A rule such as "the second Monday" moves a date by under a week.
            alike = [old for old in gone if abs((days[name][0] - before[old][0]).days - 365) < 7]
            if alike:
                earlier[name] = earlier.get(alike[0], alike[0])
                gone.remove(alike[0])
        found += [
            one._replace(name=earlier.get(one.name, one.name)) for one in _in_year(region, year)
        ]
        before = days
    return tuple(found)


@lru_cache(maxsize=256)
def is_weekend(region: str, year: int, weekday: int) -> bool:
    """Whether that weekday belonged to the weekend there in the middle of that year."""
    day, country = datetime.date.fromisocalendar(year, 26, weekday + 1), _in_region(region)
    return country.is_weekend(day) if hasattr(country, "is_weekend") else weekday in country.weekend


def last_known_year(region: str) -> int:
    """After it the package lists no holidays."""
    return _in_region(region).end_year


def of_region(region: Any, years: int | None = None) -> Any:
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
        Holiday(day, name.split(" (")[0], bool(_IN_LIEU.search(name)))
        for day in sorted(found)
        for name in found.get_list(day)
    )
