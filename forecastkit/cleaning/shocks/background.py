"""What a series does without its shocks: its scale, slope and seasons."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecastkit._utils.arrays import Floats, centred_means, interpolated, mean_of, rounding_error
from forecastkit.transforms import LOG, NONE, SQRT, Transform

_LONG, _ENOUGH = 2000, 48  # values: of a series, and for a median


@dataclass(frozen=True, eq=False)
class Background:
    """The ``values`` on the scale where their noise is steadiest, as ``line + rest``."""

    values: Floats
    periods: Sequence[float]
    scale: Transform
    offset: float
    line: Floats
    rest: Floats

    @classmethod
    def of(cls, values: Floats, periods: Sequence[float]) -> "Background":
        """The values may have gaps, which stay."""
        lag = round(periods[-1]) if periods else 1
        offset = 0.0 if (values % 1 > 0).any() else 1.0  # a count of 0 is not far from one of 1
        raised = values + offset
        scale = NONE if (values < 0).any() else _steadiest_scale(raised, lag)
        # On the log scale a zero is very low, but not infinitely so.
        lowest = raised[raised > 0].min() / 4 if scale is LOG else -np.inf
        scaled = scale.forward(np.maximum(raised, lowest))
        filled = interpolated(scaled)
        line = _median(filled[lag:] - filled[:-lag]) / lag * np.arange(len(values))
        return cls(values, periods, scale, offset, line, scaled - line)

    def restore(self, rest: Floats, at: slice = slice(None)) -> Floats:
        """Residuals taken back to the data's scale."""
        restored = self.scale.inverse(self.line[at] + rest) - self.offset
        return restored if self.is_signed else np.maximum(restored, 0)

    @cached_property
    def is_signed(self) -> bool:
        """Whether any value is negative, so that ratios mean nothing."""
        return bool((self.values < 0).any())

    @cached_property
    def resolution(self) -> float:
        """The difference that says nothing: a few units of a count, or else none."""
        return 3 * self.offset

    @cached_property
    def least_noise(self) -> float:
        """Rounding error, which stands in for the noise of a series that has none."""
        return 1e3 * rounding_error(interpolated(self.line + self.rest)) or 1e-100

    @cached_property
    def rough_seasons(self) -> Floats:
        """A row for each period, by medians, so that no shock is taken for season."""
        seasons = np.zeros((len(self.periods), len(self.rest)))
        for i, period in enumerate(self.periods):
            own, m = self.rest - seasons.sum(axis=0), round(period)
            trend = centred_means(interpolated(own), m)
            for turn in range(2):
                if turn:
                    trend = _trend(own - seasons[i], period)
                seasons[i] = _across_cycles(own - trend, period, robust=True)
        return seasons

    def season_without(self, hidden: np.ndarray) -> Floats:
        """The seasons together, at each step from the other cycles only, as far as they help."""
        seasons, rest = self.rough_seasons.copy(), np.where(hidden, np.nan, self.rest)
        for i, period in enumerate(self.periods):
            adjusted = rest - seasons.sum(axis=0)
            swings = adjusted + seasons[i] - _trend(adjusted, period)
            profile = _across_cycles(swings, period, robust=False)
            known = profile[~hidden]
            weight = swings[~hidden] @ known / max(known @ known, 1e-300)
            seasons[i] = min(max(weight, 0), 1) * profile
        return seasons.sum(axis=0)


def running_median(values: Floats, window: float) -> Floats:
    """A moving median, which follows a level shift and ignores runs under half its window."""
    from forecastkit.cleaning.shocks import kernel  # numba loads only when it is needed

    return interpolated(kernel.running_median(values, int(window) // 2))


def _across_cycles(values: Floats, period: float, robust: bool) -> Floats:
    from forecastkit.cleaning.shocks import kernel

    return kernel.across_cycles(values, float(period), robust)


def _trend(adjusted: Floats, period: float) -> Floats:
    """The running median over a period. Of a long one, a part of the values tells it as well."""
    stride = int(period // _ENOUGH) | 1 if len(adjusted) >= _LONG else 1
    if stride == 1 or np.isnan(adjusted[::stride]).all():
        return running_median(adjusted, max(period + 1, 9))
    return running_median(adjusted[::stride], period / stride + 1).repeat(stride)[: len(adjusted)]


def _median(values: Floats) -> float:
    ordered = np.sort(values)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _steadiest_scale(values: Floats, lag: int) -> Transform:
    """The scale on which changes over ``lag`` are likeliest, but for the wildest tenth."""
    positive = np.where(values > 0, values, np.nan)
    pairs = np.array([positive[lag:], positive[:-lag]])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if pairs.shape[1] < 4:
        return NONE
    pairs /= np.exp(np.log(pairs).mean())

    def spread(scale: Transform, slope: float) -> float:
        changes = np.subtract(*scale.forward(pairs)) / slope
        sizes = np.sort(np.abs(changes - _median(changes)))
        return mean_of(sizes[: len(sizes) * 9 // 10])

    spreads = {LOG: spread(LOG, 1), SQRT: spread(SQRT, 0.5), NONE: spread(NONE, 1)}
    # Sales are mostly proportional, so the log wins a tie.
    tie = 1 + 1 / pairs.shape[1]
    return next(scale for scale, size in spreads.items() if size <= tie * min(spreads.values()))
