"""The default, the bare package, the pretrained model within forecastkit, and the blend."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import forecastkit as fk
from benchmarks import Sources, business, long_series

_MODELS = {"default": "auto", "pretrained": "pretrained", "blend": "auto+pretrained"}


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    warnings.simplefilter("ignore")
    long_series.chronos_2()
    fk.Forecaster("auto+pretrained").fit(fk.datasets.air_passengers()).forecast(1)
    found = {}
    if sources.series:
        tasks = {name: [*long_series.tasks_of(sources.series, name)] for name in long_series.SETS}
        found["Long series"] = _table(tasks, long_series.chronos, long_series.ours)
    if sources.panels:
        tasks = {name: [business.Task.read(sources.panels, name)] for name in business.PANELS}
        found["Panels"] = _table(tasks, business.chronos, _many)
    return {f"{title}, with a pretrained model": table for title, table in found.items()}


def _many(task: business.Task, model: str) -> pd.DataFrame:
    return business.ours(task, True, forecaster=model, n_jobs=1)


def _table(tasks: dict[str, list], bare: Callable, ours: Callable) -> pd.DataFrame:
    """SQL by set; its geometric mean over the bare package's; and the seconds of one core."""
    methods = {"bare": bare} | {name: partial(ours, model=model) for name, model in _MODELS.items()}
    losses, seconds = pd.DataFrame(index=list(tasks)), dict.fromkeys(methods, 0.0)
    for name, own in tasks.items():
        for label, method in methods.items():
            start = time.process_time()
            forecasts = [method(task) for task in own]
            seconds[label] += time.process_time() - start
            pairs = zip(own, forecasts, strict=True)
            losses.loc[name, label] = np.mean([task.score(one)["SQL"] for task, one in pairs])
    ratios = np.exp(np.log(losses.div(losses["bare"], axis=0)).mean())
    return pd.concat([losses, pd.DataFrame({"over bare": ratios, "seconds": seconds}).T]).round(3)
