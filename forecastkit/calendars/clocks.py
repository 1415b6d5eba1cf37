"""Daylight saving: most of what people do follows the clock on the wall."""

import numpy as np
import pandas as pd

from forecastkit._utils.arrays import Floats
from forecastkit.calendars.calendar import DAY, HOUR, Calendar, Step, local_times


def clock_steps(index: pd.Index, step: pd.Timedelta) -> np.ndarray:
    """How many steps the wall clock gains at each date: none while it repeats an hour."""
    local = local_times(index)
    reached = np.maximum.accumulate(((local - local[0]) // step).to_numpy())
    return np.diff(reached, prepend=-1)


def follows_local_clock(values: Floats, calendar: Calendar) -> bool:
    """Whether to count steps by the wall clock: so, unless the days visibly follow the sun."""
    index, step = calendar.index, calendar.duration
    if not isinstance(calendar.step, Step) or calendar.step.wall_clock or index.tz is None:
        return False
    if step is None or step > HOUR or HOUR % step:
        return False
    counts, day = clock_steps(index, step), DAY // step
    shifted = misses = 0.0
    for at in np.flatnonzero(counts != 1).tolist():
        shift = int(counts[at]) - 1 if counts[at] else -(HOUR // step)
        week = np.arange(max(at, 7 * day + abs(shift)), min(at + 7 * day - abs(shift), len(values)))
        misses += np.nansum(np.abs(values[week] - values[week - 7 * day]))
        shifted += np.nansum(np.abs(values[week] - values[week - 7 * day + shift]))
    return bool(shifted <= 1.05 * misses)
