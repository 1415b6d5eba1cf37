"""The optimiser inside the ARIMA and ETS kernels: Levenberg-Marquardt within bounds.

Both likelihoods, with the variance concentrated out, are a sum of squares. SciPy's optimisers would
spend far longer calling back into Python than a candidate takes to score.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import inlined, subroutine

_STEP = 1e-7
_MOST_ITERATIONS = 200


@inlined
def minimise(
    residuals: Callable[[Floats, Any, Floats], None],
    data: Any,
    n: int,
    x: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
) -> float:
    """Move ``x`` to minimise the squares of the ``n`` values that ``residuals`` writes.

    It stops when a step gains less than ``tolerance`` in log-likelihood, and returns the sum of
    squares. Parameters should be of order 1. One with equal bounds stays fixed.
    """
    current, proposed = np.empty(n), np.empty(n)
    jacobian, trial = np.zeros((len(x), n)), np.empty(len(x))
    curvature, slope = np.empty((len(x), len(x))), np.empty(len(x))
    residuals(x, data, current)
    best, damping = _dot(current, current), 1e-2
    for _ in range(_MOST_ITERATIONS if 0 < best < np.inf else 0):
        for i in range(len(x)):
            if lower[i] < upper[i]:
                held, step = x[i], _STEP if x[i] + _STEP < upper[i] else -_STEP
                x[i] = held + step
                residuals(x, data, proposed)
                x[i] = held
                for t in range(n):
                    jacobian[i, t] = (proposed[t] - current[t]) / step
        _normal_equations(jacobian, current, x, lower, upper, curvature, slope)
        value = np.inf
        while damping < 1e8:
            promised = _propose(curvature, slope, damping, x, lower, upper, trial)
            residuals(trial, data, proposed)
            value = _dot(proposed, proposed)
            if value < best:
                # Trust the quadratic model more where it held, and less where it overshot.
                ratio = (best - value) / promised
                damping *= 0.2 if ratio > 0.75 else 1.0 if ratio > 0.25 else 3.0
                break
            damping = max(5 * damping, 1e-3)
        if not value < best:
            break
        gain, best = n / 2 * (best - value) / best, value
        current, proposed = proposed, current
        for i in range(len(x)):
            x[i] = trial[i]
        if gain < tolerance:
            break
    return best


@subroutine
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@subroutine
def _normal_equations(
    jacobian: Floats,
    residuals: Floats,
    x: Floats,
    lower: Floats,
    upper: Floats,
    curvature: Floats,
    slope: Floats,
) -> None:
    """Write J'J (its lower triangle) and J'r, with zeros for parameters held at a bound."""
    for i in range(len(x)):
        slope[i] = _dot(jacobian[i], residuals)
        if (x[i] <= lower[i] and slope[i] >= 0) or (x[i] >= upper[i] and slope[i] <= 0):
            slope[i] = 0.0
        for j in range(i + 1):
            free = slope[i] != 0 and slope[j] != 0
            curvature[i, j] = _dot(jacobian[i], jacobian[j]) if free else 0.0


@subroutine
def _propose(
    curvature: Floats,
    slope: Floats,
    damping: float,
    x: Floats,
    lower: Floats,
    upper: Floats,
    trial: Floats,
) -> float:
    """Write the damped Gauss-Newton point into ``trial``; return the fall that it promises.

    The Cholesky solve is written out because numba's LAPACK calls take seconds to compile.
    """
    k = len(x)
    factor, step = np.empty((k, k)), np.empty(k)
    for i in range(k):
        for j in range(i + 1):
            rest = curvature[i, j]
            for c in range(j):
                rest -= factor[i, c] * factor[j, c]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            else:
                factor[i, i] = np.sqrt(rest + (damping + 1e-12) * curvature[i, i] + 1e-30)
        step[i] = -slope[i]
        for c in range(i):
            step[i] -= factor[i, c] * step[c]
        step[i] /= factor[i, i]
    promised = 0.0
    for i in range(k - 1, -1, -1):
        for c in range(i + 1, k):
            step[i] -= factor[c, i] * step[c]
        step[i] /= factor[i, i]
        trial[i] = min(max(x[i] + step[i], lower[i]), upper[i])
        moved = trial[i] - x[i]
        promised += moved * (damping * curvature[i, i] * moved - slope[i])
    return promised
