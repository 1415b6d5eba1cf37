"""The exact Gaussian likelihood of a seasonal ARMA model, compiled.

The state is the vector of the next r forecasts (Akaike's form), whose covariance with the present
value is just the autocovariances. From there the Chandrasekhar recursions (Morf, Sidhu and Kailath,
1974) give the Kalman gains at O(r) a step, where the full filter costs O(r^2) or more.

``orders`` is (p, q, P, Q, m). A parameter vector holds the partial autocorrelations of those four
polynomials, which keeps them stationary and invertible, and then any regression coefficients.
"""

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import kernel, subroutine
from forecastkit.models.framework.optimiser import minimise

Orders = tuple[int, int, int, int, int]

_EDGE = 0.9999


@kernel
def optimise(target: Floats, columns: Floats, orders: Orders, x: Floats, tolerance: float) -> float:
    """Maximise the likelihood over ``x``, in place. Return the sum of squares it stands for.

    ``columns`` holds one regressor a row.
    """
    lower, upper = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        upper[i] = _EDGE if i < len(x) - len(columns) else np.inf
        lower[i] = -upper[i]
    data = (target, columns, orders)
    return minimise(_scaled_innovations, data, len(target), x, lower, upper, tolerance)


@kernel
def coefficients_of(x: Floats, orders: Orders) -> Floats:
    """The AR, MA, seasonal AR and seasonal MA coefficients in turn (Durbin-Levinson)."""
    out = np.empty(orders[0] + orders[1] + orders[2] + orders[3])
    start = 0
    for block in range(4):
        for k in range(orders[block]):
            partial = out[start + k] = x[start + k]
            for j in range((k + 1) // 2):
                near, far = out[start + j], out[start + k - 1 - j]
                out[start + j], out[start + k - 1 - j] = near - partial * far, far - partial * near
        for k in range(orders[block] if block % 2 else 0):
            out[start + k] = -out[start + k]  # MA polynomials are written with plus signs
        start += orders[block]
    return out


@kernel
def polynomials(coefficients: Floats, orders: Orders) -> tuple[Floats, Floats]:
    """The multiplied-out AR and MA lag polynomials, each starting with 1."""
    p, q, P, Q, m = orders
    ar = _product(coefficients[:p], coefficients[p + q : p + q + P], m, -1.0)
    return ar, _product(coefficients[p : p + q], coefficients[p + q + P : p + q + P + Q], m, 1.0)


@kernel
def clear_of_unit_roots(x: Floats, orders: Orders, radius: float) -> tuple[bool, bool]:
    """Whether all AR roots, and whether all MA roots, have a modulus above ``radius``."""
    ar, ma = polynomials(coefficients_of(x, orders), orders)
    return roots_beyond(ar, radius), roots_beyond(ma, radius)


@kernel
def roots_beyond(polynomial: Floats, radius: float) -> bool:
    """Whether every root of a lag polynomial has a modulus above ``radius``."""
    scaled = np.empty(len(polynomial))
    for j in range(len(scaled)):
        scaled[j] = polynomial[j] * np.exp(j * np.log(radius))
    return bool(_ar_autocovariances(scaled, len(scaled))[0] > 0)


@kernel
def run_filter(values: Floats, ar: Floats, ma: Floats, gains: Floats) -> tuple[Floats, Floats]:
    """One-step forecasts of a zero-mean series, and their variances for shocks of variance 1.

    It runs on past the data for one step per row of ``gains``, which needs ``max(len(ar),
    len(ma))`` columns: there the forecasts are multi-step, and each row gets that step's gain.
    """
    n, steps, r = len(values), len(values) + len(gains), max(len(ar), len(ma))
    covariances = _autocovariances(ar, ma, r + 1)
    # The transition only shifts the state and adds an entry, so the state slides along a buffer.
    state, change = np.zeros(steps + r), np.zeros(steps + r)
    gain, variances = covariances[1:], np.empty(steps)
    for i in range(r):
        change[i] = gain[i]
    variance, weight = covariances[0], -1 / covariances[0]
    # A seasonal polynomial is mostly zeros. Unsigned indices spare a check for negative ones.
    places, terms, used = np.empty(len(ar), np.uint64), np.empty(len(ar)), 0
    for lag in range(1, len(ar)):
        if ar[lag] != 0:
            places[used], terms[used] = r - lag, -ar[lag]
            used += 1
    precision = 1 / variance
    for t in range(steps):
        variances[t] = variance
        next_state = next_change = 0.0
        for j in range(used):
            next_state += terms[j] * state[np.uint64(t) + places[j]]
            next_change += terms[j] * change[np.uint64(t) + places[j]]
        state[t + r], change[t + r] = next_state, next_change
        surprise = (values[t] - state[t]) * precision if t < n else 0.0
        for i in range(r if t >= n else 0):
            gains[t - n, i] = gain[i] * precision
        head = change[t]
        shrink, grow = head * precision, weight * head
        for i in range(r):
            later = np.uint64(t + 1 + i)
            old_gain, old_change = gain[i], change[later]
            state[later] += old_gain * surprise
            change[later] = old_change - old_gain * shrink
            gain[i] = old_gain + old_change * grow
        variance += grow * head
        precision = 1 / variance
        weight -= grow * grow * precision
        if t % 64 == 63:  # once the gain has settled, keep its change out of slow denormal numbers
            for i in range(t + 1, t + 1 + r):
                change[i] *= abs(change[i]) > 1e-30
    return state[:steps], variances


@subroutine
def _scaled_innovations(x: Floats, data: tuple[Floats, Floats, Orders], out: Floats) -> None:
    """Errors whose sum of squares falls as the concentrated likelihood rises (Ansley, 1979)."""
    target, columns, orders = data
    n = len(target)
    for t in range(n):
        out[t] = target[t]
    for j in range(len(columns)):
        beta = x[len(x) - len(columns) + j]
        for t in range(n):
            out[t] -= beta * columns[j, t]
    ar, ma = polynomials(coefficients_of(x, orders), orders)
    forecasts, variances = run_filter(out, ar, ma, np.empty((0, 0)))
    log_determinant, product = 0.0, 1.0
    for t in range(n):  # few logarithms, as they cost more than the filter
        product *= variances[t]
        if product > 1e100 or t == n - 1:
            log_determinant, product = log_determinant + np.log(product), 1.0
    scale = np.exp(log_determinant / (2 * n))
    for t in range(n):
        out[t] = (out[t] - forecasts[t]) * scale / np.sqrt(variances[t])


@subroutine
def _product(ordinary: Floats, seasonal: Floats, m: int, sign: float) -> Floats:
    out = np.zeros(len(ordinary) + m * len(seasonal) + 1)
    for j in range(len(seasonal) + 1):
        outer = sign * seasonal[j - 1] if j else 1.0
        for i in range(len(ordinary) + 1):
            out[j * m + i] += outer * (sign * ordinary[i - 1] if i else 1.0)
    return out


@subroutine
def _autocovariances(ar: Floats, ma: Floats, count: int) -> Floats:
    """An ARMA process is its AR part passed through the MA filter."""
    pure = _ar_autocovariances(ar, max(count + len(ma), len(ar)))
    out = np.zeros(count)
    for gap in range(len(ma)):
        overlap = 0.0
        for j in range(len(ma) - gap):
            overlap += ma[j] * ma[j + gap]
        if overlap != 0:
            for k in range(count):
                out[k] += overlap * (pure[k + gap] + (pure[abs(k - gap)] if gap else 0.0))
    return out


@subroutine
def _ar_autocovariances(ar: Floats, count: int) -> Floats:
    """Durbin-Levinson run backwards, in O(p^2). The variance is NaN if ``ar`` is not stationary."""
    p = len(ar) - 1
    table, out = np.empty((p + 1, p + 1)), np.empty(count)  # row k: the best AR(k) polynomial
    for j in range(p + 1):
        table[p, j] = ar[j]
    out[0] = 1.0
    for k in range(p, 0, -1):
        last = table[k, k]
        growth = 1 / (1 - last * last) if abs(last) < 1 else np.nan
        out[0] *= growth
        for j in range(1, k):
            table[k - 1, j] = (table[k, j] - last * table[k, k - j]) * growth
    for k in range(1, count):
        order, total = min(k, p), 0.0
        for j in range(1, order + 1):
            total -= table[order, j] * out[k - j]
        out[k] = total
    return out
