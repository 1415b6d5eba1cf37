"""What the user is told of the held-out windows: each member's errors, and what mattered."""

from itertools import chain

import numpy as np

from forecastkit._utils.arrays import Floats, rms
from forecastkit.panel.pooling.blend import Blend, Members
from forecastkit.panel.pooling.features import Rows, Sources
from forecastkit.panel.pooling.holdout import PROBABILITIES
from forecastkit.panel.pooling.network import PooledNetwork

_MOST_SHUFFLED = 4000  # rows
_FARTHEST = 10  # errors, in the size of their series


def scores(
    members: Members, blend: Blend, actual: Floats, scales: Floats
) -> dict[str, dict[str, float]]:
    """Scaled holdout errors: the MAE of the medians, and the RMSE of the means."""
    tables = {
        "own": members.local,
        "pooled": members.pooled,
        **({"pretrained": members.pretrained} if blend.pretrained else {}),
        "blend": blend.table(members, PROBABILITIES),
    }
    return {
        name: {
            "mae": round(float(np.nanmean(np.abs(actual - table[:, 1]) / scales)), 4),
            "rmse": round(rms((actual - table[:, 0]) / scales), 4),
        }
        for name, table in tables.items()
    }


def importance(network: PooledNetwork, rows: Rows, sources: Sources) -> dict[str, float]:
    """Permutation importance: the error's relative rise when one source is shuffled."""
    rng = np.random.default_rng(0)
    rows = rows.take(rng.permutation(len(rows.actual))[:_MOST_SHUFFLED])
    others = rows.take(rng.permutation(len(rows.actual)))
    sizes = rows.unit * np.where(rows.is_amount, 20, 0.1)

    def error(source: str | None) -> float:
        mixed = {
            table: np.where(
                np.equal(names, str(source)), getattr(others, table), getattr(rows, table)
            )
            for table, names in sources._asdict().items()
        }
        errors = rows.actual - network(rows._replace(**mixed)).table([0.5]).mean(axis=1)
        return float(np.mean(np.minimum(np.abs(errors) / sizes, _FARTHEST)))

    usual = error(None) or 1.0
    growth = {one: round(error(one) / usual - 1, 3) for one in dict.fromkeys(chain(*sources))}
    return dict(sorted(growth.items(), key=lambda item: -item[1]))
