"""Series of days and shorter steps, each on its own, from twelve origins in its last third."""

import time
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources

SETS = {  # the horizon, and the seasons that the peers are told: the first is the scale's lag
    "load": (168, [24, 168]),
    "victoria": (96, [48, 336]),
    "prices": (24, [24, 168]),
    "bike_hires": (72, [24, 168]),
    "buildings": (48, [24, 168]),
    "servers": (144, [288]),
    "transit": (28, [7]),
}
_ORIGINS, _LONGEST = 12, 20_000
_CONTEXT = 2048  # the values that Chronos-2 and MSTL see
_LEVELS = [20, 40, 60, 80, 95]
PROBABILITIES = [0.025, *(k / 10 for k in range(1, 10)), 0.975]
_P = np.array(PROBABILITIES)


class Task(NamedTuple):
    """A history, its regressors with their future, and what came."""

    y: pd.Series
    X: pd.DataFrame | None
    actual: np.ndarray
    periods: list[int]

    def score(self, quantiles: np.ndarray) -> dict[str, float]:
        known = ~np.isnan(self.actual)
        errors = pd.DataFrame(self.actual[known, None] - quantiles[known], columns=_P)
        deciles = errors.iloc[:, 1:-1]
        loss = 2 * (deciles * (_P[1:-1] - (deciles < 0))).mean(axis=None)
        return {
            "SQL": loss / self.y.diff(self.periods[0]).abs().mean(),
            "80%": 100 * ((errors[0.1] >= 0) & (errors[0.9] <= 0)).mean(),
            "95%": 100 * ((errors[0.025] >= 0) & (errors[0.975] <= 0)).mean(),
        }

    def frames(self, last: int) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """As Nixtla's libraries take them: without gaps, and with numbers for categories."""
        past = self.y.interpolate(limit_direction="both").tail(last).to_frame("y")
        if self.X is None:
            return past.assign(unique_id=0).reset_index(), None
        X = pd.get_dummies(self.X, drop_first=True).astype(float).assign(unique_id=0)
        return past.join(X).reset_index(), X.tail(len(self.actual)).reset_index()


def tasks_of(folder: Path, name: str) -> Iterator[Task]:
    h, periods = SETS[name]
    for _, rows in pd.read_parquet(folder / f"{name}.parquet").groupby("unique_id"):
        rows = rows.set_index("ds").sort_index().drop(columns="unique_id")
        for origin in np.linspace(len(rows) * 2 // 3, len(rows) - h, _ORIGINS).astype(int):
            X = rows.iloc[max(origin - _LONGEST, 0) : origin + h].copy()
            y = X.pop("y")
            yield Task(y.iloc[:-h], X if X.size else None, y.to_numpy()[-h:], periods)


@cache
def chronos_2() -> Any:
    import torch
    from chronos import Chronos2Pipeline

    torch.set_num_threads(1)
    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


def chronos(task: Task) -> np.ndarray:
    h, y = len(task.actual), task.y.to_numpy(np.float32)[-_CONTEXT:]
    inputs: dict[str, Any] = {"target": y}
    if task.X is not None:
        columns = {
            name: x.to_numpy(np.float32 if x.dtype.kind in "biuf" else str)[-len(y) - h :]
            for name, x in task.X.items()
        }
        inputs["past_covariates"] = {name: x[:-h] for name, x in columns.items()}
        inputs["future_covariates"] = {name: x[-h:] for name, x in columns.items()}
    return chronos_2().predict_quantiles([inputs], h, PROBABILITIES)[0][0][0].numpy()


def _mstl(task: Task) -> np.ndarray:
    """Its trend is an ARIMA where there are regressors, as the usual ETS takes none."""
    from statsforecast import models

    past, future = task.frames(_CONTEXT)
    X, trend = {}, {}
    if future is not None:
        names = future.columns.drop(["ds", "unique_id"])
        names = names[past[names].nunique() > 1]
        X = {"X": past[names].to_numpy(), "X_future": future[names].to_numpy()}
        trend = {"trend_forecaster": models.AutoARIMA(max_p=3, max_q=3)}
    model = models.MSTL(task.periods, **trend)
    found = model.forecast(past["y"].to_numpy(), len(task.actual), level=_LEVELS, **X)
    return _quantiles(found, "mean", "")


def _mlforecast(task: Task) -> np.ndarray:
    """LightGBM on lags, rolling means, the calendar and the regressors; conformal intervals."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.utils import PredictionIntervals

    (past, future), h, m = task.frames(_LONGEST), len(task.actual), task.periods[0]
    model = MLForecast(
        {"trees": LGBMRegressor(n_estimators=200, verbosity=-1, n_jobs=1)},
        pd.infer_freq(task.y.index),
        lags=sorted({1, 2, 3, 2 * m, *task.periods}),
        lag_transforms={1: [RollingMean(m)], m: [RollingMean(m)]},
        date_features=["hour", "minute", "dayofweek", "dayofyear"],
    )
    model.fit(past, static_features=[], prediction_intervals=PredictionIntervals(n_windows=3, h=h))
    return _quantiles(model.predict(h, X_df=future, level=_LEVELS), "trees", "trees-")


def _quantiles(table: Any, middle: str, prefix: str) -> np.ndarray:
    lower, upper = ([f"{prefix}{side}-{level}" for level in _LEVELS] for side in ("lo", "hi"))
    return np.column_stack([table[name] for name in (*lower[::-1], middle, *upper)])


def _timed(method: Callable[[Task], np.ndarray], task: Task) -> tuple[np.ndarray, float]:
    start = time.perf_counter()
    return method(task), time.perf_counter() - start


def ours(task: Task, model: str = "auto") -> np.ndarray:
    forecast = fk.Forecaster(model).fit(task.y, task.X).forecast(len(task.actual), task.X)
    return forecast.quantile(PROBABILITIES).to_numpy()


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    if not sources.series:
        return {}
    methods = {"forecastkit": ours, "Chronos-2": chronos, "MSTL": _mstl, "mlforecast": _mlforecast}
    tasks = [(name, task) for name in SETS for task in tasks_of(sources.series, name)]
    for task, method in product(dict(tasks).values(), methods.values()):
        method(task)  # a warm-up on each set, as each may compile other kernels
    rows = []
    for (name, task), (label, method) in product(tasks, methods.items()):
        quantiles, seconds = _timed(method, task)
        rows.append({"Set": name, "Method": label, **task.score(quantiles), "s": seconds})
    scores = pd.DataFrame(rows)
    by_set = scores.groupby(["Set", "Method"], sort=False).mean()
    ratios = by_set["SQL"].unstack().pipe(lambda sql: sql.div(sql["Chronos-2"], axis=0))
    overall = {
        "SQL over Chronos-2's": np.exp(np.log(ratios).mean()),
        "on the worst set": ratios.max(),
        "seconds in all": scores.groupby("Method")["s"].sum(),
    }
    return {
        "Long series": pd.DataFrame(overall).loc[list(methods)].round(3),
        "Long series, by set": by_set.round(3).round({"80%": 1, "95%": 1}),
    }
