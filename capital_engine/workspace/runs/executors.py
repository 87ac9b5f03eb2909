"""Where work on many dates is done: here, in local processes, or on a Dask cluster, behind one interface."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from capital_engine.domain.errors import Refusal
from capital_engine.domain.version import ENGINE_VERSION

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Progress = Callable[[int, int], None]  # is told the work done and the work in all

CONNECT_SECONDS = 20
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_RESUME = "Finished dates are kept, so repeat the command to go on."


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None
    count: int = 1

    def in_order(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Tasks are drawn only a little ahead of their results, so years of books are never in memory at once."""
        if self.executor is None:
            yield from map(work, tasks)
            return
        pending: deque[Future[Outcome]] = deque()
        for task in tasks:
            pending.append(self.executor.submit(_on_same_version, ENGINE_VERSION, work, task))
            if len(pending) > 2 * self.count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@contextmanager
def open_workers(processes: int | None, scheduler: str | None) -> Iterator[Workers]:
    if processes is not None and (scheduler or processes < 1):
        raise Refusal("usage", "Give --workers, as 1 or more, or --scheduler, but not both.")
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
    elif processes and processes > 1:
        with _local_processes(processes) as workers:
            yield workers
    else:
        yield Workers()


def _on_same_version(version: str, work: Callable[[Task], Outcome], task: Task) -> Outcome:
    if version != ENGINE_VERSION:
        raise Refusal(
            "worker_version",
            f"A worker has capital-engine {ENGINE_VERSION}, and this is {version}. Install the same on all.",
        )
    return work(task)


@contextmanager
def _local_processes(count: int) -> Iterator[Workers]:
    # Each process would otherwise start a thread a core for its linear algebra, and they would fight.
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield Workers(pool, count)
    except BrokenProcessPool:
        raise Refusal("worker_lost", f"A worker process died, perhaps for want of memory. {_RESUME}") from None
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise Refusal(
            "missing_extra", "--scheduler needs Dask: install capital-engine with the `cluster` extra."
        ) from None
    try:
        client = Client(address, set_as_default=False, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise Refusal("cluster_unreachable", f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
            yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()))
        except (KilledWorker, CancelledError, OSError, ImportError) as error:
            raise Refusal(
                "worker_lost",
                f"The cluster at {address} could not finish the work "
                f"({str(error) or 'its scheduler stopped'}). {_RESUME}",
            ) from None
