"""Invented books and simulated markets, and snapshots of them that need no database."""

import csv
import datetime as dt
import io
import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np

from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.book import Book
from capital_engine.domain.market import Series
from capital_engine.domain.series import CURVE, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.domain.tenor import Tenor
from capital_engine.inputs.positions.reader import read_positions
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.pricing.position_values import position_values
from capital_engine.workspace.config import read_rulebook
from fixtures.simulate import simulate_levels

TODAY = dt.date(2023, 6, 15)
TENORS = ("3M", "1Y", "2Y", "5Y", "10Y", "30Y")
ZERO_CURVE = {"quote": "zero", "compounding": "continuous"}


def position(id, type, quantity, **terms):
    return {"id": id, "type": type, "currency": "USD", "quantity": quantity} | terms


def bond(id, quantity, maturity, coupon_pct=5, price=100, **terms):
    issuer = {"issuer": "Treasury", "issuer_type": "government", "rating": "AAA"}
    return position(id, "bond", quantity, coupon_pct=coupon_pct, maturity=maturity, price=price) | issuer | terms


def bill(id, quantity, maturity, **terms):
    return bond(id, quantity, maturity, None, None, type="bill") | terms


def swap(id, quantity, maturity, coupon_pct=5, **terms):
    return (
        position(
            id, "swap", quantity, coupon_pct=coupon_pct, maturity=maturity, next_reset="2023-12-15", floating_rate_pct=5
        )
        | terms
    )


def random_bonds(seed, count):
    """Long and short, of many issuers and ratings."""
    random = np.random.default_rng(seed)
    return [
        bond(
            f"B{number}",
            int(random.integers(-1000, 1000)) * 1000,
            TODAY + dt.timedelta(int(random.integers(200, 11_000))),
            int(random.integers(0, 64)) / 8,
            round(random.uniform(90, 110), 3),
            issuer=f"Issuer {number % 7}",
            issuer_type="corporate",
            rating=("AA", "BBB-", "BB", "B", "NR", "A", "BB+")[number % 7],
            sector=("financial", "materials", "health")[number % 7 % 3],
        )
        for number in range(count)
    ]


def scaled(rows, factor):
    return [row | {"quantity": row["quantity"] * factor} for row in rows]


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def book_of(rows, date=TODAY):
    file = _read(as_csv(rows), date)
    return Book.from_rows(date, file.instruments, file.rows)


@lru_cache(maxsize=16)
def _read(text, date):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "positions.csv")
        path.write_text(text)
        return read_positions(path, date, FileFormat())


def series(values, tenors=(), last=TODAY):
    """One row a weekday, ending on `last`. Rates are fractions."""
    values = np.array(values, float).reshape(-1, len(tenors) or 1)
    return Series(np.busday_offset(last, np.arange(1 - len(values), 1)), values, tuple(map(Tenor.parse, tenors)))


def curve_history(days=560, seed=1, level=0.04):
    places = np.arange(len(TENORS))
    correlation = 0.9 ** np.abs(np.subtract.outer(places, places))
    return series(simulate_levels(level + 0.002 * places, np.full(len(TENORS), 0.012), correlation, days, seed), TENORS)


def price_history(last, days=560, seed=2):
    return series(simulate_levels(np.array([last]), np.array([0.012]), np.eye(1), days, seed))


def snapshot(
    rows, market=None, date=TODAY, *, approaches=None, rulebook="basel-2", capital=None, folder=Path(), **sections
):
    """Each curve in `market` is of continuous zero rates, in the currency that its name starts with."""
    market = {SeriesKey(key): history for key, history in (market or {}).items()}
    curves = {key.name: {"currency": key.name[:3]} | ZERO_CURVE for key in market if key.kind is CURVE}
    rules = {"rulebook": rulebook, "approaches": approaches} | sections.pop("rules", {})
    document = {"bank": {"name": "Test", "currency": "USD"}, "curves": curves, "rules": rules} | sections
    return Snapshot(
        date,
        book_of(rows, date),
        market,
        capital,
        Settings.checked(document, "test"),
        read_rulebook(rulebook, folder, approaches),
    )


def run(rows, market=None, date=TODAY, **options):
    return calculate(snapshot(rows, market, date, **options), TrackRecord())


def standardised(rows, market=None, date=TODAY, **options):
    return run(rows, market, date, approaches=["standardised"], **options).standardised


def modelled(rows, market, date=TODAY, rulebook="basel-2", **internal_model):
    """EWMA unless asked otherwise, as it needs no fitting."""
    return run(
        rows,
        market,
        date,
        approaches=["internal_model"],
        rulebook=rulebook,
        internal_model={"volatility": "ewma"} | internal_model,
    )


def var_of(rows, market, date=TODAY, **options):
    return modelled(rows, market, date, **options).internal_model.var


def values(rows, market=None, date=TODAY, **options):
    return position_values(snapshot(rows, market, date, **options).valuation(need_all_sources=False))


def warned(result):
    """Each warning's message, by its code."""
    return {
        notice.code: notice.message for notice in getattr(result, "warnings", None) or getattr(result, "notices", ())
    }
