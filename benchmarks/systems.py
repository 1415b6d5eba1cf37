"""Simulated systems whose truth is known. The tests use them too."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.integrate import solve_ivp


def logistic(n: int, start: float = 0.3) -> np.ndarray:
    """The logistic map at r = 3.9."""
    values = np.full(n, start)
    for t in range(1, n):
        values[t] = 3.9 * values[t - 1] * (1 - values[t - 1])
    return values


def lorenz(n: int) -> np.ndarray:
    """The x of the Lorenz system (10, 28, 8/3), every 0.1 time units once it has settled."""

    def flow(_: float, point: np.ndarray) -> list[float]:
        x, y, z = point
        return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]

    times = 20 + 0.1 * np.arange(n)
    return solve_ivp(flow, (0, times[-1]), [1, 1, 1], "DOP853", times, rtol=1e-8, atol=1e-8).y[0]


def lattice(rows: int, columns: int) -> sparse.csr_array:
    """The adjacency of a grid's cells, across their sides."""
    down, across = (sparse.diags([1.0, 1.0], [-1, 1], (n, n)) for n in (rows, columns))
    return sparse.csr_array(sparse.kronsum(across, down))


def starma(
    adjacency: sparse.csr_array,
    n: int,
    ar: tuple[float, float],
    ma: tuple[float, float] = (0, 0),
    seed: int = 0,
    shared: float = 0.0,
) -> pd.DataFrame:
    """A STARMA(1, 1) field. Each pair is for the site and its neighbours; ``shared`` shocks all."""
    rng, sites = np.random.default_rng(seed), adjacency.shape[0]
    shocks = rng.normal(size=(n + 100, sites)) + shared * rng.normal(size=(n + 100, 1))
    values, neighbours = np.zeros(shocks.shape), adjacency.sum(axis=1)
    for t in range(1, len(values)):
        own = ar[0] * values[t - 1] + ma[0] * shocks[t - 1]
        near = adjacency @ (ar[1] * values[t - 1] + ma[1] * shocks[t - 1]) / neighbours
        values[t] = own + near + shocks[t]
    return pd.DataFrame(values[100:] + rng.uniform(10, 20, sites))
