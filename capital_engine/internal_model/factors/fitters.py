"""Spreading fits over the cores. A fitter is another Python process, which is sent a function and its samples.

It is started as a plain program, since `multiprocessing` would run a user's script again, and cannot be used in Dask's
workers. Whatever a fitter fails to do is done here, so fitters change only how soon a result comes.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from capital_engine.domain.version import ENGINE_VERSION
from capital_engine.revaluation.cores import usable_cores

Result = TypeVar("Result")

FITS_A_PROCESS = 100  # starting one takes about as long as this many
_MOST_FITTERS = 7  # each holds 150 MB, and a container may be allowed fewer cores than it sees
_FITS_A_REQUEST = 8
_SPREADING = threading.Lock()  # a server's threads take turns with the cores
_standing_by: ContextVar["Fitter | None"] = ContextVar("standing_by", default=None)


def spread_over_cores(work: Callable[[bytes], Result], samples: Sequence[bytes], fits_each: float) -> list[Result]:
    """The same as `map`, for a pure function that costs about `fits_each` fits."""
    fits, ready = len(samples) * fits_each, _standing_by.get()
    wanted = min(int(fits // FITS_A_PROCESS) - 1, spare_cores())
    if wanted < 1:
        return (ready.ask(work, samples) if ready and fits else None) or [work(sample) for sample in samples]
    with _SPREADING, ExitStack() as running:
        fitters = [running.enter_context(ready)] if ready and ready.process.poll() is None else []
        with suppress(OSError):  # no more processes are allowed
            while len(fitters) < wanted:
                fitters.append(running.enter_context(Fitter()))
        return _shared_with(fitters, work, samples, at_once=max(int(_FITS_A_REQUEST / fits_each), 1))


@contextmanager
def fitter_standing_by() -> Iterator[None]:
    """A fitter imports arch and statsmodels while the caller reads a large book, which then need not import them."""
    with ExitStack() as running:
        if spare_cores() and "arch" not in sys.modules:
            with suppress(OSError):
                running.callback(_standing_by.reset, _standing_by.set(running.enter_context(Fitter())))
        yield


def spare_cores() -> int:
    """How many fitters may be started."""
    if not Path(sys.executable or "").name.lower().startswith("python"):  # it is embedded in another program
        return 0
    return min(usable_cores() - 1, _MOST_FITTERS)


def _shared_with(
    fitters: Sequence["Fitter"], work: Callable[[bytes], Result], samples: Sequence[bytes], at_once: int
) -> list[Result]:
    """The fitters take samples from the end, and this process from the start. It never waits for them."""
    found: dict[int, Result] = {}
    waiting = deque(range(len(samples)))

    def keep_busy(fitter: Fitter) -> None:
        with suppress(IndexError):  # too few are left
            while True:
                places = [waiting.pop() for _ in range(at_once)]
                if not (results := fitter.ask(work, [samples[place] for place in places])):
                    return
                found.update(zip(places, results, strict=True))

    for fitter in fitters:
        threading.Thread(target=keep_busy, args=[fitter], daemon=True).start()
    with suppress(IndexError):
        while True:
            place = waiting.popleft()
            found[place] = work(samples[place])
    return [found[place] if place in found else work(sample) for place, sample in enumerate(samples)]


class Fitter:
    """It ends with its `with` block. If this process is killed first, the fitter finds its pipes closed, and ends."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, ENGINE_VERSION],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )

    def __enter__(self) -> "Fitter":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        with suppress(OSError):  # part of a request was unsent
            self.process.__exit__(None, None, None)

    def ask(self, work: Callable[[bytes], Result], samples: Sequence[bytes]) -> list[Result] | None:
        """None if the fitter has ended. If `work` raised an error there, it will here too."""
        assert self.process.stdin
        assert self.process.stdout
        try:
            pickle.dump((work, samples), self.process.stdin)
            self.process.stdin.flush()
            return list(pickle.load(self.process.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None


def _answer_requests() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    import arch  # noqa: F401
    import statsmodels.stats.diagnostic  # noqa: F401

    while True:
        work, samples = pickle.load(sys.stdin.buffer)
        pickle.dump([work(sample) for sample in samples], answers)
        answers.flush()


if __name__ == "__main__" and sys.argv[1:] == [ENGINE_VERSION]:  # a server may outlive an upgrade
    _answer_requests()
