"""Series whose true process is known, to try a method on."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_between, check_count, check_seed, is_number
from forecastkit._utils.limits import POINTS, require_within
from forecastkit.analysis.differencing import Differencing
from forecastkit.errors import DataError

_LONGEST_WARM_UP = 1_000_000


def white_noise(n: Any, *, sigma: float = 1.0, random_state: int | None = 0) -> pd.Series:
    """Independent normal values with mean 0. The arguments are ``simulate_arima``'s."""
    return simulate_arima(n, sigma=sigma, random_state=random_state)


def random_walk(
    n: Any, *, drift: float = 0.0, sigma: float = 1.0, random_state: int | None = 0
) -> pd.Series:
    """The running sum of ``drift`` plus white noise. The rest is as for ``simulate_arima``."""
    return simulate_arima(n, d=1, constant=drift, sigma=sigma, random_state=random_state)


def simulate_arima(
    n: Any,
    *,
    ar: Any = (),
    ma: Any = (),
    d: int = 0,
    seasonal_ar: Any = (),
    seasonal_ma: Any = (),
    seasonal_d: int = 0,
    period: int = 1,
    constant: float = 0.0,
    sigma: float = 1.0,
    random_state: int | None = 0,
) -> pd.Series:
    """One path of an ARIMA process with normal shocks.

    Parameters
    ----------
    n : int or Index
        How many values, or their dates.
    ar, ma, seasonal_ar, seasonal_ma : list of float
        With the signs of a fitted model's ``params``: ``y[t] = ar1 y[t-1] + e[t] + ma1 e[t-1]``.
    d, seasonal_d, period : int
    constant : float
        The mean of the differenced series.
    sigma : float
        The shocks' standard deviation.
    random_state : int or None

    Examples
    --------
    >>> y = fk.analysis.simulate_arima(5000, ar=[0.7])
    >>> round(y.autocorr(), 1).item()
    0.7
    """
    length = len(n) if isinstance(n, pd.Index) else check_count("n", n)
    require_within(length, POINTS, "The number of values", "Ask for fewer.")
    if check_count("seasonal_d", seasonal_d, 0):
        check_count("With seasonal terms, period", period, 2)
    poles, zeros, warm_up = _polynomials(ar, ma, seasonal_ar, seasonal_ma, period)
    rng = np.random.default_rng(check_seed(random_state))
    shocks = rng.normal(0, check_between("sigma", sigma, 0, np.inf), warm_up + length)
    values = signal.lfilter(zeros, poles, shocks)[warm_up:]
    values += check_between("constant", constant, -np.inf, np.inf)
    values = Differencing(check_count("d", d, 0), seasonal_d, period).added_up(values)
    return pd.Series(values, n if isinstance(n, pd.Index) else None)


def theoretical_acf(
    *,
    ar: Any = (),
    ma: Any = (),
    seasonal_ar: Any = (),
    seasonal_ma: Any = (),
    period: int = 1,
    lags: int = 24,
) -> pd.Series:
    """The true autocorrelations, from lag 1, of a process as ``simulate_arima`` takes it.

    A process with differences has none: compare with the differenced series.

    Examples
    --------
    >>> fk.analysis.theoretical_acf(ma=[0.5], lags=2).round(3).tolist()
    [0.4, 0.0]
    """
    poles, zeros, _ = _polynomials(ar, ma, seasonal_ar, seasonal_ma, period)
    require_within(check_count("lags", lags), POINTS, "lags", "Ask for fewer.")
    correlations = sm.arma_acf(poles, zeros, lags + 1)[1:] + 0.0
    return pd.Series(correlations, pd.RangeIndex(1, lags + 1, name="lag"), name="correlation")


def _polynomials(
    ar: Any, ma: Any, seasonal_ar: Any, seasonal_ma: Any, period: int
) -> tuple[Floats, Floats, int]:
    """The AR and MA lag polynomials, and the steps in which the process forgets its start."""
    given = {"ar": ar, "ma": ma, "seasonal_ar": seasonal_ar, "seasonal_ma": seasonal_ma}
    for name, terms in given.items():
        if not all(map(is_number, as_list(terms))):
            raise DataError(f"{name} must be a list of numbers, such as [0.5], not {terms!r}.")
    phi, theta, big_phi, big_theta = (np.array(as_list(x), dtype=float) for x in given.values())
    seasonal = bool(len(big_phi) + len(big_theta))
    check_count("With seasonal terms, period" if seasonal else "period", period, 1 + seasonal)
    decay = max(_slowest_decay(phi), _slowest_decay(big_phi) ** (1 / period))
    if decay >= 1 - 1e-9:
        raise DataError(
            "These AR terms are not stationary. Make them smaller; for a unit root, use d or "
            "seasonal_d."
        )
    poles = np.convolve(_at_lag(-phi, 1), _at_lag(-big_phi, period))
    zeros = np.convolve(_at_lag(theta, 1), _at_lag(big_theta, period))
    warm_up = min(int(np.log(1e-6) / np.log(decay)) + 1, _LONGEST_WARM_UP) if decay else 0
    return poles, zeros, warm_up + len(zeros) - 1


def _slowest_decay(phi: Floats) -> float:
    return float(np.abs(np.roots(np.append(1, -phi))).max(initial=0))


def _at_lag(terms: Any, lag: int) -> Floats:
    polynomial = np.zeros(len(terms) * lag + 1)
    polynomial[::lag] = [1, *terms]
    return polynomial
