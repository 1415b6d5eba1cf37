"""Business panels, with their last dates held out."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources
from benchmarks.long_series import chronos_2

KEYS = ["unique_id", "ds"]
LEVELS = [20, 40, 60, 80, 95]
_CONTEXT = 1024  # the values that Chronos-2 sees
PANELS = {  # the horizon, the lag of the scale, and the regressors
    "orange_juice": (12, 1, ["price", "deal", "feature"]),
    "walmart": (39, 1, ["holiday"]),
    "m5": (28, 1, ["price", "snap"]),
    "car_parts": (12, 12, []),
    "tourism": (8, 4, []),
    "retail": (12, 12, []),
    "rossmann": (48, 7, ["open", "promo", "school_holiday"]),
    "recruit": (39, 7, ["holiday"]),
    "pasta": (7, 7, ["promo", "open"]),
    "pbs": (12, 12, []),
    "online_retail": (4, 1, []),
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
    def read(cls, folder: Path, name: str, back: int = 0) -> "Task":
        """With the cutoff so many dates further back."""
        rows = pd.read_parquet(folder / f"{name}.parquet")
        return cls.of(name, rows[rows["ds"] <= np.unique(rows["ds"])[-1 - back]], *PANELS[name])

    @classmethod
    def of(cls, name: str, rows: pd.DataFrame, h: int, lag: int, regressors: list[str]) -> "Task":
        rows = rows.dropna(subset="y").sort_values(KEYS)
        last = np.unique(rows["ds"])[-h - 1 :]
        whole = rows["ds"].isin(last).groupby(rows["unique_id"]).transform("sum") == h + 1
        past = rows[whole & (rows["ds"] <= last[0])]
        changes = past.groupby("unique_id")["y"].diff(lag)
        scales = pd.concat({"mae": changes.abs(), "mse": changes**2}, axis=1)
        scales = scales.groupby(past["unique_id"]).mean().query("mae > 0")
        rows = rows[rows["unique_id"].isin(scales.index)]
        past, future = rows[rows["ds"] <= last[0]], rows[rows["ds"] > last[0]]
        kinds = past.drop(columns=["ds", "y", *regressors]).groupby("unique_id").nunique().max()
        return cls(name, past, future, scales, regressors, list(kinds.index[kinds == 1]))

    @property
    def h(self) -> int:
        return self.future["ds"].nunique()

    @property
    def data(self) -> pd.DataFrame:
        return self.past[[*KEYS, "y", *self.attributes]]

    @property
    def X(self) -> pd.DataFrame | None:
        rows = pd.concat([self.past, self.future])
        return rows[[*KEYS, *self.regressors]] if self.regressors else None

    @property
    def frequency(self) -> str:
        return pd.infer_freq(np.unique(self.past["ds"]))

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
            "80%": 100 * y.between(rows["lower_80"], rows["upper_80"]).mean(),
            "95%": 100 * y.between(rows["lower_95"], rows["upper_95"]).mean(),
            "% without": 100 * rows["mean"].isna().mean(),
        }


def ours(task: Task, with_regressors: bool, **options: object) -> pd.DataFrame:
    X = task.X if with_regressors else None
    return fk.forecast_many(task.data, task.h, X=X, level=LEVELS, progress=False, **options)


def _filled(task: Task) -> pd.DataFrame:
    """The peers need every date of a series, so gaps get lines, and regressors their last value."""
    dates = pd.Index(np.unique(task.past["ds"]), name="ds")
    parts = []
    for _, rows in task.past.groupby("unique_id"):
        rows = rows.set_index("ds").reindex(dates[dates >= rows["ds"].min()])
        parts.append(rows.assign(y=rows["y"].interpolate()).ffill().reset_index())
    return pd.concat(parts, ignore_index=True)


def _as_ours(table: pd.DataFrame, name: str) -> pd.DataFrame:
    names = {
        f"{name}-{a}-{x}": f"{b}_{x}" for x in LEVELS for a, b in (("lo", "lower"), ("hi", "upper"))
    }
    return table.rename(columns=names).assign(mean=table[name], median=table[name])


def _frequency(task: Task) -> tuple[str, int]:
    """With the season that the peers are told."""
    return task.frequency, {"D": 7, "W": 52, "M": 12, "Q": 4}[task.frequency[0]]


def mlforecast(task: Task) -> pd.DataFrame:
    """LightGBM on scaled lags, rolling means, the calendar, attributes and regressors."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.target_transforms import LocalStandardScaler
    from mlforecast.utils import PredictionIntervals

    (freq, m), past = _frequency(task), _filled(task)
    past = past[[*KEYS, "y", *task.attributes, *task.regressors]]
    model = MLForecast(
        {"trees": LGBMRegressor(n_estimators=300, learning_rate=0.05, verbosity=-1, n_jobs=1)},
        freq,
        lags=sorted({1, 2, 3, 4, m, *[14, 28] * (m == 7)}),
        lag_transforms={1: [RollingMean(k, min_samples=1) for k in (4, 13, 28)]},
        date_features=["month", *["week"] * (m == 52), *["dayofweek", "day"] * (m == 7)],
        target_transforms=[LocalStandardScaler()],
    )
    # Its conformal intervals need two horizons of every series, so shorter ones are padded.
    dates = np.unique(past["ds"])[-2 * task.h - 3 :]
    whole = pd.MultiIndex.from_product([past["unique_id"].unique(), dates], names=KEYS)
    past = past.set_index(KEYS).pipe(lambda x: x.reindex(x.index.union(whole)))
    past = past.groupby("unique_id").bfill().reset_index()
    past = past.astype(dict.fromkeys(task.attributes, "category"))
    intervals = PredictionIntervals(n_windows=2, h=task.h)
    model.fit(past, static_features=task.attributes, dropna=False, prediction_intervals=intervals)
    X = task.future[[*KEYS, *task.regressors]] if task.regressors else None
    return _as_ours(model.predict(task.h, X_df=X, level=LEVELS), "trees")


