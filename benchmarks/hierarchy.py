"""Hierarchies: accuracy by level, and a large one beside hierarchicalforecast."""

import tempfile
import time
import warnings
from unittest import mock

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources
from benchmarks.business import KEYS, Task, ours
from benchmarks.panel import measured
from forecastkit.panel import fit

_HIERARCHIES = {  # and the scale's lag, and the dates from one cutoff to the next
    "tourism": ([["state", "region"], ["purpose"]], 4, 4),
    "walmart": ([["store"], ["department"]], 1, 13),
    "m5": (["category", "department"], 1, 28),
}
_CROSSED = [["region", "store"], ["group", "product"]]


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    warnings.simplefilter("ignore")
    tables = {}
    if sources.panels:
        levels = {
            (name, back): _by_level(Task.read(sources.panels, name, back))
            for name, (_, _, step) in _HIERARCHIES.items()
            for back in (0, step, 2 * step)
        }
        each = pd.concat(levels, names=["panel", "dates back", "level"])
        tables["Hierarchies"] = each.groupby(["panel", "level"], sort=False).mean().round(3)
        tables["The grand total"] = each.xs("Total", level="level").round(3)
    return tables | {"A large hierarchy": _large()}


def _by_level(task: Task) -> pd.DataFrame:
    """Scores of the means. Bottom-up is the sum of the series' unreconciled ones."""
    hierarchy, lag, _ = _HIERARCHIES[task.name]
    table = ours(task, bool(task.regressors), hierarchy=hierarchy, n_jobs=2)
    nodes = table.drop_duplicates("unique_id").set_index("unique_id")
    keys = nodes.loc[:, :"hierarchy_level"].iloc[:, :-1]
    series = keys[nodes["hierarchy_level"] == "series"]
    sums = np.array(
        [(series[k.dropna().index] == k.dropna()).all(axis=1) for _, k in keys.iterrows()], float
    )[: -len(series)]

    def wide(rows: pd.DataFrame, column: str) -> pd.DataFrame:
        return rows.set_index(KEYS)[column].unstack()

    def summed(parts: pd.DataFrame) -> np.ndarray:
        parts = parts.loc[series.index].to_numpy()
        return np.vstack([sums @ np.nan_to_num(parts), parts])

    past, actual = summed(wide(task.past, "y")), summed(wide(task.future, "y"))
    mean, base = (wide(table, column).loc[nodes.index] for column in ("mean", "unreconciled"))
    changes = past[:, lag:] - past[:, :-lag]
    means = {"RMSSE": mean, "unreconciled": base, "bottom-up": summed(base)}
    scores = {
        name: np.sqrt(np.mean((actual - np.array(x)) ** 2, 1) / np.nanmean(changes**2, 1))
        for name, x in means.items()
    }
    for level in (80, 95):
        low, high = (wide(table, f"{x}_{level}").loc[nodes.index] for x in ("lower", "upper"))
        scores[f"{level}%"] = 100 * ((low <= actual) & (actual <= high)).mean(axis=1)
    each = pd.DataFrame(scores, nodes.index)
    levels = each.groupby(nodes["hierarchy_level"], sort=False).mean()
    return pd.concat([levels, levels.mean().to_frame("mean of levels").T])


def shops(stores: int = 100, products: int = 300, n: int = 48) -> pd.DataFrame:
    """Monthly sales of every product in every store, with a common season and shocks."""
    rng, months = np.random.default_rng(0), pd.date_range("2020", periods=n, freq="MS")
    common = 0.2 * np.sin(np.arange(n) * np.pi / 6) + 0.05 * rng.normal(size=n)
    y = rng.poisson(np.exp(rng.normal(3.5, 1, (stores * products, 1)) + common))
    series = np.arange(stores * products).repeat(n)
    store, product = np.divmod(series, products)
    keys = {"region": store // 20, "store": store, "group": product // 20, "product": product}
    dates = np.tile(months, stores * products)
    return pd.DataFrame({"unique_id": series, "ds": dates, "y": y.ravel(), **keys})


def our_large(path: str, forecaster: str = "auto") -> None:
    """Leaves the time spent on anything but the local fits, and those, for the peer."""
    data, seconds, real = shops(), [], fit.for_each

    def timed(*arguments: object) -> object:
        start, found = time.perf_counter(), real(*arguments)
        seconds.append(time.perf_counter() - start)
        return found

    start = time.perf_counter()
    with mock.patch.object(fit, "for_each", timed):
        table = fk.forecast_many(
            data, 12, forecaster=forecaster, hierarchy=_CROSSED, n_jobs=2, progress=False
        )
    table.attrs = {"base": sum(seconds), "rest": time.perf_counter() - start - sum(seconds)}
    table.drop(columns=["note", "unique_id"]).to_pickle(path)


def peer_large(path: str) -> None:
    """Its sparse MinT takes only diagonal covariances; this one needs no residuals."""
    from hierarchicalforecast.core import HierarchicalReconciliation
    from hierarchicalforecast.methods import MinTraceSparse
    from hierarchicalforecast.utils import aggregate

    table, (place, item) = pd.read_pickle(path), _CROSSED
    keys = [*place, *item]
    levels = [["all", *place[:i], *item[:j]] for i in range(3) for j in range(3)]
    # Its ids do not say which key a value belongs to, so each value gets its key's initial.
    data = shops().drop(columns="unique_id").assign(all="all")
    data = data.assign(**{key: key[0] + data[key].astype(str) for key in keys})
    words = pd.DataFrame({key: key[0] + table[key].astype("string") + "/" for key in keys}).fillna(
        ""
    )
    names = ("all/" + words.sum(axis=1)).str.rstrip("/")
    base = table.assign(unique_id=names.astype(str), ours=table["unreconciled"])
    start = time.perf_counter()
    _, sums, tags = aggregate(data, levels, sparse_s=True)
    HierarchicalReconciliation([MinTraceSparse("wls_struct")]).reconcile(
        Y_hat_df=base[[*KEYS, "ours"]], S_df=sums, tags=tags
    )
    table.attrs["rest"] = time.perf_counter() - start
    table.to_pickle(path)


def _large() -> pd.DataFrame:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/table.pickle"
        for name, step in (("forecastkit", "our_large"), ("hierarchicalforecast", "peer_large")):
            whole = measured(f"from benchmarks.hierarchy import {step}; {step}({path!r})")
            table = pd.read_pickle(path)
            rows[name] = {
                "totals": (table["hierarchy_level"] != "series").sum() // 12,
                "base forecasts, s": table.attrs["base"],
                "summing and reconciling, s": table.attrs["rest"],
                "peak MB": whole["peak MB"],
            }
    return pd.DataFrame(rows).T.round(1)
