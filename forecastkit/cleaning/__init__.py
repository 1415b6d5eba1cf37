"""Mending a series before a forecast: gaps, outliers, logical errors and known effects."""

from forecastkit.cleaning.adjustments import deflate, per_day, per_head
from forecastkit.cleaning.imputation import impute
from forecastkit.cleaning.kalman import kalman_impute
from forecastkit.cleaning.logic import find_mismatches, find_out_of_range
from forecastkit.cleaning.outliers import find_outliers
from forecastkit.cleaning.pca import find_unusual_series

__all__ = [
    "deflate",
    "find_mismatches",
    "find_out_of_range",
    "find_outliers",
    "find_unusual_series",
    "impute",
    "kalman_impute",
    "per_day",
    "per_head",
]
