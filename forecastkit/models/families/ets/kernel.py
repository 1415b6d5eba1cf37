"""The ETS recursion and its likelihood, compiled.

A parameter vector is (alpha, beta / alpha, gamma / (1 - alpha), phi, level, trend, seasonal states
in time order). The last seasonal state is left out, as the states must sum to 0 or average 1.

The recursion is ETSModel's, which updates a multiplicative season from the new level, where the
textbook's state-space form uses the old one.
"""

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import kernel, subroutine
from forecastkit.models.framework.optimiser import minimise


@kernel
def optimise(
    values: Floats,
    multiplicative: tuple[bool, bool],
    x: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
) -> float:
    """Maximise the likelihood over ``x``, in place. Return the sum of squares it stands for.

    ``multiplicative`` says whether the error is, and whether the season is.
    """
    data = (values, multiplicative)
    return minimise(_scaled_errors, data, len(values), x, lower, upper, tolerance)


@kernel
def smooth(values: Floats, x: Floats, ratios: bool, fitted: Floats) -> tuple[float, float, Floats]:
    """Write the one-step forecasts. Return the last level, trend and seasonal states.

    Entry ``t % m`` of the states belongs to step ``t``. With ``ratios`` they multiply.
    """
    alpha, beta, gamma, phi, level, trend = x[0], x[0] * x[1], x[2], x[3], x[4], x[5]
    m = len(x) - 5
    season = np.empty(m)
    season[m - 1] = m if ratios else 0.0
    for j in range(m - 1):
        season[j] = x[6 + j]
        season[m - 1] -= x[6 + j]
    j = 0
    for t in range(len(values)):
        trend *= phi
        level += trend
        fitted[t] = level * season[j] if ratios else level + season[j]
        surprise = (values[t] / season[j] if ratios else values[t] - season[j]) - level
        level += alpha * surprise
        trend += beta * surprise
        season[j] += gamma * ((values[t] / level if ratios else values[t] - level) - season[j])
        j = j + 1 if j + 1 < m else 0
    return level, trend, season


@kernel
def relative_variance(mean: Floats, memory: Floats, sigma: float) -> Floats:
    """Forecast variances when errors are proportional to the forecast (Hyndman et al., 2008)."""
    shock, variance = np.empty(len(mean)), np.empty(len(mean))
    for h in range(len(mean)):
        inherited = 0.0
        for j in range(h):
            inherited += memory[h - j] ** 2 * shock[j]
        shock[h] = sigma**2 * (mean[h] ** 2 + inherited)
        variance[h] = inherited + shock[h]
    return variance


@subroutine
def _scaled_errors(x: Floats, data: tuple[Floats, tuple[bool, bool]], out: Floats) -> None:
    """Errors whose sum of squares falls as the concentrated likelihood rises."""
    values, (relative, ratios) = data
    n = len(values)
    smooth(values, x, ratios, out)
    if not relative:
        for t in range(n):
            out[t] = values[t] - out[t]
        return
    # Relative errors, times the forecasts' geometric mean.
    log_sum, product = 0.0, 1.0
    for t in range(n):  # few logarithms, as they cost more than the recursion
        product *= out[t] if out[t] > 0 else np.nan
        if not 1e-100 < product < 1e100 or t == n - 1:
            log_sum, product = log_sum + np.log(product), 1.0
    scale = np.exp(log_sum / n)
    for t in range(n):
        out[t] = (values[t] / out[t] - 1) * scale
