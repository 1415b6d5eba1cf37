"""Reading a Series, a frame or an array as floats on a regular calendar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_complex_dtype, is_numeric_dtype

from forecastkit._utils.arrays import Floats, known_span
from forecastkit._utils.checks import check_periods, is_auto
from forecastkit._utils.display import listing
from forecastkit._utils.limits import POINTS, require_within
from forecastkit.calendars.calendar import Calendar, label
from forecastkit.calendars.grid import infer_calendar, sparse_calendar
from forecastkit.data.frames import as_pandas
from forecastkit.errors import DataError
from forecastkit.notes import Kind, Note

# In a frame's attrs: all that reading its file has to tell, and what of that changed its span.
NOTES_KEY, SPAN_KEY = "forecastkit_notes", "forecastkit_span_notes"
# Sums of squares of anything larger, or of nothing larger, leave the range of a float.
_LARGEST, _SMALLEST = 1e100, 1e-100


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """One value, or NaN, for each date of a calendar."""

    values: Floats
    calendar: Calendar
    name: Any = None
    notes: tuple[Note, ...] = ()

    @property
    def is_whole(self) -> bool:
        """Whether every value is a whole number."""
        return not np.nansum(self.values % 1)

    def wrap(self, values: Floats, name: Any = None) -> pd.Series:
        """Other values on these dates."""
        return pd.Series(values, index=self.calendar.index, name=name or self.name, copy=True)

    def wrap_known(self, values: Floats) -> pd.Series:
        """Other values on the dates of the trimmed series, and NaN on the rest."""
        padded = np.full(len(self.values), np.nan)
        padded[known_span(self.values)] = values
        return self.wrap(padded)

    def part(self, steps: slice) -> "TimeSeries":
        """A stretch of the series."""
        if steps.indices(len(self.values)) == (0, len(self.values), 1):
            return self  # with all that its calendar has worked out
        calendar = replace(self.calendar, index=self.calendar.index[steps])
        return replace(self, values=self.values[steps], calendar=calendar)

    def date(self, position: int) -> str:
        """One date, as a person would write it."""
        return self.calendar.label(position)

    def dates(self, mask: np.ndarray) -> str:
        """The first few dates at which ``mask`` holds, as a phrase."""
        positions = np.flatnonzero(mask).tolist()
        return listing([self.date(at) if i < 5 else "" for i, at in enumerate(positions)])

    def seasonal_periods(self, period: Any) -> tuple[float, ...]:
        """The given periods, or the calendar's, for a task that needs at least one."""
        periods = tuple(self.calendar.seasons) if is_auto(period) else check_periods(period)
        if not periods:
            cause = (
                "the index of y suggests none"
                if is_auto(period)
                else f"period={period!r} means none"
            )
            raise DataError(
                f"This needs a seasonal period, and {cause}. Give the number of steps in one "
                "season, for example period=12."
            )
        return periods

    def complete(self, purpose: str) -> Floats:
        """The values without the NaN at either end, for a ``purpose`` that allows no gaps."""
        series = self.trimmed()
        if (gaps := np.isnan(series.values)).any():
            raise DataError(
                f"{purpose} needs a series without gaps, but {series.date(int(gaps.argmax()))} has "
                "no value. Fill the gaps first, for example with fk.cleaning.impute(y)."
            )
        return series.values

    def trimmed(self) -> "TimeSeries":
        """The series without the NaN at either end."""
        return self.part(known_span(self.values))


def read_series(y: Any, sparse: bool = False) -> TimeSeries:
    """Check, sort and regularise what the user gave. Dates without a row get NaN.

    ``sparse`` rows may leave most dates out, as those of a slow seller do.
    """
    given = as_series(y)
    require_length(len(given))
    series = sorted_by_date(given)
    values = as_floats(series, "y")
    if np.isnan(values).all():
        raise DataError(f"All {len(values)} values of y are missing. Check the column you chose.")
    calendar = (sparse_calendar if sparse else infer_calendar)(series.index)
    if len(calendar.index) > len(series):
        require_length(len(calendar.index))
        regular = np.full(len(calendar.index), np.nan)
        regular[calendar.index.get_indexer(series.index)] = values
        values = regular
    notes = (
        ()
        if given.index.is_monotonic_increasing
        else (Note(Kind.READING, "The rows were sorted by date."),)
    )
    return TimeSeries(values, calendar, series.name, (*reading_notes(y), *notes))


def require_length(n: int) -> None:
    """Refuse a series of more steps than the limit, its gaps included."""
    require_within(n, POINTS, "The length of y", "Resample it, or keep its latest part.")


def lists_sales(y: Any) -> bool:
    """Whether the values are counts that are often 1, and yet never 0."""
    given = as_series(y)
    if not is_numeric_dtype(given) or is_complex_dtype(given):
        return False
    values = given.to_numpy(dtype=float, na_value=np.nan)
    values = values[np.isfinite(values)]
    is_count = len(values) >= 5 and values.min() == 1 and not np.any(values % 1)
    return bool(is_count and np.mean(values == 1) >= 0.1)


def reading_notes(y: Any) -> list[Note]:
    """What ``read`` did to the file travels with its frame, so that a report can tell it."""
    attrs = y.attrs if isinstance(y, pd.Series | pd.DataFrame) else {}
    return [
        Note(Kind.SPAN if text in attrs.get(SPAN_KEY, ()) else Kind.READING, f"In the file: {text}")
        for text in attrs.get(NOTES_KEY, ())
    ]


