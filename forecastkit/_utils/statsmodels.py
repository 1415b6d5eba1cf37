"""Everything that forecastkit takes from statsmodels, each imported on first use."""

import importlib
from typing import Any

from forecastkit._utils.importing import quiet_import

_MODULES = {
    "base.transform": ["BoxCox"],
    "datasets": ["co2", "macrodata", "nile", "sunspots"],
    "regression.linear_model": ["OLS", "yule_walker"],
    "robust.norms": ["TukeyBiweight"],
    "sandbox.stats.runs": ["runstest_1samp"],
    "stats.diagnostic": ["acorr_ljungbox"],
    "stats.stattools": ["jarque_bera"],
    "tools.numdiff": ["approx_hess"],
    "tools.sm_exceptions": ["InterpolationWarning"],
    "tsa.arima_process": ["arma_acf"],
    "tsa.exponential_smoothing.ets": ["ETSModel"],
    "tsa.holtwinters": ["ExponentialSmoothing"],
    "tsa.seasonal": ["STL", "seasonal_decompose"],
    "tsa.statespace.sarimax": ["SARIMAX"],
    "tsa.statespace.structural": ["UnobservedComponents"],
    "tsa.statespace.tools": ["diff"],
    "tsa.stattools": [
        "acf",
        "adfuller",
        "breakvar_heteroskedasticity_test",
        "kpss",
        "pacf",
    ],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    with quiet_import():
        globals()[name] = getattr(importlib.import_module(f"statsmodels.{_HOMES[name]}"), name)
    return globals()[name]
