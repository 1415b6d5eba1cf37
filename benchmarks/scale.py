"""Start-up, and how time and memory grow. Each figure comes from a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time

import pandas as pd

from benchmarks import Sources

_BARE = "import statsmodels.tsa.api, sklearn"
_FORECAST = """
import forecastkit as fk
fk.Forecaster().fit(fk.datasets.air_passengers()).forecast(24).to_frame()
"""
_SKFORECAST = """
import numpy as np; from skforecast.stats import Arima
model = Arima(order=None, seasonal_order=None, m=4)
model.fit(np.random.default_rng(0).normal(size=40).cumsum()); model.predict_interval(4)
"""
# getrusage would report the parent's peak, which a child inherits. This needs Linux.
_PEAK = """
def peak_megabytes():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
"""
_SIZED = """
import timeit, tracemalloc, numpy as np, pandas as pd, forecastkit as fk
from scipy.signal import lfilter
t = np.arange({n})
y = 100 + lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=len(t)))
y = y + sum(8 * np.sin(2 * np.pi * t / period) for period in {periods})
y = pd.Series(y, pd.date_range("2020", periods=len(t), freq="h")) if {hourly} else y
if {gaps}:
    y = y.mask((np.random.default_rng(1).random(len(t)) < 0.02) | (t % 5000 // 100 == 20))
run = lambda y: fk.Forecaster({model!r}, period="auto" if {hourly} else 12).fit(y).forecast(24).mean
run(y[:500])
seconds = min(timeit.repeat(lambda: run(y), number=1, repeat=3))
process = peak_megabytes()
tracemalloc.start(); run(y)
print([seconds, tracemalloc.get_traced_memory()[1] / 2**20, process])
"""


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    return {"Start-up": _start_up(), "Growth": _growth()}


def _start_up() -> pd.DataFrame:
    programs = {"forecastkit": _FORECAST, "skforecast": _SKFORECAST, _BARE: _BARE}
    with tempfile.TemporaryDirectory() as cache:
        # In turn, so that a busy spell of the machine slows all alike.
        rounds = [
            [_timed(code, NUMBA_CACHE_DIR=cache) for code in programs.values()] for _ in range(10)
        ]
    seconds = pd.DataFrame(rounds, columns=list(programs))
    return pd.DataFrame(
        {"first run, s": seconds.iloc[0], "later runs, s": seconds[1:].median()}
    ).round(2)


def _growth() -> pd.DataFrame:
    rows = {}
    for model in ("arima", "ets", "auto"):
        for n in (1_000, 10_000, 100_000):
            rows[model, "period 12", n] = _sized(model=model, n=n, periods=[12], hourly=False)
    for n, gaps in [(20_000, False), (20_000, True), (200_000, False), (200_000, True)]:
        rows["auto", "hourly, 3 seasons" + ", 4% gaps" * gaps, n] = _sized(
            model="auto", n=n, periods=[24, 168, 8766], hourly=True, gaps=gaps
        )
    table = pd.DataFrame(rows, ["seconds", "MB allocated", "MB, whole process"]).T
    return table.rename_axis(["model", "series", "values"]).round(3)


def in_new_process(code: str) -> list[float]:
    """The list of figures that some code prints. It may call ``peak_megabytes()``."""
    return json.loads(_python(_PEAK + code))


def _sized(gaps: bool = False, **settings: object) -> list[float]:
    return in_new_process(_SIZED.format(gaps=gaps, **settings))


def _timed(code: str, **environment: str) -> float:
    start = time.perf_counter()
    _python(code, **environment)
    return time.perf_counter() - start


def _python(code: str, **environment: str) -> str:
    command, env = [sys.executable, "-c", code], os.environ | environment
    return subprocess.run(command, env=env, check=True, capture_output=True, text=True).stdout
