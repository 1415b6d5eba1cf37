"""Fourier filters, which keep the cycles of some periods. All of them look ahead."""

from typing import Any

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_between
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

_SLACK = 1e-9  # so that rounding cannot move a cycle of exactly the cut-off's period


def low_pass(y: Any, period: float) -> pd.Series:
    """The trend, and the cycles longer than ``period`` steps. It looks ahead.

    With ``high_pass`` at the same period, it adds up to the series.
    """
    series = read_series(y)
    return series.wrap(series.values) - high_pass(y, period)


def high_pass(y: Any, period: float) -> pd.Series:
    """The cycles of ``period`` steps or shorter. It looks ahead."""
    return band_pass(y, 2, check_between("period", period, 2, np.inf))


def band_pass(y: Any, shortest: float, longest: float) -> pd.Series:
    """The cycles from ``shortest`` to ``longest`` steps, both included. It looks ahead.

    The series must have no gaps inside. The result is least sure near the ends.
    """
    check_between("longest", longest, check_between("shortest", shortest, 2, np.inf), np.inf)
    series = read_series(y)
    values = series.complete("A Fourier filter")
    if len(values) < 4:
        raise DataError("A Fourier filter needs at least 4 values. Use a longer series.")
    frequencies = np.fft.rfftfreq(len(values))
    kept = (frequencies * longest >= 1 - _SLACK) & (frequencies * shortest <= 1 + _SLACK)
    return series.wrap_known(np.fft.irfft(_without_line(values) * kept, len(values)))


def _without_line(values: Floats) -> np.ndarray:
    """The transform joins the end to the start, so a trend would ring through every frequency.

    Each frequency implies a slope. Their weighted median ignores the few that hold real cycles,
    which would tilt a least-squares line.
    """
    transform, ramp = np.fft.rfft(values), np.fft.rfft(np.arange(len(values)))
    slopes, weights = (transform[1:] / ramp[1:]).real, np.abs(ramp[1:])
    order = np.argsort(slopes)
    middle = np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)
    return transform - slopes[order[middle]] * ramp
