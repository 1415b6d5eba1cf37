"""The quantiles of a forecast whose mean was reconciled."""

import numpy as np
from scipy import special

from forecastkit._arrays import Floats

# The two quantiles that measure a forecast's spread, whatever levels were asked for.
GAUGE = (0.1, 0.9)
_RATIOS, _FARTHEST = (0.7, 3), 2


def moved(base: Floats, means: Floats, ratios: Floats, low: Floats, high: Floats) -> Floats:
    """Tables of the new mean and its quantiles, from those of the base, which end with GAUGE.

    Each keeps the shape of its own distribution. Its width changes as reconciling changes its past
    errors, by ``ratios``, and grows with the distance that its mean has moved.
    """
    mean, quantiles, means = base[..., :1], base[..., 1 : -len(GAUGE)], means[..., None]
    low, high = low[:, None, None], high[:, None, None]
    sd = np.diff(base[..., -len(GAUGE) :]) / np.ptp(special.ndtri(GAUGE))
    distance = np.divide(np.abs(means - mean), sd, out=np.zeros(sd.shape), where=sd > 0)
    width = np.hypot(ratios.clip(*_RATIOS)[:, None, None], np.minimum(distance, _FARTHEST))
    median = quantiles[..., :1] + means - mean
    found = median + (quantiles - quantiles[..., :1]) * width
    # The chance of no sale does not go away, and counts stay whole.
    found = np.where(quantiles <= low, low, found)
    is_count = (base[..., 1:] % 1 == 0).all(axis=(1, 2)) & (mean % 1 != 0).any(axis=(1, 2))
    found[is_count] = found[is_count].round()
    return np.concatenate([means, found.clip(low, high)], axis=-1)
