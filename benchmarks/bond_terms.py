"""A book in which a third of the bonds are not plain bullets, against the same bonds as bullets."""

import json
import shutil
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import books
from benchmarks.timing import Figure, best_in_turns, engine, require
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.dates import add_months
from capital_engine.pricing.position_values import PositionValues, position_values
from capital_engine.workspace.context import Context
from capital_engine.workspace.questions.studies import snapshot_of

BONDS, MOST_TIMES = 100_000, 1.5
KINDS = ("sinker", "step-up", "factor", "callable", "reset", "perpetual", "odd last", "linker", "defaulted")
_REAL_CURVE = '\n[curves.REAL]\ncurrency = "USD"\nquote = "zero"\nreal = true\n'
_FACTOR, _INDEX_RATIO = 0.6, 1.25


def measure(scratch: Path, count: int = BONDS) -> Iterator[Figure]:
    plain = books.bonds(count)
    kind = _kinds(plain)
    folders = (
        _loaded(scratch / "varied", _with_terms(plain, kind), _schedules(plain, kind)),
        _loaded(scratch / "plain", plain),
    )
    snapshots = [snapshot_of(Context(each, each / "capital.db", None), books.DATE, []) for each in folders]
    values = [_values(snapshot) for snapshot in snapshots]
    _check(kind, *values)

    def run(folder: Path, *flags: str) -> tuple[float, str]:
        copy = shutil.copytree(folder, scratch / "copy", dirs_exist_ok=True)
        done = engine(copy, "run", "--date", str(books.DATE), *flags)
        return done.cpu_seconds, done.output

    market_value = json.loads(run(folders[0], "--json")[1])["market_value"]
    require(np.isclose(market_value, values[0].market_value.sum(), rtol=1e-10), "the run's market value differs")
    varied, bullets = best_in_turns(*(partial(_valuing_seconds, snapshot) for snapshot in snapshots))
    valuing = Figure(
        "Valuation alone, the same", f"{varied:.2f} s", f"{bullets:.2f} s", f"{varied / bullets:.2f}× its time"
    )
    varied, bullets = best_in_turns(lambda: run(folders[0])[0], lambda: run(folders[1])[0])
    yield Figure.within(
        "`run`, with a third of the bonds having further terms, against bullets", varied, bullets, MOST_TIMES
    )
    yield valuing


def _kinds(plain: pd.DataFrame) -> np.ndarray:
    """A third of the book, in equal shares, from the bonds that are long enough for any of the terms."""
    is_long = pd.to_datetime(plain.maturity).dt.year > books.DATE.year + 4
    is_mid_month = pd.to_datetime(plain.maturity).dt.day < 28
    chosen = np.flatnonzero(is_long & is_mid_month)[: len(plain) // 3]
    require(len(chosen) == len(plain) // 3, "too few bonds can take the terms")
    kind = np.full(len(plain), "", object)
    kind[chosen] = np.resize(KINDS, len(chosen))
    return kind


def _before_maturity(bonds: pd.DataFrame, months: int) -> pd.Series:
    return pd.Series(add_months(bonds.maturity.to_numpy("datetime64[D]"), -months).astype(str), bonds.index)


def _with_terms(plain: pd.DataFrame, kind: np.ndarray) -> pd.DataFrame:
    is_defaulted = kind == "defaulted"
    return plain.assign(
        type=plain.type.mask(kind == "linker", "linker"),
        maturity=plain.maturity.mask(kind == "perpetual", "perpetual"),
        rating=plain.rating.mask(is_defaulted, "D"),
        price=plain.price.mask(is_defaulted, 30.0),
        factor=np.where(kind == "factor", _FACTOR, np.nan),
        call_date=_before_maturity(plain, 36).where(kind == "callable"),
        next_reset=_before_maturity(plain, 12).where((kind == "reset") | (kind == "perpetual")),
        last_coupon=_before_maturity(plain, 2).where(kind == "odd last"),
        index_ratio=np.where(kind == "linker", _INDEX_RATIO, np.nan),
    )


def _schedules(plain: pd.DataFrame, kind: np.ndarray) -> pd.DataFrame:
    """A repayment, or a step, in each of the three years before maturity."""
    sinkers, steppers = plain[kind == "sinker"], plain[kind == "step-up"]
    rows = []
    for step, months in enumerate((36, 24, 12), start=1):
        rows.append(sinkers[["id"]].assign(date=_before_maturity(sinkers, months), repayment_pct=25))
        coupon_pct = steppers.coupon_pct + step / 4
        rows.append(steppers[["id"]].assign(date=_before_maturity(steppers, months), coupon_pct=coupon_pct))
    return pd.concat(rows)


def _loaded(folder: Path, table: pd.DataFrame, schedules: pd.DataFrame | None = None) -> Path:
    table.to_csv(books.new_workspace(folder) / "positions.csv", index=False)
    engine(folder, "load", "curve", "curve.csv", "--curve", "USD")
    if schedules is not None:
        (folder / "capital.toml").write_text(books.SETTINGS + _REAL_CURVE)
        engine(folder, "load", "curve", books.new_real_curve(folder), "--curve", "REAL")
        schedules.to_csv(folder / "schedules.csv", index=False)
        engine(folder, "load", "schedules", "schedules.csv")
    engine(folder, "load", "positions", "positions.csv", "--date", str(books.DATE))
    return folder


def _values(snapshot: Snapshot) -> PositionValues:
    return position_values(snapshot.valuation(need_all_sources=True))


def _valuing_seconds(snapshot: Snapshot) -> float:
    start = time.process_time()
    _values(snapshot)
    return time.process_time() - start


def _check(kind: np.ndarray, varied: PositionValues, plain: PositionValues) -> None:
    """The terms were applied, and only to their own bonds."""
    for name, share in (("", 1), ("factor", _FACTOR), ("linker", _INDEX_RATIO)):
        own = kind == name
        require(np.allclose(varied.market_value[own], share * plain.market_value[own]), f"{name or 'bullets'} differ")
    for name in ("sinker", "reset", "perpetual"):
        own = kind == name
        require((varied.modified_duration[own] < plain.modified_duration[own]).all(), f"a {name} is no shorter")
    require((varied.yield_pct > plain.yield_pct)[kind == "step-up"].all(), "a step-up yields no more")
    require((varied.yield_pct <= plain.yield_pct + 1e-8)[kind == "callable"].all(), "a callable yields more")
    require(np.isnan(varied.yield_pct[kind == "defaulted"]).all(), "defaulted debt has a yield")
