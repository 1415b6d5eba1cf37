"""Dynamic time warping: distances, paths and averages of series that run at different speeds."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import check_count
from forecastkit._utils.progress import with_progress
from forecastkit.data.panel_arrays import read_one
from forecastkit.errors import DataError, concerning

_LANES = 64
_NO_BAND = 2**40
_MOST_PATH_CELLS = 400_000_000
_CELLS_WORTH_THREADS = 50_000_000
_CELLS_PER_TASK = 100_000_000  # small, so that threads end together and Ctrl-C is heard


def dtw(a: Any, b: Any, *, window: int | None = None) -> float:
    """The DTW distance: the root of the summed squared differences along the best warping.

    Parameters
    ----------
    a, b : Series or array
        They may differ in length.
    window : int, optional
        How many steps a match may stray from the diagonal, beyond the difference in length. 0 gives
        the Euclidean distance; None sets no limit.

    Examples
    --------
    >>> fk.clustering.dtw([0, 1, 2, 2], [0, 0, 1, 2]), fk.clustering.dtw([0, 4], [3, 0], window=0)
    (0.0, 5.0)
    """
    (x, _), (y, _) = _read_pair(a, b)
    return float(cross_distances([x], [y], window)[0, 0])


def dtw_path(a: Any, b: Any, *, window: int | None = None) -> pd.DataFrame:
    """The best warping: a row for each match, with its dates in ``a`` and in ``b``.

    The arguments are those of ``dtw``.
    """
    (x, x_dates), (y, y_dates) = _read_pair(a, b)
    i, j = path_between(x, y, window).T
    return pd.DataFrame({"a": x_dates[i], "b": y_dates[j]})


def path_between(a: Floats, b: Floats, window: int | None) -> np.ndarray:
    """Matched positions, a row for each step."""
    from forecastkit.clustering.kernel import best_path  # numba loads only when needed

    if len(a) * len(b) > _MOST_PATH_CELLS:
        raise DataError(
            f"A warping path between {len(a):,} and {len(b):,} values needs "
            f"{8e-9 * len(a) * len(b):.1f} GB. Resample the series to fewer values."
        )
    return best_path(a, b, _radius(window))


def cross_distances(
    rows: Sequence[Floats], columns: Sequence[Floats], window: int | None, n_jobs: int = 1
) -> Floats:
    """The DTW distance from each row to each column. One list as both halves the work."""
    from forecastkit.clustering.kernel import against_lanes

    symmetric, radius = rows is columns, _radius(window)
    # Lanes of like length waste the least padding.
    order = np.argsort([len(one) for one in columns], kind="stable")
    row_order = order if symmetric else np.arange(len(rows))
    joined = np.concatenate([rows[i] for i in row_order])
    ends = np.cumsum([0, *(len(rows[i]) for i in row_order)], dtype=np.int64)
    longest = len(columns[order[-1]])
    reach = min(longest, 2 * radius + 1 + longest - len(columns[order[0]]))
    stride = max(1, _CELLS_PER_TASK * len(rows) // (len(joined) * reach * _LANES))
    out = np.zeros((len(rows), len(columns)))

    def fill(start: int, first: int, last: int) -> None:
        block = order[max(start - _LANES, 0) : start]
        lengths = np.array([len(columns[j]) for j in block], dtype=np.int64)
        lanes = np.zeros((lengths.max(), len(block)))
        for lane, j in enumerate(block):
            lanes[: lengths[lane], lane] = columns[j]
        stops = ends[first + 1 : last + 1] - ends[first]
        found = against_lanes(joined[ends[first] : ends[last]], stops, lanes, lengths, radius)
        out[np.ix_(row_order[first:last], block)] = found
        if symmetric:
            out[np.ix_(block, row_order[first:last])] = found.T

    # Counted down, so that the largest tasks start first and the odd block is the cheapest.
    tasks = [
        (start, first, min(first + stride, start if symmetric else len(rows)))
        for start in range(len(columns), 0, -_LANES)
        for first in range(0, start if symmetric else len(rows), stride)
    ]
    if len(joined) * reach * len(columns) < _CELLS_WORTH_THREADS:
        n_jobs = 1
    # The kernel releases the GIL. joblib's own pool polls every 10 ms, which is felt at this speed.
    pool = ThreadPoolExecutor(effective_n_jobs(n_jobs))
    try:
        list(with_progress(pool.map(fill, *zip(*tasks, strict=True)), "blocks", len(tasks)))
    finally:
        pool.shutdown(cancel_futures=True)
    return out


def average_along(
    centre: Floats,
    members: Sequence[Floats],
    window: int | None,
    values: Sequence[Floats] | None = None,
) -> Floats:
    """For each step of a centre, the mean of the members' points that warp onto it.

    Repeating this is DTW barycentre averaging (Petitjean, Ketterlin and Gançarski, 2011). With
    ``values``, those are averaged in place of the members' own.
    """
    total, count = np.zeros(len(centre)), np.zeros(len(centre))
    for member, own in zip(members, values or members, strict=True):
        i, j = path_between(centre, member, window).T
        total += np.bincount(i, own[j])
        count += np.bincount(i)
    return total / count


def barycentre(
    start: Floats, members: Sequence[Floats], window: int | None, passes: int = 10
) -> Floats:
    """The series, as long as ``start``, that is nearest to all the members."""
    for _ in range(passes):
        start, before = average_along(start, members, window), start
        if np.array_equal(start, before):
            break
    return start


def _radius(window: int | None) -> int:
    return _NO_BAND if window is None else min(check_count("window", window, 0), _NO_BAND)


def _read_pair(a: Any, b: Any) -> list[tuple[Floats, pd.Index]]:
    pair = []
    for name, given in (("a", a), ("b", b)):
        with concerning(f"Series {name}"):
            pair.append(read_one(given))
    return pair
