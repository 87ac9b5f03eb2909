"""FRTB at scale: a million loaded sensitivities, and 5,000 desks."""

import json
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import books
from benchmarks.timing import MEGABYTE, Figure, Process, best_in_turns, engine, growth, require, seconds_of
from capital_engine import Workspace
from capital_engine.frtb.charge import FrtbSources
from capital_engine.workspace.questions.studies import snapshot_of

ROWS, DESKS, POSITIONS_A_DESK = 1_000_000, 5_000, 4
MOST_MEGABYTES = 2000
_SETTINGS = '[bank]\nname = "Benchmark"\ncurrency = "USD"\n\n[rules]\nrulebook = "basel-3"\napproaches = ["frtb"]\n'
_ALL_THREE = '\n[rules]\nrulebook = "basel-3"\napproaches = ["standardised", "internal_model", "frtb"]\n'
_SHARES = {
    "girr": 0.3,
    "csr": 0.3,
    "securitisation": 0.05,
    "equity": 0.15,
    "commodity": 0.05,
    "fx": 0.05,
    "default": 0.1,
}
_BUCKETS = {"csr": 18, "securitisation": 25, "equity": 13, "commodity": 11}
_CURRENCIES = np.array(["EUR", "GBP", "JPY", "CHF", "IDR", "BRL", "INR", "CAD"])


def sensitivities(rows: int, desks: int = 0) -> pd.DataFrame:
    """Signed, of every measure, with a name for each 100 rows. A third of the tenors lie between two prescribed."""
    random = np.random.default_rng(1)
    risk_class = random.choice(list(_SHARES), rows, p=list(_SHARES.values()))
    measure = np.where(
        risk_class == "default", "", random.choice(["delta", "vega", "curvature"], rows, p=[0.8, 0.1, 0.1])
    )
    name = random.integers(rows // 100, size=rows)
    bucket = np.where(risk_class == "default", "corporate", _CURRENCIES[name % len(_CURRENCIES)]).astype(object)
    bucket[(risk_class == "fx") & (measure == "vega")] += "USD"
    for each, count in _BUCKETS.items():
        bucket[risk_class == each] = (name[risk_class == each] % count + 1).astype(str)
    table = {
        "risk_class": risk_class,
        "measure": measure,
        "bucket": bucket,
        "name": np.char.add("N", np.where(risk_class == "girr", name % 24, name).astype(str)),
        "tenor": random.choice([0.5, 1, 3, 5, 7, 8], rows),
        "underlying_tenor": random.choice([1, 5, 10], rows),
        "amount": random.normal(0, 1e5, rows).round(2),
        "amount_down": np.where(measure == "curvature", random.normal(0, 1e5, rows).round(2), np.nan),
        "rating": np.array(["AA", "BBB", "B"])[name % 3],
    }
    return pd.DataFrame(table | ({"book": _desks(rows, desks)} if desks else {}))


def measure_sensitivities(scratch: Path) -> Iterator[Figure]:
    charges = []
    for desks in (0, DESKS):
        loads, runs = [], []
        for share in (10, 1):
            folder = scratch / f"{desks}-{share}"
            _apart(_write_sensitivities, folder, ROWS // share, desks // share)
            loads.append(engine(folder, "load", "sensitivities", "sensitivities.csv", "--date", str(books.DATE)))
            runs.append(engine(folder, "run", "--date", str(books.DATE), "--json"))
        charges.append(json.loads(runs[-1].output)["frtb"]["charge"])
        size = f"1,000,000 rows in {desks:,} desks" if desks else "1,000,000 rows"
        yield from _growth(f"`load sensitivities`, {size}", *loads)
        yield from _growth(f"`run --json`, {size}", *runs)
    require(np.isclose(*charges), "desks changed the bank's charge")


def measure_desks(scratch: Path) -> Iterator[Figure]:
    done, stored = [], []
    for share in (10, 1):
        folder = books.new_workspace(scratch / str(share))
        with (folder / "capital.toml").open("a") as settings:
            settings.write(_ALL_THREE)
        _apart(_write_positions, folder, DESKS // share)
        engine(folder, "load", "curve", "curve.csv", "--curve", "USD")
        engine(folder, "load", "positions", "positions.csv", "--date", str(books.DATE))
        before = (folder / "capital.db").stat().st_size
        done.append(engine(folder, "run", "--date", str(books.DATE), "--json"))
        stored.append((folder / "capital.db").stat().st_size - before)
        require(len(json.loads(done[-1].output)["books"]) == DESKS // share, "desks are missing from the run")
    yield from growth("`run --json`, 5,000 desks of 4 positions, three approaches", done, stored)


def measure_aggregation(scratch: Path) -> Iterator[Figure]:
    ours, peer = _apart(_time_aggregation, scratch)
    yield Figure.within("Aggregating 1,000,000 loaded sensitivities, against `groupby().sum()`", ours, peer, 3)


def _time_aggregation(folder: Path) -> list[float]:
    """Both start from the table in memory. The peer only nets it."""
    _write_sensitivities(folder, ROWS, 0)
    workspace = Workspace(folder, database=folder / "capital.db")
    workspace.load_sensitivities(folder / "sensitivities.csv", books.DATE)
    snapshot = snapshot_of(workspace._context, books.DATE, ())
    valuation, loaded = snapshot.valuation(need_all_sources=True), snapshot.tables["sensitivities"]
    table = pd.DataFrame(loaded.arrays())
    factor = ["risk_class", "measure", "bucket", "name", "kind", "tenor_years", "underlying_years"]
    return best_in_turns(
        lambda: seconds_of(lambda: FrtbSources(valuation, loaded, snapshot.settings, snapshot.rulebook).charges()),
        lambda: seconds_of(lambda: table.groupby(factor, dropna=False)[["amount", "amount_down"]].sum()),
    )


def _growth(work: str, tenth: Process, whole: Process) -> Iterator[Figure]:
    yield Figure.within(f"{work}, against a tenth (CPU)", whole.cpu_seconds, tenth.cpu_seconds, 11)
    megabytes = whole.peak_bytes / MEGABYTE
    yield Figure(
        "Its peak memory", f"{megabytes:,.0f} MB", target=f"≤ {MOST_MEGABYTES:,} MB", is_met=megabytes <= MOST_MEGABYTES
    )


def _apart(work: Callable[..., Any], *arguments: object) -> Any:
    """In another process, so that this one stays small."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _desks(rows: int, desks: int) -> Any:
    return np.char.add("D", (np.arange(rows) % desks).astype(str))


def _write_sensitivities(folder: Path, rows: int, desks: int) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "capital.toml").write_text(_SETTINGS)
    sensitivities(rows, desks).to_csv(folder / "sensitivities.csv", index=False)


def _write_positions(folder: Path, desks: int) -> None:
    rows = desks * POSITIONS_A_DESK
    books.trades(rows, rows // 2).assign(book=_desks(rows, desks)).to_csv(folder / "positions.csv", index=False)
