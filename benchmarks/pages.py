"""The browser's pages of a large book, against those of a tenth of it. There is no target."""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import books
from benchmarks.timing import Figure, require
from capital_engine import Workspace
from capital_engine.web.application import make_application
from capital_engine.workspace.browsing import Reader

POSITIONS = 100_000
PAGES = (
    "/runs",
    "/runs/1",
    "/runs/1/explain",
    "/runs/1/explain?figure=standardised.charge",
    "/positions",
    "/positions?q=nothing",
)


def measure(scratch: Path) -> Iterator[Figure]:
    many, few = (_seconds(scratch / str(count), count) for count in (POSITIONS, POSITIONS // 10))
    for page, large, small in zip(PAGES, many, few, strict=True):
        work = f"`{page}`, {POSITIONS:,} positions against a tenth"
        yield Figure(work, f"{large:.2f} s", f"{small:.2f} s", f"{large / small:.2f}× its time")


def _seconds(folder: Path, count: int) -> list[float]:
    """The processor time of each page, asked for in turn from one server."""
    books.new_workspace(folder)
    with (folder / "capital.toml").open("a") as file:
        file.write('\n[internal_model]\nvolatility = "ewma"\n')
    books.trades(count, count).to_csv(folder / "positions.csv", index=False)
    workspace = Workspace(folder, database=folder / "capital.db")
    workspace.load_curve(folder / "curve.csv", "USD")
    workspace.load_positions(folder / "positions.csv", books.DATE)
    workspace.run(books.DATE)
    client, seconds = make_application(Reader(folder, folder / "capital.db"), "en").test_client(), []
    client.get("/")  # or compiling the templates would be counted
    for page in PAGES:
        start = time.process_time()
        require(client.get(page).status_code == 200, f"{page} failed")
        seconds.append(time.process_time() - start)
    return seconds
