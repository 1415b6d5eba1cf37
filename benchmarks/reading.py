"""Reading a million-row CSV, beside pandas when it is told the file's dialect."""

import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources
from benchmarks.business import PANELS
from benchmarks.scale import in_new_process
from forecastkit.files.totals.finding import find_totals

_ROWS = 1_000_000
_MEMORY = """
from forecastkit import read
before = peak_megabytes()
read({path!r}, id_col="Category", target_col="Sales", every="month")
print([before, peak_megabytes()])
"""


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    values = np.random.default_rng(0).normal(1000, 200, _ROWS).round(2)
    one = pd.DataFrame({"time": pd.date_range("2020", periods=_ROWS, freq="min"), "y": values})
    days = pd.date_range("2020", periods=1000)
    long = one.assign(
        time=np.tile(days, 1000), shop=np.repeat([f"s{i}" for i in range(1000)], 1000)
    )
    files = {
        "one series, ISO times": (one, "%Y-%m-%d %H:%M:%S", {}),
        "one series, day first, decimal commas": (
            one,
            "%d.%m.%Y %H:%M",
            {"sep": ";", "decimal": ","},
        ),
        "1,000 series, long": (long, "%Y-%m-%d", {}),
    }
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, (table, form, dialect) in files.items():
            table.to_csv(path, index=False, date_format=form, **dialect)
            readers = partial(fk.read, path), partial(_by_pandas, path, form, dialect)
            ours, theirs = (min(timeit.repeat(reader, number=1, repeat=5)) for reader in readers)
            rows[name] = {"fk.read, s": ours, "pandas, s": theirs, "ratio": ours / theirs}
        rows["order lines, summed by month and category"] = _orders(path)
        sizes = path.stat().st_size / 2**20, *in_new_process(_MEMORY.format(path=str(path)))
    memory = pd.DataFrame([sizes], columns=["file", "process before", "process at its peak"])
    return {
        "Reading a million rows": pd.DataFrame(rows).T.round(2),
        "MB for the orders": memory.round(),
        "The search for totals": pd.DataFrame(map(_search, (1000, 10_000, 50_000))).round(2),
    } | ({"Series taken for totals": _by_chance(sources.panels)} if sources.panels else {})


def _search(n: int) -> dict[str, float]:
    """Over 36 months, with a subtotal after every nine series."""
    values = np.random.default_rng(0).poisson(30, (36, n // 10, 10))
    values[..., -1] = values[..., :-1].sum(axis=2)
    frame, start = pd.DataFrame(values.reshape(36, n)).add_prefix("s"), time.process_time()
    found = len(find_totals(frame).members)
    return {"rows": n, "totals found": found, "seconds": time.process_time() - start}


def _by_chance(folder: Path) -> pd.DataFrame:
    """In panels that have none, saved as CSV: whole, and as short as two years of months."""
    rows = {}
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for name in PANELS:
            long = pd.read_parquet(folder / f"{name}.parquet", columns=["unique_id", "ds", "y"])
            for steps, first in (("all", 0), ("the last 24", -24)):
                own = long[long["ds"] >= np.unique(long["ds"])[first]]
                own.to_csv(path := Path(scratch) / "panel.csv", index=False)
                n = own["unique_id"].nunique()
                rows[name, steps] = {"series": n, "lost": n - fk.read(path).shape[1]}
    return pd.DataFrame(rows).T.groupby(level=1).sum()


def _by_pandas(path: Path, form: str, dialect: dict[str, Any]) -> pd.Series:
    return pd.to_datetime(pd.read_csv(path, **dialect)["time"], format=form)


def _orders(path: Path) -> dict[str, float]:
    rng = np.random.default_rng(0)
    days = pd.date_range("2020", "2023-12-31").strftime("%m/%d/%Y")
    lines = {
        "Order ID": [f"CA-{i // 3}" for i in range(_ROWS)],
        "Order Date": rng.choice(days, _ROWS),
        "Category": rng.choice([f"Category {i}" for i in range(20)], _ROWS),
        "Quantity": rng.integers(1, 9, _ROWS),
        "Sales": rng.lognormal(4, 1, _ROWS).round(2),
    }
    pd.DataFrame(lines).to_csv(path, index=False)

    def by_pandas() -> pd.Series:
        rows = pd.read_csv(path, parse_dates=["Order Date"], date_format="%m/%d/%Y")
        return rows.groupby(["Category", rows["Order Date"].dt.to_period("M")])["Sales"].sum()

    by_us = partial(fk.read, path, id_col="Category", target_col="Sales", every="month")
    ours, theirs = (min(timeit.repeat(one, number=1, repeat=5)) for one in (by_us, by_pandas))
    return {"fk.read, s": ours, "pandas, s": theirs, "ratio": ours / theirs}
