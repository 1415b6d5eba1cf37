"""Whether stated probabilities are true, on simulated series that each model should fit.

tests/test_calibration.py holds a quick form of the same cases to limits.
"""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal
from sklearn.linear_model import LinearRegression

import forecastkit as fk
from benchmarks import Sources
from forecastkit import models

N, H, FUTURES = 72, 12, 400
_SHOCKS: dict[str, Callable[[np.random.Generator, Any], np.ndarray]] = {
    "normal": lambda rng, size: rng.normal(size=size),
    "skewed": lambda rng, size: rng.exponential(size=size) - 1,
    "heavy-tailed": lambda rng, size: rng.standard_t(4, size) / np.sqrt(2),
}
_STEPS = np.arange(N + H)[:, None]
_SEASON = 3 * np.sin(_STEPS * np.pi / 6)


class Process(NamedTuple):
    """A ``course`` plus filtered shocks, through a ``link``; or counts at a rate."""

    name: str
    ma: tuple[float, ...] = (1,)
    ar: tuple[float, ...] = (1,)
    course: Any = 100
    shocks: str = "normal"
    link: Callable[[np.ndarray], np.ndarray] = np.asarray

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A history, and many futures that may follow it."""
        if self.shocks == "counts":
            values = 1.0 * rng.poisson(self.course, (N + H, FUTURES))
            return values[:N, 0], values[N:]
        shocks = _SHOCKS[self.shocks](rng, (N + H, FUTURES))
        shocks[:N] = shocks[:N, :1]
        values = self.link(self.course + signal.lfilter(self.ma, self.ar, shocks, axis=0))
        return values[:N, 0], values[N:]


NOISE, LINE = Process("noise"), Process("a line and a season", course=100 + _STEPS / 2 + _SEASON)
WALK = Process("a walk", ar=(1, -1))
DRIFT = WALK._replace(name="a walk with drift", course=100 + _STEPS / 2)
LEVEL = Process("a moving level", (1, -0.5), (1, -1))
SEASONAL = LEVEL._replace(name="the same with a season", course=100 + _SEASON)
AR = Process("AR(1)", ar=(1, -0.6))
YEARLY = Process("a seasonal walk", ar=(1, *[0] * 11, -1))
SKEWED, HEAVY = (AR._replace(name=f"{x} AR(1)", shocks=x) for x in ("skewed", "heavy-tailed"))
GROWTH = WALK._replace(name="a walk in logs", course=40, link=lambda x: np.exp(x / 12))
CAPPED = Process("noise, cut off above", link=lambda x: np.minimum(x, 101.5))
RARE = Process("counts of 0.5", course=0.5, shocks="counts")
COUNTS = Process("seasonal counts of 3", course=3 + _SEASON / 1.2, shocks="counts")
_HAS_TORCH = find_spec("torch") is not None
SLOW = ("Bagged", "MLP", "CNN", "RNN", "PatternClusters")
_AR1 = models.ARIMA((1, 0, 0), (0, 0, 0))

# The model, its other options, and the process.
CASES: dict[str, tuple[Any, dict[str, Any], Process]] = {
    "Mean": ("mean", {}, NOISE),
    "Mean, with bounds": ("mean", {"bounds": (None, 101.5)}, CAPPED),
    "Naive": ("naive", {}, WALK),
    "Naive, on logs": ("naive", {"transform": "log"}, GROWTH),
    "Drift": ("drift", {}, DRIFT),
    "SeasonalNaive": ("seasonal_naive", {}, YEARLY),
    "MovingAverage": ("moving_average", {"period": 1}, LEVEL),
    "Regression": ("regression", {"transform": None}, LINE),
    "ARIMA": ("arima", {"transform": None}, AR),
    "ARIMA, with drift": (models.ARIMA((0, 1, 0), constant=True), {"transform": None}, DRIFT),
    "ETS": ("ets", {}, SEASONAL),
    "ExponentialSmoothing": ("exponential_smoothing", {}, LEVEL),
    "Theta": ("theta", {}, SEASONAL),
    "Croston": ("croston", {}, RARE),
    "SBA": ("sba", {}, RARE),
    "TSB": ("tsb", {}, RARE),
    "Decomposed": ("decomposed", {"transform": None}, SEASONAL),
    "Fourier": ("fourier", {"transform": None}, SEASONAL),
    "Combination": (models.Combination([models.ETS(), models.Theta()]), {}, LEVEL),
    "Bagged": ("bagged", {"transform": None}, LEVEL),
    "Lagged": (models.Lagged(LinearRegression()), {"transform": None}, AR),
    "MLP": ("mlp", {"transform": None}, AR),
    **{name: (name.lower(), {"transform": None}, AR) for name in ("CNN", "RNN") if _HAS_TORCH},
    "GAM": ("gam", {}, AR),
    "PatternClusters": ("pattern_clusters", {"transform": None}, AR),
    **{
        f"AR(1), {kind}, {process.name}": (_AR1, {"intervals": kind, "transform": None}, process)
        for kind in ("model", "calibrated", "bootstrap", "conformal")
        for process in (AR, SKEWED, HEAVY)
    },
    **{
        f"The default, {process.name}": ("auto", {}, process)
        for process in (NOISE, LINE, DRIFT, SEASONAL, SKEWED, HEAVY, GROWTH, RARE, COUNTS)
    },
}


def coverage(name: str, series: int) -> dict[str, float]:
    """In percent: values below and above 95% intervals, and the paths' mean less the forecast's."""
    model, options, process = CASES[name]
    rng, months, rows = np.random.default_rng(0), pd.period_range("2015", periods=N, freq="M"), []
    for _ in range(series):
        past, futures = process.draw(rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fk.ForecastKitWarning)
            f = fk.Forecaster(model, **options).fit(pd.Series(past, months))
            forecast, paths = f.forecast(H, level=95), f.simulate(H, 4000).sum()
        steps, total = forecast.to_frame(), paths.quantile([0.025, 0.975])
        cases = {
            "first": (futures[0], *steps.iloc[0, 2:]),
            "last": (futures[-1], *steps.iloc[-1, 2:]),
            "total": (futures.sum(axis=0), *total),
        }
        row = {}
        for part, (values, low, high) in cases.items():
            row |= {
                f"{part}, below": np.mean(values < low),
                f"{part}, above": np.mean(values > high),
            }
        rows.append(row | {"mean": (paths.mean() - steps["mean"].sum()) / (paths.std() or 1)})
    return (100 * pd.DataFrame(rows).mean()).to_dict()


def _compared(step: int) -> Callable[[np.random.Generator], dict[str, bool]]:
    """Two regressions on regressors that are equally good, so neither is the more accurate."""

    def test(rng: np.random.Generator) -> dict[str, bool]:
        x = pd.DataFrame(rng.normal(size=(120, 2)), columns=["a", "b"])
        model = fk.Forecaster(models.Regression(0), transform=None, period=1)
        X, options = {name: x[[name]] for name in x}, {"folds": 12, "step": step, "baseline": False}
        result = fk.backtest(
            dict.fromkeys(x, model), x.sum(axis=1), 6, X=X, search=False, **options
        )
        return {f"compare, folds {step} apart": result.compare()["p_value"].iloc[0] < 0.05}

    return test


def _on_noise(rng: np.random.Generator) -> dict[str, bool]:
    y = rng.normal(size=150)
    return {
        "ADF": fk.analysis.adf(1e6 + y.cumsum()).rejected,
        "KPSS": fk.analysis.kpss(1e6 + y).rejected,
        "Mann-Kendall": fk.analysis.mann_kendall(y).rejected,
        **(~fk.diagnose(y).tests["passed"]),
    }


TESTS = {"on noise": _on_noise, **{f"compare {step}": _compared(step) for step in (1, 3, 6)}}


def sizes(name: str, series: int) -> dict[str, float]:
    """The percent of true nulls that each test rejects at the 5% level."""
    rng = np.random.default_rng(0)
    return (100 * pd.DataFrame([TESTS[name](rng) for _ in range(series)]).mean()).to_dict()


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    from joblib import Parallel, delayed

    rows = Parallel(2)(delayed(coverage)(name, 60 if name in SLOW else 300) for name in CASES)
    table = pd.DataFrame(rows, list(CASES)).round(1)
    table.insert(0, "process", [case[2].name for case in CASES.values()])
    found = Parallel(2)(delayed(sizes)(name, 2000 if name == "on noise" else 400) for name in TESTS)
    rejected = pd.Series({test: size for one in found for test, size in one.items()})
    return {"Calibration": table, "Sizes of tests": rejected.to_frame("rejected, %").round(1)}
