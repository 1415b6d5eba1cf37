"""Running medians flag candidates, and each is tested on the series without them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats, interpolated, known_span, runs_of
from forecastkit.analysis.gaps import fill_gaps
from forecastkit.cleaning.shocks.background import Background, running_median
from forecastkit.cleaning.shocks.recurrence import Recurrence
from forecastkit.cleaning.shocks.significance import Run, ShockTest
from forecastkit.cleaning.shocks.steps import Step, latest_step

FEWEST_VALUES = 12
_WINDOWS = (7, 25, 101, 401, 801)  # each shows the runs of under half its length
_PEAK, _EDGE = 3.5, 2  # in standard deviations: a run's peak, and its other values
_ROUNDS = 4
_LONG_RUN = 13  # steps, of a run in a series whose days have as many
# A long series has hundreds of faint candidates, which take long to test and would do no harm.
_LONG_AGO, _OLD_PEAK = 1000, 6.5


class Shocks(NamedTuple):
    """The values with an expected one for each shock, and the latest step."""

    values: Floats
    step: Step | None = None


def find_shocks(values: Floats, periods: Sequence[float], dates: pd.Index | None) -> Shocks:
    """Find what a forecast should not learn from. The values may have gaps, which stay."""
    if len(periods) < 2 or periods[0] < _LONG_RUN:
        return _searched(values, periods, dates)
    # An outage of days drags along the medians that it would be judged by, and so is named first.
    outages = _outages(values)
    mended, step = _searched(np.where(outages, np.nan, values), periods, dates)
    for start, stop in runs_of((mended != values) & ~np.isnan(values)):
        outages[start:stop] |= stop - start >= _LONG_RUN
    if outages.any():  # from like days, which the search's own seasons are too rough for
        mended[outages] = fill_gaps(np.where(outages, np.nan, mended), periods)[outages]
    return Shocks(mended, step)


def _outages(values: Floats) -> np.ndarray:
    """One or two long runs of zeros, inside a series that is positive otherwise."""
    zeros, runs = values == 0, runs_of(values == 0)
    inside = all(start > 0 and start + _LONG_RUN <= stop < len(values) for start, stop in runs)
    return zeros & (len(runs) <= 2 and inside and zeros.mean() < 0.25 and np.nanmin(values) == 0)


def _searched(values: Floats, periods: Sequence[float], dates: pd.Index | None) -> Shocks:
    if np.count_nonzero(~np.isnan(values)) < FEWEST_VALUES:
        return Shocks(values)
    span = known_span(values)
    background, n = Background.of(values[span], periods), span.stop - span.start
    recurrence = Recurrence(None if dates is None else dates[span], periods)
    candidates = _candidates(background)
    # Backward elimination: a rejected candidate rejoins the noise that the others are tested on.
    for _ in range(_ROUNDS):
        test = ShockTest(background, candidates, recurrence)
        confirmed = [run for run in map(test.confirm, candidates) if run]
        unchanged = set(confirmed) & set(candidates)
        if confirmed == candidates:
            break
        candidates = confirmed
    found = np.zeros(n, dtype=bool)
    for start, stop in unchanged:
        found[start:stop] = stop < n or start == n - 1  # a run that has not ended is a step
    mended = values.copy()
    if unchanged:
        np.copyto(mended[span], test.expected, where=found & ~np.isnan(background.values))
    step = latest_step(test, found)
    return Shocks(mended, step and step._replace(at=step.at + span.start))


def _candidates(background: Background) -> list[Run]:
    adjusted = background.rest - background.rough_seasons.sum(axis=0)
    noise = max(_spread(np.diff(interpolated(adjusted))) / np.sqrt(2), background.least_noise)
    longest = max(int(0.6 * len(adjusted)), _WINDOWS[0])
    windows = [size for size in _WINDOWS if size <= longest] + [longest] * (
        14 <= longest < _WINDOWS[-1]
    )
    sides = np.zeros(len(adjusted))
    for window in windows:
        offs = adjusted - running_median(adjusted, window)
        scores = interpolated(offs) / max(_spread(offs), noise)
        for side in (-1, 1):
            for start, stop in _runs_with_peaks(side * scores):
                sides[start:stop] = side
    runs = sorted(runs_of(sides > 0) + runs_of(sides < 0))
    # With so many there is no ordinary series left to judge them by.
    return runs if np.count_nonzero(~np.isnan(adjusted[sides == 0])) > len(sides) / 3 + 3 else []


def _runs_with_peaks(scores: Floats) -> Iterator[Run]:
    """The runs beyond the edge that reach a candidate's height, without their faint ends."""
    if scores.max() <= _PEAK:
        return
    runs, recent = runs_of(scores > _EDGE), len(scores) - _LONG_AGO
    peaks = np.maximum.reduceat(scores, [start for start, _ in runs]).tolist()
    for (start, stop), peak in zip(runs, peaks, strict=True):
        if peak > (_PEAK if stop > recent else _OLD_PEAK):
            inside = start + (scores[start:stop] > 0.08 * peak).nonzero()[0]
            yield inside[0], inside[-1] + 1


def _spread(errors: Floats) -> float:
    """A standard deviation that three in ten of the errors cannot move."""
    sizes = np.abs(errors[~np.isnan(errors)])
    sizes.partition(at := len(sizes) * 7 // 10)
    return float(sizes[at]) / 1.04
