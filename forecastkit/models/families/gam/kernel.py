"""Exponential smoothing within each slot of a cycle, compiled."""

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import kernel


@kernel
def smoothed_by_slot(values: Floats, slots: np.ndarray, span: float) -> Floats:
    """At each step, the weighted mean of its slot's values so far: mostly the last ``span``."""
    means, weights = np.zeros(slots.max() + 1), np.zeros(slots.max() + 1)
    smoothed, kept = np.empty(len(values)), 1 - 1 / span
    for t in range(len(values)):
        slot = slots[t]
        weights[slot] = weights[slot] * kept + 1
        means[slot] += (values[t] - means[slot]) * (1 / weights[slot])
        smoothed[t] = means[slot]
    return smoothed
