"""A small invented bank under FRTB's internal models, on a simulated market, with three stored runs of one day.

Run 1 has no observations. Rates is green, Credit amber, and Markets has no record. Treasury is not approved.
Run 2 follows real prices in which two factors fall short, and a corrected record in which Credit is red.
Run 3 is a what-if that approves only Credit, and so models nothing.
"""

import shutil

import numpy as np

from capital_engine import Workspace
from fixtures.simulate import history_file
from tests.frtb_ima import invented_bank
from tests.frtb_ima.desk_records import weekdays
from tests.support import sharing
from tests.support.books import TENORS, TODAY, as_csv

DESK_WITH_A_DOT = "Rates <1.0>"
REFERENCE_DATE = "2023-03-31"
EXCEPTION_DAYS = (20, 90, 200)  # places in each record, at which the loss is 3,000 against a VaR of 2,000
HELD = ("T10", "T2", "GOOD", "WEAK", "BIG", "BIG-CALL", "SMALL", "T30")
SETTINGS = f"""
[bank]
name = "Invented bank"
currency = "USD"

[curves.USD-GOVT]
currency = "USD"
quote = "zero"
compounding = "continuous"

[rules]
rulebook = "basel-3"
approaches = ["frtb", "frtb_ima"]

[frtb_ima]
desks = ["{DESK_WITH_A_DOT}", "Credit", "Markets"]
search_from = {invented_bank.SEARCH_FROM}

[frtb_ima.default]
global_pct = 12
region_pct = 4
sector_pct = 4
recovery_sensitivity = 0
pd_pct = {{ AAA = 0, AA = 0.02, A = 0.05, BBB = 0.15, BB = 0.6, B = 3, CCC = 26, NR = 1 }}
"""
ROWS = [
    row | {"book": DESK_WITH_A_DOT} if row["book"] == "Rates" else row
    for row in invented_bank.rows(1)
    if row["id"] in HELD
]


def modelled_bank(folder):
    with sharing.shared_place("modelled bank") as kept:
        if not kept.exists():
            build(folder)
            shutil.copytree(folder, kept)
        shutil.copytree(kept, folder, dirs_exist_ok=True)
    return Workspace(folder, actor="maker")


def build(folder):
    def written(name, text):
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    def history(name, keys, headings, scale):
        levels = scale * np.hstack([invented_bank.market(1)[key].values for key in keys])
        return written(name, history_file("SIMULATED", headings, levels, str(TODAY), 5))

    written("capital.toml", SETTINGS)
    bank = Workspace(folder, actor="maker")
    bank.load_curve(history("curve.csv", ["curve:USD-GOVT"], TENORS, 100), "USD-GOVT")
    bank.load_spreads(history("spreads.csv", ["spread:IG", "spread:HY"], ["IG", "HY"], 100))
    bank.load_prices(history("prices.csv", ["price:BIG", "price:SMALL"], ["BIG", "SMALL"], 1))
    bank.load_volatilities(history("volatilities.csv", ["volatility:SHARES"], ["SHARES"], 1))
    bank.load_positions(written("positions.csv", as_csv(ROWS)), TODAY)
    record = [*_record(DESK_WITH_A_DOT, 0.1), *_record("Credit", 0.65), *_record("", 0)]
    bank.load_track_record(written("record.csv", as_csv(record)))
    bank.run(TODAY)

    counts = {f"USD-GOVT:{tenor}": 100 for tenor in TENORS} | dict.fromkeys(["BIG", "VOL:SHARES", "SPREAD:IG"], 100)
    counts |= {"SPREAD:HY": 97, "SMALL": 99}
    seen = [
        {"date": date, "factor": name} for name, count in counts.items() for date in weekdays(count, REFERENCE_DATE)
    ]
    bank.load("observations", written("observations.csv", as_csv(seen)))
    bank.load_track_record(written("corrected.csv", as_csv(_record("Credit", 1))), reason="Corrected")
    bank.run(TODAY)
    bank.run(TODAY, overrides={"frtb_ima.desks": ["Credit"]})


def _record(desk, noise):
    """The risk-theoretical P&L has the same spread as the hypothetical, and `noise` is the part that is its own."""
    pnl, other = np.random.default_rng(3).uniform(-1000, 1000, (2, 250)).round()
    pnl[list(EXCEPTION_DAYS)] = -3000
    theoretical = np.sort(pnl)[np.argsort(np.argsort(np.sqrt(1 - noise**2) * pnl + noise * other))]
    rows = [
        {"date": date, "book": desk, "var_99": 2000, "hypothetical": own, "actual": own}
        for date, own in zip(weekdays(250, REFERENCE_DATE), pnl, strict=True)
    ]
    of_desk = ({"var_975": 950, "risk_theoretical": own} for own in theoretical)
    return [row | more for row, more in zip(rows, of_desk, strict=True)] if desk else rows
