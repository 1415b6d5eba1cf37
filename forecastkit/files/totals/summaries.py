"""Means, running sums and memo lines, which a report shows beside its totals.

A memo line, such as a margin or an "of which", is in no total.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit.files.cells import SUMMARY
from forecastkit.files.totals.members import MOST_OFF

_FEWEST_VALUES = 6  # that prove one
_LARGEST_RATIO, _SMALLEST_AMOUNT = 2, 100  # on average
# But not "Sales at 19%".
MEMO = re.compile(r"(?<!\d)(?<!\d )%|\b(per ?cent|pct|of which|thereof|davon|darunter)\b", re.I)


def summaries(values: Floats, names: Sequence[str], totals: Mapping[int, list[int]]) -> list[int]:
    """The positions of those that follow a total or are named as one, and that add up."""
    found = []
    for j in range(1, len(names)):
        if j in totals or not (j - 1 in totals or SUMMARY.search(names[j])):
            continue
        own, before, parts = values[:, j], values[:, j - 1], totals.get(j - 1, [])
        if not parts and j == len(names) - 1:
            parts = [i for i in range(j) if i not in totals]
        is_mean = len(parts) > 1 and _agree(own, np.nansum(values[:, parts], axis=1) / len(parts))
        goes_on = own != before  # a running sum starts anew each year
        if is_mean or _agree(own[goes_on], (np.r_[np.nan, own[:-1]] + before)[goes_on]):
            found.append(j)
    return found


def possible_memos(values: Floats, names: Sequence[str]) -> set[int]:
    """The positions of those that are named as memo lines, or are fractions among amounts."""
    sizes = np.abs(np.nan_to_num(values))
    usual = sizes.sum(axis=0) / np.maximum(np.count_nonzero(sizes, axis=0), 1)
    is_fraction = (usual < _LARGEST_RATIO) & (sizes % 1).any(axis=0)
    is_fraction &= usual.max() > _SMALLEST_AMOUNT
    return {j for j, name in enumerate(names) if is_fraction[j] or MEMO.search(name)}


def _agree(own: Floats, other: Floats) -> bool:
    is_known = ~np.isnan(own + other)
    own, off = own[is_known], np.abs(own - other)[is_known]
    is_close = off <= np.minimum(0.51, MOST_OFF * np.abs(own)) + 1e-9
    return len(np.unique(own)) >= _FEWEST_VALUES and bool(is_close.all())
