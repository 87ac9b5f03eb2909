"""Timing a call or a whole process, and stating the result against its target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

ENGINE = str(Path(sys.executable).with_name("capital-engine"))
MEGABYTE = 10**6
_DATABASE = "CAPITAL_ENGINE_DATABASE_URL"


@dataclass(frozen=True)
class Figure:
    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    is_met: bool = True

    @classmethod
    def faster(cls, work: str, ours: float, peer: float, times: float) -> "Figure":
        return cls(
            work, f"{ours:.2f} s", f"{peer:,.2f} s", f"{peer / ours:,.1f}× faster", f"{times:g}×", peer / ours >= times
        )

    @classmethod
    def within(cls, work: str, ours: float, peer: float, times: float) -> "Figure":
        return cls(
            work,
            f"{ours:.2f} s",
            f"{peer:.2f} s",
            f"{ours / peer:.2f}× its time",
            f"≤ {times:g}×",
            ours / peer <= times,
        )

    @classmethod
    def memory(cls, done: "Process") -> "Figure":
        peak = done.peak_bytes / MEGABYTE
        return cls("Its peak memory", f"{peak:,.0f} MB", target="≤ 2,000 MB", is_met=peak <= 2000)

    def __str__(self) -> str:
        verdict = "" if not self.target else "met" if self.is_met else "MISSED"
        return f"| {self.work} | {self.ours} | {self.peer} | {self.ratio} | {self.target} | {verdict} |"


@dataclass(frozen=True)
class Process:
    seconds: float
    peak_bytes: int
    output: str
    cpu_seconds: float


def seconds_of(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of some repeats."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_in_turns(*timers: Callable[[], float], rounds: int = 3) -> list[float]:
    """Rivals take turns, so that a busy spell on the machine does not fall on one of them alone."""
    return [min(times) for times in zip(*([timer() for timer in timers] for _ in range(rounds)), strict=True)]


def process(*command: str | Path, database: str | None = None) -> Process:
    """Its peak memory is at least this process's at the time, since it starts as a copy."""
    environment = {name: value for name, value in os.environ.items() if name != _DATABASE}
    environment |= {_DATABASE: database} if database else {}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0), errors.seek(0)
        require(child.returncode == 0, f"{command} failed: {errors.read()}")
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Process(seconds, peak_bytes, output.read(), usage.ru_utime + usage.ru_stime)


def engine(folder: Path, *arguments: str | Path, database: str | None = None) -> Process:
    return process(ENGINE, "-C", folder, *arguments, database=database)


def growth(work: str, done: Sequence[Process], stored_bytes: Sequence[int], times: float = 11) -> Iterator[Figure]:
    """Each sequence has a tenth of the work and then the whole."""
    tenth, whole = done
    yield Figure.within(f"{work}, against a tenth", whole.seconds, tenth.seconds, times)
    for what, (less, more) in (
        ("Its peak memory", (tenth.peak_bytes, whole.peak_bytes)),
        ("What it stores", stored_bytes),
    ):
        ours, peer = (f"{size / MEGABYTE:,.1f} MB" for size in (more, less))
        yield Figure(what, ours, peer, f"{more / less:.2f}×", f"≤ {times:g}×", more / less <= times)


def require(condition: object, otherwise: str) -> None:
    """A time counts only if the result is right."""
    if not condition:
        raise SystemExit(f"Benchmark stopped: {otherwise}")
