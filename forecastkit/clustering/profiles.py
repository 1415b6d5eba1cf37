"""A typical day, week or year of each series, to cluster on."""

from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.checks import check_choice, check_count
from forecastkit.calendars.calendar import DAY, HOUR, MONTH, WEEK, YEAR, timestamps
from forecastkit.data.panel import split_panel
from forecastkit.data.series import TimeSeries, read_series
from forecastkit.errors import DataError, concerning

_CYCLES = {"day": DAY, "week": WEEK, "year": YEAR}


def seasonal_profile(data: Any, cycle: str | int, *, statistic: str = "mean") -> pd.DataFrame:
    """Each series' typical cycle, as a wide frame. Series may have gaps, and cover different dates.

    Parameters
    ----------
    data : wide frame, long frame or dict of Series
    cycle : {"day", "week", "year"} or int
        Named cycles follow the local calendar: hours from midnight, days from Monday as 0, and
        months, weeks or days of the year from 1. A number counts steps from each series' first row.
    statistic : {"mean", "median"}

    Examples
    --------
    >>> profile = fk.clustering.seasonal_profile({"air": fk.datasets.air_passengers()}, "year")
    >>> profile.index.name, int(profile["air"].idxmax())
    ('month', 7)
    """
    check_choice("statistic", statistic, ("mean", "median"))
    if isinstance(cycle, str):
        check_choice("cycle", cycle, _CYCLES)
    else:
        check_count("cycle", cycle, 2)
    profiles = {}
    for name, y in split_panel(data).items():
        with concerning(f"Series {name!r}"):
            series = read_series(y)
            profiles[name] = pd.Series(series.values).groupby(_phases(series, cycle)).agg(statistic)
    return pd.DataFrame(profiles).dropna(how="all")


def _phases(series: TimeSeries, cycle: str | int) -> pd.Index:
    if not isinstance(cycle, str):
        return pd.Index(np.arange(len(series.values)) % cycle, name="step")
    step = series.calendar.duration
    if not series.calendar.is_dated or step is None or 2 * step > _CYCLES[cycle]:
        raise DataError(
            f"A typical {cycle} needs dates that come several times a {cycle}. Use a longer cycle, "
            "or give its number of steps."
        )
    dates = timestamps(series.calendar.index).tz_localize(None)
    clock = dates - dates.normalize()
    if cycle == "day":
        return pd.Index(clock / HOUR, name="hour")
    if cycle == "week":
        return pd.Index(
            dates.day_of_week + (clock / DAY if step < DAY else 0), name="day of the week"
        )
    if step >= MONTH / 2:
        return pd.Index(dates.month, name="month")
    # Week 53 and 29 February come too seldom to have a typical value of their own.
    if step >= WEEK:
        return pd.Index(np.minimum((dates.day_of_year - 1) // 7 + 1, 52), name="week")
    return pd.Index(dates.day_of_year - (dates.is_leap_year & (dates.day_of_year > 59)), name="day")
