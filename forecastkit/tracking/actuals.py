"""What came, as one array on the dates of the plans."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit._utils.limits import CELLS, require_within
from forecastkit.calendars.calendar import DAY, label, timestamps
from forecastkit.data.frames import as_pandas
from forecastkit.data.ids import matching
from forecastkit.data.levels import SERIES
from forecastkit.data.panel import USUAL_COLUMNS, one_or_many
from forecastkit.data.series import as_floats, as_series, as_time_index
from forecastkit.errors import DataError, concerning
from forecastkit.files.reader import read
from forecastkit.panel.dates import shared_calendar
from forecastkit.tracking.plans import Plan, names_in


@dataclass(frozen=True, eq=False)
class Actuals:
    """``values`` has a row for each of the ``names``, and a column for each of the ``dates``."""

    names: list[Hashable]
    dates: pd.Index
    values: Floats

    def of_series(self, names: Sequence[Hashable]) -> Floats:
        """The rows of these; NaN for one that has none."""
        places = {name: i for i, name in enumerate(self.names)}
        rows = np.array([places.get(name, -1) for name in names])
        return np.where(rows[:, None] >= 0, self.values[rows], np.nan)

    @cached_property
    def last(self) -> int:
        """The position of the latest date with a value."""
        return int(np.flatnonzero(~np.isnan(self.values).all(axis=0)).max(initial=-1))

    def before(self, position: int) -> "Actuals":
        """The actuals before this position."""
        is_kept = np.arange(len(self.dates)) < position
        return replace(self, values=np.where(is_kept, self.values, np.nan))

    def label(self, position: int) -> str:
        """One date, as a person would write it."""
        return self._calendar.label(position) if self._calendar else label(self.dates, position)

    @property
    def unit(self) -> str:
        """What one step is called."""
        return self._calendar.unit if self._calendar else "step"

    @cached_property
    def _calendar(self) -> Any:
        calendar = shared_calendar(self.dates)
        return calendar and replace(calendar, index=self.dates)


def beside(given: Any, plans: list[Plan]) -> tuple[Actuals, list[Plan]]:
    """The actual values, and the plans with their kinds of id and date."""
    with concerning("In actuals"):
        names, series, dates, values = _rows(given, plans[-1])
    plans = _renamed(plans, names)
    dates, plans = _on_one_clock(dates, plans)
    every = dates.append([plan.dates for plan in plans]).unique().sort_values()
    require_within(len(names) * len(every), CELLS, "Series times dates", "Pass fewer years.")
    _require_same_steps(dates.unique(), plans)
    cells = pd.Index(series * len(every) + every.get_indexer(dates))
    if cells.has_duplicates:
        twice = int(cells.duplicated().argmax())
        raise DataError(
            f"actuals has two values of {names[series[twice]]!r} at {label(dates, twice)}. Keep "
            "one, or add them up with fk.read(y, every='month')."
        )
    table = np.full((len(names), len(every)), np.nan)
    table.flat[cells.to_numpy()] = values
    return Actuals(names, every, table), plans


def _rows(given: Any, plan: Plan) -> tuple[list[Hashable], np.ndarray, pd.Index, Floats]:
    """The series' names; and for each value its series, its date and itself."""
    given = read(given) if isinstance(given, str | os.PathLike) else as_pandas(given)
    if isinstance(getattr(given, "index", None), pd.MultiIndex):
        given = given.reset_index()
    if isinstance(given, pd.DataFrame) and (columns := _long_columns(given, plan)):
        *ids, time, target = columns
        series = given.groupby(ids, sort=False, dropna=False, observed=True).ngroup() if ids else 0
        series = np.broadcast_to(series, len(given))
        names = names_in(given.iloc[np.unique(series, return_index=True)[1]], ids)
        dates = timestamps(as_time_index(pd.Index(given[time]), "actuals"))
        values = as_floats(given[target].set_axis(dates), f"Column {target!r}")
    else:
        each = {name: as_series(y) for name, y in one_or_many(given).items()}
        names, indexes = list(each), [timestamps(y.index) for y in each.values()]
        series = np.repeat(np.arange(len(names)), list(map(len, indexes)))
        dates = indexes[0].append(indexes[1:])
        values = np.concatenate([as_floats(y, f"Series {name!r}") for name, y in each.items()])
    if not plan.ids and len(names) > 1:
        raise DataError(
            f"The plans are of one series, but there are {len(names):,}. Pick that one."
        )
    if (is_empty := np.isnan(values)).all():
        raise DataError("There is no value. Check the filter or the file that it came from.")
    names = [USUAL_COLUMNS.target if name is None else name for name in names]
    return names, series[~is_empty], dates[~is_empty], values[~is_empty]


