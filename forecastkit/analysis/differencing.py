"""Removing trends and seasons by differences or a polynomial, and how many differences to take."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.arrays import Floats, differenced, is_flat
from forecastkit._utils.checks import check_count
from forecastkit.analysis.components import split, strength
from forecastkit.analysis.unit_roots import UnitRootTest, level_kpss
from forecastkit.data.series import read_series
from forecastkit.errors import DataError

STRONG_SEASON = 0.64
_TIMES = ("no", "one", "two")


def difference(y: Any, *, d: int = 1, seasonal_d: int = 0, period: int | str = "auto") -> pd.Series:
    """Difference a series ``d`` times, and ``seasonal_d`` times at the seasonal lag.

    The first values, which have nothing to be compared with, are dropped.

    Parameters
    ----------
    y : Series or array
    d, seasonal_d : int
    period : "auto" or int
        The seasonal lag; by default the calendar's.

    Examples
    --------
    >>> fk.analysis.difference([1, 4, 9, 16], d=2).tolist()
    [2.0, 2.0]
    """
    series = read_series(y)
    d, seasonal_d = check_count("d", d, 0), check_count("seasonal_d", seasonal_d, 0)
    lag = round(series.seasonal_periods(period)[0]) if seasonal_d else 1
    if len(series.values) <= d + lag * seasonal_d:
        raise DataError(
            f"These differences need at least {d + lag * seasonal_d + 1} values, and y has "
            f"{len(series.values)}. Take fewer differences."
        )
    return sm.diff(series.wrap(series.values), d, seasonal_d, lag)


def detrend(y: Any, *, degree: int = 1) -> pd.Series:
    """What is left after subtracting the least-squares polynomial in time. Gaps stay NaN.

    Parameters
    ----------
    y : Series or array
    degree : int
        0 removes the mean, 1 a line, 2 a parabola.
    """
    series = read_series(y)
    known = np.flatnonzero(~np.isnan(series.values))
    if len(known) <= check_count("degree", degree, 0):
        raise DataError(
            f"A polynomial of degree {degree} needs at least {degree + 1} values, and y has "
            f"{len(known)}. Lower the degree."
        )
    trend = np.polynomial.Legendre.fit(known, series.values[known], degree)
    return series.wrap(series.values - trend(np.arange(len(series.values))))


@dataclass(frozen=True)
class Differencing:
    """How often to difference, and the evidence. A number that was given has none."""

    d: int
    seasonal_d: int
    period: int
    seasonal_strength: float | None = None
    tests: tuple[UnitRootTest, ...] = ()

    @property
    def lost(self) -> int:
        """The first values, which have nothing to be compared with."""
        return self.d + self.seasonal_d * self.period

    @property
    def polynomial(self) -> Floats:
        """The weights on a value and on those before it."""
        weights = np.zeros(self.lost + 1)
        weights[0] = 1
        for lag in [1] * self.d + [self.period] * self.seasonal_d:
            weights[lag:] = weights[lag:] - weights[:-lag]
        return weights

    def apply(self, table: Floats) -> Floats:
        """The differences down each column, with NaN for the values that are lost."""
        differences = np.full(table.shape, np.nan)
        differences[self.lost :] = differenced(table, self.d, self.seasonal_d, self.period)
        return differences

    def continued(self, table: Floats, changes: Floats) -> Floats:
        """The values that follow a table's, if their differences are ``changes``."""
        latest = table[len(table) - self.lost - 1 :]
        known = signal.lfilter(self.polynomial, [1, 0], latest, axis=0)  # [1] takes a slow path
        return self.added_up(np.concatenate([known, changes]))[len(latest) :]

    def added_up(self, changes: Floats) -> Floats:
        """The values that have these differences, after nothing but zeros."""
        return signal.lfilter([1], self.polynomial, changes, axis=0)

    def __str__(self) -> str:
        ordinary = _times(self.d, "ordinary difference")
        if self.tests:
            ordinary += f" (KPSS {', then '.join(map(_against_critical, self.tests))})"
        if self.seasonal_strength is None and not self.seasonal_d:
            return ordinary
        seasonal = _times(self.seasonal_d, "seasonal difference")
        if self.seasonal_strength is not None:
            sign = ">" if self.seasonal_d else "<"
            seasonal += f" (seasonal strength {self.seasonal_strength:.2f} {sign} {STRONG_SEASON})"
        return f"{seasonal}; {ordinary}"


def choose_differencing(
    values: Floats, period: int, d: int | None = None, seasonal_d: int | None = None
) -> Differencing:
    """Choose D by seasonal strength, then d by KPSS tests (Hyndman and Khandakar, 2008)."""
    seasonal_strength = None
    if seasonal_d is None:
        if period > 1 and len(values) > 2 * period and not is_flat(np.diff(values), values):
            parts = split(values, [period])
            seasonal_strength = strength(parts.seasons[0], parts.remainder)
        seasonal_d = int((seasonal_strength or 0) > STRONG_SEASON)
    tests: list[UnitRootTest] = []
    if d is None:
        rest, d = differenced(values, 0, seasonal_d, period), 0
        while d < 2 and len(rest) > 2 and not is_flat(rest, values):
            tests.append(level_kpss(rest, int(3 * math.sqrt(len(rest)) / 13)))
            if not tests[-1].rejected:
                break
            rest, d = np.diff(rest), d + 1
    return Differencing(d, seasonal_d, period, seasonal_strength, tuple(tests))


def _times(n: int, noun: str) -> str:
    return f"{_TIMES[n] if n < len(_TIMES) else n} {noun}{'s' if n > 1 else ''}"


def _against_critical(test: UnitRootTest) -> str:
    return f"{test.statistic:.2f} {'>' if test.rejected else '<'} {test.critical_values['5%']:.2f}"
