"""Filling gaps with respect for the season."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import linalg, ndimage, signal

from forecastkit._utils.arrays import Floats, centred_means, interpolated, is_flat, runs_of
from forecastkit.analysis.components import split

_CYCLES_AVERAGED, _PASSES, _FEWEST_KNOWN = 7, 4, 9
_ALPHAS, _ENOUGH = (0.8, 0.6, 0.4, 0.25, 0.15, 0.08, 0.04), 3000  # and values to choose by
_SHORT = 12  # steps in a season
_LONG = 500  # values, from which a moving average is as good a trend as STL's, and far quicker


def fill_gaps(values: Floats, periods: Sequence[float] = ()) -> Floats:
    """Replace NaN: take the seasons out, draw lines across the gaps, put the seasons back.

    Seasons that grow with the level are handled on the log scale, if that suits the known values
    better. A series with no negative values gets none.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    whole = [round(period) for period in periods if len(values) >= 2 * period]
    lowest = np.nanmin(values)
    if whole:
        filled, smooth = _fill_seasonal(values, whole)
        if lowest > 0:
            log_filled, log_smooth = np.exp(_fill_seasonal(np.log(values), whole))
            if np.nansum(np.abs(values - log_smooth)) < np.nansum(np.abs(values - smooth)):
                filled = log_filled
    else:
        filled = _bridge(values)
    floor = -np.inf if lowest < 0 else lowest / 2
    return np.where(missing, np.maximum(filled, floor), values)


def borrowed(values: Floats, periods: Sequence[float] = ()) -> Floats:
    """Replace NaN by the values seen just before, at the same point of the cycle.

    An average would turn intermittent demand into a steady trickle.
    """
    filled, cycle = values.copy(), round(periods[0]) if periods else 1
    for own in (filled[phase::cycle] for phase in range(cycle)):
        known = np.flatnonzero(~np.isnan(own))
        for start, stop in runs_of(np.isnan(own)) if len(known) else ():
            first = np.clip(known.searchsorted(start) - (stop - start), 0, None)
            own[start:stop] = np.resize(own[known[first : first + stop - start]], stop - start)
    return np.nan_to_num(filled)


def _fill_seasonal(values: Floats, periods: Sequence[int]) -> tuple[Floats, Floats]:
    """The filled series, and its trend plus seasons."""
    # A week holds its days' shapes, each for its own weekday.
    periods = [p for p in periods if not any(other > p and other % p == 0 for other in periods)]
    filled, is_long = _interpolated_with_drift(values), len(values) >= _LONG
    if periods[0] > _SHORT:  # a line across days of hours would drag the first trend with it
        shape = _average_by_phase(values - np.nanmean(values), periods[0], 2 * _CYCLES_AVERAGED)
        filled = shape + _bridge(values - shape)
    for _ in range(_PASSES // 2 if is_long and np.isnan(values).mean() < 0.1 else _PASSES):
        trend = centred_means(filled, periods[-1]) if is_long else split(filled, periods).trend
        seasonal = np.zeros(len(values))
        for period in periods:
            seasonal += _average_by_phase(values - trend - seasonal, period)
        filled = seasonal + _bridge(values - seasonal)
    return filled, trend + seasonal


def _average_by_phase(values: Floats, period: int, count: int = _CYCLES_AVERAGED) -> Floats:
    """For each step, the mean of the known values at the same point of the nearby cycles."""
    cycles = np.append(values, np.full(-len(values) % period, np.nan)).reshape(-1, period)
    sums, counts = (
        ndimage.correlate1d(x, np.ones(min(count, 2 * len(cycles)) | 1), axis=0, mode="constant")
        for x in (np.nan_to_num(cycles), 1.0 * ~np.isnan(cycles))
    )
    nearby = sums / np.where(counts, counts, np.nan)
    if not counts.all():
        nearby = pd.DataFrame(nearby).ffill().bfill().to_numpy()
    means = nearby.ravel()[: len(values)]
    return _interpolated_with_drift(
        means
    )  # a point of the cycle that was never seen follows its neighbours


def _bridge(values: Floats) -> Floats:
    """Lines between the levels on either side of each gap, not between two noisy values.

    The level is the smoothed state of a random walk under noise. The ratio of their variances is
    that of the exponential smoothing which foresees the known values best.
    """
    line, known = _interpolated_with_drift(values), ~np.isnan(values)
    if known.sum() <= _FEWEST_KNOWN or is_flat(np.diff(line), line):
        return line
    drift = np.diff(line).mean() * np.arange(len(values))
    changes = np.diff((values - drift)[known][-_ENOUGH:])
    losses = [np.abs(signal.lfilter([1], [1, alpha - 1], changes)).sum() for alpha in _ALPHAS]
    if min(losses) >= np.abs(changes).sum() * (1 - 2 / len(changes)):  # it may be a plain walk
        return line
    alpha = _ALPHAS[int(np.argmin(losses))]
    stiffness = (1 - alpha) / alpha**2
    bands = np.array([np.full(len(values), -stiffness), known + 2 * stiffness])
    bands[1, [0, -1]] -= stiffness
    level = drift + linalg.solveh_banded(bands, np.where(known, values - drift, 0))
    return np.where(known, values, level)


def _interpolated_with_drift(values: Floats) -> Floats:
    """Straight lines across the gaps. The ends follow the overall slope, if it is clear."""
    steps = np.arange(len(values))
    known = steps[~np.isnan(values)]
    filled = interpolated(values).copy()
    if len(known) > 2:
        changes = np.diff(filled[known[0] : known[-1] + 1])
        if abs(changes.mean()) > 2 * changes.std() / np.sqrt(len(changes)):
            filled += changes.mean() * (steps - np.clip(steps, known[0], known[-1]))
    return filled
