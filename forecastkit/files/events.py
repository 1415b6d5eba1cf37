"""Rows of events, such as orders, gathered into regular steps."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils import limits
from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count, listing
from forecastkit.calendars.calendar import DAY, MONTH, label
from forecastkit.calendars.grouping import grouper_for
from forecastkit.errors import DataError
from forecastkit.files.table import told
from forecastkit.notes import Kind, Note

AGGREGATES = ("sum", "count", "mean", "median", "min", "max", "first", "last")
_WEEKEND = 3.5 * DAY  # by which a month's rows may fall short of its edge


class Steps(NamedTuple):
    """Regular ``dates``, and each row's place among them or -1, and those that values ``cover``."""

    dates: pd.DatetimeIndex
    places: np.ndarray
    cover: slice
    notes: list[Note]


def steps_of(index: pd.Index, has_value: np.ndarray, every: Any) -> Steps:
    """The steps that hold the rows, without a first or last one that they cover only in part."""
    if not isinstance(index, pd.DatetimeIndex):
        raise DataError("every= needs dates, and the rows are numbered. Name them with time_col.")
    grouper = grouper_for(every)
    codes, stamps = index.factorize(sort=True)
    length = (stamps[0] + 2 * grouper.freq) - (stamps[0] + grouper.freq)
    near, notes = _without_strays(stamps, np.bincount(codes), length)
    size = int((stamps[near][-1] - stamps[near][0]) / length)
    limits.require_within(size, limits.POINTS, "The number of steps", "Take longer ones in every=.")
    sizes = pd.Series(0, stamps[near]).groupby(grouper).size()
    places = np.full(len(stamps), -1)
    places[near] = np.arange(len(sizes)).repeat(sizes)
    valued = (np.bincount(codes, has_value) > 0) & (places >= 0)
    if not valued.any():
        raise DataError("No row has a value. Name the column that holds them with target_col.")
    dates = sizes.index.rename(index.name)
    edges = dates.append(dates[-1:] + grouper.freq)
    if grouper.closed == "right":  # dated by its last day
        edges = (dates[:1] - grouper.freq).append(dates) + DAY
    cover, more = _covered(stamps[valued], places[valued], edges, dates)
    return Steps(dates, places[codes], cover, notes + more)


def is_days(every: Any) -> bool:
    """Whether its steps are whole days, or longer."""
    start, step = pd.Timestamp("2001-01-01"), grouper_for(every).freq
    return bool((start + 2 * step) - (start + step) >= DAY)


def gathered(
    values: Floats, series: np.ndarray, steps: Steps, aggregate: str, order: np.ndarray | None
) -> Floats:
    """A table by step and series. ``order`` sorts the rows by time, where that matters."""
    shape = len(steps.dates), int(series.max()) + 1
    cells = np.where(steps.places >= 0, steps.places * shape[1] + series, -1)
    rows = slice(None) if order is None else order
    groups = pd.Series(values[rows]).groupby(cells[rows], sort=False)
    found = groups.agg(aggregate)
    table = np.full(shape, 0.0 if aggregate in ("sum", "count") else np.nan)
    found = found[found.index >= 0]
    table.flat[found.index.to_numpy(np.intp)] = found.to_numpy()
    return table


def _without_strays(
    stamps: pd.DatetimeIndex, rows: np.ndarray, length: pd.Timedelta
) -> tuple[slice, list[Note]]:
    """A mistyped year, or a placeholder such as 1900-01-01, would add ages of zeros."""
    start, stop = 0, len(stamps)
    while stop - start > 5:
        gaps = stamps[start + 1 : stop] - stamps[start : stop - 1]
        at, widest = start + int(gaps.argmax()) + 1, gaps.max()
        before, after = rows[start:at].sum(), rows[at:stop].sum()
        rest = stamps[at - 1] - stamps[start] if before > after else stamps[stop - 1] - stamps[at]
        if widest < max(rest, 12 * length) or min(before, after) > max(rows.sum() / 100, 1):
            break
        start, stop = (start, at) if before > after else (at, stop)
    far = [*range(start), *range(stop, len(stamps))]
    text = (
        f"Left out {count(int(rows[far].sum()), 'row')} dated far from the rest: "
        f"{listing(label(stamps, i) for i in far)}."
    )
    return slice(start, stop), [told(text)] if far else []


def _covered(
    stamps: pd.DatetimeIndex, places: np.ndarray, edges: pd.DatetimeIndex, dates: pd.DatetimeIndex
) -> tuple[slice, list[Note]]:
    """An end is cut short if its rows stay further from the edge than other steps' rows do."""
    span, notes = [int(places[0]), int(places[-1]) + 1], list[Note]()
    if span[1] - span[0] < 2:
        return slice(*span), notes
    by_step = pd.Series(stamps).groupby(places)
    firsts, lasts = by_step.min(), by_step.max()
    gap = (stamps[1:] - stamps[:-1]).median()
    slack = max(gap / 2, _WEEKEND if edges[1] - edges[0] > 0.9 * MONTH else pd.Timedelta(0))
    ends = (0, "start", firsts - edges[firsts.index]), (-1, "stop", edges[lasts.index + 1] - lasts)
    for end, verb, margins in ends:
        usual = margins.iloc[1:-1].quantile(0.95) if len(margins) > 2 else gap
        if margins.iloc[end] > usual + slack and span[1] - span[0] > 1:
            span[end] += end or 1
            text = (
                f"Left out the step of {label(dates, int(places[end]))}, which the rows cover only "
                f"in part: they {verb} at {label(stamps, end % len(stamps))}."
            )
            notes.append(Note(Kind.SPAN, text, changed=True))
    return slice(*span), notes
