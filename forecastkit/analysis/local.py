"""Weighted polynomials through each point's neighbours, on plain arrays.

statsmodels' lowess has only lines and tricube weights.
"""

from collections.abc import Callable

import numpy as np

from forecastkit._utils.arrays import Floats

Kernel = Callable[[Floats], Floats]

# Of the distance, as a share of the farthest neighbour's.
KERNELS: dict[str, Kernel] = {
    "tricube": lambda u: (1 - u**3) ** 3,
    "gaussian": lambda u: np.exp(-((2.5 * u) ** 2) / 2),
}
_CELLS_AT_ONCE = 500_000


def nearest(steps: np.ndarray, at: np.ndarray, size: int) -> np.ndarray:
    """For each of ``at``, where its ``size`` nearest among the sorted ``steps`` begin."""
    return np.searchsorted((steps[:-size] + steps[size:]) / 2, at)


def local_polynomial(
    values: Floats,
    at: np.ndarray,
    starts: np.ndarray,
    size: int,
    degree: int,
    kernel: Kernel = np.ones_like,
    trust: Floats | None = None,
) -> Floats:
    """At each step of ``at``, the fit to the ``size`` known values from its entry of ``starts``.

    ``trust`` weighs each known value, besides the kernel.
    """
    steps = np.flatnonzero(~np.isnan(values))
    centre, fits = values[steps].mean(), []
    for part in np.array_split(np.arange(len(at)), len(at) * size // _CELLS_AT_ONCE + 1):
        rows = starts[part, None] + np.arange(size)
        offsets = steps[rows] - at[part, None]
        offsets = offsets / np.maximum(np.abs(offsets).max(axis=1, keepdims=True), 1)
        # A trace of weight on every value keeps the fit defined where nearly all are distrusted.
        weights = kernel(np.abs(offsets)) * (1 if trust is None else trust[rows]) + 1e-12
        roots = np.sqrt(weights)
        design = roots[..., None] * offsets[..., None] ** np.arange(degree + 1)
        target = roots * (values[steps[rows]] - centre)
        fits.append(np.einsum("ik,ik->i", np.linalg.pinv(design)[:, 0], target))
    return centre + np.concatenate(fits)
