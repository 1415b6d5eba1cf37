"""Filling gaps. ``Forecaster(missing=...)`` comes here too."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import interpolate

from forecastkit._utils.arrays import Floats, interpolated
from forecastkit._utils.checks import check_choice, check_count, is_auto
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.analysis.local import local_polynomial
from forecastkit.analysis.seasonality import periods_of
from forecastkit.cleaning.kalman import kalman_impute, structural_smooth
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

# Each method, and how a note tells of it.
METHODS = {
    "seasonal": "by season and trend",
    "linear": "linearly",
    "polynomial": "by local polynomials",
    "spline": "by a cubic spline",
    "kalman": "by a Kalman smoother",
}
_WINDOW, _DEGREE = 6, 2


def impute(
    y: Any,
    method: str = "seasonal",
    *,
    period: Any = "auto",
    window: int | None = None,
    degree: int | None = None,
    model: Any = None,
) -> pd.Series:
    """The series with a value for every NaN and every absent date. Known values stay as they are.

    Parameters
    ----------
    y : Series or array
    method : {"seasonal", "linear", "polynomial", "spline", "kalman"}
        ``"seasonal"`` takes the seasons out, draws lines, and puts the seasons back. The next three
        know no season, and repeat the nearest value into a gap at either end.
    period : "auto", number or list
        For ``"seasonal"`` and ``"kalman"``, as for ``Forecaster``.
    window, degree : int, optional
        For ``"polynomial"``: least squares through 6 values, half on each side, of degree 2.
    model : fitted Forecaster, optional
        For ``"kalman"``, as for ``kalman_impute``.

    Examples
    --------
    >>> y = fk.datasets.air_passengers()
    >>> gappy = y.drop(y.index[66])  # July 1954, which was 302
    >>> [round(fk.cleaning.impute(gappy, method).iloc[66]) for method in ("seasonal", "linear")]
    [291, 278]
    """
    check_choice("method", method, METHODS)
    given = {
        "period": (not is_auto(period), ("seasonal", "kalman")),
        "window": (window is not None, ("polynomial",)),
        "degree": (degree is not None, ("polynomial",)),
        "model": (model is not None, ("kalman",)),
    }
    for name, (is_given, owners) in given.items():
        if is_given and method not in owners:
            raise DataError(f"{name} is for method={owners[0]!r}, not {method!r}. Leave it out.")
    series = read_series(y)
    if model is not None:
        return kalman_impute(y, model, period=period)["value"].rename(series.name)
    if method == "polynomial":
        order = _DEGREE if degree is None else check_count("degree", degree, 0)
        size = (
            max(_WINDOW, order + 2) if window is None else check_count("window", window, order + 1)
        )
        return series.wrap(_by_polynomials(series.values, size, order))
    periods = periods_of(series, period) if method in given["period"][1] else ()
    return series.wrap(filled(series.values, method, periods))


def filled(values: Floats, method: str, periods: Sequence[float]) -> Floats:
    """The values without NaN, by one of METHODS at its defaults."""
    missing, steps = np.isnan(values), np.arange(len(values))
    known = steps[~missing]
    if not missing.any():
        return values
    if method == "seasonal":
        return fill_gaps(values, periods)
    if method == "kalman":
        return structural_smooth(values, periods)[0]
    if method == "polynomial":
        return _by_polynomials(values, _WINDOW, _DEGREE)
    if method == "linear" or len(known) < 3:
        return interpolated(values)
    spline = interpolate.CubicSpline(known, values[known], bc_type="natural")
    return np.where(missing, spline(np.clip(steps, known[0], known[-1])), values)


def _by_polynomials(values: Floats, size: int, degree: int) -> Floats:
    """One polynomial for each gap, through as many known values before it as after."""
    missing, result = np.isnan(values), interpolated(values).copy()
    known, gaps = np.flatnonzero(~missing), np.flatnonzero(missing)
    inside, size = gaps[(gaps > known[0]) & (gaps < known[-1])], min(size, len(known))
    if inside.size:
        starts = np.clip(np.searchsorted(known, inside) - size // 2, 0, len(known) - size)
        result[inside] = local_polynomial(values, inside, starts, size, min(degree, size - 1))
    return result
