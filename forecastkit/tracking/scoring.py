"""Errors, bias, quantile loss and coverage, and what moved from one plan to the next."""

from itertools import pairwise

import numpy as np
import pandas as pd

from forecastkit.data.levels import SERIES, bounds_in
from forecastkit.tracking.pairing import origin_of, quantiles_in

_MOVES = ["name", "origin", "steps", "previous", "current", "change", "relative_change"]


def scores(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """For each group of paired rows: the plans' measures, and then the naive forecast's."""
    rows = rows[rows["actual"].notna()]
    groups, names = pd.factorize(rows[by])
    ours, naive = _losses(rows, ""), _losses(rows, "naive_")
    table = _measures(ours, groups)
    table.insert(0, "n", np.bincount(groups))
    # Over the same rows, though a new series has no naive forecast.
    misses = pd.concat([ours["mae"].where(naive["mae"].notna()), naive["mae"]], axis=1)
    misses = misses.groupby(groups).sum()
    table["relative_mae"] = misses.iloc[:, 0] / misses.iloc[:, 1].replace(0, np.nan)
    table = table.join(_measures(naive, groups).add_prefix("naive_"))
    return table.set_axis(pd.Index(names, name=by, tupleize_cols=False))


def revisions(rows: pd.DataFrame) -> pd.DataFrame:
    """Each series' sum over the dates that two plans in a row share. The latest come first."""
    plans = [own for _, own in rows[rows["level"] == SERIES].groupby("plan")]
    tables = []
    for before, after in pairwise(plans):
        both = after.merge(before[["name", "at", "mean"]], on=["name", "at"], suffixes=("", "_old"))
        table = both.groupby("name", sort=False).agg(
            steps=("at", "size"), previous=("mean_old", "sum"), current=("mean", "sum")
        )
        table["change"] = table["current"] - table["previous"]
        table["relative_change"] = table["change"] / table["previous"].abs().replace(0, np.nan)
        table = table.sort_values("change", key=abs, ascending=False, kind="stable")
        tables += [table.reset_index().assign(origin=origin_of(after))] * bool(len(table))
    return pd.concat(tables[::-1] or [pd.DataFrame(columns=_MOVES)], ignore_index=True)[_MOVES]


def _losses(rows: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """Each row's losses: the mean's error and its square, and the median's absolute one."""
    actual, errors = rows["actual"], rows["actual"] - rows[f"{prefix}mean"]
    misses = {p: actual - rows[prefix + name] for p, name in quantiles_in(rows).items()}
    pinball = pd.DataFrame({p: 2 * x * (p - (x < 0)) for p, x in misses.items()})
    table = {
        "mae": misses[0.5].abs(),
        "rmse": errors**2,
        "me": errors,
        "size": actual.abs().where(errors.notna()),
        "quantile_loss": pinball.mean(axis=1),
    }
    for level, names in bounds_in(rows).items():
        lower, upper = (rows[prefix + name] for name in names)
        table[f"coverage_{level}"] = actual.between(lower, upper).astype(float).where(lower.notna())
    return pd.DataFrame(table)


def _measures(losses: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
    table = losses.groupby(groups).mean()
    table["rmse"] **= 0.5
    size = table.pop("size").replace(0, np.nan)
    table.insert(3, "wape", 100 * table["mae"] / size)
    table.insert(4, "bias", 100 * table["me"] / size)
    return table
