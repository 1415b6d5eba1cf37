"""Which holiday is which. Names differ by country and by version of the package; dates tell."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.holidays import holidays_in

_KEPT = 8  # of a holiday's latest dates, by which it is known again
_MOST = 0.6  # of two sets of dates, which they must share to be one holiday


class Identity(NamedTuple):
    """A region's holiday: its ``name`` at the fit, its column's ``label``, and some ISO dates."""

    region: str
    name: str
    label: str
    days: tuple[str, ...]


def identities(regions: Iterable[str], first: int, last: int, moves: bool) -> tuple[Identity, ...]:
    """The holidays of these years. A name that two regions date apart gets its region."""
    found = [
        Identity(region, name, name, tuple(sorted(days)[-_KEPT:]))
        for region in regions
        for name, days in _dates(region, first, last, moves).items()
    ]
    twins = {a.name for a in found for b in found if a.name == b.name and _shared(a, b) < _MOST}
    return tuple(
        one._replace(label=f"{one.name} ({one.region})") if one.name in twins else one
        for one in found
    )


@lru_cache(maxsize=64)
def labels(known: tuple[Identity, ...], first: int, moves: bool) -> dict[tuple[str, str], str]:
    """By region and present name, the label of each holiday that is ``known``."""
    found, last = {}, max((int(one.days[-1][:4]) for one in known if one.days), default=first)
    for one in known:
        dates = _dates(one.region, first, last, moves)
        rivals = [one._replace(name=name, days=tuple(days)) for name, days in dates.items()]
        best = max(rivals, key=lambda new: (_shared(one, new), new.name == one.name), default=one)
        if best is not one and _shared(one, best) >= _MOST:
            found[one.region, best.name] = one.label
        elif one.name in dates:  # its dates were only estimated
            found.setdefault((one.region, one.name), one.label)
    return found


def recognised(
    present: Iterable[Identity], columns: Mapping[str, Floats], steps: Mapping[Identity, np.ndarray]
) -> tuple[Identity, ...]:
    """The labels of a file that kept only ``columns``, given each present holiday's ``steps``."""
    found = {one: one.name for one in present if one.name in columns}
    for label in [label for label in columns if label not in found.values()]:
        marked = columns[label] > 0
        fits = [
            one
            for one in present
            if one not in found
            and (marked & steps[one]).sum() > _MOST * (marked | steps[one]).sum()
        ]
        # Two holidays that always shared a step cannot be told apart.
        if fits and max(Counter(one.region for one in fits).values()) == 1:
            found |= dict.fromkeys(fits, label)
    return tuple(one._replace(label=label) for one, label in found.items())


@lru_cache(maxsize=64)
def _dates(region: str, first: int, last: int, moves: bool) -> dict[str, list[str]]:
    dates = defaultdict(list)
    for day, name, role in holidays_in(region, first, last, moves):
        if role != "in lieu":
            dates[name].append(day.isoformat())
    return dict(dates)


def _shared(one: Identity, other: Identity) -> float:
    """The share of dates that both have, since both have any."""
    since = max(min(one.days), min(other.days))
    a, b = ({day for day in own.days if day >= since} for own in (one, other))
    return len(a & b) / len(a | b)
