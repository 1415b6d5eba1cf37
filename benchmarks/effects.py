"""What useless regressors cost, and whether the intervals of effects hold."""

import time
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal

import forecastkit as fk
from benchmarks import Sources
from benchmarks.competitions import Case, published, score

_DAYS, _RUNS = 250, 200
_KINDS = ("additive", "proportional", "counts", "intermittent")


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    cases = [case for case in published("M3") if case.frequency == "monthly"][::3]
    costs = pd.concat(Parallel(-1)(delayed(_useless)(*job) for job in enumerate(cases)))
    held = {
        kind: pd.DataFrame(Parallel(-1)(delayed(_held)(kind, seed) for seed in range(_RUNS))).mean()
        for kind in _KINDS
    }
    groups = costs.groupby(level=0, sort=False)
    return {
        f"Useless regressors on {len(cases)} monthly M3 series": pd.concat(
            [groups["MASE"].mean().round(3), groups["ms"].median().round(1)], axis=1
        ),
        "95% intervals that hold the true effect, %": (100 * pd.DataFrame(held).T).round(1),
    }


def _useless(seed: int, case: Case) -> pd.DataFrame:
    warnings.simplefilter("ignore")
    n, h, rows = len(case.train), len(case.test), {}
    dates = pd.date_range(end="2020-12-01", periods=n + h, freq="MS")
    noise = pd.Series(np.random.default_rng(seed).normal(size=n + h), dates)
    given = {"none": (None, None), "a column of noise": (noise, None), "US holidays": (None, "US")}
    for name, (X, holidays) in given.items():
        start = time.perf_counter()
        f = fk.Forecaster(holidays=holidays).fit(pd.Series(case.train, dates[:n]), X)
        frame = f.forecast(h, X).to_frame()
        rows[name] = {"MASE": score(case, frame)["MASE"], "ms": 1e3 * (time.perf_counter() - start)}
    return pd.DataFrame(rows).T


def _held(kind: str, seed: int) -> pd.Series:
    warnings.simplefilter("ignore")
    rng, dates = np.random.default_rng(seed), pd.date_range("2024", periods=_DAYS)
    X = pd.DataFrame({"deal": rng.random(_DAYS) < 0.15}, dates)
    X["price"], X["noise"] = rng.lognormal(0, 0.15, _DAYS), rng.normal(size=_DAYS)
    season = np.sin(2 * np.pi * np.arange(_DAYS) / 7)
    errors = signal.lfilter([1], [1, -0.5], rng.normal(size=_DAYS))
    mean = np.exp(0.3 * season) * 1.4 ** X["deal"] / X["price"] ** 2
    y = {
        "additive": 20 * season + 30 * X["deal"] - 40 * X["price"] + 3 * errors,
        "proportional": 100 * mean * np.exp(0.08 * errors),
        "counts": pd.Series(rng.poisson(2 * mean), dates),
        "intermittent": pd.Series(rng.poisson(0.4 * mean), dates),
    }[kind]
    truth = [30, -40, 0] if kind == "additive" else [40, 100 * (1.01**-2 - 1), 0]
    found = fk.Forecaster().fit(y, X).effects_.loc[list(X)]
    return (found["lower"] <= truth) & (found["upper"] >= truth)
