"""Cluster trees in SciPy's linkage format: the two that SciPy does not build, and cutting one."""

import heapq

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from forecastkit._utils.arrays import Floats
from forecastkit.clustering.base import renumbered


def cut(tree: Floats, k: int) -> np.ndarray:
    """Exactly ``k`` clusters, by undoing the last merges: heights may tie, or even fall."""
    ranked = tree.copy()
    ranked[:, 2] = np.arange(1, len(tree) + 1)
    return renumbered(hierarchy.fcluster(ranked, len(tree) + 1 - k, criterion="distance"))


def divisive(distances: Floats) -> Floats:
    """DIANA (Kaufman and Rousseeuw, 1990): split the widest cluster until none is left."""
    n = len(distances)
    tree = np.empty((n - 1, 4))
    # Each entry: minus the diameter, a tie-breaker, the members, and the cell that awaits its id.
    waiting = [(-distances.max(), 0, np.arange(n), (n - 1, 0))]
    for row in range(n - 2, -1, -1):
        height, _, members, (parent, side) = heapq.heappop(waiting)
        if parent < n - 1:
            tree[parent, side] = n + row
        tree[row, 2:] = -height, len(members)
        splinter = _splinter(distances[np.ix_(members, members)] if len(members) < n else distances)
        for side, part in enumerate((members[~splinter], members[splinter])):
            if len(part) == 1:
                tree[row, side] = part[0]
            else:
                diameter = distances[np.ix_(part, part)].max()
                heapq.heappush(waiting, (-diameter, int(part[0]), part, (row, side)))
    return tree


def _splinter(distances: Floats) -> np.ndarray:
    """The most remote member leaves, and is followed by all who are nearer to those that left."""
    n = len(distances)
    left, to_rest, to_left = np.zeros(n, dtype=bool), distances.sum(axis=1), np.zeros(n)
    for gone in range(n - 1):
        urge = np.where(left, -np.inf, to_rest / (n - gone - 1) - to_left / max(gone, 1))
        mover = int(urge.argmax())
        if gone and urge[mover] <= 0:
            break
        left[mover] = True
        to_rest -= distances[mover]
        to_left += distances[mover]
    return left


def ward(condensed: Floats, weights: Floats) -> Floats:
    """Ward's tree for weighted points, by following chains of nearest neighbours."""
    if np.ptp(weights) == 0:
        return hierarchy.linkage(condensed, "ward")
    n, mass = len(weights), weights / weights.mean()
    cost = squareform(condensed**2)  # becomes twice the inertia that each merge would add
    for i in range(n):
        cost[i] *= 2 * mass[i] * mass / (mass[i] + mass)
    np.fill_diagonal(cost, np.inf)
    merges: list[tuple[float, int, int]] = []
    chain, alive = list[int](), np.ones(n, dtype=bool)
    while len(merges) < n - 1:
        chain = chain or [int(alive.argmax())]
        a, b = chain[-1], int(cost[chain[-1]].argmin())
        if len(chain) == 1 or cost[a, b] < cost[a, chain[-2]]:
            chain.append(b)
            continue
        a, b = chain.pop(), chain.pop()
        merges.append((cost[a, b], a, b))
        joined = (mass[a] + mass) * cost[a] + (mass[b] + mass) * cost[b] - mass * cost[a, b]
        cost[a] = cost[:, a] = joined / (mass[a] + mass[b] + mass)  # Lance and Williams
        cost[b] = cost[:, b] = np.inf
        mass[a], alive[b] = mass[a] + mass[b], False
    return _as_linkage(sorted(merges, key=lambda merge: merge[0]), n)


def _as_linkage(merges: list[tuple[float, int, int]], n: int) -> Floats:
    """Merges that name any one member of each side, with SciPy's numbering of clusters."""
    groups, ids = hierarchy.DisjointSet(range(n)), list(range(n))
    rows: list[list[float]] = []
    for cost, a, b in merges:
        sides = sorted([ids[groups[a]], ids[groups[b]]])
        groups.merge(a, b)
        ids[groups[a]] = n + len(rows)
        rows.append([*sides, np.sqrt(max(cost, 0)), groups.subset_size(a)])
    return np.array(rows)
