"""Series without noise, which no likelihood can score."""

from typing import NamedTuple

from forecastkit._utils.arrays import is_flat
from forecastkit.models.families.baselines import Drift, Naive, SeasonalNaive
from forecastkit.models.framework import Model, Sample


class Pattern(NamedTuple):
    """What the series is, and the rule that continues it."""

    description: str
    rule: Model


def exact_pattern(sample: Sample) -> Pattern | None:
    """A constant, a line or a repeating season, if enough values show that the series is one."""
    values = sample.values
    if len(values) >= 3 and is_flat(values):
        return Pattern("constant", Naive())
    if len(values) >= 4 and is_flat(values[1:] - values[:-1], values):
        return Pattern("an exact line", Drift())
    lag = round(sample.periods[-1]) if sample.periods else len(values)
    if len(values) >= 2 * lag and is_flat(values[lag:] - values[:-lag], values):
        drifts = not is_flat(values[::lag], values)
        return Pattern("an exactly repeating season", SeasonalNaive(drift=drifts))
    return None
