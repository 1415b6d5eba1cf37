"""Everything that forecastkit takes from statsmodels.

Importing statsmodels resets some of the process's warning filters to "always". Importing it in
one place lets us put them back.
"""

import warnings

with warnings.catch_warnings():
    from statsmodels.base.transform import BoxCox
    from statsmodels.datasets import co2, macrodata, nile, sunspots
    from statsmodels.regression.linear_model import OLS, yule_walker
    from statsmodels.sandbox.stats.runs import runstest_1samp
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera
    from statsmodels.tools.numdiff import approx_hess
    from statsmodels.tools.sm_exceptions import ConvergenceWarning, InterpolationWarning
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel
    from statsmodels.tsa.holtwinters import ExponentialSmoothing
    from statsmodels.tsa.seasonal import STL, seasonal_decompose
    from statsmodels.tsa.statespace.sarimax import SARIMAX
    from statsmodels.tsa.statespace.tools import diff
    from statsmodels.tsa.stattools import (
        acf,
        adfuller,
        breakvar_heteroskedasticity_test,
        diebold_mariano_test,
        kpss,
        pacf,
    )

__all__ = [
    "OLS",
    "SARIMAX",
    "STL",
    "BoxCox",
    "ConvergenceWarning",
    "ETSModel",
    "ExponentialSmoothing",
    "InterpolationWarning",
    "acf",
    "acorr_ljungbox",
    "adfuller",
    "approx_hess",
    "breakvar_heteroskedasticity_test",
    "co2",
    "diebold_mariano_test",
    "diff",
    "jarque_bera",
    "kpss",
    "macrodata",
    "nile",
    "pacf",
    "runstest_1samp",
    "seasonal_decompose",
    "sunspots",
    "yule_walker",
]
