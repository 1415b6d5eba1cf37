"""Measures of forecast error.

Each takes the actual values first. Series are matched by date, and anything else by position. An
error is actual minus forecast. A measure that the data leave undefined is NaN, with a warning that
says why.
"""

from forecastkit.metrics.point import (
    mae,
    mape,
    mase,
    mdape,
    me,
    mse,
    r2,
    rmse,
    rmsle,
    rmsse,
    smape,
    wape,
)
from forecastkit.metrics.spread import coverage, crps, interval_score, pinball
from forecastkit.metrics.table import accuracy

__all__ = [
    "accuracy",
    "coverage",
    "crps",
    "interval_score",
    "mae",
    "mape",
    "mase",
    "mdape",
    "me",
    "mse",
    "pinball",
    "r2",
    "rmse",
    "rmsle",
    "rmsse",
    "smape",
    "wape",
]
