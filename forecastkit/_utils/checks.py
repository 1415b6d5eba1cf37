"""Checks on options, worded once."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from forecastkit._utils.limits import HORIZON, require_within
from forecastkit.errors import DataError


def is_number(value: Any) -> bool:
    """Whether a value is a finite real number. True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Raise unless ``value`` is one of ``choices``, suggesting the nearest for a typo."""
    if isinstance(value, str | Real | np.bool_ | None) and value in choices:
        return
    words = [choice for choice in choices if isinstance(choice, str)]
    nearest = difflib.get_close_matches(str(value).lower(), words, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise DataError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.{hint}")


def is_auto(value: Any) -> bool:
    """Whether an option that may also be a list or an array is ``"auto"``."""
    return isinstance(value, str) and value == "auto"


def check_flag(name: str, value: Any) -> bool:
    """``value``, if it is True or False."""
    check_choice(name, value, (True, False))
    return bool(value)


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """``value`` as an int, if it is a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise DataError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_odd(name: str, value: Any, minimum: int = 3) -> int:
    """The size of a window that has a middle."""
    if check_count(name, value, minimum) % 2 == 0:
        raise DataError(f"{name} must be odd, such as {value + 1}.")
    return int(value)


def check_seed(random_state: Any) -> int:
    """A seed; for None, a fresh one."""
    seed = np.random.SeedSequence().entropy if random_state is None else random_state
    return check_count("random_state", seed, 0)


def check_fixed_seed(random_state: Any) -> int:
    """A seed for draws that must come out the same when a saved model is loaded."""
    if check_count("random_state", random_state, 0) >= 2**32:
        raise DataError(f"random_state must be below 2**32, not {random_state!r}.")
    return int(random_state)


def check_between(name: str, value: Any, low: float, high: float) -> float:
    """``value`` as a float, if it lies from ``low`` to ``high``."""
    if not is_number(value) or not low <= value <= high:
        raise DataError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def check_bounds(bounds: Any) -> tuple[float, float]:
    """The lowest and the highest value, with infinities for None."""
    pair = as_list(bounds)
    if len(pair) == 2 and all(x is None or is_number(x) or x in (-np.inf, np.inf) for x in pair):
        low = -np.inf if pair[0] is None else float(pair[0])
        high = np.inf if pair[1] is None else float(pair[1])
        if low < high:
            return low, high
    raise DataError(
        "bounds must be (lowest, highest), each a number or None, such as (0, None); "
        f"not {bounds!r}."
    )


def check_horizon(h: Any) -> int:
    """A number of steps to forecast."""
    steps = check_count("The horizon h", h)
    require_within(steps, HORIZON, "The horizon", "Resample to coarser steps, or ask for fewer.")
    return steps


def check_jobs(n_jobs: Any) -> int:
    """A number of workers as joblib counts them: -1 is one for each core."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or int(n_jobs) == 0:
        raise DataError(
            f"n_jobs must be a number of workers, or -1 for every core, not {n_jobs!r}."
        )
    return int(n_jobs)


def check_level(level: Any) -> float:
    """An interval's level in percent. A share such as 0.95 is refused as a likely slip."""
    if not is_number(level) or not 1 <= level < 100:
        raise DataError(
            f"A level is a percentage from 1 to below 100, such as 80 or 95, not {level!r}."
        )
    return float(level)


def check_levels(level: Any) -> tuple[float, ...]:
    """One level, several or None, as a sorted tuple."""
    return tuple(sorted({check_level(one) for one in as_list(level)}))


def check_probabilities(q: Any) -> list[float]:
    """One or several, each between 0 and 1."""
    found = as_list(q)
    if not found or not all(is_number(one) and 0 < one < 1 for one in found):
        raise DataError(f"q must lie between 0 and 1, such as 0.9, not {q!r}.")
    return found


def check_steps(steps: Any, h: int) -> int:
    """The first so many of a forecast's ``h`` steps; all of them for None."""
    if steps is not None and check_count("steps", steps) > h:
        raise DataError(f"steps is {steps:,}, but the forecast has {h:,}. Forecast more.")
    return h if steps is None else int(steps)


def check_periods(period: Any) -> tuple[float, ...]:
    """One seasonal period or several, as a sorted tuple without the 1 that means no season."""
    periods = as_list(period)
    if period is None or not all(is_number(one) and (one == 1 or one >= 2) for one in periods):
        raise DataError(
            "period must be 'auto', the steps in one season (2 or more; 1 for no season) or a "
            f"list of those, not {period!r}."
        )
    return tuple(sorted({whole_if_possible(one) for one in periods if one != 1}))


def whole_if_possible(number: float) -> float:
    """12.0 as 12, and 52.18 as it is."""
    return int(number) if number == int(number) else float(number)


def as_list(value: Any) -> list[Any]:
    """None, one value or a collection of them, as a list."""
    if value is None:
        return []
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]
