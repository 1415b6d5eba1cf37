"""The columns that every table of forecasts has."""


def column_names(levels: tuple[float, ...]) -> list[str]:
    """The mean, the median, and each level's bounds."""
    bounds = (f"{side}_{level:.10g}" for level in levels for side in ("lower", "upper"))
    return ["mean", "median", *bounds]


def shares_of(levels: tuple[float, ...]) -> list[float]:
    """The probability below each of those columns but the mean."""
    return [0.5, *(0.5 + side * level / 200 for level in levels for side in (-1, 1))]
