"""A small book's nightly run."""

import datetime as dt
import json
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks import books
from benchmarks.timing import Figure, best_in_turns, engine, process, require

DAY_BEFORE = books.DATE - dt.timedelta(days=1)


def with_fits_stored(folder: Path) -> Path:
    """The workspace after a run of its positions on the day before, in the same month."""
    engine(folder, "load", "positions", "positions.csv", "--date", str(DAY_BEFORE))
    engine(folder, "run", "--date", str(DAY_BEFORE))
    return folder


def measure(scratch: Path) -> Iterator[Figure]:
    folder = with_fits_stored(books.loaded(scratch / "bank", books.bonds(100)))

    def run() -> float:
        copy = shutil.copytree(folder, scratch / "copy", dirs_exist_ok=True)
        return engine(copy, "run", "--date", str(books.DATE)).seconds

    ours, peer = best_in_turns(run, lambda: process(sys.executable, "-c", "import arch").seconds, rounds=5)
    replay = json.loads(engine(scratch / "copy", "audit", "replay", "2", "--json").output)
    require(replay["ok"] and replay["largest_relative_difference"] == 0, "a fresh fit gives other figures")
    yield Figure.within("A nightly `run` of 100 bonds, against `import arch`", ours, peer, 0.8)
