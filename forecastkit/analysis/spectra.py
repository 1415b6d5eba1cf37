"""A series as a sum of cycles. Frequencies are in cycles a step, and periods in steps."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, signal, stats

from forecastkit._utils.arrays import Floats, is_flat
from forecastkit._utils.checks import check_count, check_flag
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

_FEWEST_VALUES = 8
_FALSE_ALARMS = 0.001  # the chance that noise shows a dominant period, were its level known
_PADDING = 16  # frequencies tried between two of the periodogram's


def periodogram(y: Any, *, detrend: bool = True) -> pd.DataFrame:
    """How the variance divides among frequencies: sharp, and noisy.

    Parameters
    ----------
    y : Series or array
        Without gaps inside.
    detrend : bool
        Remove a line first, as a trend would drown the cycles. False removes only the mean.

    Returns
    -------
    DataFrame
        By ``frequency``: the ``period``, and the ``power``, whose area is the variance.
    """
    return _table(*signal.periodogram(_centred(y, "A periodogram", detrend), detrend=False))


def spectral_density(y: Any, *, window: int | None = None, detrend: bool = True) -> pd.DataFrame:
    """A smooth spectrum: Welch's average of the periodograms of overlapping stretches.

    ``window`` is their length, by default a quarter of the series; shorter is smoother. The other
    arguments and the result are those of ``periodogram``.
    """
    values = _centred(y, "A spectral density", detrend)
    return _table(
        *signal.welch(values, nperseg=_window(window, len(values), len(values) // 4), detrend=False)
    )


def dominant_periods(y: Any, n: int = 3) -> pd.DataFrame:
    """Up to ``n`` cycles that stand out from the noise around them, strongest first.

    A season that is no pure wave shows at its period and at a half, a third, ... of it.

    Returns
    -------
    DataFrame
        The ``period`` in steps, and the ``amplitude`` in the data's units. Noise gives no rows.

    Examples
    --------
    >>> fk.analysis.dominant_periods(fk.datasets.air_passengers())["period"].round().tolist()
    [12.0, 6.0, 4.0]
    """
    check_count("n", n)
    values = _centred(y, "Finding periods", detrend=True)
    taper = signal.get_window("hann", len(values))
    padding = _PADDING if len(values) < 100_000 else 2
    sizes = np.abs(np.fft.rfft(values * taper, padding * len(values))) / taper.sum()
    frequencies = np.fft.rfftfreq(padding * len(values))
    bar = np.log(len(values) / _FALSE_ALARMS) * _noise_level(values, frequencies, sizes**2, padding)
    # Within three steps of the periodogram, a lower peak is the taper's echo of a higher one.
    highest = sizes == ndimage.maximum_filter1d(sizes, 6 * padding + 1, mode="mirror")
    peaks = np.flatnonzero(highest & (sizes**2 > bar) & (frequencies >= 2 / len(values)))
    amplitudes = sizes[peaks] * np.where(frequencies[peaks] < 0.5, 2, 1)
    table = pd.DataFrame({"period": 1 / frequencies[peaks], "amplitude": amplitudes})
    return table.nlargest(n, "amplitude").reset_index(drop=True)


def spectral_entropy(y: Any) -> float:
    """From near 0, for a pure cycle or trend, to near 1, for white noise. A constant has 0."""
    values = _centred(y, "Spectral entropy", detrend=False)
    return spectral_entropy_of(values) if values.any() else 0.0


def stft(y: Any, window: int | None = None, *, step: int | None = None) -> pd.DataFrame:
    """The short-time Fourier transform: the cycles in each stretch of the series.

    Parameters
    ----------
    y : Series or array
        Without gaps inside.
    window : int, optional
        The length of a stretch; by default an eighth of the series, or three seasons. Longer tells
        frequencies apart better, and dates worse. Each loses its trend line and is tapered.
    step : int, optional
        From one stretch to the next; by default an eighth of the window.

    Returns
    -------
    DataFrame
        Complex, with a row for each stretch's middle date and a column for each frequency. A wave's
        amplitude is twice the absolute value.
    """
    series = read_series(y).trimmed()
    values = _centred(y, "The short-time Fourier transform", detrend=False)
    seasons = (3 * round(one) for one in series.calendar.seasons if 6 * one <= len(values))
    size = _window(window, len(values), max(len(values) // 8, next(seasons, 0)))
    hop = max(size // 8, 1) if step is None else check_count("step", step)
    if hop > size:
        raise DataError(f"A step of {hop} would skip values. Give at most the window, {size}.")
    frequencies, _, table = signal.stft(
        values, nperseg=size, noverlap=size - hop, detrend="linear", boundary=None, padded=False
    )
    dates = series.calendar.index[size // 2 :: hop][: table.shape[1]]
    return pd.DataFrame(table[1:].T, dates, pd.Index(frequencies[1:], name="frequency"))


def spectral_entropy_of(values: Floats) -> float:
    """The entropy of Welch's spectrum of a series that varies, over that of a flat spectrum."""
    length = min(len(values), max(len(values) // 2, 16))
    _, power = signal.welch((values - values.mean()) / values.std(), nperseg=length, detrend=False)
    return float(stats.entropy(power) / np.log(len(power)))


def _noise_level(values: Floats, frequencies: Floats, power: Floats, padding: int) -> Floats:
    """The power expected without a cycle: that of an AR(1), scaled to the nearby median."""
    rho = values[1:] @ values[:-1] / (values @ values or 1)
    shape = 1 / (1 + rho**2 - 2 * rho * np.cos(2 * np.pi * frequencies))
    flat = (power / shape)[::padding]
    nearby = pd.Series(flat).rolling(61, center=True, min_periods=1).median().to_numpy()
    level = np.maximum(nearby, np.median(flat)) / np.log(2)  # an exponential's mean
    floor = 1e-6 * power.max()  # without noise, the taper's far echoes would count
    return np.maximum(np.interp(frequencies, frequencies[::padding], level) * shape, floor)


def _centred(y: Any, purpose: str, detrend: bool) -> Floats:
    values = read_series(y).complete(purpose)
    if len(values) < _FEWEST_VALUES:
        raise DataError(
            f"{purpose} needs at least {_FEWEST_VALUES} values, and y has {len(values)}. Use a "
            "longer series."
        )
    rest = signal.detrend(values, type="linear" if check_flag("detrend", detrend) else "constant")
    return np.zeros(len(rest)) if is_flat(rest, values) else rest


def _window(window: int | None, n: int, usual: int) -> int:
    if window is None:
        return min(n, max(usual, 16))
    if check_count("window", window, 4) > n:
        raise DataError(f"The window is {window:,} steps, and y has {n:,}. Use a shorter one.")
    return window


def _table(frequencies: Floats, power: Floats) -> pd.DataFrame:
    index = pd.Index(frequencies[1:], name="frequency")
    return pd.DataFrame({"period": 1 / frequencies[1:], "power": power[1:]}, index)
