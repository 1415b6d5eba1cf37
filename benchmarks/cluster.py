"""A pooled panel from Parquet, on a scheduler and two workers that share nothing but the files.

Each has a network namespace, a home and a kernel cache of its own. That needs Linux, root and `ip`.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import forecastkit as fk
from benchmarks import Sources
from benchmarks.panel import monthly

_H, _CHECKED, _MEASURED = 18, 2_500, 200_000
_NET, _SCHEDULER = "10.77.0", "tcp://10.77.0.1:8786"
_SATURATION = "DASK_DISTRIBUTED__SCHEDULER__WORKER_SATURATION"
_JOB = f"""
import sys, dask.dataframe as dd, forecastkit as fk
from dask.distributed import Client
with Client("{_SCHEDULER}", timeout=120) as client:
    client.wait_for_workers(2)
    fk.forecast_many(dd.read_parquet(sys.argv[1]), {_H}).to_parquet(sys.argv[2])
"""


class _Cluster(NamedTuple):
    folder: Path
    processes: list[subprocess.Popen]  # the scheduler, and then the workers

    def forecast(self, kills: bool = False) -> tuple[pd.DataFrame, dict[str, float]]:
        """If it ``kills``, a worker dies once the first partition has been written."""
        out = Path(tempfile.mkdtemp(dir=self.folder))
        start, peak, written = time.perf_counter(), 0, 0
        with _started(self.folder, 1, "-c", _JOB, str(self.folder / "panel"), str(out)) as job:
            while job.poll() is None:
                alive = (psutil.Process(x.pid) for x in self.processes if x.poll() is None)
                peak = max(peak, sum(one.memory_info().rss for one in alive))
                if kills and not written and (written := len(list(out.glob("*.parquet")))):
                    self.processes[-1].kill()
                time.sleep(0.1)
        if job.returncode or (kills and written == len(list(out.glob("*.parquet")))):
            raise RuntimeError("The run failed, or ended before a worker could be killed.")
        row = {"seconds": time.perf_counter() - start, "peak MB": peak / 2**20}
        return pd.read_parquet(out, columns=["unique_id", "ds", "mean", "upper_95"]), row


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    if sys.platform != "linux" or os.geteuid():
        return {}
    return {"On a cluster": pd.concat([checked(), measured()]).round(1)}


def checked() -> pd.DataFrame:
    """The largest relative difference from the result of one process."""
    data, rows = monthly(_CHECKED), {}
    local = fk.forecast_many(data, _H, progress=False).set_index(["unique_id", "ds"])
    # Nothing replaces the killed worker, and Dask may then never look at its queue again.
    with _cluster(data, partitions=12, queues=False) as cluster:
        for name, kills in (("whole", False), ("a worker killed", True)):
            table, row = cluster.forecast(kills)
            ratios = table.set_index(["unique_id", "ds"]) / local[["mean", "upper_95"]]
            difference = np.abs(ratios - 1).max(axis=None, skipna=False)
            rows[name, _CHECKED] = row | {"rows": len(table), "difference": f"{difference:.0e}"}
    return pd.DataFrame.from_dict(rows, "index")


def measured() -> pd.DataFrame:
    """The time has the workers' compiling in it."""
    with _cluster(monthly(_MEASURED), partitions=50) as cluster:
        table, row = cluster.forecast()
    rate = round(_MEASURED * 3600 / (2 * row["seconds"]), -3)
    row |= {"rows": table["mean"].count(), "series a core-hour": rate}
    return pd.DataFrame.from_dict({("whole", _MEASURED): row}, "index")


@contextmanager
def _cluster(data: pd.DataFrame, partitions: int, queues: bool = True) -> Iterator[_Cluster]:
    with tempfile.TemporaryDirectory() as scratch, _namespaces(), ExitStack() as stack:
        (panel := (folder := Path(scratch)) / "panel").mkdir()
        for i, rows in enumerate(np.array_split(np.arange(len(data)), partitions)):
            data.iloc[rows].to_parquet(panel / f"{i:03}.parquet", index=False)
        scheduler = "distributed.cli.dask_scheduler", "--host", f"{_NET}.1", "--no-dashboard"
        worker = "distributed.cli.dask_worker", _SCHEDULER, "--nthreads", "1", "--no-nanny"
        worker += "--no-dashboard", "--memory-limit", "6GB"
        processes, own = [], {} if queues else {_SATURATION: "inf"}
        for host, command in enumerate((scheduler, worker, worker), start=1):
            processes.append(stack.enter_context(_started(folder, host, "-m", *command, **own)))
            stack.callback(processes[-1].kill)
        yield _Cluster(folder, processes)


@contextmanager
def _namespaces() -> Iterator[None]:
    """Three, on a bridge in the first. The machine's own network is not touched."""

    def ip(command: str) -> None:
        subprocess.run(["ip", *command.split()], check=True)

    with ExitStack() as stack:
        for host in (1, 2, 3):
            ip(f"netns add {(own := _name(host))}")
            stack.callback(ip, f"netns delete {own}")
            if host == 1:
                ip(f"-n {own} link add net type bridge")
            else:
                ip(f"-n {_name(1)} link add to{host} type veth peer name net netns {own}")
                ip(f"-n {_name(1)} link set to{host} master net up")
            ip(f"-n {own} address add {_NET}.{host}/24 dev net")
            ip(f"-n {own} link set net up")
            ip(f"-n {own} link set lo up")
        yield


def _name(host: int) -> str:
    return f"forecastkit-{os.getpid()}-{host}"


def _started(folder: Path, host: int, *arguments: str, **settings: str) -> subprocess.Popen:
    (home := folder / f"host {host}").mkdir(exist_ok=True)
    own = {"HOME": home, "TMPDIR": home, "NUMBA_CACHE_DIR": home / "kernels"}
    own["DASK_LOGGING__DISTRIBUTED"] = "error"
    command = ["ip", "netns", "exec", _name(host), sys.executable, *arguments]
    return subprocess.Popen(command, cwd=home, env=os.environ | own | settings)
