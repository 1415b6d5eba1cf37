"""Rows that came at one step and now come at another, as when a meter is replaced."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import count
from forecastkit.calendars.calendar import DAY, HOUR, ONE_DAY, ONE_MONTH, label
from forecastkit.data.series import as_floats, as_series, require_length
from forecastkit.notes import Kind, Note

_FEWEST, _REGULAR = 8, 0.8  # gaps on each side of the change, and the share that must be alike
_COMPARED = 7 * DAY  # on each side, to tell amounts from levels


class Changed(NamedTuple):
    """The series at one step throughout, and the note that tells of it."""

    y: pd.Series
    note: Note


def at_latest_step(y: Any) -> Changed | None:
    """The earlier rows at the step of the latest; None if that has not changed.

    Amounts, which grow with the step, are summed or shared out. Levels are read at the new times.
    """
    if getattr(getattr(y, "index", None), "freq", None):
        return None
    index = (y := as_series(y)).index
    if not isinstance(index, pd.DatetimeIndex) or len(index) <= 2 * _FEWEST:
        return None
    gaps = np.diff(np.sort(index.asi8))
    old, new = (np.sort(x)[len(x) // 2] for x in (gaps[: 2 * _FEWEST + 1], gaps[-_FEWEST - 1 :]))
    return _changed(y.sort_index()) if gaps.all() and max(old, new) > 1.5 * min(old, new) else None


def _changed(y: pd.Series) -> Changed | None:
    clock = _clock(y.index)
    gaps = np.diff(clock)
    old, new = (int(np.median(x)) for x in (gaps[: 2 * _FEWEST + 1], gaps[-_FEWEST - 1 :]))
    fine, coarse = sorted([old, new])
    if old == new or not fine or coarse % fine:
        return None
    at = int(np.cumsum(1 * (gaps == old) - (gaps == new)).argmax()) + 1
    sides = gaps[:at] == old, gaps[at + 1 :] == new
    if any(side.sum() < _FEWEST or side.mean() < _REGULAR for side in sides):
        return None
    times = clock - clock[-1]
    if (times[at + 1 :] % new).any() or (times % fine).any():
        return None
    values, ratio = as_floats(y, "y"), coarse // fine
    span = max(_COMPARED // (y.index[-1] - y.index[-2]) * new, 4 * coarse)
    near = np.abs(times - times[at]) <= span
    before, after = (np.nanmean(np.abs(values[rows][near[rows]])) for rows in np.s_[:at, at + 1 :])
    is_amount = before > 0 < after and (after / before) ** np.sign(new - old) > np.sqrt(ratio)
    # The row at the change has the new step's size if an amount is dated by its start.
    last, own, following = np.sqrt(np.abs(values[at - 1 : at + 2]))
    by_start = bool(abs(own - following) < abs(own - last))
    first, grid = at + (is_amount and not by_start), np.arange(times[0] // fine * fine, 1, fine)
    require_length(len(grid))
    whole = np.full(len(grid), np.nan)
    whole[(times - grid[0]) // fine] = values
    earlier = grid < times[min(first, len(times) - 1)]
    if is_amount and new < old:
        whole[earlier] /= ratio
    elif is_amount:
        whole[earlier] = _sums(np.where(earlier, whole, np.nan), ratio, by_start)[earlier]
    kept = grid % new == 0
    series = pd.Series(whole[kept], _dates(y.index, grid[kept]), name=y.name)
    how = "read at the new times" if new > old else "kept, with gaps between them"
    how = ("added up" if new > old else "shared out") if is_amount else how
    text = (
        f"The rows were {_step(y.index, 0, at)} apart up to {label(y.index, at)}, and are "
        f"{_step(y.index, at + 1, len(y))} apart since. The forecast has the new step, and the "
        f"earlier values are {how}. To have it otherwise, resample y."
    )
    return Changed(series.loc[series.first_valid_index() :], Note(Kind.SPAN, text, changed=True))


def _clock(index: pd.DatetimeIndex) -> np.ndarray:
    """The dates as counts of months, days or their own unit: whichever has even gaps."""
    local = index.tz_localize(None)
    if local.is_month_start.all() or local.is_month_end.all():
        return local.to_numpy("datetime64[M]").astype(np.int64)
    return local.to_numpy("datetime64[D]").astype(np.int64) if local.is_normalized else index.asi8


def _dates(index: pd.DatetimeIndex, times: np.ndarray) -> pd.DatetimeIndex:
    """The dates so many of the clock's units from the last."""
    local = index.tz_localize(None)
    if not local.is_normalized:
        return (index[-1] + pd.to_timedelta(times, index.unit)).rename(index.name)
    if local.is_month_start.all() or local.is_month_end.all():
        is_end = int(local[-1].is_month_end)
        months = local[-1:].to_numpy("datetime64[M]") + (times + is_end) * ONE_MONTH
        days = months - is_end * ONE_DAY
    else:
        days = local[-1:].to_numpy("datetime64[D]") + times * ONE_DAY
    return pd.DatetimeIndex(days, name=index.name).as_unit(index.unit).tz_localize(index.tz)


def _sums(values: Floats, size: int, forwards: bool) -> Floats:
    """Moving sums, forwards or backwards, scaled up where a few values are missing."""
    order = slice(None, None, -1 if forwards else 1)
    means = pd.Series(values[order]).rolling(size, min_periods=size // 2 + 1).mean()
    return size * means.to_numpy()[order]


def _step(index: pd.DatetimeIndex, start: int, stop: int) -> str:
    gap = index[start:stop].diff().median()
    units = {
        "month": 30 * DAY,
        "day": DAY,
        "hour": HOUR,
        "minute": HOUR / 60,
        "second": HOUR / 3600,
    }
    name = next((name for name, unit in units.items() if gap >= unit), "second")
    return count(round(gap / units[name]), name)
