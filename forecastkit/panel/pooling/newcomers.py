"""A forecast for a series with a plan and no history: a mixture of those that are most like it."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit.panel.pooling.encoding import Dates
from forecastkit.panel.pooling.history import History
from forecastkit.panel.pooling.pool import Pool

_FEWEST_PEERS, _MOST_PEERS = 5, 40
_DRAWN = 50  # evenly spread values of each peer's distribution


def peers_of(newcomer: History, sample: Sequence[History], pool: Pool) -> list[History]:
    """The series that share most of its labels, and among those are nearest in its measures."""
    end, window = newcomer.end, pool.features.length
    going = [one for one in sample if one.end == end and np.nan_to_num(one.values[-window:]).any()]
    misses, distances = np.zeros((2, len(going)))
    for key, value in newcomer.attributes.items():
        theirs = np.array([one.attributes.get(key, np.nan) for one in going])
        if key[1]:
            misses += theirs != value
        elif np.isfinite(theirs).any():
            distances += np.nan_to_num(np.abs(theirs - value) / (np.nanstd(theirs) or 1), nan=3)
    order = np.lexsort((distances, misses))
    alike = np.sum(misses <= misses[order[:_FEWEST_PEERS]].max(initial=0))
    count = max(alike // 3, 2 * _FEWEST_PEERS) if distances.any() else alike
    return [going[i] for i in order[: min(count, alike, _MOST_PEERS)]]


def borrowed(
    newcomer: History,
    peers: Sequence[History],
    pool: Pool,
    h: int,
    probabilities: list[float],
    dates: Dates,
) -> Floats:
    """The mean and the quantiles of the peers' forecasts together, were its plan theirs.

    A further series may lie beyond all of a few, so the spread is that of a t distribution.
    """
    hurdle, k = pool.hurdle([_with_plan(one, newcomer) for one in peers], h, dates), len(peers)
    table = hurdle.table(((np.arange(_DRAWN) + 0.5) / _DRAWN).tolist()).reshape(k, h, -1)
    unit = np.median(hurdle.rows.unit)
    values = np.arcsinh(table[..., 1:].swapaxes(0, 1).reshape(h, -1) / unit)
    found = np.quantile(values, probabilities, axis=1).T
    z = np.maximum(np.abs(special.ndtri(probabilities)), 0.1)
    stretch = np.minimum(special.stdtrit(max(k - 1, 2), special.ndtr(z)) / z, 2) * np.sqrt(
        1 + 1 / k
    )
    quantiles = np.sinh(found[:, :1] + (found - found[:, :1]) * stretch) * unit
    if hurdle.rows.is_amount.all():
        quantiles = np.maximum(quantiles, 0)
    quantiles = quantiles.round() if hurdle.rows.is_count.all() else quantiles
    return np.column_stack([table[..., 0].mean(axis=0), quantiles]).clip(*newcomer.bounds)


def _with_plan(peer: History, newcomer: History) -> History:
    """A price means little across products, so what is always positive keeps the peer's level."""
    n, regressors = len(peer.values), dict(peer.regressors)
    for key in regressors.keys() & newcomer.regressors.keys():
        theirs, own = regressors[key], newcomer.regressors[key]
        is_given = ~np.isnan(own + theirs[n:])
        if not key[1] and is_given.any() and np.nanmin(theirs) > 0 < np.nanmin(own):
            own = own * np.median(theirs[n:][is_given]) / np.median(own[is_given])
        regressors[key] = np.append(theirs[:n], np.where(np.isnan(own), theirs[n:], own))
    return peer._replace(regressors=regressors)
