"""A fitted panel: the time of another plan, how often sums over time hold, and updates."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources
from benchmarks.business import KEYS, LEVELS, PANELS, Task

# A lead time, or a week, a month, a quarter or a year, by the unit of the panel's steps.
_SUMMED = {"D": 7, "W": 4, "M": 3, "Q": 4}
_UPDATED = ("car_parts", "pbs", "walmart", "orange_juice")


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    warnings.simplefilter("ignore")
    if not sources.panels:
        return {}
    table = pd.DataFrame({name: _row(Task.read(sources.panels, name)) for name in PANELS}).T
    table.loc["mean"] = table.filter(like="%").mean()
    updates = {name: _updated(Task.read(sources.panels, name)) for name in _UPDATED}
    return {"A fitted panel": table.round(1), "Three updates": pd.DataFrame(updates).T.round(3)}


def _row(task: Task) -> dict[str, float]:
    start = time.process_time()
    fit = fk.PanelForecaster(n_jobs=1, progress=False).fit(task.data, task.h, task.X)
    fitted = time.process_time()
    forecast = fit.forecast(X=task.X)  # every series' plan is read and forecast anew
    row = {"fit, s": fitted - start, "forecast, s": time.process_time() - fitted}
    actual = task.future.set_index(KEYS)["y"].unstack().to_numpy()
    row["80% by PIT"] = 100 * np.mean(np.abs(_pit(forecast, actual.ravel()) - 0.5) < 0.4)
    for name, steps in (
        ("a step", 1),
        ("a few steps", _SUMMED[task.frequency[0]]),
        ("all steps", task.h),
    ):
        sums = forecast.total(every=steps)
        true = np.add.reduceat(actual, range(0, task.h, steps), axis=1).ravel()
        row[f"80% of {name}"] = 100 * np.mean(
            (sums["lower_80"] <= true) & (true <= sums["upper_80"])
        )
    return row


def _pit(forecast: fk.PanelForecast, actual: np.ndarray) -> np.ndarray:
    """Each value's place in its distribution, drawn at random among the quantiles that equal it."""
    quantiles = forecast.quantile(np.arange(1, 200) / 200).to_numpy()
    below, ties = (np.sum(test(quantiles, actual[:, None]), axis=1) for test in (np.less, np.equal))
    return (below + (ties + 1) * np.random.default_rng(0).random(len(actual))) / 200


def _updated(task: Task) -> dict[str, float]:
    """Fit three steps early; then open, update, forecast and save at each, beside a new fit."""
    data, make = task.data, lambda: fk.PanelForecaster(n_jobs=1, progress=False)
    start = time.process_time()
    fresh = make().fit(data, task.h, task.X).forecast(level=LEVELS).to_frame()
    fitting, dates, seconds = time.process_time() - start, np.unique(data["ds"])[-3:], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "panel.fit"
        make().fit(data[data["ds"] < dates[0]], task.h, task.X).save(path)
        for date in dates:
            start = time.process_time()
            fit = fk.load(path).update(data[data["ds"] == date])
            table = fit.forecast(level=LEVELS).to_frame()
            seconds.append(time.process_time() - start)
            fit.save(path)
        size = path.stat().st_size
    return {
        "series": data["unique_id"].nunique(),
        "fit, s": fitting,
        "open, update and forecast, s": np.median(seconds),
        "MB": size / 1e6,
        "SQL": task.score(table)["SQL"],
        "SQL of a new fit": task.score(fresh)["SQL"],
    }
