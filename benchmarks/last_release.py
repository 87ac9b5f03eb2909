"""Against version 0.2.0, which is built from git: the demo's time, and the bytes that a large run stores."""

import compileall
import json
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import books
from benchmarks.timing import ENGINE, MEGABYTE, Figure, best_in_turns, process, require

COMMIT, BONDS = "2cacb69", 100_000
Command = tuple[str | Path, ...]


def measure_storage(scratch: Path) -> Iterator[Figure]:
    work = f"The bytes that a run on {BONDS:,} bonds stores, against {COMMIT}"
    if not (released := _built(scratch / "release")):
        yield _not_measured(work)
        return
    table, stored, charges = books.bonds(BONDS), [], []
    for name, command in (("ours", (ENGINE,)), ("theirs", released)):
        folder = books.new_workspace(scratch / name)
        table.to_csv(folder / "positions.csv", index=False)
        engine = partial(process, *command, "-C", folder)
        engine("load", "curve", "curve.csv", "--curve", "USD")
        engine("load", "positions", "positions.csv", "--date", str(books.DATE))
        before = (folder / "capital.db").stat().st_size
        charges.append(_charges(engine("run", "--date", str(books.DATE), "--json").output))
        stored.append(((folder / "capital.db").stat().st_size - before) / MEGABYTE)
    require(np.allclose(*charges, rtol=1e-6), "the two versions give different charges")
    ours, theirs = stored
    yield Figure(work, f"{ours:.1f} MB", f"{theirs:.1f} MB", f"{ours / theirs:.2f}×", "≤ 0.6×", ours / theirs <= 0.6)


def measure_demo(scratch: Path) -> Iterator[Figure]:
    work = f"`make demo` after its install, against {COMMIT}"
    if not (released := _built(scratch / "release")):
        yield _not_measured(work)
        return
    charges = []

    def demo(command: Command) -> float:
        shutil.rmtree(scratch / "demo", ignore_errors=True)
        done = process(*command, "demo", scratch / "demo", "--json")
        charges.append(_charges(done.output))
        return done.seconds

    ours, theirs = best_in_turns(partial(demo, (ENGINE,)), partial(demo, released), rounds=2)
    require(np.allclose(charges, charges[0], rtol=1e-6), "the two demos give different charges")
    yield Figure.within(work, ours, theirs, 0.5)


def _built(folder: Path) -> Command | None:
    """What starts that version, with today's libraries. None without git, or in a copy that lacks the commit."""
    archive = folder.with_suffix(".tar")
    try:
        command = ["git", "archive", "--output", archive, COMMIT]
        subprocess.run(command, cwd=Path(__file__).parent.parent, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder / "capital_engine", quiet=1)
    return "env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "capital_engine"


def _not_measured(work: str) -> Figure:
    return Figure(work, f"Not measured: git cannot find {COMMIT} here")


def _charges(output: str) -> list[float]:
    run = json.loads(output)
    return [run[approach]["charge"] for approach in ("standardised", "internal_model")]
