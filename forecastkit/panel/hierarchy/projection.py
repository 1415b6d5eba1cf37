"""Generalised least squares onto the forecasts that add up, without a matrix of all series.

Rows are the totals, then the series. The errors' covariance is a diagonal plus a matrix of low
rank, and the system to solve has only one equation for each total.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from forecastkit._utils.arrays import Floats

_LEAST_SHRINKAGE = 1e-3  # keeps the system regular where errors move as one


class Covariance(NamedTuple):
    """``diag(own) + shared @ shared.T``."""

    own: Floats
    shared: Floats

    @classmethod
    def diagonal(cls, variances: Floats) -> "Covariance":
        """The covariance of independent errors."""
        return cls(variances, np.empty((len(variances), 0)))

    @classmethod
    def shrunk(cls, errors: Floats, variances: Floats) -> "Covariance":
        """Schäfer and Strimmer's, from errors by row and date. A NaN correlates with nothing."""
        errors = np.nan_to_num(errors[:, ~np.isnan(errors).all(axis=0)])
        n = errors.shape[1]
        if n < 3:
            return cls.diagonal(variances)
        scores = errors / np.sqrt(variances)[:, None]
        squares = scores**2
        # Sums over all pairs of rows, by way of the small matrix of pairs of dates.
        products = np.sum((scores.T @ scores) ** 2) - np.sum(squares.sum(axis=1) ** 2)
        spread = np.sum(squares.sum(axis=0) ** 2) - np.sum(squares**2) - products / n
        share = np.clip(spread * n / (n - 1) / products, _LEAST_SHRINKAGE, 1) if products > 0 else 1
        shared = errors * np.sqrt((1 - share) / n)
        return cls(np.maximum(variances - np.sum(shared**2, axis=1), share * variances), shared)

    def scaled(self, sizes: Floats) -> "Covariance":
        """The covariance of errors that are ``sizes`` times as large."""
        return Covariance(self.own * sizes**2, self.shared * sizes[:, None])


def projected(
    base: Floats, sums: sparse.csr_array, covariance: Covariance, is_fixed: np.ndarray
) -> Floats:
    """The series' part of the nearest columns that add up. The ``is_fixed`` series do not move."""
    m, (own, shared) = sums.shape[0], covariance
    free_own, free_shared = own[m:] * ~is_fixed, shared[m:] * ~is_fixed[:, None]
    system = sums @ sparse.diags_array(free_own) @ sums.T + sparse.diags_array(own[:m])
    scale = system.diagonal()[:, None] ** -0.5  # totals differ in size by many powers of ten
    solver = splu(
        sparse.csc_matrix(system * scale * scale.T),
        "MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    gaps, low_rank = base[:m] - sums @ base[m:], shared[:m] - sums @ free_shared
    solved = scale * solver.solve(scale * np.hstack([gaps, low_rank]))
    pull, through = np.hsplit(solved, [gaps.shape[1]])
    if low_rank.size:  # Woodbury's identity
        inner = np.eye(low_rank.shape[1]) + low_rank.T @ through
        pull = pull - through @ linalg.lu_solve(linalg.lu_factor(inner), low_rank.T @ pull)
    return base[m:] + free_own[:, None] * (sums.T @ pull) - free_shared @ (low_rank.T @ pull)
