"""Later observations, placed on the calendar of a series that is already known."""

from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import Calendar, label, places_in
from forecastkit.data.series import as_floats, as_series, require_length, sorted_by_date
from forecastkit.errors import DataError

# A gap of this many times the series' length is taken for a mistyped date.
_LONGEST_JUMP = 2


def continuation(calendar: Calendar, y_new: Any) -> tuple[pd.Index, pd.Index, Floats]:
    """The dates up to the last new one, those of the rows as given, and a value or NaN for each."""
    given = as_series(y_new)
    index = calendar.index
    # An array follows on. So do rows numbered from 0, unless the series itself is numbered so.
    numbered = given.index.equals(pd.RangeIndex(len(given))) and (calendar.is_dated or index[0] > 1)
    if numbered or not isinstance(y_new, pd.Series | pd.DataFrame):
        given = given.set_axis(calendar.future(len(given)))
    new = sorted_by_date(given)
    require_length(len(index) + len(new))
    try:
        overlaps = new.index[0] <= index[-1]
    except (TypeError, ValueError):
        raise DataError(
            f"y_new is indexed by {new.index.dtype}, but the fitted series by {index.dtype}. "
            "Give it the same kind of index."
        ) from None
    if overlaps:
        raise DataError(
            f"y_new starts at {label(new.index, 0)}, but the series already runs to "
            f"{label(index, -1)}. Pass only later values, or fit again to correct past ones."
        )
    dates = calendar.future(len(new))
    if dates[-1] < new.index[-1]:
        dates = calendar.future(len(new) + _LONGEST_JUMP * len(index))
    positions = places_in(dates, new.index)
    if (positions < 0).any():
        raise DataError(
            f"{label(new.index, int(positions.argmin()))} does not continue the series, whose next "
            f"date is {label(dates, 0)}. Correct the date, or resample y_new to the same calendar."
        )
    require_length(len(index) + positions[-1] + 1)
    values = np.full(positions[-1] + 1, np.nan)
    values[positions] = as_floats(new, "y_new")
    return dates[: len(values)], given.index, values
