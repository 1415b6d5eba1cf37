"""Many series that are compared with one another, as plain arrays."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats, is_flat, known_span
from forecastkit._utils.display import count
from forecastkit.calendars.calendar import label
from forecastkit.calendars.grid import infer_calendar
from forecastkit.data.panel import split_panel
from forecastkit.data.series import as_floats, as_series, as_time_index, sorted_by_date
from forecastkit.errors import DataError, concerning, warn


@dataclass(frozen=True, eq=False)
class PanelArrays:
    """Named series without gaps. NaN at either end only makes one shorter."""

    names: pd.Index
    values: list[Floats]
    dates: list[pd.Index]

    @classmethod
    def read(cls, data: Any) -> "PanelArrays":
        """Read a wide frame, a long frame or a dict."""
        panel, values, dates = split_panel(data), [], []
        for name, given in panel.items():
            with concerning(f"Series {name!r}"):
                one, index = read_one(given)
            values.append(one)
            dates.append(index)
        return cls(pd.Index(list(panel)), values, dates)

    def series(self, i: int) -> pd.Series:
        """One series, with its dates."""
        return pd.Series(self.values[i], self.dates[i], name=self.names[i], copy=True)

    def standardized(self) -> "PanelArrays":
        """The panel with each series as z scores."""
        return replace(self, values=[standardized(one) for one in self.values])

    def matrix(self, purpose: str, standardize: bool = False) -> Floats:
        """A row for each series, for a ``purpose`` that needs them all on the same dates."""
        first = max(self.dates, key=len)
        for name, dates in zip(self.names, self.dates, strict=True):
            if dates is not first and not dates.equals(first):
                raise DataError(
                    f"{purpose} needs all series on the same dates, but {name!r} runs from "
                    f"{label(dates, 0)} to {label(dates, -1)} with {len(dates):,} values, and "
                    f"another has {len(first):,} from {label(first, 0)}. Keep the dates that all "
                    "share, or fill the gaps with data.apply(fk.cleaning.impute)."
                )
        return np.array((self.standardized() if standardize else self).values)

    def require_aligned(self, metric: str) -> None:
        """Refuse series of unequal length, which a point-by-point metric cannot compare."""
        lengths = [len(one) for one in self.values]
        usual = Counter(lengths).most_common(1)[0][0]
        for name, length in zip(self.names, lengths, strict=True):
            if length != usual:
                raise DataError(
                    f"Series {name!r} has {length:,} values where most have {usual:,}, and "
                    f"metric={metric!r} compares point by point. Use metric='dtw' or 'features', "
                    "or keep the dates that all share, as with data.dropna()."
                )
        first = self.dates[0]
        for name, dates in zip(self.names, self.dates, strict=True):
            if dates is not first and not dates.equals(first):
                warn(
                    f"Series {name!r} has other dates than {self.names[0]!r}: they go by position."
                )
                break

    def warn_of_absent_dates(self, fate: str) -> None:
        """Warn of the first series that skips a date of its own calendar."""
        seen = pd.Index([])
        for name, dates in zip(self.names, self.dates, strict=True):
            if dates is not seen and not dates.equals(seen) and len(absent := _absent(dates)):
                warn(
                    f"Series {name!r} has no row for {count(len(absent), 'date')}, from "
                    f"{label(absent, 0)}. Such gaps are {fate}; fk.cleaning.impute fills them."
                )
                return
            seen = dates


def _absent(dates: pd.Index) -> pd.Index:
    with suppress(DataError):  # labels and irregular dates have no gaps
        index = as_time_index(dates, "it")
        return infer_calendar(index).index.difference(index)
    return dates[:0]


def read_one(given: Any) -> tuple[Floats, pd.Index]:
    """One series' values and dates, in time order. An index of labels keeps its order."""
    series = given if isinstance(given, pd.Series) else as_series(given)
    if (
        isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex)
        or series.index.dtype.kind in "iuf"
    ):
        series = sorted_by_date(series)
    elif _is_iso(series.index):
        series = sorted_by_date(as_series(series))
    values = as_floats(series, "it") if len(series) else np.empty(0)
    span = known_span(values)
    dates = series.index if span == slice(0, len(values)) else series.index[span]
    if not len(dates):
        raise DataError("it has no values. Leave it out.")
    if (gaps := np.isnan(values[span])).any():
        raise DataError(
            f"it has no value at {label(dates, int(gaps.argmax()))}. Fill the gaps first, for "
            "example with data.apply(fk.cleaning.impute)."
        )
    return values[span], dates


def standardized(values: Floats) -> Floats:
    """Z scores of the values; all zeros, if they are flat."""
    return np.zeros(len(values)) if is_flat(values) else (values - values.mean()) / values.std()


def _is_iso(index: pd.Index) -> bool:
    return bool(len(index)) and bool(re.match(r"\d{4}-\d\d", str(index[0])))
