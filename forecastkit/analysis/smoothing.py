"""Smoothers. One that looks ahead describes the past well, but must not feed a forecast."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, stats

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats, is_flat, rounding_error
from forecastkit._utils.checks import (
    as_list,
    check_between,
    check_choice,
    check_count,
    check_flag,
    check_odd,
    is_number,
)
from forecastkit.analysis.local import KERNELS, Kernel, local_polynomial, nearest
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

_ROBUST_PASSES = 4
_FITS_PER_WINDOW = 200  # a wider loess window is fitted at intervals, and joined by lines


def moving_average(y: Any, window: Any, *, trailing: bool = False) -> pd.Series:
    """A moving average. It looks ahead, unless it is ``trailing``.

    The result is NaN where the window meets a gap or an end.

    Parameters
    ----------
    y : Series or array
    window : int or list of float
        A number of steps, or a weight for each, oldest first, which are scaled to sum to 1. An even
        window is centred by averaging two in a row: the 2 x m average.
    trailing : bool
        End the window at each date, and do not centre it there.

    Examples
    --------
    >>> fk.analysis.moving_average([0, 0, 0, 0, 8, 0, 0, 0, 0], 4).dropna().tolist()
    [1.0, 2.0, 2.0, 2.0, 1.0]
    """
    series = read_series(y)
    given = as_list(window) if np.iterable(window) else None
    size = check_count("window", window) if given is None else len(given)
    extra = not check_flag("trailing", trailing) and size % 2 == 0
    _require_window(size + extra, len(series.values))
    if given is not None and not (all(map(is_number, given)) and sum(given) > 0):
        raise DataError(f"window's weights must be numbers with a positive sum, not {window!r}.")
    weights = np.ones(size) if given is None else np.array(given, dtype=float)
    weights = np.convolve(weights, [1, 1]) if extra else weights
    averages = np.correlate(series.values, weights / weights.sum())
    after = 0 if trailing else len(weights) // 2
    return series.wrap(np.pad(averages, (len(weights) - 1 - after, after), constant_values=np.nan))


def exponential_average(y: Any, alpha: float) -> pd.Series:
    """``alpha`` times each value plus ``1 - alpha`` times the last average. It never looks ahead.

    It starts at the first value, and is carried across gaps.
    """
    if not check_between("alpha", alpha, 0, 1):
        raise DataError("With alpha=0 the average would never move. Give a number above 0.")
    series = read_series(y)
    return series.wrap(series.values).ewm(alpha=alpha, adjust=False, ignore_na=True).mean()


def savitzky_golay(y: Any, window: int, *, degree: int = 2) -> pd.Series:
    """A polynomial through each window, which keeps the height of peaks. It looks ahead.

    Parameters
    ----------
    y : Series or array
        Without gaps inside.
    window : int
        An odd number of steps, above ``degree``.
    degree : int
    """
    series = read_series(y)
    values = series.complete("A Savitzky-Golay filter")
    check_odd("window", window, check_count("degree", degree, 0) + 1)
    _require_window(window, len(values))
    return series.wrap_known(signal.savgol_filter(values, window, degree))


def loess(
    y: Any,
    window: int | None = None,
    *,
    degree: int = 1,
    kernel: str = "tricube",
    robust: bool = False,
) -> pd.Series:
    """Local regression, which also bridges gaps. It looks ahead.

    Parameters
    ----------
    y : Series or array
    window : int, optional
        How many of the nearest values each fit uses; by default a quarter of them all.
    degree : {0, 1, 2}
    kernel : {"tricube", "gaussian"}
        How weights fall with distance. The farthest value lies at 2.5 standard deviations.
    robust : bool
        Fit again with the ``biweights`` of the residuals, so that outliers have no pull.
    """
    check_choice("degree", check_count("degree", degree, 0), (0, 1, 2))
    check_choice("kernel", kernel, KERNELS)
    series = read_series(y)
    n, fewest = int(np.count_nonzero(~np.isnan(series.values))), degree + 3
    size = max(n // 4, 2 * fewest - 1) if window is None else check_count("window", window, fewest)
    _require_window(fewest if window is None else size, n)
    passes = _ROBUST_PASSES if check_flag("robust", robust) else 0
    values = series.trimmed().values
    return series.wrap_known(loess_of(values, min(size, n), degree, KERNELS[kernel], passes))


def biweights(residuals: Any, *, c: float = 4.685) -> pd.Series:
    """Tukey's weights ``(1 - u²)²``, for u a residual over ``c`` times 1.4826 MAD; 0 beyond 1.

    Examples
    --------
    >>> fk.analysis.biweights([0.1, -0.2, 3.0, -0.1, 10.0]).round(3).tolist()
    [0.995, 0.982, 0.0, 0.995, 0.0]
    """
    series = read_series(residuals)
    floor = rounding_error(np.nan_to_num(series.values))
    weights = _biweights(series.values, floor, check_between("c", c, 1e-9, np.inf))
    return series.wrap(weights, "weight")


def adaptive_filter(y: Any, window: int, *, rate: float = 0.5) -> pd.Series:
    """Each value as predicted from those before it, by weights that learn. It never looks ahead.

    This is the normalised least-mean-squares (LMS) filter. It starts as a plain average.

    Parameters
    ----------
    y : Series or array
        Without gaps inside.
    window : int
        How many past values are weighted; at least a season, for the filter to learn one.
    rate : float
        From 0 to 1: the share of each error that the weights are moved to remove.
    """
    series, rate = read_series(y), check_between("rate", rate, 0, 1)
    values = series.complete("An adaptive filter")
    _require_window(check_count("window", window), len(values) - 1)
    weights, predicted = np.full(window, 1 / window), np.full(len(values), np.nan)
    for t in range(window, len(values)):
        past = values[t - window : t]
        predicted[t] = weights @ past
        if energy := past @ past:
            weights += rate * (values[t] - predicted[t]) / energy * past
    return series.wrap_known(predicted)


def loess_of(
    values: Floats,
    size: int,
    degree: int = 1,
    kernel: Kernel = KERNELS["tricube"],
    passes: int = _ROBUST_PASSES,
) -> Floats:
    """Loess at every step, with so many robustness ``passes``."""
    n, known = len(values), np.flatnonzero(~np.isnan(values))
    at = np.append(np.arange(0, n - 1, size // _FITS_PER_WINDOW + 1), n - 1)
    starts, trust = nearest(known, at, size), None
    for _ in range(passes + 1):
        fits = local_polynomial(values, at, starts, size, degree, kernel, trust)
        smooth = np.interp(np.arange(n), at, fits)
        residuals = (values - smooth)[known]
        if is_flat(residuals, 1000 * values[known]):
            break
        trust = _biweights(residuals, rounding_error(values[known]))
    return smooth


def _biweights(residuals: Floats, least_scale: float, c: float = 4.685) -> Floats:
    scale = stats.median_abs_deviation(residuals, scale="normal", nan_policy="omit")
    weights = sm.TukeyBiweight(c).weights(residuals / (max(scale, least_scale) or 1))
    return np.where(np.isnan(residuals), np.nan, weights)


def _require_window(size: int, available: int) -> None:
    if size > available:
        raise DataError(
            f"The window needs {size:,} values, and y leaves it {available:,}. Use a shorter one."
        )
