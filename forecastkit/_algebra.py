"""Quick linear algebra: on one thread, and by Cholesky's method wherever that is as precise."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from forecastkit._arrays import Floats

_OWN_SHARE = 1e-9  # of a column's sum of squares, that those before it must leave unexplained
_LOCK, _limit, _callers = threading.Lock(), ExitStack(), list[int]()


def coefficients_for(design: Floats, target: Floats) -> Floats:
    """The least-squares coefficients; the smallest ones, if some columns add nothing."""
    if (root := _root_of(design)) is None:
        return np.linalg.lstsq(design, target, rcond=None)[0]
    first = lapack.dpotrs(root, target @ design)[0]
    # Fitting what is left restores the digits that squaring the table has cost.
    return first + lapack.dpotrs(root, (target - design @ first) @ design)[0]


def condensed(table: Floats) -> Floats:
    """As few rows as may be, on which every regression has the same sum of squares."""
    return table if (root := _root_of(table)) is None else root


@contextmanager
def one_thread() -> Iterator[None]:
    """For products too small to share out: NumPy's and SciPy's threads would wait on each other.

    The limit is the whole process's, so the last of any callers at once lifts it.
    """
    with _LOCK:
        if not _callers:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _callers.append(threading.get_ident())
    try:
        yield
    finally:
        with _LOCK:
            _callers.remove(threading.get_ident())
            if not _callers:
                _limit.close()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def _root_of(table: Floats) -> Floats | None:
    if not table.size:
        return None
    gram = table.T @ table
    root, failed = lapack.dpotrf(gram)
    is_sound = not failed and (root.diagonal() ** 2 > _OWN_SHARE * gram.diagonal()).all()
    return root if is_sound else None
