"""The loops of the effects' estimation, compiled."""

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import kernel


@kernel
def less_means(table: Floats, groups: np.ndarray, weights: Floats) -> Floats:
    """Each row less the weighted mean of its group's rows."""
    (n, k), size = table.shape, groups.max() + 1
    sums, totals, rest = np.zeros((size, k)), np.zeros(size), np.empty((n, k))
    for t in range(n):
        totals[groups[t]] += weights[t]
        for j in range(k):
            sums[groups[t], j] += weights[t] * table[t, j]
    for t in range(n):
        share = 1 / (totals[groups[t]] + 1e-300)
        for j in range(k):
            rest[t, j] = table[t, j] - share * sums[groups[t], j]
    return rest


@kernel
def error_process(changes: Floats, undone: float) -> tuple[float, float]:
    """The size and the AR(1) of the errors, if this share of each change is undone."""
    n, error, fade = len(changes), 0.0, 1.0
    white, start, overlap, norm = np.empty(n), np.empty(n), 0.0, 0.0
    for t in range(n):
        error = changes[t] + undone * error
        white[t], start[t] = error, fade
        overlap, norm = overlap + error * fade, norm + fade * fade
        fade = fade * undone if fade > 1e-100 else 0.0  # subnormal numbers are slow
    lagged, squares = 0.0, 1e-300
    for t in range(n):
        white[t] -= start[t] * overlap / norm
        lagged, squares = lagged + (white[t] * white[t - 1] if t else 0.0), squares + white[t] ** 2
    ar, size = min(max(lagged / squares, -0.5), 0.95), 0.0
    for t in range(1, n):
        size += (white[t] - ar * white[t - 1]) ** 2
    # The determinant keeps a fixed level from winning by its free start alone.
    return size * norm ** (1 / n), ar


@kernel
def prior_variances(
    gram: Floats, moments: Floats, order: np.ndarray, bar: float, sweeps: int
) -> Floats:
    """Tipping and Faul's (2003) sweeps. A coefficient needs a squared t statistic above ``bar``."""
    k = len(moments)
    variances, sparsity, quality, row = np.zeros(k), gram.copy(), moments.copy(), np.empty(k)
    for _ in range(sweeps):
        is_settled = True
        for j in order:
            own = np.maximum(1 - variances[j] * sparsity[j, j], 1e-14)
            s, q = sparsity[j, j] / own, quality[j] / own
            is_needed = q * q > bar * s and s > 1e-9 * gram[j, j] + 1e-100
            wanted = (q * q - bar * s) / s**2 if is_needed else 0.0
            change = wanted - variances[j]
            if change != 0:
                if abs(change) > 0.05 * variances[j]:
                    is_settled = False
                gain, pull = change / (1 + change * sparsity[j, j]), quality[j]
                for a in range(k):
                    row[a] = sparsity[j, a]
                for a in range(k):
                    quality[a] -= gain * row[a] * pull
                    for b in range(k):
                        sparsity[a, b] -= gain * row[a] * row[b]
                variances[j] = wanted
        if is_settled:
            break
    return variances
