"""Business panels, with their last dates held out."""

import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources

KEYS = ["unique_id", "ds"]
LEVELS = [20, 40, 60, 80, 95]
_PANELS = {  # the horizon, the lag of the scale, and the regressors
    "orange_juice": (12, 1, ["price", "deal", "feature"]),
    "walmart": (39, 1, ["holiday"]),
    "m5": (28, 1, ["price", "snap"]),
    "car_parts": (12, 12, []),
    "tourism": (8, 4, []),
    "retail": (12, 12, []),
}


class Task(NamedTuple):
    """The series that have a row at the cutoff and at each date after it, and that vary."""

    name: str
    past: pd.DataFrame
    future: pd.DataFrame
    scales: pd.DataFrame
    regressors: list[str]
    attributes: list[str]

    @classmethod
    def read(cls, folder: Path, name: str) -> "Task":
        h, lag, regressors = _PANELS[name]
        rows = pd.read_parquet(folder / f"{name}.parquet").dropna(subset="y").sort_values(KEYS)
        last = np.unique(rows["ds"])[-h - 1 :]
        whole = rows["ds"].isin(last).groupby(rows["unique_id"]).transform("sum") == h + 1
        past = rows[whole & (rows["ds"] <= last[0])]
        changes = past.groupby("unique_id")["y"].diff(lag)
        scales = pd.concat({"mae": changes.abs(), "mse": changes**2}, axis=1)
        scales = scales.groupby(past["unique_id"]).mean().query("mae > 0")
        rows = rows[rows["unique_id"].isin(scales.index)]
        past, future = rows[rows["ds"] <= last[0]], rows[rows["ds"] > last[0]]
        kinds = past.drop(columns=["ds", "y"]).groupby("unique_id").nunique().max()
        return cls(name, past, future, scales, regressors, list(kinds.index[kinds == 1]))

    @property
    def h(self) -> int:
        return self.future["ds"].nunique()

    def score(self, table: pd.DataFrame) -> dict[str, float]:
        table = table.astype({"ds": self.future["ds"].dtype})
        rows = self.future[[*KEYS, "y"]].merge(table, on=KEYS, how="left")
        y, series = rows["y"], rows["unique_id"]
        deciles = {0.5: rows["median"]}
        for level in LEVELS[:-1]:
            deciles[0.5 - level / 200] = rows[f"lower_{level}"]
            deciles[0.5 + level / 200] = rows[f"upper_{level}"]
        loss = sum(2 * (y - x) * (q - (y < x)) for q, x in deciles.items()) / len(deciles)
        errors = pd.concat([(y - rows["median"]).abs(), (y - rows["mean"]) ** 2, loss], axis=1)
        absolute, squared, pinball = (one for _, one in errors.groupby(series).mean().items())
        return {
            "MASE": (absolute / self.scales["mae"]).mean(),
            "RMSSE": np.sqrt(squared / self.scales["mse"]).mean(),
            "SQL": (pinball / self.scales["mae"]).mean(),
            "WQL": loss.sum() / y.abs().sum(),
            "bias, %": 100 * (rows["mean"].sum() / y.sum() - 1),
            "95%": 100 * y.between(rows["lower_95"], rows["upper_95"]).mean(),
            "% without": 100 * rows["mean"].isna().mean(),
        }


def ours(task: Task, with_regressors: bool, **options: object) -> pd.DataFrame:
    both = pd.concat([task.past, task.future])
    X = both[[*KEYS, *task.regressors]] if with_regressors else None
    data = task.past[[*KEYS, "y", *task.attributes]]
    return fk.forecast_many(data, task.h, X=X, level=LEVELS, progress=False, **options)


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    if sources.panels is None:
        return {}
    warnings.simplefilter("ignore")
    rows = {}
    for name in _PANELS:
        task = Task.read(sources.panels, name)
        for with_regressors in (False, True)[: 1 + bool(task.regressors)]:
            start = time.perf_counter()
            table = ours(task, with_regressors)
            seconds = time.perf_counter() - start
            method = "with regressors" if with_regressors else "without"
            rows[name, method] = task.score(table) | {"seconds": seconds}
    digits = dict.fromkeys(["bias, %", "95%", "% without", "seconds"], 1)
    return {"Business panels": pd.DataFrame(rows).T.round(3).round(digits)}
