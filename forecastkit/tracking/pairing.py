"""Each forecast beside the value that came, and beside the naive forecast from its origin."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from forecastkit._utils.arrays import Floats
from forecastkit.data.levels import SERIES, bounds_in
from forecastkit.tracking.actuals import Actuals
from forecastkit.tracking.plans import Plan

_MOST_UNSEEN = 0.1  # of a total's forecast, in series without a value


def paired(plans: Sequence[Plan], actuals: Actuals) -> pd.DataFrame:
    """A row for each forecast, with the oldest plan first.

    It has the ``plan``'s number, the series' ``name`` and ``level``, the position ``at`` which it
    lies among the dates, its ``lag`` and the ``actual`` value; and then the forecast's columns,
    once as they are and once with ``naive_`` before them.
    """
    tables = sorted((_rows(plan, actuals) for plan in plans), key=origin_of)
    return pd.concat([rows.assign(plan=i) for i, rows in enumerate(tables)], ignore_index=True)


def origin_of(rows: pd.DataFrame) -> int:
    """The position of the last date that a plan saw. A late series starts before the others."""
    return int((rows["at"] - rows["lag"]).max())


def quantiles_in(rows: pd.DataFrame) -> dict[float, str]:
    """By probability, from low to high, the columns that hold quantiles."""
    found = {0.5: "median"}
    for level, (lower, upper) in bounds_in(rows).items():
        found |= {0.5 - float(level) / 200: lower, 0.5 + float(level) / 200: upper}
    return dict(sorted(found.items()))


def _rows(plan: Plan, actuals: Actuals) -> pd.DataFrame:
    series, at = plan.series, actuals.dates.get_indexer(plan.dates)
    origins = pd.Series(at).groupby(series).min().to_numpy() - 1
    values, lags = _with_totals(plan, actuals.of_series(plan.names)), at - origins[series]
    labels = {
        "name": pd.Index(plan.names, object, tupleize_cols=False).take(series),
        "level": plan.levels[series],
        "at": at,
        "lag": lags,
        "actual": values[series, at],
    }
    last, spread, floor = (x[series] for x in _random_walk(values, origins))
    naive = {"mean": last} | {
        name: np.maximum(last + special.ndtri(p) * spread * np.sqrt(lags), floor)
        for p, name in quantiles_in(plan.values).items()
    }
    naive["median"] = last
    parts = pd.DataFrame(labels), plan.values, pd.DataFrame(naive).add_prefix("naive_")
    return pd.concat(parts, axis=1)


def _with_totals(plan: Plan, values: Floats) -> Floats:
    """A total sums the series that its plan had. It has no value where much of it is missing."""
    if (is_series := plan.levels == SERIES).all():
        return values
    sums, is_known = plan.sums(), ~np.isnan(values)
    sizes = plan.values["mean"].abs().groupby(plan.series).mean().to_numpy()[:, None] + 1e-300
    # Before its launch a series is rightly absent.
    counts = is_known.cumsum(axis=1)
    is_missing = ~is_known & ((counts > 0) | (counts[:, -1:] == 0))
    is_whole = (sums @ (sizes * is_missing) <= _MOST_UNSEEN * (sums @ sizes)) & (
        sums @ is_known > 0
    )
    totals = np.where(is_whole, sums @ np.nan_to_num(values), np.nan)
    return np.where(is_series[:, None], values, totals)


def _random_walk(values: Floats, origins: np.ndarray) -> tuple[Floats, Floats, Floats]:
    """Up to each series' origin: its last value, the size of its changes, and any floor at 0."""
    past = pd.DataFrame(np.where(np.arange(values.shape[1]) <= origins[:, None], values, np.nan).T)
    spread = np.sqrt((past.diff() ** 2).mean())
    return past.ffill().iloc[-1].to_numpy(), spread.to_numpy(), np.where(past.min() < 0, -np.inf, 0)
