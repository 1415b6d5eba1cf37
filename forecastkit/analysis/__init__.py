"""Looking at one series: correlation, unit roots, differencing and decomposition."""

from forecastkit.analysis.correlation import acf, correlogram, pacf, yule_walker
from forecastkit.analysis.decomposition import decompose, stl
from forecastkit.analysis.differencing import detrend, difference
from forecastkit.analysis.summaries import features
from forecastkit.analysis.unit_roots import adf, kpss, unit_root_tests

__all__ = [
    "acf",
    "adf",
    "correlogram",
    "decompose",
    "detrend",
    "difference",
    "features",
    "kpss",
    "pacf",
    "stl",
    "unit_root_tests",
    "yule_walker",
]
