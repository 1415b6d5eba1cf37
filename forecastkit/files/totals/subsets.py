"""Guesses at which series add up to another, where they do not stand beside it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import optimize

from forecastkit._utils.arrays import Floats
from forecastkit._utils.warning_filters import handling

_MOST_DATES = 120


def likely_members(total: Floats, table: Floats) -> Iterator[np.ndarray]:
    """Columns of the table: the run whose sum is nearest, and those that least squares picks."""
    rows = np.flatnonzero(~np.isnan(total))[-_MOST_DATES:]
    total, table = total[rows], np.nan_to_num(table[rows])
    size, sums = np.abs(total).sum(), np.append(0, np.abs(table).sum(axis=0).cumsum())
    if not (size and table.size):
        return
    ends = np.rint(np.interp(sums + size, sums, np.arange(len(sums)))).astype(int)
    start = np.abs(sums[ends] - sums - size).argmin()
    yield np.arange(start, ends[start])
    picked = np.flatnonzero(_weights(table / size, total / size) > 0.5)
    if 2 * len(picked) <= len(rows):  # more could add up by chance
        yield picked


def _weights(table: Floats, total: Floats) -> Floats:
    """Non-negative least squares. In SciPy 1.12 it wants small numbers, and can still fail."""
    with suppress(RuntimeError, ValueError), handling("ignore"):
        return optimize.nnls(table, total)[0]
    return np.zeros(table.shape[1])
