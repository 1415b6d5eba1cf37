"""Dynamic time warping, compiled.

A cell of the DTW table depends on its left neighbour, so one pair cannot use the processor's vector
units. Many pairs can: the innermost loop runs over ``lanes``, series that stand side by side.

``radius`` is that of the Sakoe-Chiba band, which widens by the difference in length.
"""

import numpy as np
from numpy.typing import NDArray

from forecastkit._utils.arrays import Floats
from forecastkit._utils.kernels import kernel

Ints = NDArray[np.int64]


@kernel
def against_lanes(joined: Floats, ends: Ints, lanes: Floats, lengths: Ints, radius: int) -> Floats:
    """The distance from each series in ``joined``, which stop at ``ends``, to each lane.

    ``lanes`` has a column for each series, padded to the longest of ``lengths``.
    """
    longest, width = lanes.shape
    out = np.empty((len(ends), width))
    above, row = np.empty((longest + 1, width)), np.empty((longest + 1, width))
    left, shortest = np.empty(width), int(lengths.min())
    for s in range(len(ends)):
        series = joined[ends[s - 1] if s else 0 : ends[s]]
        n = len(series)
        # The band, as limits on j - i: for any lane, and for all of them.
        low, high = min(shortest - n, 0) - radius, max(longest - n, 0) + radius
        safe_low, safe_high = min(longest - n, 0) - radius, max(shortest - n, 0) + radius
        above.fill(np.inf)
        row.fill(np.inf)
        above[0].fill(0.0)
        for i in range(n):
            first, value = max(i + low, 0), series[i]
            for lane in range(width):
                row[first, lane] = left[lane] = np.inf
            for j in range(first, min(i + high + 1, longest)):
                # The loop vectorises only over one-dimensional views.
                ups, corners, others, cells = above[j + 1], above[j], lanes[j], row[j + 1]
                for lane in range(width):
                    up, corner = ups[lane], corners[lane]
                    best = up if up < corner else corner
                    best = best if best < left[lane] else left[lane]
                    gap = value - others[lane]
                    cells[lane] = left[lane] = gap * gap + best
                if not safe_low <= j - i <= safe_high:
                    for lane in range(width):
                        extra = lengths[lane] - n
                        if not min(extra, 0) - radius <= j - i <= max(extra, 0) + radius:
                            row[j + 1, lane] = left[lane] = np.inf
            above, row = row, above
        for lane in range(width):
            out[s, lane] = np.sqrt(above[lengths[lane], lane])
    return out


@kernel
def best_path(a: Floats, b: Floats, radius: int) -> Ints:
    """The matched positions in ``a`` and ``b``, a row for each step of the cheapest warping."""
    n, m = len(a), len(b)
    table = np.empty((n + 1, m + 1))
    table.fill(np.inf)
    table[0, 0] = 0.0
    for i in range(n):
        for j in range(max(i + min(m - n, 0) - radius, 0), min(i + max(m - n, 0) + radius + 1, m)):
            best = min(table[i, j], table[i, j + 1], table[i + 1, j])
            table[i + 1, j + 1] = (a[i] - b[j]) ** 2 + best
    path, at = np.empty((n + m, 2), np.int64), n + m
    while n and m:
        at -= 1
        path[at, 0], path[at, 1] = n - 1, m - 1
        corner, up, left = table[n - 1, m - 1], table[n - 1, m], table[n, m - 1]
        if corner <= up and corner <= left:
            n, m = n - 1, m - 1
        elif up <= left:
            n -= 1
        else:
            m -= 1
    return path[at:]
