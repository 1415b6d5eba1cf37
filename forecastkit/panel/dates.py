"""The calendar that a panel's series share."""

from contextlib import suppress
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from forecastkit.calendars.calendar import Calendar
from forecastkit.calendars.grid import infer_calendar
from forecastkit.data.panel import LongColumns
from forecastkit.data.series import as_time_index
from forecastkit.errors import DataError

_FEWEST_REGULAR, _FULL = 6, 0.9


def dates_in(data: Any, columns: LongColumns) -> pd.Index:
    """Each date that occurs, as it was given; none, if the series' kinds of index differ."""
    if isinstance(data, pd.DataFrame):
        dates = pd.Index((data[columns.time] if columns.found_in(data) else data.index).unique())
        return dates.dropna()
    indexes = [y.index for y in data.values() if isinstance(y, pd.Series)]
    if len(indexes) < len(data) or len({index.dtype for index in indexes}) > 1:
        return pd.Index([])
    return indexes[0].append(indexes[1:]).unique().dropna()


def require_dates(data: Any, columns: LongColumns) -> None:
    """Refuse data in which no date can be read. One bad date is one series' fault."""
    dates = dates_in(data, columns) if isinstance(data, pd.DataFrame) else pd.Index([])
    if len(dates) and infer_dtype(dates.to_numpy()) == "string":
        parsed = pd.to_datetime(dates, format="ISO8601", errors="coerce", utc=True)
        if parsed.isna().all():
            raise DataError(
                f"The dates are text such as {dates[0]!r}. Convert them with pd.to_datetime and "
                "their format, or read the file with fk.read, which knows most forms."
            )


def readable(dates: pd.Index) -> pd.Index | None:
    """The dates as a time index, in order. Text that is no date is its own series' fault."""
    with suppress(DataError, IndexError):
        return as_time_index(dates, "data").unique().sort_values()
    with suppress(ValueError, TypeError):
        parsed = pd.to_datetime(dates, format="ISO8601", errors="coerce").dropna()
        return parsed.unique().sort_values() if len(parsed) else None
    return None


def shared_calendar(dates: pd.Index) -> Calendar | None:
    """The regular calendar that holds all the dates, if there is one."""
    index = readable(dates) if len(dates) else None
    with suppress(DataError):
        return None if index is None else infer_calendar(index)
    return None


def regular_calendar(index: pd.Index) -> Calendar | None:
    """A series' own calendar, if it has enough dates, and fills enough of it, to be sure."""
    with suppress(DataError):
        own = infer_calendar(index)
        if len(index) >= max(_FEWEST_REGULAR, _FULL * len(own.index)):
            return own
    return None
