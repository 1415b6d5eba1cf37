"""Many series: use of the cores, overhead, growth, and StatsForecast beside it."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle, product
from pathlib import Path

import pandas as pd
import psutil

import forecastkit as fk
from benchmarks import Sources
from benchmarks.competitions import published

_H, _PEER_SERIES = 18, 100
_SIZED = """
import forecastkit as fk; from benchmarks.panel import monthly
fk.forecast_many(monthly({n}), 18, n_jobs=2, progress=False, pool={pool})
"""
_KEPT = """
import forecastkit as fk; from benchmarks.panel import monthly
fk.PanelForecaster(n_jobs=2, progress=False).fit(monthly({n}), 18).forecast().to_frame()
"""


def monthly(n: int) -> pd.DataFrame:
    """A long frame of ``n`` monthly M3 series, drawn evenly, and repeated if there are too few."""
    series = [case.dated for case in published("M3") if case.frequency == "monthly"]
    chosen = dict(zip(range(n), cycle(series[:: max(len(series) // n, 1)])))
    return pd.concat(chosen, names=["unique_id", "ds"]).rename("y").reset_index()


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    sizes = product((False, True), (2_000, 20_000))
    growth = {(pool, n): measured(_SIZED.format(n=n, pool=pool)) for pool, n in sizes}
    growth["and kept", 20_000] = measured(_KEPT.format(n=20_000))
    for (_, n), row in growth.items():
        row["series a core-hour"] = round(n * 3600 / (2 * row["seconds"]), -3)
    return {
        "A page for 10,000 series": _page(),
        "A panel of monthly M3 series": _rates(),
        "Growth of a panel, on two cores": pd.DataFrame(growth)
        .T.rename_axis(["pooled", "series"])
        .round(1),
    }


def _page() -> pd.DataFrame:
    """With the naive model, so that the time is mostly the page's own."""
    data = monthly(10_000)
    with tempfile.TemporaryDirectory() as folder:
        path, options = Path(folder) / "page.html", {"forecaster": "naive", "n_jobs": 2}
        row = {
            "forecast_many, s": _seconds(lambda: fk.forecast_many(data, _H, **options)),
            "report_many, s": _seconds(lambda: fk.report_many(data, _H, path, **options)),
            "MB": path.stat().st_size / 1e6,
        }
    return pd.DataFrame([row]).round(2)


def _rates() -> pd.DataFrame:
    from statsforecast import StatsForecast, models

    data, few = monthly(700), monthly(_PEER_SERIES)
    series = [rows.set_index("ds")["y"] for _, rows in data.groupby("unique_id")]

    def ours(n_jobs: int, model: str = "auto") -> Callable[[], object]:
        return lambda: fk.forecast_many(
            data, _H, forecaster=model, n_jobs=n_jobs, progress=False, pool=False
        )

    def theirs(*names: str) -> Callable[[], object]:
        chosen = [getattr(models, name)(season_length=12) for name in names]
        return lambda: StatsForecast(chosen, "MS", n_jobs=2).forecast(_H, few, level=[80, 95])

    runs = {
        "a plain loop over Forecaster": lambda: [
            fk.Forecaster().fit(y).forecast(_H).to_frame() for y in series
        ],
        "forecast_many, one core": ours(1),
        "forecast_many, two cores": ours(2),
        "forecast_many, two cores, ETS": ours(2, "ets"),
    }
    peers = {
        "StatsForecast, two cores, AutoETS": theirs("AutoETS"),
        "StatsForecast, two cores, AutoARIMA + AutoETS + Theta": theirs(
            "AutoARIMA", "AutoETS", "DynamicOptimizedTheta"
        ),
    }
    # The best of three rounds in turn, which leaves out the start of the workers.
    seconds = pd.DataFrame([{name: _seconds(one) for name, one in runs.items()} for _ in range(3)])
    rates = dict(len(series) / seconds.min())
    rates |= {name: _PEER_SERIES / min(_seconds(one), _seconds(one)) for name, one in peers.items()}
    return pd.DataFrame({"series a second": rates}).round(1)


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measured(code: str) -> dict[str, float]:
    """The time of a whole process, and the peak memory of it and its workers together."""
    start, peak = time.perf_counter(), 0
    with subprocess.Popen([sys.executable, "-W", "ignore", "-c", code]) as process:
        parent = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [parent, *parent.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
            time.sleep(0.2)
    if process.returncode:
        raise RuntimeError("The run failed.")
    return {"seconds": time.perf_counter() - start, "peak MB": peak / 2**20}
