"""One way to spread tasks, over local cores or over a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from echant import progress
from echant.errors import RunError, problem, refusal
from echant.version import VERSION

Task = TypeVar("Task")
Result = TypeVar("Result")
CONNECT_SECONDS = 10
AHEAD = 4  # Batches, which make about one Parquet row group.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _at_once(function: Callable[[Any], Any], task: Any) -> Future[Any]:
    future: Future[Any] = Future()
    with progress.listening(None):
        future.set_result(function(task))
    return future


@dataclass(frozen=True)
class Workers:
    """Runs tasks and returns their results in order, so that no result depends on who ran what."""

    count: int = 1
    submit: Callable[[Callable[[Any], Any], Any], Any] = _at_once
    failures: tuple[type[Exception], ...] = ()
    remote: bool = False

    def local(self) -> "Workers":
        """Workers for tasks that share this process's memory."""
        return Workers() if self.remote else self

    def ahead(self, items: Iterator[Result]) -> Iterator[Result]:
        """The same items, made by another core while the ones before are used."""
        if self.submit is _at_once or self.remote:
            yield from items
            return

        def fetch(source: Iterator[Result]) -> list[Result]:
            return list(islice(source, AHEAD))

        coming = self.submit(fetch, items)
        while ready := coming.result():
            coming = self.submit(fetch, items)
            yield from ready

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        # Tasks are made only as workers come free: each may hold a copy of its strata.
        waiting: deque[Any] = deque()
        try:
            for task in tasks:
                waiting.append(self.submit(function, task))
                if len(waiting) >= (1 if self.submit is _at_once else 3 * self.count):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except self.failures as error:
            raise RunError(problem("cluster_failed", detail=f"{type(error).__name__}: {error}")) from error
        finally:
            for future in waiting:
                future.cancel()


@contextmanager
def hire(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Local workers are threads: the kernels, NumPy's sorts and Arrow's readers all release the interpreter lock."""
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
    elif (count := jobs or cores()) == 1:
        yield Workers()
    else:
        with ThreadPoolExecutor(count) as pool:
            yield Workers(count, pool.submit)


def _installed_version() -> str:
    return VERSION


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from concurrent.futures import CancelledError

        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise refusal("dask_missing") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise refusal("scheduler_unreachable", address=address, detail=str(error)) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
            versions = set(client.run(_installed_version).values())
        except Exception as error:
            raise refusal("workers_unfit", version=VERSION, detail=f"{type(error).__name__}: {error}") from None
        if versions != {VERSION}:
            raise refusal("workers_unfit", version=VERSION, detail=", ".join(sorted(versions)))

        def submit(function: Callable[[Any], Any], task: Any) -> Any:
            # Wrapped, since Dask would otherwise walk the task's fields looking for futures.
            return client.submit(_Call(function, task), pure=False)

        failures = (KilledWorker, CommClosedError, CancelledError)
        yield Workers(sum(client.nthreads().values()), submit, failures, remote=True)


class _Call:
    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.function, self.task = function, task

    def __call__(self) -> Any:
        return self.function(self.task)
