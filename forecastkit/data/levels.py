"""The columns that every table of forecasts has."""

import re
from collections.abc import Iterable
from typing import Any

# With a hierarchy: two more columns, and what its first and last level are called.
LEVEL, UNRECONCILED = "hierarchy_level", "unreconciled"
TOTAL, SERIES = "Total", "series"


def column_names(levels: tuple[float, ...]) -> list[str]:
    """The mean, the median, and each level's bounds."""
    bounds = (f"{side}_{level:.10g}" for level in levels for side in ("lower", "upper"))
    return ["mean", "median", *bounds]


def probabilities_of(levels: tuple[float, ...]) -> list[float]:
    """The probability below each of those columns but the mean."""
    return [0.5, *(0.5 + side * level / 200 for level in levels for side in (-1, 1))]


def bounds_in(columns: Iterable[Any]) -> dict[str, tuple[str, str]]:
    """By level as it is written, the columns of each lower and upper bound among these."""
    levels = (
        name.removeprefix("lower_") for name in map(str, columns) if name.startswith("lower_")
    )
    return {level: (f"lower_{level}", f"upper_{level}") for level in levels}


def forecast_columns(columns: Iterable[Any]) -> list[str]:
    """Those of these columns that hold a forecast."""
    return [name for name in columns if re.fullmatch("mean|median|(lower|upper)_.*", str(name))]
