"""Splitting a series into trend, season and remainder: classically, or by STL."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import is_flat
from forecastkit._utils.checks import check_choice, check_flag, check_odd
from forecastkit._utils.display import Printable, Rows, listing
from forecastkit.analysis.components import SEASONAL_WINDOW, split, strength
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.data.series import TimeSeries, read_series
from forecastkit.errors import DataError
from forecastkit.plotting import panels

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(Printable):
    """A series as the sum, or the product, of its parts.

    Attributes
    ----------
    observed, trend, remainder : Series
        The remainder is NaN wherever the series or the trend is.
    seasons : DataFrame
        A column for each period.
    kind : {"additive", "multiplicative"}
    method : str
    """

    observed: pd.Series
    trend: pd.Series
    seasons: pd.DataFrame
    remainder: pd.Series
    kind: str
    method: str

    @property
    def seasonal(self) -> pd.Series:
        """All the seasons together."""
        together = self.seasons.sum if self.kind == "additive" else self.seasons.prod
        return together(axis=1).rename("seasonal")

    @property
    def adjusted(self) -> pd.Series:
        """The series without its seasons."""
        remove = self.observed.sub if self.kind == "additive" else self.observed.div
        return remove(self.seasonal).rename("adjusted")

    @property
    def trend_strength(self) -> float:
        """From 0, no trend, to 1."""
        return self._strength(self.trend)

    @property
    def seasonal_strength(self) -> float:
        """From 0, no season, to 1."""
        return self._strength(self.seasonal)

    def to_frame(self) -> pd.DataFrame:
        """The series and its parts side by side."""
        seasons = (
            self.seasons.add_prefix("seasonal_") if self.seasons.shape[1] > 1 else self.seasonal
        )
        parts = [self.observed.rename("observed"), self.trend, seasons, self.remainder]
        return pd.concat(parts, axis=1)

    def plot(self, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw a panel for each column of ``to_frame``, on given axes or a new figure."""
        neutral = 0 if self.kind == "additive" else 1
        return panels.decomposition(self.to_frame(), neutral=neutral, title=self._title(), ax=ax)

    def _strength(self, part: pd.Series) -> float:
        parts = np.array([part, self.remainder, self.observed])
        component, remainder, observed = parts if self.kind == "additive" else np.log(parts)
        known = ~np.isnan(remainder)
        if is_flat((component + remainder)[known], observed[known]):
            return 0.0
        return strength(component, remainder)

    def _title(self) -> str:
        subject = "" if self.observed.name is None else f" of {self.observed.name}"
        return f"{self.method} decomposition{subject}, {self.kind}"

    def _rows(self) -> Rows:
        return [
            ("Trend", f"strength {self.trend_strength:.2f}"),
            ("Season", f"strength {self.seasonal_strength:.2f}, period {listing(self.seasons)}"),
        ]


def decompose(y: Any, *, period: int | str = "auto", kind: str = "additive") -> Decomposition:
    """Classical decomposition: a centred moving average, and one fixed seasonal pattern.

    The trend and remainder are NaN for half a period at each end.

    Parameters
    ----------
    y : Series or array
    period : "auto" or int
        By default the calendar's shortest.
    kind : {"additive", "multiplicative"}
        Additive indices average 0, and multiplicative ones 1.
    """
    series = read_series(y)
    periods = _usable_periods(series, period, kind)
    if len(periods) > 1 and period != "auto":
        raise DataError("A classical decomposition has one period. For several, use stl.")
    filled = fill_gaps(series.values, periods[:1])
    result = sm.seasonal_decompose(filled, model=kind, period=periods[0])
    seasons = {periods[0]: result.seasonal}
    return _assemble(series, result.trend, seasons, result.resid, kind, "Classical")


def stl(
    y: Any,
    *,
    period: Any = "auto",
    kind: str = "additive",
    robust: bool = False,
    seasonal_window: int = SEASONAL_WINDOW,
) -> Decomposition:
    """Decomposition by loess (STL), or for several periods MSTL. The series may have gaps.

    Parameters
    ----------
    y : Series or array
    period : "auto", number or list
        By default every period of the calendar that the series covers twice. Fractions are rounded.
    kind : {"additive", "multiplicative"}
        A multiplicative decomposition is made on the logs.
    robust : bool
        Keep outliers out of the trend and season, and in the remainder.
    seasonal_window : int
        The odd number of cycles that the season is smoothed over; fewer let it change faster.
        Each further period gets four more.

    Examples
    --------
    >>> round(fk.analysis.stl(fk.datasets.air_passengers()).seasonal_strength, 2)
    0.94
    """
    series = read_series(y)
    periods = _usable_periods(series, period, kind)
    check_flag("robust", robust)
    check_odd("seasonal_window", seasonal_window)
    filled = fill_gaps(series.values, periods)
    parts = split(
        filled if kind == "additive" else np.log(filled), periods, seasonal_window, robust
    )
    trend, seasons, remainder = parts if kind == "additive" else map(np.exp, parts)
    return _assemble(
        series, trend, dict(zip(periods, seasons, strict=True)), remainder, kind, "STL"
    )


def _usable_periods(series: TimeSeries, period: Any, kind: str) -> list[int]:
    check_choice("kind", kind, ("additive", "multiplicative"))
    if kind == "multiplicative" and (series.values <= 0).any():
        raise DataError(
            "A multiplicative decomposition needs positive values, and y is zero or negative at "
            f"{series.dates(series.values <= 0)}. Use kind='additive'."
        )
    n = len(series.values)
    periods = sorted({round(one) for one in series.seasonal_periods(period)})
    if period == "auto":
        periods = [one for one in periods if 2 * one <= n] or periods[:1]
    if n < 2 * periods[-1]:
        raise DataError(
            f"A season of period {periods[-1]} needs at least {2 * periods[-1]} values, and y has "
            f"{n}. Use a longer series or a shorter period."
        )
    return periods


def _assemble(
    series: TimeSeries, trend: Any, seasons: dict[int, Any], remainder: Any, kind: str, method: str
) -> Decomposition:
    return Decomposition(
        series.wrap(series.values),
        series.wrap(trend, "trend"),
        pd.DataFrame(seasons, index=series.calendar.index),
        series.wrap(np.where(np.isnan(series.values), np.nan, remainder), "remainder"),
        kind,
        method,
    )
