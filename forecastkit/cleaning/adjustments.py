"""Taking out an effect that is known, so that no model has to learn it, and putting it back.

Each takes a Series, or a frame such as a forecast's, whose columns are all treated alike.
"""

from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_between, check_flag
from forecastkit.calendars.calendar import DAY, Calendar, label
from forecastkit.calendars.grid import infer_calendar
from forecastkit.calendars.holidays import holidays_between
from forecastkit.data.series import TimeSeries, as_floats, as_time_index, read_series
from forecastkit.errors import DataError, concerning


def per_day(
    y: Any, *, working: bool = False, holidays: str | None = None, inverse: bool = False
) -> Any:
    """Totals for a month, or another step longer than a day, as averages for a day.

    Parameters
    ----------
    y : Series or DataFrame
    working : bool
        Count only Monday to Friday.
    holidays : str, optional
        A country or subdivision, such as ``"US"``, whose holidays are no working days.
    inverse : bool
        Turn averages, such as their forecast, back into totals.

    Examples
    --------
    >>> fk.cleaning.per_day(fk.datasets.air_passengers()).iloc[:2].round(2).tolist()
    [3.61, 4.21]
    """
    if holidays is not None and not check_flag("working", working):
        raise DataError("holidays only count among working days. Add working=True.")
    calendar, dates = _dates(y)
    if calendar.duration is None or calendar.duration <= DAY:
        raise DataError("per_day needs dates that are more than a day apart, such as months.")
    start, end = calendar.spans(dates)
    closed = [] if holidays is None else holidays_between(holidays, start.min(), end.max())
    days = np.busday_count(
        start.to_numpy("datetime64[D]"),
        end.to_numpy("datetime64[D]"),
        "1111100" if check_flag("working", working) else "1111111",
        [day.date() for day, _ in closed],
    )
    if not days.all():
        raise DataError(f"{label(dates, int(days.argmin()))} has no working day. Use longer steps.")
    return _divided(y, days, inverse)


def deflate(y: Any, prices: Any, *, base: Any = None, inverse: bool = False) -> Any:
    """Amounts of money at constant prices.

    Parameters
    ----------
    y : Series or DataFrame
    prices : Series
        A price index that covers the dates of ``y``. If its steps are longer, each holds for all
        the dates in it; if shorter, they are averaged.
    base : date, optional
        Whose prices to use, such as ``"2020"`` or ``"2020-06"``; by default those at which the
        index is 100.
    inverse : bool
        Turn them back into each date's own prices.
    """
    index, reference = _read_factor(prices, "prices"), 100.0
    if base is not None:
        values = index.wrap(index.values)
        try:
            reference = np.mean(values.loc[str(base) if index.calendar.is_dated else int(base)])
        except (KeyError, TypeError, ValueError):
            reference = np.nan
        if np.isnan(reference):
            raise DataError(
                f"prices has no value for base={base!r}. Give a date from {index.date(0)} to "
                f"{index.date(-1)}."
            )
    return _divided(y, _on_dates_of(y, index, "prices") / reference, inverse)


def per_head(y: Any, population: Any, *, per: float = 1, inverse: bool = False) -> Any:
    """Totals as amounts for each person, or for ``per`` people, such as 1000.

    ``population`` is a Series, matched to ``y`` as the prices of ``deflate`` are. ``inverse``
    gives totals again.
    """
    people = _on_dates_of(y, _read_factor(population, "population"), "population")
    return _divided(y, people / check_between("per", per, 1e-9, np.inf), inverse)


def _dates(y: Any) -> tuple[Calendar, pd.Index]:
    """The calendar, and the dates in the order of the rows."""
    if not isinstance(y, pd.Series | pd.DataFrame) or y.empty:
        raise DataError(
            "y must be a Series or a frame with values, indexed by date. Of a forecast, pass "
            "forecast.to_frame()."
        )
    dates = as_time_index(y.index, "y")
    return infer_calendar(dates.unique().sort_values()), dates


def _read_factor(factor: Any, name: str) -> TimeSeries:
    with concerning(name):
        series = read_series(factor)
    if (series.values <= 0).any():
        raise DataError(
            f"{name} must be positive, and is not at {series.dates(series.values <= 0)}."
        )
    return series


def _on_dates_of(y: Any, factor: TimeSeries, name: str) -> Floats:
    (calendar, dates), other = _dates(y), factor.calendar
    if calendar.duration and other.duration and max(calendar.duration, other.duration) >= DAY:
        values = _averaged(factor, *calendar.spans(dates))
    else:
        values = factor.wrap(factor.values).reindex(dates).to_numpy()
    if np.isnan(values).any():
        raise DataError(
            f"{name} has no value for {label(dates, int(np.isnan(values).argmax()))}. Extend it or "
            "fill its gaps; for a forecast's dates, forecast it too."
        )
    return values


def _averaged(factor: TimeSeries, start: pd.DatetimeIndex, end: pd.DatetimeIndex) -> Floats:
    """The mean of the factor's steps that touch each span; NaN unless they cover all of it."""
    first, last = factor.calendar.spans(factor.calendar.index)
    lows, highs = last.searchsorted(start, "right"), first.searchsorted(end, "left")
    covered = (lows < highs) & (start >= first[0]) & (end <= last[-1])
    steps = zip(lows, highs, covered, strict=True)
    return np.array([factor.values[i:j].mean() if ok else np.nan for i, j, ok in steps])


def _divided(y: Any, divisor: Any, inverse: bool) -> Any:
    def apply(column: pd.Series) -> pd.Series:
        values = as_floats(column, "y" if column is y else f"Column {column.name!r}")
        result = values * divisor if check_flag("inverse", inverse) else values / divisor
        return pd.Series(result, column.index, name=column.name)

    return apply(y) if isinstance(y, pd.Series) else y.apply(apply)
