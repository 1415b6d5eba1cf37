"""Holes in the past of regressors, as the series itself shows them."""

from collections.abc import Sequence

import numpy as np

from forecastkit._utils.arrays import Floats, interpolated, robust_sd
from forecastkit.cleaning.shocks.background import Background, running_median
from forecastkit.effects.record import Effects

_CANDIDATES, _LEVEL = 15, 13  # values that are tried in a hole; steps that show the level


def read_off(
    values: Floats, table: Floats, holes: np.ndarray, effects: Effects, periods: Sequence[float]
) -> Floats:
    """The regressors with the likeliest value in each hole, given the series there.

    A promotion that was not recorded would otherwise pass for an outlier, or for noise.
    """
    table = table.copy()
    for j in np.flatnonzero(holes.any(axis=0) & (effects.used != 0)).tolist():
        plain = effects.without(values, effects.parts(table).sum(axis=1))
        background = Background.of(plain, periods[:1])
        season = background.rough_seasons.sum(axis=0)
        trusted = np.where(holes[:, j], np.nan, background.rest - season)
        if np.isnan(trusted).all():
            continue
        # In a long hole the level can only come from the hole itself.
        level = running_median(
            background.rest - season, max(_LEVEL, 2 * max(periods[:1], default=0))
        )
        expected = background.line + level + season
        noise = robust_sd(interpolated(trusted - level)) + background.least_noise

        rows, x = np.flatnonzero(holes[:, j] & ~np.isnan(values)), table[:, j]
        seen = x[~holes[:, j]]
        grid = np.unique(np.quantile(seen, np.linspace(0, 1, _CANDIDATES), method="nearest"))
        candidates = np.column_stack([x[rows], np.tile(grid, (len(rows), 1))])
        sizes = effects.curve(j, candidates.ravel()).used.reshape(candidates.shape)
        others = effects.without(plain[rows, None], sizes - sizes[:, :1]) + background.offset
        with np.errstate(invalid="ignore", divide="ignore"):
            misses = (background.scale.forward(others) - expected[rows, None]) / noise
        spread = np.std(seen[1:-1] - (seen[:-2] + seen[2:]) / 2) or 1
        costs = (
            np.nan_to_num(misses**2, nan=np.inf) + ((candidates - candidates[:, :1]) / spread) ** 2
        )
        x[rows] = candidates[np.arange(len(rows)), costs.argmin(axis=1)]
    return table
