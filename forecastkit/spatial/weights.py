"""Who is whose neighbour: sparse matrices that average over each site's neighbours of one order."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from forecastkit._utils.checks import check_count, check_flag
from forecastkit._utils.display import listing
from forecastkit._utils.limits import CELLS, require_within
from forecastkit.data import places
from forecastkit.errors import DataError, warn


def neighbour_weights(
    coordinates: Any, neighbours: int = 4, *, inverse_distance: bool = False
) -> pd.DataFrame:
    """A square frame whose rows give each site's nearest neighbours weights that sum to 1.

    Parameters
    ----------
    coordinates : frame or array
        A row for each site: planar, or degrees in columns named longitude and latitude.
    neighbours : int
    inverse_distance : bool
        Give nearer neighbours more weight, and not all the same.

    Examples
    --------
    >>> places = [[0, 0], [1, 0], [4, 0]]
    >>> fk.spatial.neighbour_weights(places, 2, inverse_distance=True).loc[0].tolist()
    [0.0, 0.8, 0.2]
    """
    names = places.names_of(coordinates)
    table, n = places.read_coordinates(coordinates, names), len(names)
    if check_count("neighbours", neighbours) >= n:
        raise DataError(f"{n} sites are too few for {neighbours} neighbours each. Ask for fewer.")
    require_within(n * n, CELLS, "The number of pairs", "Pass a SciPy sparse matrix as weights.")
    points, rows = places.as_points(table), np.arange(n)[:, None]
    _, nearest = KDTree(points).query(points, neighbours + 1)
    # Among sites at one place, a site need not come first in its own list.
    others = np.argsort(nearest == rows, axis=1, kind="stable")[:, :-1]
    nearest, strengths = nearest[rows, others], np.ones((n, neighbours))
    if check_flag("inverse_distance", inverse_distance):
        apart = places.on_the_ground(table, np.linalg.norm(points[nearest] - points[rows], axis=2))
        if (shared := (apart == 0).any(axis=1)).any():
            raise DataError(
                f"{listing(names[shared])} share a place, so have no inverse distance. Merge them, "
                "or use equal weights."
            )
        strengths = 1 / apart
    weights = np.zeros((n, n))
    weights[rows, nearest] = strengths / strengths.sum(axis=1, keepdims=True)
    return pd.DataFrame(weights, names, names)


def spatial_lags(weights: Any, names: pd.Index, order: Any) -> list[sparse.csr_array]:
    """A matrix for each spatial order from 0, the site itself, with rows that sum to 1.

    From one matrix, those of a higher order are the neighbours' neighbours that are not nearer.
    """
    order = check_count("spatial_order", order, 0)
    several = isinstance(weights, list | tuple) and all(len(np.shape(one)) == 2 for one in weights)
    given = [_read(one, names) for one in (weights if several else [weights])]
    if len(given) != 1 and len(given) != order:
        raise DataError(
            f"weights has {len(given)} matrices for spatial_order={order}. Give one, or one for "
            "each order."
        )
    lags = [sparse.csr_array(sparse.identity(len(names))), *given[:order]]
    while len(lags) <= order:
        reached = (lags[-1] @ lags[1]) > 0
        lags.append(sparse.csr_array(reached > (sum(lags[1:], lags[0]) > 0), dtype=float))
    for number, matrix in enumerate(lags):
        if not matrix.count_nonzero():
            raise DataError(
                f"No site has a neighbour of order {number}. Lower spatial_order, or check weights."
            )
    if order and (alone := lags[1].sum(axis=1) == 0).any():
        warn(f"With no neighbours, {listing(names[alone])} will follow only their own past.")
    return [_averaging(matrix) for matrix in lags]


def _read(weights: Any, names: pd.Index) -> sparse.csr_array:
    if not sparse.issparse(weights):
        matrix = sparse.csr_array(places.read_square(weights, names, "weights"))
    else:
        matrix = sparse.csr_array(weights, dtype=float)
        if matrix.shape != (len(names),) * 2 or not np.all(
            (matrix.data >= 0) & (matrix.data < np.inf)
        ):
            raise DataError(
                f"weights must have a row and a column for each of the {len(names):,} sites, in "
                "their order, and nothing negative or missing."
            )
    if matrix.diagonal().any():
        warn("The diagonal of weights is left out: a site's own past has its own coefficients.")
        matrix = sparse.csr_array(matrix - sparse.diags(matrix.diagonal()))
    return matrix


def _averaging(matrix: sparse.csr_array) -> sparse.csr_array:
    totals = matrix.sum(axis=1)
    return sparse.csr_array(sparse.diags(1 / np.where(totals > 0, totals, 1)) @ matrix)
