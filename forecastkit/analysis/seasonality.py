"""Whether a series has a season, and of what period."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import signal, special

from forecastkit._utils import statsmodels as sm
from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats, autocorrelations, is_flat, rounding_error
from forecastkit._utils.checks import check_periods, is_auto
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError

_SIGNIFICANCE = 0.01
_MOST_HARMONICS = 12
# A season of such a length that is seen this many times is used, though shrunk.
SHRUNK_PERIODS = (8, 60)
_FEW_CYCLES = (1.8, 3)


def periods_of(series: TimeSeries, period: Any = "auto") -> tuple[float, ...]:
    """The periods that were given, or else those that a series shows. It may have gaps."""
    n, calendar = len(series.values), series.calendar
    if not is_auto(period):
        periods = check_periods(period)
        if periods and n < 2 * round(periods[-1]):
            raise DataError(
                f"A season of period {periods[-1]:g} needs at least {2 * round(periods[-1]):,} "
                f"values, and y has {n:,}. Use a longer series or a shorter period."
            )
        return periods
    covered = tuple(one for one in calendar.seasons if n >= 2 * round(one))
    # Filling many gaps by a season that is yet to be tested would plant that season in the data.
    values = fill_gaps(series.values, covered[: int(np.isnan(series.values).mean() <= 0.1)])
    return confirm_periods(values, covered) if calendar.duration else discover_periods(values)


def has_few_cycles(n: int, period: float) -> bool:
    """Whether ``n`` values show a season about twice: enough for a shrunk one, but for no more."""
    shortest, longest = SHRUNK_PERIODS
    return shortest <= period <= longest and _FEW_CYCLES[0] <= n / round(period) < _FEW_CYCLES[1]


def cycles_agree(values: Floats, period: float) -> bool:
    """Whether a few cycles are alike. The bar is low, as a doubtful season is then shrunk."""
    fixed = (_fixed_pattern_p_value(values, period, [], most) for most in (_MOST_HARMONICS, 2))
    return _repeating_changes_p_value(values, round(period)) < 0.05 or min(fixed) < 0.02


def has_sharp_season(values: Floats, period: float) -> bool:
    """Whether a few peaks come back, which harmonics are too smooth to show and ranks hide."""
    return _repeating_changes_p_value(values, round(period)) < _SIGNIFICANCE / 10


def confirm_periods(values: Floats, candidates: Iterable[float]) -> tuple[float, ...]:
    """Those candidate periods, shortest first, that the series shows over two cycles or more."""
    found: list[float] = []
    for period in candidates:
        if len(values) >= 2 * period and season_p_value(values, period, found) < _SIGNIFICANCE:
            found.append(period)
    return tuple(found)


def discover_periods(values: Floats) -> tuple[float, ...]:
    """The period of a series without a calendar: the first high peak of its autocorrelation."""
    longest = len(values) // 2
    if longest < 3 or is_flat(np.diff(values), values):
        return ()
    # Changes show a season under a strong trend; levels show a smooth one under noise.
    lags = set()
    for series in (np.diff(values), signal.detrend(values)):
        correlation = sm.acf(series, nlags=min(longest + 1, len(series) - 1), result_object=False)
        peaks, _ = signal.find_peaks(correlation, height=3 / np.sqrt(len(series)))
        if peaks.size:
            first = int(peaks[correlation[peaks] >= 0.8 * correlation[peaks].max()][0])
            lags |= {first - 1, first, first + 1}  # noise can move a broad peak by a step
    tests = [(_fixed_pattern_p_value(values, lag, []), lag) for lag in lags if 2 <= lag <= longest]
    p, period = min(tests, default=(1.0, 1))
    # The bar is high, as every lag had its chance to be the peak.
    return (period,) if p < _SIGNIFICANCE / longest**2 else ()


def season_p_value(values: Floats, period: float, shorter: Iterable[float] = ()) -> float:
    """The p-value of "no season of this period, beyond the shorter ones already found".

    Two tests share the chance of a false alarm: one for a fixed pattern, one for a drifting one.
    """
    shorter = list(shorter)
    fixed = _fixed_pattern_p_value(values, period, shorter)
    if shorter:  # a shorter season's own drift would pass for this one's
        return fixed
    return min(1.0, 2 * min(fixed, _drifting_pattern_p_value(values, round(period))))


def fourier_terms(
    steps: np.ndarray, pairs: Mapping[float, int], *covered: float
) -> dict[str, Floats]:
    """Sines and cosines by name: for each period, shortest first, so many of its lowest harmonics.

    A harmonic that a shorter period has taken, or that belongs to one that is ``covered`` by other
    means, is passed over.
    """
    terms, taken = {}, set()
    for period, wanted in pairs.items():
        free = (
            k
            for k in range(1, int(period // 2) + 1)
            if round(k / period, 9) not in taken and all(k * other % period for other in covered)
        )
        # Each harmonic is the one before it, turned once more: a product, where a sine is slow.
        turn = wave = np.exp(2j * np.pi / period * (steps % period))
        reached = 1
        for k in itertools.islice(free, wanted):
            taken.add(round(k / period, 9))
            for _ in range(k - reached):
                wave = wave * turn
            reached = k
            if 2 * k < period:  # at half the period the sine is always zero
                terms[f"sin_{period:g}_{k}"] = wave.imag
            terms[f"cos_{period:g}_{k}"] = wave.real
    return terms


def _fixed_pattern_p_value(
    values: Floats, period: float, shorter: list[float], harmonics: int = _MOST_HARMONICS
) -> float:
    """An F test of harmonics, in a regression on a trend with autoregressive errors."""
    n = len(values)
    steps = np.arange(n)
    for other in shorter:
        phase = steps % round(other)
        level = _unexplained(np.array([values, np.ones(n), steps / n]).T)
        values = values - (np.bincount(phase, level) / np.bincount(phase))[phase]
    waves = list(fourier_terms(steps, {period: harmonics}, *shorter).values())
    table = np.array([values - values.mean(), np.ones(n), steps / n, *waves]).T
    df = n - table.shape[1] - 1
    if df < 2 or not waves:
        return 1.0
    noise = rounding_error(values) ** 2 * n
    errors = _unexplained(table)
    if errors @ errors > noise:
        # A short sample understates persistence, and a wandering level then passes for a season.
        rho = float(errors[1:] @ errors[:-1] / (errors @ errors))
        rho = min(1.0, rho + (1 + 3 * max(rho, 0)) * max(2.0, period / 12) / n)
        table = table[1:] - rho * table[:-1]
        # Where there are values to spare, a few lags take up the autocorrelation that is left.
        order = min(df // 30, 4)
        lags = [np.roll(table[:, 0], lag + 1) for lag in range(order)]
        table, df = np.vstack([table.T[:3], *lags, table.T[3:]]).T[order:], df - 2 * order
    without, within = (np.sum(_unexplained(t) ** 2) for t in (table[:, : -len(waves)], table))
    if without <= noise:
        return 1.0
    statistic = (without - within) / len(waves) / (max(within, noise) / df)
    return float(special.fdtrc(len(waves), df, max(statistic, 0)))


def _drifting_pattern_p_value(values: Floats, lag: int) -> float:
    """A one-sided test of the rank autocorrelation of the changes, at the seasonal lag."""
    changes = np.diff(values)
    if len(changes) <= lag + 2 or is_flat(changes, values):
        return 1.0
    correlation = autocorrelations(_ranks(changes), lag)
    variance = (1 + 2 * np.sum(correlation[1:lag] ** 2)) / len(changes)  # Bartlett's formula
    return float(special.ndtr(-correlation[lag] / np.sqrt(variance)))


def _repeating_changes_p_value(values: Floats, lag: int) -> float:
    """The p-value of the changes' correlation with those one cycle before."""
    changes = np.diff(values)
    if is_flat(changes[lag:], values) or is_flat(changes[:-lag], values):
        return 1.0
    # Changes of noise are autocorrelated, so their correlation varies 1.5 times as much.
    error = np.sqrt(1.5 / (len(changes) - lag))
    return float(special.ndtr(-np.corrcoef(changes[lag:], changes[:-lag])[0, 1] / error))


def _unexplained(table: Floats) -> Floats:
    """The first column's residuals from a regression on the others."""
    target, design = table[:, 0], table[:, 1:]
    return target - design @ least_squares(design, target, exact=True)


def _ranks(values: Floats) -> Floats:
    """Twice the ranks, with ties averaged: SciPy takes longer to check its input."""
    ordered = np.sort(values)
    return 1.0 * ordered.searchsorted(values) + ordered.searchsorted(values, "right")
