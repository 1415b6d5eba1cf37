"""The default's speed beside that of the last release, each in a process of its own, in turn."""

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
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks import Sources
from benchmarks.competitions import published

RELEASE = "a0562d0"
SHARES = [0.025, *(k / 10 for k in range(1, 10)), 0.975]
_ROOT = Path(__file__).parent.parent
_AIRLINE = _ROOT / "forecastkit" / "datasets" / "air_passengers.csv"
_COMMAND = [sys.executable, "-m", "forecastkit", "forecast", str(_AIRLINE), "--horizon", "12"]
_WORKER = f"""
import pickle, sys, time, forecastkit as fk
while True:
    y, X, h = pickle.load(sys.stdin.buffer)
    start = time.perf_counter()
    forecast = fk.Forecaster().fit(y, X).forecast(h, X)
    forecast.to_frame()
    seconds = time.perf_counter() - start
    pickle.dump((forecast.quantile({SHARES}).to_numpy(), seconds), sys.stdout.buffer)
    sys.stdout.flush()
"""
Job = tuple[pd.Series, int]
Answer = tuple[np.ndarray, float]  # the quantiles at SHARES, and the seconds that they took


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    monthly = [case for case in published("M3") if case.frequency == "monthly"][::3]
    sets = {
        "Monthly M3": [(case.dated, 18) for case in monthly],
        "Five years of days": list(_simulated(20, 1826, "D", (7, 365.25), 28)),
        "A year of half-hours": list(_simulated(6, 17_520, "30min", (48, 336), 96)),
    }
    with _homes() as (folder, homes):
        caches = [folder / f"cache {i}" for i in range(3)]
        rows = {"The command, compiling": _commands(homes, caches).median()}
        rows["The command, later"] = _commands(homes, caches[:1] * 21).median()
    with both_versions() as versions:
        for ask in versions.values():  # a short series of hours compiles the most kernels
            ask(next(_simulated(1, 300, "h", (24,), 1))[0], None, 1)
        for title, jobs in sets.items():
            seconds = [
                {name: ask(y, None, h)[1] for name, ask in versions.items()}
                for y, h in (jobs[0], *jobs)  # the first runs twice, as a warm-up
            ]
            rows[title] = pd.DataFrame(seconds[1:]).mean()
    table = 1000 * pd.DataFrame(rows).T
    table["times as fast"] = table[RELEASE] / table["forecastkit"]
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


@contextmanager
def both_versions(script: str = _WORKER) -> Iterator[dict[str, Callable[..., Answer]]]:
    """By name, a function that this version or the release answers; by default of y, X and h."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}

    def ask(worker: subprocess.Popen, *job: object) -> Answer:
        pickle.dump(job, worker.stdin)
        worker.stdin.flush()
        return pickle.load(worker.stdout)

    with _homes() as (folder, homes), ExitStack() as stack:
        start = partial(subprocess.Popen, [sys.executable, "-c", script], **pipes)
        workers = {name: start(cwd=at, env=_environment(folder)) for name, at in homes.items()}
        yield {name: partial(ask, stack.enter_context(one)) for name, one in workers.items()}


@contextmanager
def _homes() -> Iterator[tuple[Path, dict[str, Path]]]:
    """A scratch folder, and within it one for each version of the package."""
    command = ["git", "archive", RELEASE, "forecastkit"]
    archive = subprocess.run(command, cwd=_ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as folder:
        homes = {"forecastkit": Path(folder) / "now", RELEASE: Path(folder) / RELEASE}
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(homes[RELEASE], filter="data")
        shutil.copytree(_ROOT / "forecastkit", homes["forecastkit"] / "forecastkit")
        compileall.compile_dir(folder, quiet=1)  # as an installation does
        yield Path(folder), homes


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
