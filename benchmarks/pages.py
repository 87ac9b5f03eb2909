"""The browser's pages with ten times the days, and with ten times the positions."""

import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import books
from benchmarks.timing import Figure, require
from capital_engine import Workspace
from capital_engine.web.application import make_application
from capital_engine.workspace.browsing import Reader

# Set these lower for a quick look.
DAYS = int(os.environ.get("BENCH_PAGE_DAYS", 1000))
POSITIONS = int(os.environ.get("BENCH_PAGE_POSITIONS", 100_000))
WINDOW, ROUNDS = 500, 3
PAGES = (
    "/",
    "/runs",
    "/runs/{run}",
    "/runs/{run}/files",
    "/runs/{run}/explain?figure=standardised.charge",
    "/log",
    "/log?q=nothing",
    "/loads",
    "/positions",
    "/positions?q=nothing",
    "/instrument?id={instrument}",
)


def measure_days(scratch: Path) -> Iterator[Figure]:
    """Each day has its own book and run."""
    folder = books.new_workspace(scratch / "many", DAYS + WINDOW)
    dates = [row[:10] for row in (folder / "curve.csv").read_text().splitlines()[-DAYS:]]
    workspace = _with_book(folder, 50)
    for day, date in enumerate(dates, 1):
        workspace.load_positions(folder / "positions.csv", date)
        workspace.run(date)
        if day == DAYS // 10:
            shutil.copytree(folder, scratch / "few")
    yield from _compare(scratch, f"{DAYS:,} days")


def measure_positions(scratch: Path) -> Iterator[Figure]:
    for name, count in (("few", POSITIONS // 10), ("many", POSITIONS)):
        workspace = _with_book(books.new_workspace(scratch / name), count)
        workspace.load_positions(scratch / name / "positions.csv", books.DATE)
        workspace.run(books.DATE)
    yield from _compare(scratch, f"{POSITIONS:,} positions")


def _with_book(folder: Path, count: int) -> Workspace:
    with (folder / "capital.toml").open("a") as settings:
        settings.write('\n[internal_model]\nvolatility = "ewma"\n')
    books.bonds(count).to_csv(folder / "positions.csv", index=False)
    workspace = Workspace(folder, database=folder / "capital.db")
    workspace.load_curve(folder / "curve.csv", "USD")
    return workspace


def _compare(scratch: Path, size: str) -> Iterator[Figure]:
    for page in PAGES:
        # The two take turns, so that a busy spell on the machine does not fall on one alone.
        rounds = [[_seconds(scratch / name, page) for name in ("few", "many")] for _ in range(ROUNDS)]
        for visit, (few, many) in zip(("first", "repeated"), np.min(rounds, axis=0).T, strict=True):
            times = (f"{1000 * seconds:,.1f} ms" for seconds in (many, few))
            work = f"`{page}`, {visit} request, {size} against a tenth"
            yield Figure(work, *times, f"{many / few:.2f}× its time", "≤ 2×", many / few <= 2)


def _seconds(folder: Path, page: str) -> tuple[float, float]:
    """A first and a repeated request, to a new server that has checked the log as it has after any one page."""
    reader = Reader(folder, folder / "capital.db")
    client, run_id = make_application(reader, "en").test_client(), reader.latest_run_id()
    reader.check_seals()
    address = page.format(run=run_id, instrument=books.bonds(1)["id"][0])

    def processor_seconds() -> float:
        """The clock's time would mostly show what else the machine was doing, as a page takes milliseconds."""
        start = time.process_time()
        require(client.get(address).status_code == 200, f"{address} failed")
        return time.process_time() - start

    return processor_seconds(), min(processor_seconds() for _ in range(10))