def statsforecast(task: Task) -> pd.DataFrame:
    """AutoETS, which cannot hold a year of weeks; where that matters, seasonal naive."""
    from statsforecast import StatsForecast, models

    freq, m = _frequency(task)
    kind = models.SeasonalNaive if task.name == "walmart" else models.AutoETS
    model = kind(season_length=m if m < 52 or task.name == "walmart" else 1, alias="peer")
    peer = StatsForecast([model], freq, n_jobs=1, fallback_model=models.Naive())
    table = peer.forecast(task.h, _filled(task)[[*KEYS, "y"]], level=LEVELS)
    return _as_ours(table, "peer")


def chronos(task: Task, cross_learning: bool = False) -> pd.DataFrame:
    """With the regressors, and gaps left as they are. Its median stands for its mean."""
    dates, inputs = pd.Index(np.unique(task.past["ds"])[-_CONTEXT:]), []
    for (_, past), (_, future) in zip(*(x.groupby("unique_id") for x in task[1:3]), strict=True):
        past = past.set_index("ds").reindex(dates[dates >= past["ds"].min()])
        known = {
            f"{when}_covariates": {
                name: rows[name].to_numpy(np.float32) for name in task.regressors
            }
            for when, rows in (("past", past), ("future", future))
        }
        inputs.append({"target": past["y"].to_numpy(np.float32)} | known)
    sides = {"lower": -1, "upper": 1}
    levels = {f"{side}_{x}": 0.5 + sign * x / 200 for x in LEVELS for side, sign in sides.items()}
    levels = pd.Series(levels | {"median": 0.5}).round(3).sort_values()
    found, _ = chronos_2().predict_quantiles(
        inputs, task.h, levels.tolist(), cross_learning=cross_learning
    )
    table = pd.DataFrame(np.vstack([one[0] for one in found]), task.future.index, levels.index)
    return task.future[KEYS].join(table).assign(mean=table["median"])


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    warnings.simplefilter("ignore")
    if not sources.panels:
        return {}
    rows, tasks = {}, [Task.read(sources.panels, name) for name in PANELS]
    chronos_2()
    alone = partial(ours, with_regressors=True, n_jobs=1)
    for task in tasks:
        few = task.past["unique_id"].isin(task.scales.index[:20])
        alone(
            task._replace(past=task.past[few]), pool=False
        )  # so that no kernel is left to compile
        methods = {"forecastkit": alone, "pool=False": partial(alone, pool=False)}
        methods |= {"Chronos-2": chronos, "mlforecast": mlforecast, "statsforecast": statsforecast}
        if task.frequency != "D":  # on days it would take another quarter of an hour
            methods["Chronos-2, cross-learning"] = partial(chronos, cross_learning=True)
        for name, method in methods.items():
            table, seconds = _timed(method, task)
            rows[task.name, name] = task.score(table) | {"seconds": seconds}
    table = pd.DataFrame(rows).T.rename_axis(["panel", "method"])
    ratios = table["SQL"].unstack().pipe(lambda sql: sql.div(sql["forecastkit"], axis=0))
    overall = {
        "SQL over ours": np.exp(np.log(ratios).mean()),
        "at best": ratios.min(),
        "seconds": table["seconds"].groupby("method").sum(),
    }
    digits = dict.fromkeys(["bias, %", "80%", "95%", "% without", "seconds"], 1)
    return {
        "Business panels": table.round(4).round(digits),
        "Over all the panels": pd.DataFrame(overall).round(3),
    }


def _timed(peer: Callable, task: Task) -> tuple[pd.DataFrame, float]:
    start = time.process_time()
    return peer(task), time.process_time() - start
