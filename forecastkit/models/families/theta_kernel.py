"""The recursion of the Theta method, compiled."""

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import kernel


@kernel
def write_terms(values: Floats, lines: Floats, alpha: float, terms: Floats) -> tuple[float, ...]:
    """Write three parts of each one-step forecast: from the data, the first level and the trend.

    ``lines`` has the trend's intercepts and slopes, for one step more than there are values. With
    e for what the first part leaves of the values, and s and t for the others, it returns the sums
    of ee, es, et, ss, st and tt.
    """
    smoothed, start = 0.0, 1.0
    ee = es = et = ss = st = tt = 0.0
    for i in range(len(values) + 1):
        trend = start * lines[0, i] + (1 - start * (1 - alpha)) / alpha * lines[1, i]
        terms[0, i], terms[1, i], terms[2, i] = smoothed, start, trend
        if i < len(values):
            error = values[i] - smoothed
            ee, es, et = ee + error * error, es + error * start, et + error * trend
            ss, st, tt = ss + start * start, st + start * trend, tt + trend * trend
            smoothed += alpha * error
        start *= (1 - alpha) * (start > 1e-100)  # denormal numbers are slow
    return ee, es, et, ss, st, tt
