"""The browser's pages with ten times the days, and with ten times the positions."""

import os
import shutil
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import books
from benchmarks.timing import Figure, require
from capital_engine import Workspace
from capital_engine.web.application import make_application
from capital_engine.workspace.browsing import Reader

# Set these lower for a quick look.
DAYS = int(os.environ.get("BENCH_PAGE_DAYS", 1000))
POSITIONS = int(os.environ.get("BENCH_PAGE_POSITIONS", 100_000))
WINDOW, ROUNDS = 500, 5
SETTINGS = """
[rules]
approaches = ["standardised", "internal_model", "frtb"]

[internal_model]
volatility = "ewma"
"""
CAPITAL = "item,amount\ncet1,9000000000000\ncredit_rwa,50000000000000\n"
# `run` is the latest but one, and `instrument` is in the last row of the book.
PAGES = (
    "/",
    "/?days=365",
    "/?days=1825",
    "/runs",
    "/runs?q=nothing",
    "/runs/1",
    "/runs/{run}",
    "/runs/{run}/files",
    "/runs/{run}/explain",
    "/runs/{run}/explain?figure=standardised.charge",
    "/runs/{run}/explain?figure=internal_model.charge",
    "/runs/{run}/explain?figure=frtb.charge",
    "/runs/{run}/explain?figure=books.Desk+1.standardised",
    "/runs/{run}/explain?figure=books.Small.standardised",
    "/runs/{run}/explain?figure=books.Small.frtb",
    "/runs/{run}/explain?instrument={instrument}",
    "/log",
    "/log?q=nothing",
    "/loads",
    "/loads/1",
    "/loads?q=nothing",
    "/loads/{book}?row=2",
    "/loads/{book}?instrument={instrument}",
    "/positions",
    "/positions?q=nothing",
    "/positions?q={instrument}",
    "/positions?q=issuer+1",
    "/positions?q=small",
    "/positions?desk=nothing",
    "/positions?type=swap",
    "/instrument?id={instrument}",
)


def measure_days(scratch: Path) -> Iterator[Figure]:
    store_days(scratch)
    yield from compare(scratch, f"{DAYS:,} days")


def measure_positions(scratch: Path) -> Iterator[Figure]:
    store_positions(scratch)
    yield from compare(scratch, f"{POSITIONS:,} positions")


def store_days(scratch: Path) -> None:
    """Each day has its own curve, P&L, capital figures, book and run, as it would at a bank."""
    folder = books.new_workspace(scratch / "many", DAYS + WINDOW)
    workspace, _ = _with_book(folder, 50, SETTINGS)
    _, header, *quotes = (folder / "curve.csv").read_text().splitlines()
    for day in range(DAYS):
        date = quotes[WINDOW + day][:10]
        (folder / "day.csv").write_text("\n".join([header, *quotes[WINDOW + day if day else 0 : WINDOW + day + 1]]))
        (folder / "pnl.csv").write_text(f"date,pnl\n{date},{(-1) ** day * (1000 + day)}\n")
        workspace.load_curve(folder / "day.csv", "USD")
        workspace.load_pnl(folder / "pnl.csv")
        _run(workspace, folder, date)
        if day + 1 == DAYS // 10:
            shutil.copytree(folder, scratch / "few")


def store_positions(scratch: Path) -> None:
    """Three days of each book, with stress tests. One bond in ten has a schedule."""
    for name, count in (("few", POSITIONS // 10), ("many", POSITIONS)):
        folder = books.new_workspace(scratch / name)
        workspace, book = _with_book(folder, count, f"{SETTINGS}\n[stress]\n")
        steps = book[::10].assign(date="2020-01-01", coupon_pct=lambda bonds: bonds["coupon_pct"] + 0.25)
        steps[["id", "date", "coupon_pct"]].to_csv(folder / "schedules.csv", index=False)
        workspace.load_curve(folder / "curve.csv", "USD")
        workspace.load_schedules(folder / "schedules.csv")
        for date in ("2024-12-27", "2024-12-30", str(books.DATE)):
            _run(workspace, folder, date)


def compare(scratch: Path, size: str, pages: Sequence[str] = PAGES) -> Iterator[Figure]:
    for page in pages:
        # The two take turns, so that a busy spell on the machine does not fall on one alone.
        rounds = [[_first_request(scratch / name, page) for name in ("few", "many")] for _ in range(ROUNDS)]
        few, many = np.min(rounds, axis=0)
        times = (f"{1000 * seconds:,.1f} ms" for seconds in (many, few))
        yield Figure(
            f"`{page}`, {size} against a tenth", *times, f"{many / few:.2f}× its time", "≤ 2×", many <= 2 * few
        )


def _with_book(folder: Path, count: int, settings: str) -> tuple[Workspace, pd.DataFrame]:
    """Ten desks share the book but for its last rows. Those are of a desk that is too small to store an explanation."""
    with (folder / "capital.toml").open("a") as file:
        file.write(settings)
    book = books.trades(count, count).reset_index(drop=True)
    book.loc[count - max(count // 250, 1) :, "book"] = "Small"
    book.to_csv(folder / "positions.csv", index=False)
    (folder / "capital.csv").write_text(CAPITAL)
    (folder / "last-id.txt").write_text(book["id"].iloc[-1])
    return Workspace(folder, database=folder / "capital.db"), book


def _run(workspace: Workspace, folder: Path, date: str) -> None:
    workspace.load_capital(folder / "capital.csv", date)
    workspace.load_positions(folder / "positions.csv", date)
    workspace.run(date)


def _first_request(folder: Path, page: str) -> float:
    """To a server that has just started. It is processor time, as the clock would mostly show the machine's load."""
    reader = Reader(folder, folder / "capital.db")
    reader.check_ahead()
    client, run = make_application(reader, "en").test_client(), reader.outline((reader.latest_run_id() or 1) - 1).record
    client.get("/nowhere")  # or Flask's own start would be counted on both sides
    address = page.format(run=run.run_id, book=run.book_load, instrument=(folder / "last-id.txt").read_text())
    start = time.process_time()
    status = client.get(address).status_code
    seconds = time.process_time() - start
    require(status == 200, f"{address} failed")
    return seconds
