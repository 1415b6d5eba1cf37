"""A season that keeps its sharp peaks, and is shrunk as far as its few cycles disagree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from forecastkit._utils.arrays import Floats
from forecastkit.analysis.differencing import Differencing
from forecastkit.models.framework import Fit, Model, Sample
from forecastkit.models.framework.adjustment import Seasonal

# These were tuned on weekly sales, and on the last years of M3 and Tourism series.
_OLDER = 0.6  # the weight of a cycle, against that of the next
_PEAK = 0.3  # how much of its own square a point may count as the power of its band
_FEWEST_PAIRS = 4


class Profiled(Model):
    """A model of the series without its shrunk season."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def differencing(self, sample: Sample) -> Differencing:
        return self.model.differencing(_profile(sample).inner)

    def _estimate(self, sample: Sample) -> Fit:
        view = _profile(sample)
        return view.wrap(self.model.estimate(view.inner))


def _profile(sample: Sample) -> "Profile":
    """The seasonal profile: as ratios, and with a whole period, if the cycles agree better so."""
    values, period = sample.values, sample.periods[0]
    m, ratios = round(period), False
    if sample.is_positive:
        logs = np.log(values)
        relative = np.std(logs[m:] - logs[:-m]) * np.exp(logs.mean())
        ratios = bool(relative < np.std(values[m:] - values[:-m]))
    changes = np.diff(np.log(values) if ratios else values)

    def agreement(period: float) -> float:
        phases = _phases(len(changes), period)
        return float(np.sum(np.bincount(phases, changes) ** 2 / np.bincount(phases)))

    return Profile(sample, ratios, max((m, period), key=agreement))


def _phases(n: int, period: float) -> np.ndarray:
    """Each step's place in its cycle, where the next step's is 0. A 53rd week joins the 52nd."""
    return np.minimum((np.arange(n) - n + 0.5) % period, round(period) - 1).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Profile(Seasonal, record="profile"):
    """A sample without the average of its cycles.

    That average is split into bands, from sharp to smooth. Each keeps the share of its power that
    the differences between cycles cannot explain, and a peak that stands out of its band, more.
    """

    period: float

    @property
    def understatement(self) -> float:
        absorbed = self._estimate[1]
        return float(np.sqrt((1 + absorbed) / (1 - absorbed)))

    def label(self, name: str) -> str:
        return f"Shrunk season[{self._periods[0]}] + {name}"

    @property
    def _seasons(self) -> Floats:
        return self._estimate[0][None, _phases(len(self.sample), self.period)]

    @cached_property
    def _estimate(self) -> tuple[Floats, float]:
        """One cycle, and the share of the noise that it has absorbed."""
        sample, m = self.sample, self._periods[0]
        sample.require_length(m + _FEWEST_PAIRS, f"A season of period {m}")
        if self.multiplicative:
            sample.require_positive("A multiplicative season")
        values = np.log(sample.values) if self.multiplicative else sample.values
        steps, phases = np.arange(len(values)), _phases(len(values), self.period)
        level = values - np.mean(values[m:] - values[:-m]) / m * steps
        weights = _OLDER ** (steps[::-1] // m)
        total = np.bincount(phases, weights)
        mean = np.bincount(phases, weights * level) / total
        noise_share = np.bincount(phases, weights**2) / total**2
        cycle, kept = np.zeros(m), np.zeros(m)
        own, between = _bands(mean - mean.mean(), m, "wrap"), _bands(level[m:] - level[:-m], m)
        sizes = [band[0] for band in _bands(1.0 * (np.arange(m) == 0), m, "wrap")]
        for band, differences, size in zip(own, between, sizes, strict=True):
            power = np.maximum(np.mean(band**2), _PEAK * band**2) + 1e-300
            share = np.clip(1 - np.mean(differences**2) / 2 * noise_share / power, 0, 1)
            cycle, kept = cycle + share * band, kept + share * size
        return cycle, float(kept.sum() / len(values))


def _bands(values: Floats, m: int, mode: str = "reflect") -> list[Floats]:
    """Parts that sum to the values, the sharpest first."""
    bands = []
    for width in (1, 3) if m > 24 else (1,):
        smooth = ndimage.gaussian_filter1d(values, width, mode=mode)
        bands.append(values - smooth)
        values = smooth
    return [*bands, values]
