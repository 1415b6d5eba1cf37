"""The series of a hierarchy on its one calendar, and its totals as series of their own."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit.calendars.calendar import Calendar
from forecastkit.data.levels import LEVEL
from forecastkit.data.series import as_floats, as_series, sorted_by_date
from forecastkit.errors import DataError
from forecastkit.panel.dates import regular_calendar
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.sums import averaged, summed
from forecastkit.panel.members import Item
from forecastkit.pipeline.options import Options

_ROUNDING = 0.01  # how far a total in the data may be from the sum of its series


class Member(NamedTuple):
    """A series, with its ``values`` on the whole calendar; None if they cannot be read."""

    item: Item
    values: Floats | None

    @classmethod
    def of(cls, item: Item, options: Options) -> "Member":
        """With rows to the calendar's end, so that all forecasts start together."""
        item, calendar = item.aligned(options), item.calendar
        assert calendar is not None
        try:
            y = sorted_by_date(as_series(item.y))
            given = as_floats(y, "y")
        except (DataError, TypeError):  # its fit says what is wrong
            return cls(item, None)
        places = calendar.index.get_indexer(y.index)
        is_coarser = (np.diff(places) > 1).all() and regular_calendar(y.index)
        if places.min() < 0 or is_coarser:
            raise DataError(
                f"The series {item.name!r} has other steps than the rest, so they cannot be added "
                "up. Resample them all to the same steps."
            )
        values = np.full(len(calendar.index), np.nan)
        values[places] = given
        if np.isnan(given).all():
            return cls(item, None)
        y = pd.Series(values, calendar.index, name=y.name, copy=False).iloc[places[0] :]
        if not options.takes_gaps_as_zero(y):
            return cls(item._replace(y=y, notes=()), values)  # they tell of an earlier start
        values = np.append(values[: places[0]], y.fillna(0))
        return cls(item._replace(y=y), values)

    @property
    def calendar(self) -> Calendar:
        """The panel's."""
        assert self.item.calendar is not None
        return self.item.calendar

    @property
    def ended(self) -> int | None:
        """Its last value's position, if it has been absent since for longer than ever before."""
        if self.values is None:
            return None
        gaps = np.diff(np.append(known := np.flatnonzero(~np.isnan(self.values)), len(self.values)))
        return int(known[-1]) if gaps[-1] > gaps[:-1].max(initial=2) else None


def totals_of(
    hierarchy: Hierarchy,
    rows: Sequence[int],
    members: Sequence[Member],
    h: int = 0,
    available: str | None = None,
) -> list[Item]:
    """The totals in these ``rows``, with regressors if they are to be forecast ``h`` steps.

    An absent value counts as 0, unless all are absent.
    """
    calendar = members[0].calendar
    sums = hierarchy.over([member.item.name for member in members])[rows].tocsc()
    values = summed(sums, (member.values for member in members), len(calendar.index))[0]
    sizes = np.array([0 if y is None else np.nanmean(np.abs(y)) for _, y in members])
    frames = [item.X if h else None for item, _ in members]
    regressors = averaged(sums, frames, sizes, calendar.index.append(calendar.future(h)), available)
    keys = hierarchy.labels.iloc[rows, 1:].astype(object).rename(columns={LEVEL: "level"})
    totals = []
    for row, own, X, key in zip(rows, values, regressors, keys.to_dict("records"), strict=True):
        name = hierarchy.totals[row]
        y = pd.Series(own, calendar.index, name=name).iloc[np.isnan(own).argmin() :]
        totals.append(Item(name, y, X, calendar, attributes=key))
    return totals


def with_totals(hierarchy: Hierarchy, items: Iterable[Item], options: Options) -> list[Item]:
    """The totals as they were recorded, without regressors, and then the series."""
    series = [item for item in items if not hierarchy.is_total(item.name)]
    members = [Member.of(item, options) for item in series]
    return [*totals_of(hierarchy, list(range(len(hierarchy.totals))), members), *series]


def require_sums(hierarchy: Hierarchy, given: Sequence[Member], parts: Sequence[Member]) -> None:
    """A parent that the data hold too gives way to the sum of its series, so it must be that."""
    for item, values in given:
        assert item.calendar is not None
        (total,) = totals_of(hierarchy, [hierarchy.places[item.name]], parts)
        true = total.y.reindex(item.calendar.index).to_numpy()
        if values is not None and (wrong := abs(values - true) > _ROUNDING * abs(true)).any():
            at = int(wrong.argmax())
            raise DataError(
                f"{item.name!r} is {values[at]:g} at {item.calendar.label(at)}, but its series "
                f"sum to {true[at]:g}. Add the difference as a series, or leave {item.name!r} "
                "out of the data."
            )
