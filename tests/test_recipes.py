"""docs/architecture.md's recipes for a pricer and for an approach, followed to the letter on a copy of the engine."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import textwrap
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

from tests.support.options import black_scholes
from tests.support.programs import ROOT
from tests.support.workbooks import opened

DAYS = ("2024-12-27", "2024-12-30", "2024-12-31")
SETTINGS = """
bank = { name = "Invented", currency = "USD" }
curves.USD = { currency = "USD", quote = "zero", compounding = "continuous" }
rules = { rulebook = "basel-3", approaches = ["standardised", "internal_model", "frtb", "gross"] }
internal_model = { volatility = "ewma", window = 250 }
stress.crash.prices_pct.all = -30
batch = { positions = "book-{date}.csv", curves.USD = "curve.csv", prices = "prices.csv" }
"""
BOOK = """id,type,currency,quantity,underlying,call_put,strike,expiry,volatility_pct,book
BINARY,digital_option,USD,-1000,ACME,call,105,2025-12-31,25,Options
PLAIN,equity_option,USD,300,ACME,put,95,2025-12-31,25,Options
CASH,cash,USD,{cash},,,,,,Treasury
"""
CASH = (1000, 9000, 4000)
CLIENT = """
import json, sys
from capital_engine import Workspace
bank, days = Workspace(), sys.argv[1:]
nights = [bank.batch(day) for day in days]
last = nights[-1].run
bank.report(run_id=last.run_id, language="id", out="id.xlsx")
bank.report(run_id=last.run_id, out="run.html")
said = {
    "runs": [night.to_json() for night in nights],
    "value": bank.value(days[-1]).to_json()["instruments"]["BINARY"],
    "history": bank.history(days[0], days[-1]).to_json()["days"],
    "what_if": bank.what_if(days[-1], remove="CASH").to_json()["charges"],
    "diff": bank.audit.diff(1, last.run_id).to_json()["charges"],
    "explained": bank.audit.explain(last.run_id, figure="gross.charge").to_json(),
    "checks": [bank.audit.verify().ok, *(bank.audit.replay(night.run.run_id).ok for night in nights)],
}
print(json.dumps(said))
"""


def example_under(heading):
    section = (ROOT / "docs/architecture.md").read_text().partition(f"### {heading}\n")[2]
    return textwrap.dedent(re.search(r"```python\n(.*?) *```", section, re.S)[1])


def edit(path, old, new, first_line=""):
    text = path.read_text()
    assert old in text
    path.write_text(
        text.replace(old, new, 1).replace("\nfrom capital_engine", f"\n{first_line}\nfrom capital_engine", 1)
    )


def add_the_pricer(package):
    (package / "pricing/pricers/digital.py").write_text(example_under("A pricer"))
    imported = "from capital_engine.pricing.pricers.digital import Digital"
    edit(package / "pricing/pricers/__init__.py", "(Black(),", "(Digital(), Black(),", imported)
    for group in ("SHARES", "PRICE_OPTIONS", "WITH_UNDERLYING"):
        edit(package / "domain/instruments.py", f"\n{group} = (", f'\n{group} = ("digital_option", ')
    legs = '"digital_option": partial(options.price_option, pricer="digital"), "cash":'
    edit(package / "pricing/instruments/__init__.py", '"cash":', legs, "from functools import partial")


def add_the_approach(package):
    (package / "calculation/approaches/gross.py").write_text(example_under("An approach"))
    imported = "from capital_engine.calculation.approaches.gross import Gross, GrossResult"
    edit(package / "calculation/approaches/__init__.py", "FrtbIma())", "FrtbIma(), Gross())", imported)
    edit(package / "domain/settings.py", '"frtb_ima"]', '"frtb_ima", "gross"]')
    edit(package / "calculation/result.py", "    frtb: ", "    gross: GrossResult | None = None\n    frtb: ", imported)
    for language in ("en", "id"):
        labels = package.parent / f"reports_templates/{language}.toml"
        for table in ("approaches", "verdict", "desks"):
            edit(labels, f"\n[{table}]\n", f'\n[{table}]\ngross = "Gross"\n')
        edit(labels, "\n[comparison]\n", '\n[comparison]\ngross_value = "Gross value"\n')


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    engine, bank = tmp_path_factory.mktemp("engine"), tmp_path_factory.mktemp("bank")
    for folder in ("capital_engine", "migrations", "reports_templates"):
        shutil.copytree(ROOT / folder, engine / folder)
    add_the_pricer(engine / "capital_engine")
    add_the_approach(engine / "capital_engine")

    dates = np.busday_offset(DAYS[-1], np.arange(-269, 1))
    prices = [*(100 + np.random.default_rng(1).normal(size=268)).round(2), 100, 97]
    (bank / "prices.csv").write_text("date,ACME\n" + "".join(f"{d},{p}\n" for d, p in zip(dates, prices, strict=True)))
    (bank / "curve.csv").write_text("date,1Y\n" + "".join(f"{date},4\n" for date in dates))
    (bank / "capital.toml").write_text(SETTINGS)
    for day, cash in zip(DAYS, CASH, strict=True):
        (bank / f"book-{day}.csv").write_text(BOOK.format(cash=cash))
    environment = os.environ | {"PYTHONPATH": str(engine)}
    done = subprocess.run(
        [sys.executable, "-c", CLIENT, *DAYS], cwd=bank, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def binary(spot, days=365, volatility=0.25):
    years = days / 365
    d2 = (math.log(spot / 105) + (0.04 - volatility**2 / 2) * years) / (volatility * math.sqrt(years))
    return 105 * math.exp(-0.04 * years) * NormalDist().cdf(d2)


def options_at(spot, days=365):
    return -1000 * binary(spot, days) + 300 * black_scholes(spot, 95, days / 365, sign=-1)[0]


def test_a_new_pricer_gives_values_greeks_stresses_and_a_jump_to_default(said):
    found, run = said["value"], said["runs"][-1]
    delta, gamma = (binary(97.01) - binary(96.99)) / 0.02, (binary(97.01) - 2 * binary(97) + binary(96.99)) / 0.01**2
    vega = (binary(97, volatility=0.2501) - binary(97, volatility=0.2499)) / 0.0002
    expected = {"market_value": -1000 * binary(97), "delta": delta, "gamma": gamma, "vega": vega}
    assert {name: found[name] for name in expected} == approx(expected, rel=1e-5)
    assert run["stress"]["scenarios"]["crash"]["pnl"] == approx(options_at(0.7 * 97) - options_at(97))
    jump = options_at(97) - 300 * 95 * math.exp(-0.04)  # a short, since the options gain if the share fails
    assert run["frtb"]["default_buckets"]["corporates"]["weighted_short"] == approx(-0.15 * jump)


def test_the_next_days_hypothetical_pnl_reprices_the_contracts_of_every_pricer(said):
    assert said["history"][-1]["hypothetical_pnl"] == approx(options_at(97, 366) - options_at(100, 366))


def test_a_new_approach_keeps_its_own_record_by_desk(said):
    last = said["runs"][-1]
    assert (last["gross"]["today"]["Treasury"], last["gross"]["earlier"]["Treasury"]) == approx((40, 90))
    options = max(run["books"]["Options"]["gross"] for run in said["runs"])
    assert last["gross"]["charge"] == approx(90 + options)
    assert said["diff"]["gross"]["after"] == said["what_if"]["gross"]["before"] == last["gross"]["charge"]


def test_both_are_stored_replayed_and_in_the_workbook(said):
    assert said["checks"] == [True] * 4
    workbook = opened(said["runs"][-1]["workbook"])
    [(sheet, cell)] = workbook.defined_names["gross_charge"].destinations
    assert workbook[sheet][cell].value == approx(said["runs"][-1]["gross"]["charge"])
    assert "digital_option" in {each.value for row in workbook["Options"].iter_rows() for each in row}
