"""The default's speed beside that of the first release, each in a process of its own, in turn."""

import compileall
import io
import os
import pickle
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks import Sources
from benchmarks.competitions import published

RELEASE = "870e1ed"
_ROOT = Path(__file__).parent.parent
_AIRLINE = _ROOT / "forecastkit" / "datasets" / "air_passengers.csv"
_COMMAND = [sys.executable, "-m", "forecastkit", "forecast", str(_AIRLINE), "--horizon", "12"]
_WORKER = """
import pickle, sys, time, forecastkit as fk
while True:
    y, h = pickle.load(sys.stdin.buffer)
    start = time.perf_counter()
    fk.Forecaster().fit(y).forecast(h).to_frame()
    print(time.perf_counter() - start, flush=True)
"""
Job = tuple[pd.Series, int]


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    monthly = [case for case in published("M3") if case.frequency == "monthly"][::3]
    sets = {
        "Monthly M3": [(case.dated, 18) for case in monthly],
        "Five years of days": list(_simulated(20, 1826, "D", (7, 365.25), 28)),
        "A year of half-hours": list(_simulated(6, 17_520, "30min", (48, 336), 96)),
    }
    with tempfile.TemporaryDirectory() as folder:
        homes = {name: Path(folder) / name for name in (RELEASE, "now")}
        _check_out(homes[RELEASE])
        shutil.copytree(_ROOT / "forecastkit", homes["now"] / "forecastkit")
        compileall.compile_dir(folder, quiet=1)  # as an installation does
        caches = [Path(folder) / f"cache {i}" for i in range(3)]
        rows = {"The command, compiling": _commands(homes, caches).median()}
        rows["The command, later"] = _commands(homes, caches[:1] * 21).median()
        rows |= _fits(homes, sets, caches[0])
    table = 1000 * pd.DataFrame(rows).T
    table["times as fast"] = table[RELEASE] / table["now"]
    return {f"Milliseconds, beside {RELEASE}": table.round(2)}


def _simulated(count: int, n: int, freq: str, periods: tuple[float, ...], h: int) -> Iterator[Job]:
    """A trend, three harmonics of each season, and ARMA(1, 1) noise."""
    rng, steps = np.random.default_rng(0), np.arange(n)
    for _ in range(count):
        y = (
            100
            + 10 * steps / n
            + lfilter([2, 0.6], [1, -rng.uniform(0.5, 0.95)], rng.normal(size=n))
        )
        for period in periods:
            for k in (1, 2, 3):
                y += rng.normal(0, 8 / k) * np.sin(2 * np.pi * (k * steps / period + rng.random()))
        yield pd.Series(y, pd.date_range("2019", periods=n, freq=freq)), h


def _check_out(folder: Path) -> None:
    command = ["git", "archive", RELEASE, "forecastkit"]
    archive = subprocess.run(command, cwd=_ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def _environment(cache: Path) -> dict[str, str]:
    return os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONWARNINGS": "ignore"}


def _commands(homes: dict[str, Path], caches: list[Path]) -> pd.DataFrame:
    """Python imports the package from the folder that it starts in."""

    def seconds(home: Path, cache: Path) -> float:
        start = time.perf_counter()
        subprocess.run(_COMMAND, cwd=home, env=_environment(cache), check=True, capture_output=True)
        return time.perf_counter() - start

    return pd.DataFrame(
        {name: seconds(home, one) for name, home in homes.items()} for one in caches
    )


def _fits(homes: dict[str, Path], sets: dict[str, list[Job]], cache: Path) -> dict[str, pd.Series]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        workers = {
            name: stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _WORKER], cwd=home, env=_environment(cache), **pipes
                )
            )
            for name, home in homes.items()
        }

        def seconds(job: Job) -> Iterator[tuple[str, float]]:
            for name, worker in workers.items():
                pickle.dump(job, worker.stdin)
                worker.stdin.flush()
                yield name, float(worker.stdout.readline())

        # The first series of each set runs twice, as a warm-up.
        return {
            title: pd.DataFrame([dict(seconds(job)) for job in (jobs[0], *jobs)])[1:].mean()
            for title, jobs in sets.items()
        }
