"""How the error of an estimated level, trend or effect reaches every step of a forecast."""

import numpy as np
from scipy import signal

from forecastkit._utils.arrays import Floats
from forecastkit.models.framework.distribution import accumulated

LONGEST_PAST = 1000  # earlier values add little to such an estimate, and cost much


def polynomial(n: int, h: int, degree: int) -> Floats:
    """The terms of a trend over ``n`` values and ``h`` more; none for a degree of -1."""
    return np.vander(np.arange(n + h) / n, degree + 1)


def loadings_of(terms: Floats, memory: Floats, h: int) -> Floats:
    """A row for each step, whose squares sum to the share of its variance that is estimation.

    ``terms`` and ``memory`` run over the past and the ``h`` steps. Undoing the memory turns the
    estimate into ordinary least squares, whose error the memory then carries forward.
    """
    if not terms.size:
        return np.empty((h, 0))
    with np.errstate(all="ignore"):
        white = signal.lfilter([1.0], memory, terms, axis=0)
        white /= np.maximum(np.linalg.norm(white[:-h], axis=0), 1e-300)
    if not np.abs(white).max() < 1e100:  # a memory that cannot be undone
        return np.empty((h, 0))
    _, sizes, axes = np.linalg.svd(white[:-h], full_matrices=False)
    clear = sizes > 1e-9
    errors = accumulated(white[-h:] @ axes[clear].T / sizes[clear], memory[:h])
    return errors / np.sqrt(np.cumsum(memory[:h] ** 2) + np.sum(errors**2, axis=1))[:, None]
