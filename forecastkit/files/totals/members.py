"""A total's members, and their sum."""

from collections.abc import Mapping

import numpy as np

from forecastkit._utils.arrays import Floats

MOST_OFF = 0.005  # the share by which rounding may part a total from that sum


def under(total: int, totals: Mapping[int, list[int]]) -> list[int]:
    """A total's members, theirs, and so on."""
    found = list(totals[total])
    for j in found:
        found += totals.get(j, [])
    return found


def total_and_sum(values: Floats, total: int, members: list[int]) -> tuple[Floats, Floats]:
    """A total where it has values, and its members' sum there."""
    is_known = ~np.isnan(values[:, total])
    return values[is_known, total], np.nansum(values[:, members], axis=1)[is_known]
