"""A fitted panel: the time of another plan, and how often sums over time hold."""

import time
import warnings

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources
from benchmarks.business import KEYS, PANELS, Task

# A lead time, or a week, a month, a quarter or a year, by the unit of the panel's steps.
_SUMMED = {"D": 7, "W": 4, "M": 3, "Q": 4}


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    warnings.simplefilter("ignore")
    if not sources.panels:
        return {}
    table = pd.DataFrame({name: _row(Task.read(sources.panels, name)) for name in PANELS}).T
    table.loc["mean"] = table.filter(like="%").mean()
    return {"A fitted panel": table.round(1)}


def _row(task: Task) -> dict[str, float]:
    start = time.process_time()
    fit = fk.PanelForecaster(n_jobs=1, progress=False).fit(task.data, task.h, task.X)
    fitted = time.process_time()
    forecast = fit.forecast(X=task.X)  # every series' plan is read and forecast anew
    row = {"fit, s": fitted - start, "forecast, s": time.process_time() - fitted}
    actual = task.future.set_index(KEYS)["y"].unstack().to_numpy()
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
