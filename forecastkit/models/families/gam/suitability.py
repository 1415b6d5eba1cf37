"""Which series the default gives to the GAM."""

import numpy as np

from forecastkit._utils.arrays import INTERMITTENT_ZEROS
from forecastkit.analysis.course import Course, course_of, leading_zeros
from forecastkit.models.families.gam.rhythm import working_clock
from forecastkit.models.framework import Sample

_FEWEST_DAYS, _FEWEST_STEPS, _FEWEST_DAILY = 5, 160, 400
_EXPLAINED_ZEROS = 0.6  # their largest share, where the hour or a regressor may account for them


def suits_gam(sample: Sample) -> bool:
    """Whether a series of days or shorter steps is long, goes on, and is not intermittent."""
    values, clock, (day, week, *_) = sample.values, sample.clock, working_clock(sample)
    if day == 1:
        is_long = bool(week) and len(values) >= _FEWEST_DAILY
    else:
        has_long_steps = clock.year and not (clock.day or clock.week)
        is_long = len(values) >= max(_FEWEST_DAYS * day, _FEWEST_STEPS) and not has_long_steps
    if not is_long or leading_zeros(values[::-1]) > 1:
        return False
    is_explained = day > 1 and (day in sample.periods or bool(sample.regressor_names))
    if np.mean(values[len(values) // 2 :] == 0) >= (
        _EXPLAINED_ZEROS if is_explained else INTERMITTENT_ZEROS
    ):
        return False
    return bool(values.min() < 0) or course_of(values, sample.periods) is not Course.CROSSES


def leaves_effects_to_gam(sample: Sample) -> bool:
    """Whether the GAM estimates the regressors' effects, as it does within the day."""
    return working_clock(sample).day > 1 and suits_gam(sample)
