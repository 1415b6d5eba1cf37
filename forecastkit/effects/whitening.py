"""Regressions whose rows are independent, as the series' level and seasons are taken out."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from forecastkit._utils.algebra import least_squares
from forecastkit._utils.arrays import Floats
from forecastkit.analysis.seasonality import fourier_terms
from forecastkit.effects.kernel import error_process, less_means

# How much of a change in level is undone at the next step: from a random walk to a fixed level.
_UNDONE = (0.0, 0.4, 0.65, 0.8, 0.9, 0.96, 0.99, 0.9995)
_HARMONICS = 6
_FAR = 2.5  # standard deviations, from which a row loses weight
_TRACE = 0.005  # of the usual value, added so that a closure has a finite effect
_MOST_TURNS = 12


class Whitened(NamedTuple):
    """The columns and the target, the degrees of freedom left, and the log of the errors' size.

    ``more`` whitens further columns in the same way.
    """

    columns: Floats
    target: Floats
    df: float
    more: Callable[[Floats], Floats]
    misfit: float = np.nan


def with_drifting_level(values: Floats, columns: Floats, periods: Sequence[float]) -> Whitened:
    """Generalised least squares, for ARIMA(1,1,1) errors around a trend and fixed seasons."""
    n, k = columns.shape
    m, waves = _seasons(n, periods)
    table, phases = np.column_stack([columns, waves, values]), np.arange(n) % m
    table, undone, ar = table - table[0], 0.8, 0.0
    for turn in range(2):
        white = _filtered(table, undone, ar)
        start = undone ** np.arange(n)  # the unknown first level fades out of the errors like this
        white = _less_means(np.column_stack([white[:, :-1], start, white[:, -1]]), phases)
        white[0] *= not ar
        beta = least_squares(white[:, :-1], white[:, -1])
        if not turn:
            undone, ar = _error_process(table[:, -1] - table[:, :-1] @ beta[:-1], phases)
    misfit = np.log(np.abs(white[:, -1] - white[:, :-1] @ beta).mean() + 1e-300)
    roots = np.ones(n)
    for _ in range(2):  # Huber's weights
        errors = np.abs(white[:, -1] - white[:, :-1] @ beta)
        limit = _FAR * np.quantile(errors, 0.8) / 1.28 + 1e-300
        roots = np.sqrt(limit / np.maximum(errors, limit))
        beta = least_squares(white[:, :-1] * roots[:, None], white[:, -1] * roots)
    white *= roots[:, None]
    own, others = white[:, [*range(k), -1]], white[:, k:-1]
    own = own - others @ least_squares(others, own)

    def more(columns: Floats) -> Floats:
        white = _less_means(_filtered(columns - columns[0], undone, ar), phases) * roots[:, None]
        white[0] *= not ar
        return white - others @ least_squares(others, white)

    return Whitened(own[:, :-1], own[:, -1], n - m - others.shape[1] - 2, more, float(misfit))


def as_counts(values: Floats, columns: Floats, periods: Sequence[float]) -> Whitened:
    """The last step of a quasi-Poisson regression, with a level for each stretch and a season."""
    n, steps = len(values), np.arange(len(values))
    m, _ = _seasons(n, periods)
    length = max(2 * m, 28 if m == 7 else 12, int(4 / max(float(np.mean(values > 0)), 0.05)))
    groups = [steps[::-1] // length, steps % m]

    def fitted(counts: Floats, means: Floats) -> Floats:
        for group in groups * 2:
            means = (
                means * (np.bincount(group, counts) / (np.bincount(group, means) + 1e-300))[group]
            )
        return means

    def weighted(columns: Floats, means: Floats) -> Floats:
        for group in groups * 2:
            columns = less_means(np.ascontiguousarray(columns), group, means)
        return columns * np.sqrt(means)[:, None]

    usual = fitted(values, np.ones(n))
    counts, beta = values + _TRACE * usual, np.zeros(columns.shape[1])
    for _ in range(_MOST_TURNS):
        means = fitted(counts, np.exp(np.clip(columns @ beta, -20, 20)))
        white, errors = weighted(columns, means), (counts - means) / (np.sqrt(means) + 1e-150)
        target, change = white @ beta + errors, least_squares(white, errors)
        moved = np.abs(columns @ change).max()
        if moved < 1e-3:
            break
        beta += change / max(moved / 1.5, 1)
    # Demand comes in spells, and so holds less evidence than independent counts would.
    ar = float(np.clip(errors[1:] @ errors[:-1] / (errors @ errors + 1e-300), 0, 0.9))
    table = signal.lfilter([1, -ar], [1], np.column_stack([white, target]), axis=0)
    return Whitened(
        table[:, :-1],
        table[:, -1],
        np.count_nonzero(usual) * (1 - 1 / length) - m,
        lambda more: signal.lfilter([1, -ar], [1], weighted(more, means), axis=0),
    )


def _seasons(n: int, periods: Sequence[float]) -> tuple[int, Floats]:
    """The period whose every step gets a mean, and harmonics for the others."""
    m = int(max((p for p in periods if p % 1 == 0 and n >= (2 if p <= 24 else 4) * p), default=1))
    pairs = {p: min(_HARMONICS, n // 16) for p in periods if m % p and n >= 1.8 * p}
    terms = fourier_terms(np.arange(n), pairs, m)
    return m, np.column_stack([np.empty((n, 0)), *terms.values()])


def _error_process(errors: Floats, phases: np.ndarray) -> tuple[float, float]:
    """The share of a change that is undone, and the autoregression, that predict errors best."""
    changes = _less_means(np.diff(errors, prepend=errors[0])[:, None], phases)[:, 0]
    changes[0] = 0
    found = {undone: error_process(changes, undone) for undone in _UNDONE}
    best = min(found, key=lambda undone: found[undone][0])
    return best, found[best][1]


def _filtered(table: Floats, undone: float, ar: float) -> Floats:
    return signal.lfilter([1, -1 - ar, ar], [1, -undone], table, axis=0)


def _less_means(table: Floats, groups: np.ndarray) -> Floats:
    return less_means(np.ascontiguousarray(table), groups, np.ones(len(table)))
