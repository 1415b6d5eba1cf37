"""Learned models on chaotic systems, and beside the default on real series."""

import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge

import forecastkit as fk
from benchmarks import Sources, contenders, systems
from benchmarks.competitions import Case, m4_sample, published, score
from forecastkit import models

_ORIGINS = 200


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    return {
        "The logistic map": _logistic(),
        "The Lorenz system": _lorenz(),
        "Learned models on real series": _real(sources.m4),
    }


def _errors(model: object, values: np.ndarray, n: int, h: int) -> tuple[np.ndarray, np.ndarray]:
    """By origin and step, the errors of a model of the first ``n`` values, and what it gave up."""
    warnings.simplefilter("ignore")
    f, step = fk.Forecaster(model).fit(values[:n]), (len(values) - n - h) // _ORIGINS
    errors, predictable = [], []
    for origin in range(n, n + step * _ORIGINS, step):
        forecast = f.forecast(h)
        errors.append(values[origin : origin + h] - forecast.mean)
        predictable.append(forecast.predictable)
        f.update(values[origin : origin + step])
    return np.array(errors), ~np.array(predictable)


def _logistic() -> pd.DataFrame:
    entrants = {
        "Forest, recursive": models.Lagged(RandomForestRegressor(), lags=3),
        "Forest, direct": models.Lagged(RandomForestRegressor(), lags=3, strategy="direct"),
        "PatternClusters": models.PatternClusters(),
        "ARIMA": models.ARIMA(),
    }
    values = systems.logistic(2000 + _ORIGINS + 3)
    runs = Parallel(-1)(delayed(_errors)(model, values, 2000, 3) for model in entrants.values())
    sizes = {name: np.abs(errors[:, 2]) for name, (errors, _) in zip(entrants, runs, strict=True)}
    table = pd.DataFrame(sizes)
    return pd.DataFrame(
        {
            "mean error at step 3": table.mean().round(4),
            "largest": table.max().round(4),
            "% within 0.05": (100 * (table < 0.05).mean()).round(1),
        }
    )


def _lorenz() -> pd.DataFrame:
    values, h = systems.lorenz(10_000 + 10 * _ORIGINS + 50), 50
    (ours, lost), (arima, _) = Parallel(-1)(
        delayed(_errors)(model, values, 10_000, h) for model in ("pattern_clusters", "arima")
    )
    table = {
        "% not predictable": 100 * lost.mean(axis=0),
        "RMSE where predictable": np.sqrt(pd.DataFrame(ours**2).mask(lost).mean()),
        "RMSE of all": np.sqrt(np.mean(ours**2, axis=0)),
        "ARIMA's RMSE": np.sqrt(np.mean(arima**2, axis=0)),
    }
    steps = pd.DataFrame(table).set_axis(pd.RangeIndex(1, h + 1, name="step"))
    return steps.loc[[1, 5, 10, 20, 30, 50]].round(2)


def _real(m4: Path | None) -> pd.DataFrame:
    cases = [case for case in published("M3") if case.frequency == "monthly"][::24]
    cases += [case for case in m4_sample(m4) if case.frequency == "hourly"][::5] if m4 else []
    entrants = {
        "default": "auto",
        "seasonal naive": "seasonal_naive",
        "ETS": "ets",
        "Bagged ETS": "bagged",
        "Ridge": models.Lagged(Ridge()),
        "Forest": models.Lagged(RandomForestRegressor(min_samples_leaf=3, max_features=1 / 3)),
        "MLP": "mlp",
        **({"CNN": "cnn", "LSTM": "rnn"} if find_spec("torch") else {}),
        "PatternClusters": "pattern_clusters",
    }
    rows = Parallel(-1)(
        delayed(_score)(case, name, model) for case in cases for name, model in entrants.items()
    )
    groups = pd.DataFrame(rows).groupby(["set", "model"], sort=False)
    table = groups[["MASE", "80%", "95%"]].mean().round({"MASE": 3, "80%": 1, "95%": 1})
    return table.assign(seconds=groups["seconds"].median().round(2), series=groups.size())


def _score(case: Case, name: str, model: object) -> dict[str, object]:
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    forecast = contenders.forecastkit(model)(case)
    where = {"set": f"{case.set[:2]} {case.frequency}", "model": name}
    return where | {"seconds": time.perf_counter() - start} | score(case, forecast)
