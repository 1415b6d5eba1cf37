"""What holes, stock-outs and missing last days cost, and how often clean series raise an alarm."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal

import forecastkit as fk
from benchmarks import Sources, long_series
from benchmarks.business import KEYS, Task, ours
from benchmarks.competitions import published

_SHARE, _MISSING, _RUNS = 0.05, 72, 100
_ROSSMANN = ["open", "promo", "school_holiday"]
_ALARMS = {  # and the words of each one's note
    "stuck": "stuck",
    "running total": "running total",
    "change of step": "apart since",
    "returns": "for returns",
    "flag": "0 whenever",
}


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    warnings.simplefilter("ignore")
    tables, costs = {}, {}
    if sources.panels:
        juice, rows = Task.read(sources.panels, "orange_juice"), sources.panels / "rossmann.parquet"
        rossmann = Task.of("rossmann", pd.read_parquet(rows), 48, 7, _ROSSMANN)
        costs |= _damaged(juice, None) | _damaged(rossmann, "open")
        tables["Rossmann, with available='open'"] = _open_days(rossmann)
    if sources.series:
        costs["load", "the last three days as NaN"] = _last_days(sources.series)
    if costs:
        table = pd.DataFrame(costs, ["SQL before", "after"]).T
        tables["Damaged inputs"] = table.assign(ratio=table["after"] / table["SQL before"]).round(3)
    sets = {name: [(case.dated, None) for case in published(name)] for name in ("M3", "Tourism")}
    sets["Simulated"] = [pair for seed in range(_RUNS) for pair in _clean(seed)]
    sets["The same, with holidays='US'"] = [(*pair, "US") for pair in sets["Simulated"]]
    found = {
        name: pd.DataFrame(Parallel(-1)(delayed(_alarms)(*pair) for pair in pairs)).sum()
        for name, pairs in sets.items()
    }
    return tables | {"False alarms": pd.DataFrame(found).T}


def _damaged(task: Task, available: str | None) -> dict[tuple[str, str], tuple[float, float]]:
    def loss(past: pd.DataFrame, future: pd.DataFrame, name: str | None) -> float:
        regressors = list(dict.fromkeys([*task.regressors, *filter(None, [name])]))
        own = task._replace(past=past, future=future, regressors=regressors)
        return task.score(ours(own, True, forecaster=fk.Forecaster(available=name)))["SQL"]

    rng, past = np.random.default_rng(0), task.past
    cells = past[task.regressors].astype(float)
    blanked = past.assign(**cells.mask(rng.random(cells.shape) < _SHARE))
    stocked, name = rng.random(len(past)) >= _SHARE, available or "in_stock"
    short = past.assign(y=past["y"] * stocked, **{name: past.get(name, 1) * stocked})
    plan = task.future.assign(**{name: task.future.get(name, 1)})
    whole = loss(past, task.future, available)
    return {
        (task.name, "5% of X blanked"): (whole, loss(blanked, task.future, available)),
        (task.name, "5% out of stock"): (whole, loss(short, plan, name)),
    }


def _open_days(task: Task) -> pd.DataFrame:
    table = ours(task, True, forecaster=fk.Forecaster(available="open"))
    rows = task.future.merge(table.astype({"ds": task.future["ds"].dtype}), on=KEYS)
    shut, y = rows["open"] == 0, rows["y"]
    found = {"largest value on a closed day": rows[shut].filter(regex="mean|upper").max(axis=None)}
    for level in (80, 95):
        held = y.between(rows[f"lower_{level}"], rows[f"upper_{level}"])
        found[f"{level}% holds, of open days"] = 100 * held[~shut].mean()
    return pd.DataFrame([found]).round(1)


def _last_days(folder: Path) -> tuple[float, float]:
    """Without those rows, the same dates are further ahead."""

    def loss(task: long_series.Task, y: pd.Series) -> float:
        h = len(task.actual)
        forecast = fk.Forecaster().fit(y, task.X).forecast(h + len(task.y) - len(y), task.X)
        return task.score(forecast.quantile(long_series.PROBABILITIES).to_numpy()[-h:])["SQL"]

    losses = [
        (loss(task, early := task.y[:-_MISSING]), loss(task, early.reindex(task.y.index)))
        for task in long_series.tasks_of(folder, "load")
    ]
    return tuple(np.mean(losses, axis=0))


def _clean(seed: int) -> Iterator[tuple[pd.Series, pd.DataFrame | None]]:
    """Rounded hours, seasonal days, weeks and months, a walk, and counts with a useless flag."""
    rng = np.random.default_rng(seed)

    def seasonal(n: int, freq: str, *periods: float) -> pd.Series:
        waves = sum(np.sin(2 * np.pi * (np.arange(n) / p + rng.random())) for p in periods)
        values = 100 + 20 * waves + signal.lfilter([4], [1, -0.5], rng.normal(size=n))
        return pd.Series(values, pd.date_range("2015", periods=n, freq=freq))

    yield seasonal(720, "h", 24).round(), None
    yield seasonal(1100, "D", 7, 365.25), None
    yield seasonal(200, "W", 52.18), None
    yield seasonal(120, "MS", 12), None
    days = pd.date_range("2022", periods=390)
    yield pd.Series(100 + rng.normal(0.2, 1, 390).cumsum(), days).round(1), None
    flag = pd.DataFrame({"promo": rng.random(390) < 0.05}, days)
    yield pd.Series(rng.poisson(rng.uniform(0.2, 3), 390), days), flag


def _alarms(y: pd.Series, X: pd.DataFrame | None, holidays: str | None = None) -> dict[str, int]:
    warnings.simplefilter("ignore")
    f = fk.Forecaster(holidays=holidays).fit(y, X)
    notes, dated = " ".join(f.notes_), getattr(f._state.data.regressors.holidays, "learned", ())
    found = {name: int(words in notes) for name, words in _ALARMS.items()}
    return {"series": 1, **found, "events or working days": int(bool(dated))}
