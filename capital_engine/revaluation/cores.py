"""Using the machine's other cores. The work is cut up in the same way on any machine, so no result depends on them."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_THREADS = 4  # each holds its own task's arrays


def usable_cores() -> int:
    """One of a range's or a cluster's workers takes two at most, and leaves the rest to the others."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 2) if multiprocessing.parent_process() else cores


def map_on_threads(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """The same as `map`, for work on large arrays, during which NumPy lets other threads run."""
    threads = min(usable_cores(), _MOST_THREADS, len(tasks))
    if threads < 2:
        yield from map(work, tasks)
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for task in tasks:
            pending.append(pool.submit(copy_context().run, work, task))  # the context has NumPy's error settings
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
