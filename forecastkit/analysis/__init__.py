"""Looking at a series: correlation, tests, decomposition, smoothing, spectra and plots."""

from forecastkit.analysis.correlation import acf, correlogram, pacf, yule_walker
from forecastkit.analysis.decomposition import decompose, stl
from forecastkit.analysis.differencing import detrend, difference
from forecastkit.analysis.filters import band_pass, high_pass, low_pass
from forecastkit.analysis.plots import (
    plot_lags,
    plot_rolling,
    plot_season,
    plot_spectrogram,
    plot_spectrum,
    plot_subseries,
)
from forecastkit.analysis.simulation import (
    random_walk,
    simulate_arima,
    theoretical_acf,
    white_noise,
)
from forecastkit.analysis.smoothing import (
    adaptive_filter,
    biweights,
    exponential_average,
    loess,
    moving_average,
    savitzky_golay,
)
from forecastkit.analysis.spectra import (
    dominant_periods,
    periodogram,
    spectral_density,
    spectral_entropy,
    stft,
)
from forecastkit.analysis.summaries import features
from forecastkit.analysis.trend import mann_kendall
from forecastkit.analysis.unit_roots import adf, kpss, unit_root_tests

__all__ = [
    "acf",
    "adaptive_filter",
    "adf",
    "band_pass",
    "biweights",
    "correlogram",
    "decompose",
    "detrend",
    "difference",
    "dominant_periods",
    "exponential_average",
    "features",
    "high_pass",
    "kpss",
    "loess",
    "low_pass",
    "mann_kendall",
    "moving_average",
    "pacf",
    "periodogram",
    "plot_lags",
    "plot_rolling",
    "plot_season",
    "plot_spectrogram",
    "plot_spectrum",
    "plot_subseries",
    "random_walk",
    "savitzky_golay",
    "simulate_arima",
    "spectral_density",
    "spectral_entropy",
    "stft",
    "stl",
    "theoretical_acf",
    "unit_root_tests",
    "white_noise",
    "yule_walker",
]
