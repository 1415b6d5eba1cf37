"""Running a function over a panel in chunks: here, on every core, or on a Dask cluster."""

import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from threadpoolctl import threadpool_limits

from forecastkit._utils.checks import check_flag, check_jobs
from forecastkit._utils.interrupts import interruptible
from forecastkit._utils.progress import progress_bar
from forecastkit.errors import DataError
from forecastkit.models import ARIMA, ETS
from forecastkit.models.families.pretrained.batching import side_by_side
from forecastkit.models.framework import Sample
from forecastkit.panel.reading import Panel
from forecastkit.panel.series import NamedSeries

_Result = TypeVar("_Result")
Chunk = list[Any]
Tasks = Panel | list[tuple[NamedSeries, Any]]

_LARGEST_CHUNK = 100
# Starting the workers takes about as long as forecasting this many values in one process.
_VALUES_WORTH_WORKERS = 20_000


class Engine(NamedTuple):
    """Where the work runs, and whether a bar shows it."""

    n_jobs: int = -1
    client: Any = None
    progress: bool = True

    @classmethod
    def of(cls, given: Any) -> "Engine":
        """The engine that a PanelForecaster's options ask for."""
        check_flag("progress", given.progress)
        return cls(given.n_jobs, given.client, given.progress)


@dataclass(frozen=True)
class Batched:
    """Work that asks a pretrained model. It stays in one process, which has the weights."""

    work: Callable[[Any], Any]
    threads: int = 1

    def __call__(self, task: Any) -> Any:
        return self.work(task)


def for_each(
    work: Callable[[Any], _Result], panel: Tasks, engine: Engine, effort: float = 1
) -> list[_Result]:
    """The result of ``work`` on each task, in their order. An ``effort`` of 1 is a fit's."""
    if not len(panel):
        return []
    n_jobs, client, progress = engine
    workers = _workers(panel, check_jobs(n_jobs), client, effort)
    if isinstance(work, Batched) and client is None:
        work, workers = replace(work, threads=effective_n_jobs(n_jobs)), 1
    sizes = _chunk_sizes(len(panel), workers)
    items, task = iter(panel), partial(on_one_thread, work)
    chunks = (list(islice(items, size)) for size in sizes)
    if client is None and workers == 1:
        results = (task(chunk) for chunk in chunks)
    else:
        warm_up()
        results = (
            _on_cores(task, chunks, workers)
            if client is None
            else _on_cluster(task, chunks, client, workers)
        )
    done: list[_Result] = []
    with interruptible(), closing(results), progress_bar(len(panel), "series", progress) as bar:
        for size, result in zip(sizes, results, strict=True):
            done += result
            bar.update(size)
    return done


def on_one_thread(work: Callable[[Any], _Result], chunk: Chunk) -> list[_Result]:
    """More BLAS threads would only compete, and would round differently from engine to engine."""
    with threadpool_limits(1):
        if isinstance(work, Batched):
            return side_by_side(work.work, chunk, work.threads)
        return [work(item) for item in chunk]


def warm_up() -> None:
    """Have the kernels in the cache on disk, so that no worker on this machine compiles them."""
    sample = Sample.of(10 + np.sin(np.arange(12.0) ** 2))
    for model in (ARIMA((1, 0, 0)), ETS("M", "N")):
        model.estimate(sample).predict(1, np.empty((1, 0)))


def _workers(panel: Tasks, n_jobs: int, client: Any, effort: float) -> int:
    if client is not None:
        if not hasattr(client, "nthreads"):
            raise DataError(
                f"client must be a dask.distributed.Client, not {type(client).__name__}."
            )
        return max(sum(client.nthreads().values()), 2)
    if n_jobs < 0:
        series = (x if isinstance(x, NamedSeries) else x[0] for x in panel)
        work = accumulate(effort * (np.size(one.y) + 100) for one in series)
        if not any(so_far >= _VALUES_WORTH_WORKERS for so_far in work):
            return 1
    return min(effective_n_jobs(n_jobs), len(panel))


def _chunk_sizes(n: int, workers: int) -> list[int]:
    """Chunks shrink towards the end, so that the workers finish together."""
    sizes = []
    while n:
        sizes.append(min(n, _LARGEST_CHUNK, max(n // (4 * workers), 1 if workers > 1 else 20)))
        n -= sizes[-1]
    return sizes


def _on_cores(
    task: Callable[[Chunk], _Result], chunks: Iterator[Chunk], workers: int
) -> Generator[_Result, None, None]:
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
    yield from pool(delayed(task)(chunk) for chunk in chunks)


def _on_cluster(
    task: Callable[[Chunk], _Result], chunks: Iterator[Chunk], client: Any, workers: int
) -> Generator[_Result, None, None]:
    """Run chunks on Dask. Each travels in its task, so it can run again if a worker dies."""
    waiting: deque[Any] = deque()
    try:
        for chunk in chunks:
            waiting.append(
                client.submit(partial(task, chunk), pure=False, key=f"forecastkit-{uuid.uuid4()}")
            )
            if len(waiting) > 50 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting[0].result()
            waiting.popleft()
    finally:
        if waiting:  # after an error or Ctrl-C
            client.cancel(list(waiting))
