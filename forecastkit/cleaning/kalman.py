"""Filling gaps by a state-space model's smoother, which knows how unsure it is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats, is_flat
from forecastkit._utils.checks import is_auto
from forecastkit._utils.limits import require_within
from forecastkit._utils.warning_filters import handling
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.analysis.seasonality import periods_of
from forecastkit.data.series import read_series
from forecastkit.errors import DataError
from forecastkit.transforms import Transform, choose_transform, named

_FEWEST_VALUES = 6
_MOST_HARMONICS = 12
_VALUES_TO_ESTIMATE_ON = 1000
_MOST_CELLS = 15_000_000  # values times states squared; the smoother holds a few such arrays


def kalman_impute(y: Any, model: Any = None, *, period: Any = "auto") -> pd.DataFrame:
    """Fill gaps by a Kalman smoother, and say how far off each filled value may be.

    Parameters
    ----------
    y : Series or array
    model : fitted Forecaster, optional
        An ARIMA that was fitted to ``y``. By default a structural model is fitted: a level, a slope
        and seasons that each may drift, after a transform if the swings grow with the level.
    period : "auto", number or list
        The structural model's seasons, as for ``Forecaster``.

    Returns
    -------
    DataFrame
        For every date the ``value``, and its ``standard_error``, which is 0 where it was known.
    """
    series = read_series(y)
    if model is None:
        values, errors = structural_smooth(series.values, periods_of(series, period))
    elif is_auto(period):
        values, errors = _by_arima(series.values, model)
    else:
        raise DataError("A fitted model has its own period. Leave period out.")
    return pd.DataFrame({"value": values, "standard_error": errors}, series.calendar.index)


def structural_smooth(values: Floats, periods: Sequence[float]) -> tuple[Floats, Floats]:
    """The filled values and their standard errors, under Harvey's basic structural model."""
    known = ~np.isnan(values)
    rough = fill_gaps(values, periods)
    if known.all() or (known.sum() > 2 and is_flat(np.diff(rough), rough)):
        return rough, np.zeros(len(values))
    # A longer season's harmonics that are a shorter one's too would be estimated twice.
    seasons = [
        {"period": p, "harmonics": int(min(p // 2, _MOST_HARMONICS, p / shorter - 1e-9))}
        for shorter, p in zip([1, *periods], periods, strict=False)
    ]
    states = 2 + 2 * sum(int(season["harmonics"]) for season in seasons)
    way_out = "Use method='seasonal', fewer periods, or a shorter stretch of the series."
    require_within(len(values) * states**2, _MOST_CELLS, "The Kalman smoother's size", way_out)
    if known.sum() < states + _FEWEST_VALUES:
        raise DataError(
            f"This Kalman smoother needs at least {states + _FEWEST_VALUES} known values, and y "
            f"has {known.sum()}. Use method='seasonal'."
        )
    transform, _ = choose_transform(rough, round(periods[0]) if periods else 1)
    centre, scale = transform.forward(rough).mean(), np.diff(transform.forward(rough)).std()
    scaled = np.round((transform.forward(values) - centre) / scale, 8)  # the same in any units
    start = np.flatnonzero(known)[-_VALUES_TO_ESTIMATE_ON:][0]
    with handling("ignore"):  # it doubts an optimum where a variance is zero
        model = sm.UnobservedComponents(scaled[start:], "lltrend", freq_seasonal=seasons or None)
        params = model.fit(np.full(model.k_params, 0.01), disp=False, return_params=True)
        mean, error = _smoothed(model.clone(scaled), params)
    return _taken_back(values, centre + scale * mean, scale * error, transform)


def _by_arima(values: Floats, forecaster: Any) -> tuple[Floats, Floats]:
    """The pipeline lies above this package, so the forecaster is known by its public attributes."""
    wrong = DataError(
        "model must be an ARIMA that was fitted to this same series, as by "
        "fk.Forecaster('arima').fit(y). Drop any long empty start of y first."
    )
    if isinstance(forecaster, type) or not hasattr(type(forecaster), "model_"):
        raise wrong
    results, transform = forecaster.model_.results, named(forecaster.stationarity_.transform)
    if not isinstance(getattr(results, "model", None), sm.SARIMAX):
        raise wrong
    seen, known = results.model.endog[:, 0], ~np.isnan(values)
    if len(seen) != len(values) or transform.outside_domain(values).any():
        raise wrong
    scaled = transform.forward(values)
    # Most, as the fit may have replaced outliers.
    if np.isclose(seen, scaled, rtol=1e-9, atol=0)[known].mean() < 0.8:
        raise wrong
    # A vaguer start than this would leave the first standard errors to rounding. Differences
    # ignore a shift, which brings the start near to the data.
    vague = results.model.ssm.initial_variance / 100
    shift = seen[0] if results.model.k_diff + results.model.k_seasonal_diff else 0
    with handling("ignore"):  # about starting values, which are not used
        model = results.model.clone(scaled - shift, results.model.exog, initial_variance=vague)
        mean, error = _smoothed(model, results.params)
    return _taken_back(values, shift + mean, error, transform)


def _smoothed(model: Any, params: Any) -> tuple[Floats, Floats]:
    results = model.smooth(np.asarray(params), cov_type="none")
    prediction = results.get_prediction(information_set="smoothed")
    return prediction.predicted_mean, prediction.se_mean


def _taken_back(
    values: Floats, mean: Floats, error: Floats, transform: Transform
) -> tuple[Floats, Floats]:
    """Medians, and half the width of the range that one standard error spans."""
    missing = np.isnan(values)
    spread = (transform.inverse(mean + error) - transform.inverse(mean - error)) / 2
    return np.where(missing, transform.inverse(mean), values), np.where(missing, spread, 0.0)
