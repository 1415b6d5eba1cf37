"""Least squares by Cholesky's method, which is several times as fast, wherever it is as precise."""

import numpy as np
from scipy.linalg import lapack

from forecastkit._arrays import Floats

_OWN_SHARE = 1e-9  # of a column's sum of squares, that those before it must leave unexplained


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


def _root_of(table: Floats) -> Floats | None:
    if not table.size:
        return None
    gram = table.T @ table
    root, failed = lapack.dpotrf(gram)
    is_sound = not failed and (root.diagonal() ** 2 > _OWN_SHARE * gram.diagonal()).all()
    return root if is_sound else None
