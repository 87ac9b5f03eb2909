"""Years of history, and start-up."""

import json
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import books
from benchmarks.shares import fit_with_arch
from benchmarks.timing import ENGINE, Figure, best_in_turns, engine, process, require, seconds_of
from capital_engine import Workspace

BACKTEST_DAYS, WINDOW = 4000, 500
FEW_DAYS, MANY_DAYS = 300, 1000
ROUNDS = 7


def measure_backtest(scratch: Path) -> Iterator[Figure]:
    folder, date = books.new_workspace(scratch, BACKTEST_DAYS + WINDOW + 40), str(books.DATE)
    books.bonds(50).to_csv(folder / "positions.csv", index=False)
    engine(folder, "batch", "--date", date)
    ours = engine(folder, "backtest", "--date", date, "--days", str(BACKTEST_DAYS), "--workers", "2", "--json")
    serial = engine(folder, "backtest", "--date", date, "--days", "250", "--json")
    require(
        json.loads(ours.output)["series"][-250:] == json.loads(serial.output)["series"], "two workers differ from one"
    )

    rates = pd.read_csv(folder / "curve.csv", skiprows=1, index_col="date", parse_dates=True)
    changes = rates.diff().dropna() / 100
    months = rates.index[-BACKTEST_DAYS - 1 : -1].to_period("M").unique()
    windows = [
        column for month in months for column in changes[changes.index < month.start_time].tail(WINDOW).to_numpy().T
    ]
    yield Figure.within(
        f"`backtest`, 4,000 days, two workers, against its {len(windows):,} fits",
        ours.seconds,
        seconds_of(lambda: fit_with_arch(windows)),
        1,
    )


def measure_stored_days(scratch: Path) -> Iterator[Figure]:
    """Each day has its own book, curve file and run, as it would at a bank."""
    folders = [scratch / str(days) for days in (FEW_DAYS, MANY_DAYS)]
    folder = books.new_workspace(scratch / "growing", MANY_DAYS + WINDOW + 1)
    _, header, *rows = (folder / "curve.csv").read_text().splitlines()
    books.bonds(50).to_csv(folder / "positions.csv", index=False)
    workspace, dates = Workspace(folder, database=folder / "capital.db"), [row[:10] for row in rows[WINDOW:]]
    for day, date in enumerate(dates):
        (folder / "day.csv").write_text("\n".join([header, *rows[WINDOW + day if day else 0 : WINDOW + day + 1]]))
        workspace.load_curve(folder / "day.csv", "USD")
        workspace.load_positions(folder / "positions.csv", date)
        if day in (FEW_DAYS, MANY_DAYS):
            shutil.copytree(folder, scratch / str(day))
        workspace.run(date)

    def next_run(stored: Path) -> float:
        copy = shutil.copytree(stored, scratch / "copy", dirs_exist_ok=True)
        done = engine(copy, "run", "--date", dates[int(stored.name)], "--json")
        run = json.loads(done.output)
        require(
            (run["run_id"], run["internal_model"]["backtest"]["days"]) == (int(stored.name) + 1, 250),
            "the run has no full record",
        )
        return done.seconds

    few, many = best_in_turns(*(partial(next_run, stored) for stored in folders), rounds=ROUNDS)
    yield Figure.within("`run` with 1,000 stored days, against 300", many, few, 1.2)
    for arguments in (("audit", "runs"), ("audit", "runs", "--json")):
        few, many = best_in_turns(
            *(partial(_seconds, ENGINE, "-C", stored, *arguments) for stored in folders), rounds=ROUNDS
        )
        yield Figure.within(f"`{' '.join(arguments)}`, the same", many, few, 1.2)


def measure_help(scratch: Path) -> Iterator[Figure]:
    commands = ((ENGINE, "--help"), (sys.executable, "-c", "import pandas"))
    ours, peer = best_in_turns(*(partial(_seconds, *command) for command in commands), rounds=ROUNDS)
    yield Figure.within("`--help`, against importing pandas", ours, peer, 1)


def _seconds(*command: str | Path) -> float:
    return process(*command).seconds