def as_series(y: Any) -> pd.Series:
    """A Series, a one-column frame, a ``ds``/``y`` frame or an array, as a Series in its order."""
    if isinstance(y := as_pandas(y), pd.DataFrame):
        y = _only_series(y)
    elif not isinstance(y, pd.Series):
        array: Any = np.ma.asarray(y, dtype=None if isinstance(y, np.ndarray) else object)
        if array.ndim == 2 and array.shape[1] == 1:
            array = array[:, 0]
        if array.ndim != 1:
            found = f"an array of shape {array.shape}" if array.ndim else type(y).__name__
            raise DataError(
                f"y must be one series: a pandas Series, a one-column frame, a frame with ds and "
                f"y columns, or a flat array. Got {found}."
            )
        y = pd.Series(array)
    if y.empty:
        raise DataError("y is empty. Check the filter or the file that it came from.")
    return y if (index := as_time_index(y.index, "y")) is y.index else y.set_axis(index)


def _only_series(frame: pd.DataFrame) -> pd.Series:
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    if frame.columns.is_unique and {"ds", "y"} <= set(frame.columns):
        others = frame.columns.drop(["ds", "y"])
        if "unique_id" in others and frame["unique_id"].nunique() > 1:
            raise DataError(
                f"The frame holds {frame['unique_id'].nunique()} series. Pick one by its "
                "unique_id, or use fk.forecast_many."
            )
        if unused := [name for name in others if name != "unique_id"]:
            raise DataError(
                f"The frame has columns besides ds and y: {listing(map(repr, unused))}. Leave them "
                "out with frame[['ds', 'y']], and pass any that are regressors as X."
            )
        return frame.set_index("ds")["y"]
    pick = f"frame[{frame.columns[-1]!r}]" if frame.shape[1] else "frame['sales']"
    if isinstance(frame.index, pd.RangeIndex):
        pick = "frame.set_index('date')['sales']"
    raise DataError(
        f"y must be one series, but the frame has {frame.shape[1]} columns "
        f"({listing(map(repr, frame.columns))}). Pick one, for example {pick}, or forecast "
        "them all with fk.forecast_many."
    )


def as_time_index(index: pd.Index, owner: str) -> pd.Index:
    """An index of timestamps, periods or whole numbers. ISO dates in text are parsed."""
    if isinstance(index, pd.MultiIndex):
        raise DataError(
            f"{owner} has a MultiIndex. Pick one series and index it by date alone, for example "
            "with .xs() or .droplevel()."
        )
    if index.hasnans:
        row = int(index.isna().argmax())
        raise DataError(f"Row {row} of {owner} has no date. Give it one, or drop the row.")
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.RangeIndex):
        return index
    plain = pd.Index(index.to_numpy(), name=index.name).infer_objects()
    if isinstance(plain, pd.DatetimeIndex | pd.PeriodIndex):
        return plain
    if plain.dtype.kind in "iuf" and (plain % 1 == 0).all():
        return plain.astype("int64")
    if infer_dtype(plain) in ("date", "datetime", "string"):
        try:
            return pd.DatetimeIndex(pd.to_datetime(plain, format="ISO8601"))
        except (ValueError, TypeError):
            pass
    raise DataError(
        f"The index of {owner} holds neither dates nor whole numbers; it starts with {index[0]!r}. "
        "Convert it, for example with pd.to_datetime(index, format='%d/%m/%Y'), or drop it with "
        "reset_index(drop=True)."
    )


def sorted_by_date(series: pd.Series) -> pd.Series:
    """The series in time order, refusing a date that comes twice."""
    if not series.index.is_monotonic_increasing:
        series = series.sort_index(kind="stable")
    if not series.index.is_unique:
        first = int(series.index.duplicated().argmax())
        repeats = series[series.index == series.index[first]]
        times = "twice" if len(repeats) == 2 else f"{len(repeats)} times"
        raise DataError(
            f"{label(series.index, first)} appears {times} (values {listing(repeats)}). "
            "If each row is a sale, add them up with fk.read(y, every='month'), or keep the dates "
            "with y.groupby(level=0).sum()."
        )
    return series


def as_floats(series: pd.Series, owner: str) -> Floats:
    """A copy of the values as floats, NaN where missing. Text and infinities are refused."""
    if is_complex_dtype(series) or not is_numeric_dtype(series):
        series = series.astype(object)
        usable = series.isna() | series.map(_is_real).astype(bool)
        if not usable.all():
            at = int(usable.to_numpy().argmin())
            raise DataError(
                f"{owner} must hold numbers, but has {series.iloc[at]!r} at "
                f"{label(series.index, at)}. Convert it first, for example with pd.to_numeric."
            )
    values = series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    sizes = np.fmax(np.abs(values), 0)
    if np.isinf(sizes).any():
        raise DataError(
            f"{owner} is infinite at {label(series.index, int(sizes.argmax()))}. Correct it, or "
            "mark it as missing with .replace([np.inf, -np.inf], np.nan)."
        )
    if sizes.size and (sizes.max() > _LARGEST or 0 < sizes.max() < _SMALLEST):
        raise DataError(
            f"The largest value of {owner}, {sizes.max():g} at "
            f"{label(series.index, int(sizes.argmax()))}, is outside the range that can be "
            f"computed with ({_SMALLEST:g} to {_LARGEST:g}). Correct it, or change the units."
        )
    return values


def _is_real(value: Any) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, str | complex)
