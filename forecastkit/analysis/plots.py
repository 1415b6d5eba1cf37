"""Plots to look at before fitting. Each takes ``ax=`` and returns what it drew on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecastkit._utils.checks import as_list, check_count
from forecastkit.analysis import spectra
from forecastkit.calendars.calendar import timestamps
from forecastkit.data.series import TimeSeries, read_series
from forecastkit.errors import DataError
from forecastkit.plotting import cycles, exploration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SUBSERIES, _MOST_LAGS = 60, 24
# For each named season: the pandas period that one cycle is, and how to name a point of it.
_CYCLES = {
    "yearly": ("Y", "%b"),
    "weekly": ("W", "%a"),
    "daily": ("D", "%H:%M"),
    "hourly": ("h", ":%M"),
}


def plot_season(y: Any, *, period: Any = "auto", ax: "Axes | None" = None) -> "Axes":
    """Draw the cycles over one another, from dark for the first to light for the last.

    ``period`` is the steps in one; by default the calendar's shortest.
    """
    series = read_series(y)
    return cycles.season(_by_cycle(series, period), name=series.name, ax=ax)


def plot_subseries(y: Any, *, period: Any = "auto", ax: "Axes | None" = None) -> "Axes":
    """Draw each point of the season over the years, or other cycles, with its mean.

    ``period`` is as for ``plot_season``.
    """
    series = read_series(y)
    table = _by_cycle(series, period)
    if len(table) > _MOST_SUBSERIES:
        raise DataError(
            f"{len(table)} subseries are too many to read. Use plot_season, or resample y first."
        )
    return cycles.subseries(table, name=series.name, ax=ax)


def plot_lags(y: Any, lags: Any = None, *, ax: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
    """Draw each value against an earlier one: an axes for each lag.

    ``lags`` is a list, or a number for all up to it; by default 1 to 6, with the season's as last.
    """
    series = read_series(y)
    n = len(series.values)
    if lags is None:
        lags = [lag for lag in (1, 2, 3, 4, 5, max(series.calendar.lag, 6)) if lag < n - 2] or [1]
    elif not np.iterable(lags):
        lags = range(1, min(check_count("lags", lags), _MOST_LAGS + 1) + 1)
    chosen = [check_count("Each lag", lag) for lag in as_list(lags)]
    if not 0 < len(chosen) <= _MOST_LAGS or max(chosen) >= n - 2:
        raise DataError(f"lags must be 1 to {_MOST_LAGS} numbers, each below {n - 2}. Give fewer.")
    return exploration.lags(series.wrap(series.values), chosen, ax=ax)


def plot_rolling(
    y: Any, window: int | None = None, *, ax: "Sequence[Axes] | None" = None
) -> "Sequence[Axes]":
    """Draw the series with its rolling mean, above its rolling variance: two axes.

    Both stay level if it is stationary. ``window`` is centred; by default it is the longest season
    that comes four times, or a tenth of the series.
    """
    series = read_series(y)
    n = len(series.values)
    usual = max((round(p) for p in series.calendar.seasons if 4 * p <= n), default=max(n // 10, 2))
    size = usual if window is None else check_count("window", window, 2)
    if size > n:
        raise DataError(f"The window is {size:,} steps, and y has {n:,}. Use a shorter one.")
    values = series.wrap(series.values)
    windows = values.rolling(size, center=True, min_periods=max(2, size - size // 10))
    return exploration.rolling(values, windows.mean(), windows.var(), size, ax=ax)


def plot_spectrum(y: Any, *, window: int | None = None, ax: "Axes | None" = None) -> "Axes":
    """Draw the periodogram and the smoothed density, and mark the dominant periods.

    ``window`` is as for ``spectral_density``.
    """
    series, raw = read_series(y), spectra.periodogram(y)
    if not raw["power"].any():
        raise DataError("y is constant or an exact line, so it has no spectrum to draw.")
    smooth, peaks = spectra.spectral_density(y, window=window), spectra.dominant_periods(y)
    return exploration.spectrum(
        raw, smooth, peaks["period"].tolist(), name=series.name, unit=series.calendar.unit, ax=ax
    )


def plot_spectrogram(y: Any, window: int | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw how the cycles' amplitudes change over time. ``window`` is as for ``stft``."""
    series, amplitudes = read_series(y), 2 * spectra.stft(y, window).abs()
    return exploration.spectrogram(amplitudes, name=series.name, unit=series.calendar.unit, ax=ax)


def _by_cycle(series: TimeSeries, period: Any) -> pd.DataFrame:
    """A column for each cycle, and a row for each point of it, labelled as the calendar would."""
    length, *others = series.seasonal_periods(period)
    if others and period != "auto":
        raise DataError(f"This plot shows one season, not {period!r}. Give one period.")
    steps, index = np.arange(len(series.values)), series.calendar.index
    season, duration = series.calendar.seasons.get(length), series.calendar.duration
    if season is None:
        cycle, phase = (x.astype(int) + 1 for x in divmod(steps, length))
        names = phase.astype(str)
    else:
        dates = timestamps(index).tz_localize(None)
        freq, form = _CYCLES[season]
        periods = dates.to_period(freq)
        cycle = periods.year if freq == "Y" else periods.start_time
        by_month = season == "yearly" and length in (2, 3, 4, 6, 12)
        phase = dates.month if by_month else (dates - periods.start_time) // duration
        names = dates.strftime(form)
        if season == "yearly" and length == 4:
            names = "Q" + index.quarter.astype(str)
    rows = pd.DataFrame({"cycle": cycle, "phase": phase, "name": names, "value": series.values})
    table = rows.pivot_table("value", "phase", "cycle", dropna=False)  # an hour may come twice
    return table.set_axis(rows.groupby("phase")["name"].first()).dropna(axis=1, how="all")
