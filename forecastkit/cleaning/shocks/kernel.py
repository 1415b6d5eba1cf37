"""The loops of the search for shocks, compiled. Values may have gaps."""

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import kernel

_CYCLES = 4  # on each side, which say what a point of the season is like


@kernel
def running_median(values: Floats, reach: int) -> Floats:
    """The median of the known values up to ``reach`` steps away; NaN where there is none."""
    n, size = len(values), 0
    ordered, medians = np.empty(2 * reach + 2), np.empty(n)
    for t in range(-reach, n):
        # A gap stands last, where it is not counted. One value leaves, and one takes its place.
        old = values[t - reach - 1] if t > reach else np.nan
        new = values[t + reach] if t + reach < n else np.nan
        at, above = (0, size) if old == old else (size, size)
        while at < above:
            middle = (at + above) // 2
            at, above = (middle + 1, above) if ordered[middle] < old else (at, middle)
        size += old != old
        while at > 0 and ordered[at - 1] > new:
            ordered[at] = ordered[at - 1]
            at -= 1
        while at + 1 < size and not ordered[at + 1] >= new:
            ordered[at] = ordered[at + 1]
            at += 1
        ordered[at] = new
        size -= new != new
        if t >= 0:
            medians[t] = (ordered[(size - 1) // 2] + ordered[size // 2]) / 2 if size else np.nan
    return medians


@kernel
def across_cycles(values: Floats, period: float, robust: bool) -> Floats:
    """At each step, the mean of that point in the other cycles nearby; 0 if none is known.

    The ``robust`` form is the median, the step's own cycle included. Of two middle values it takes
    the one nearer 0, and 0 if their signs differ.
    """
    ordered, usual = np.empty(2 * _CYCLES + 1), np.zeros(len(values))
    for t in range(len(values)):
        size, total = 0, 0.0
        for cycle in range(-_CYCLES, _CYCLES + 1):
            other = t + int(np.rint(period * cycle))
            if 0 <= other < len(values) and values[other] == values[other] and (cycle or robust):
                at, size, total = size, size + 1, total + values[other]
                while robust and at > 0 and ordered[at - 1] > values[other]:
                    ordered[at] = ordered[at - 1]
                    at -= 1
                ordered[at] = values[other]
        if size:
            low, high = ordered[(size - 1) // 2], ordered[size // 2]
            usual[t] = total / size if not robust else low if low > 0 else high if high < 0 else 0
    return usual
