"""Quick linear algebra: on one thread, and by Cholesky's method wherever that is as precise."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from forecastkit._utils.arrays import Floats

_OWN_SHARE = 1e-9  # of a column's sum of squares, that those before it must leave unexplained
_LOCK, _limit, _callers = threading.Lock(), ExitStack(), list[int]()


def least_squares(design: Floats, target: Floats, *, exact: bool = False) -> Floats:
    """The coefficients, by the normal equations. Columns may be empty or collinear.

    Nearly collinear columns share their effect by a tiny ridge; or if ``exact``, go to an SVD.
    """
    gram, moments = design.T @ design, design.T @ target
    if not gram.size:
        return moments
    if (root := _cholesky(gram)) is None:
        if exact:
            return np.linalg.lstsq(design, target, rcond=None)[0]
        sizes = gram.diagonal()
        gram.flat[:: len(gram) + 1] += 1e-11 * sizes + 1e-14 * sizes.max() + 1e-300
        return lapack.dgesv(gram, moments)[2]
    first = lapack.dpotrs(root, moments)[0]
    # One step of iterative refinement restores the digits that squaring the design has cost.
    return first + lapack.dpotrs(root, design.T @ (target - design @ first))[0]


def condensed(table: Floats) -> Floats:
    """The R of a QR decomposition: every regression has the same sum of squares on it."""
    root = _cholesky(table.T @ table) if table.size else None
    return table if root is None else root


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread: on small products, its threads only wait on each other.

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


def _cholesky(gram: Floats) -> Floats | None:
    """The upper factor, or None if the columns are nearly collinear."""
    root, failed = lapack.dpotrf(gram)
    is_sound = not failed and (root.diagonal() ** 2 > _OWN_SHARE * gram.diagonal()).all()
    return root if is_sound else None