def _long_columns(rows: pd.DataFrame, plan: Plan) -> list[Hashable]:
    """The ids, the time and the values, under the plan's names or the usual ones; none if wide."""
    time = next((name for name in (plan.time, USUAL_COLUMNS.time) if name in rows), None)
    if time is None:
        return []
    choices = plan.ids, [USUAL_COLUMNS.id], [key for key in plan.keys if key in rows]
    ids = next((own for own in choices if own and set(own) <= set(rows)), [])
    others = [name for name in rows if name not in (*ids, *plan.keys, time)]
    numbers = [name for name in others if is_numeric_dtype(rows[name])]
    if USUAL_COLUMNS.target not in others and len(numbers) != 1:
        raise DataError(
            f"It is not clear which of {listing(map(repr, others)) or 'no columns'} holds the "
            "values. Name that column 'y', or leave the others out."
        )
    return [*ids, time, USUAL_COLUMNS.target if USUAL_COLUMNS.target in others else numbers[0]]


def _renamed(plans: list[Plan], names: list[Hashable]) -> list[Plan]:
    """Each id as the actuals have it; failing that, as the first plan with it does."""
    known, found = dict.fromkeys(names), []
    for plan in plans:
        own = plan.names if plan.ids else names
        if isinstance(names[0], tuple) and len(plan.ids) == 1:
            own = _by_keys(plan, len(names[0]))
        meant = matching(own, known)
        found.append(replace(plan, names=[meant[name] for name in own]))
        known |= dict.fromkeys(meant.values())
    if not any(set(plan.names) & set(names) for plan in found):
        theirs = compress(plans[-1].names, plans[-1].levels == SERIES)
        raise DataError(
            f"No series of the plans is in actuals: they have {listing(map(repr, theirs), 3)}, and "
            f"actuals has {listing(map(repr, names), 3)}. Name the series alike in both."
        )
    return found


def _by_keys(plan: Plan, width: int) -> list[Hashable]:
    """Each row's id in a hierarchy, where several id columns became the first keys."""
    ids = list(plan.keys)[:width]
    if len(ids) < width or not str(plan.names[-1]).startswith(f"{ids[0]}="):
        return plan.names
    rows = zip(plan.names, names_in(plan.keys, ids), plan.levels, strict=True)
    return [keys if level == SERIES else name for name, keys, level in rows]


def _on_one_clock(dates: pd.Index, plans: list[Plan]) -> tuple[pd.Index, list[Plan]]:
    """A file loses a time zone's name, and a month may be dated by any of its days."""
    each = [dates, *(plan.dates for plan in plans)]
    if len({isinstance(own, pd.DatetimeIndex) for own in each}) > 1:
        raise DataError("The plans and actuals must both have dates, or both numbered steps.")
    if isinstance(dates, pd.DatetimeIndex):
        zone = dates.tz if all(own.tz for own in each) else None
        each = [own.tz_convert(zone) if zone else own.tz_localize(None) for own in each]
        each = [own.as_unit(dates.unit) for own in each]
        gaps = (np.diff(np.unique(own.tz_localize(None))) for own in each)
        is_months = all((own >= 28 * DAY).all() for own in gaps)
        if is_months and not each[0].unique().isin(each[1].append(each[2:])).any():
            each = [own.tz_localize(None).to_period("M").to_timestamp() for own in each]
    return each[0], [replace(plan, dates=own) for plan, own in zip(plans, each[1:], strict=True)]


def _require_same_steps(dates: pd.Index, plans: Sequence[Plan]) -> None:
    for plan in plans:
        within = dates[(dates > plan.dates.min()) & (dates < plan.dates.max())]
        runs = pd.Series(plan.dates).groupby(plan.series).agg(["min", "max"]).drop_duplicates()
        for start, end in runs.itertuples(index=False):
            own = within[(within > start) & (within < end)]
            if len(stray := own.difference(plan.dates.unique())):
                raise DataError(
                    f"actuals has {label(stray, 0)}, which lies between two steps of a plan. Date "
                    "both alike, or gather the rows into the plan's steps, such as with "
                    "fk.read(y, every='month')."
                )
