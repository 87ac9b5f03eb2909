"""Large books: a million rows in 100,000 bonds, and 100,000 positions of every type."""

import json
import multiprocessing
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks import books, mixed_book
from benchmarks.timing import MEGABYTE, Figure, engine, process, require

ROWS, INSTRUMENTS = 1_000_000, 100_000
_PANDAS_LOAD = """
import sys, pandas, sqlalchemy
pandas.read_csv(sys.argv[1]).to_sql("positions", sqlalchemy.create_engine(f"sqlite:///{sys.argv[2]}"), index=False)
"""


def measure_load(scratch: Path) -> Iterator[Figure]:
    folder = _workspace(scratch, ROWS, INSTRUMENTS)
    ours = engine(folder, "load", "positions", "positions.csv", "--date", str(books.DATE))
    peer = process(sys.executable, "-c", _PANDAS_LOAD, folder / "positions.csv", folder / "peer.db")
    totals = "SELECT count(*), count(DISTINCT id), sum(CAST(quantity AS INTEGER)) FROM "
    require(
        _one_row(folder / "capital.db", totals + "v_position_rows")
        == _one_row(folder / "peer.db", totals + "positions"),
        "the stored rows differ",
    )
    yield Figure.within("`load positions`, 1,000,000 rows", ours.seconds, peer.seconds, 2)


def measure_batch(scratch: Path) -> Iterator[Figure]:
    done = []
    for share in (10, 1):
        folder = _workspace(scratch / str(share), ROWS // share, INSTRUMENTS // share)
        done.append(engine(folder, "batch", "--date", str(books.DATE), "--json"))
        positions = json.loads(done[-1].output)["internal_model"]["positions"]
        require(len(positions) == INSTRUMENTS // share, "instruments are missing from the run")
    tenth, whole = done
    yield Figure.within("`batch`, 1,000,000 rows, against a tenth", whole.seconds, tenth.seconds, 11)
    yield Figure.memory(whole)
    stored, given = ((folder / name).stat().st_size / MEGABYTE for name in ("capital.db", "positions.csv"))
    yield Figure(
        "The database's growth that day, against the CSV",
        f"{stored:.0f} MB",
        f"{given:.0f} MB",
        f"{stored / given:.2f}×",
    )


def measure_mixed(scratch: Path, count: int = INSTRUMENTS) -> Iterator[Figure]:
    done = []
    for positions in (mixed_book.every_type, mixed_book.bonds_alone):
        folder = mixed_book.new_workspace(scratch / positions.__name__, positions(count))
        done.append(engine(folder, "batch", "--date", str(books.DATE), "--json"))
    for batch in done:
        run = json.loads(batch.output)
        require(len(run["charges"]) == 4 and run["stress"], "an approach or the stresses are missing")
        require(run["frtb_ima"]["imcc"] > 0, "nothing was modelled")
    mixed, bonds = done
    yield Figure.within(f"`batch` on {count:,} positions of every type, against bonds", mixed.seconds, bonds.seconds, 3)
    yield Figure.memory(mixed)


def _workspace(folder: Path, rows: int, instruments: int) -> Path:
    """The book is made in another process, so that this one stays small."""
    writer = multiprocessing.get_context("spawn").Process(
        target=_write_book, args=(books.new_workspace(folder), rows, instruments)
    )
    writer.start()
    writer.join()
    return folder


def _write_book(folder: Path, rows: int, instruments: int) -> None:
    books.trades(rows, instruments).to_csv(folder / "positions.csv", index=False)


def _one_row(database: Path, query: str) -> tuple[int, ...]:
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute(query).fetchone()
