"""What a head of risk sees first, and the pages of positions, runs and desks."""

import csv
import io
import re
from dataclasses import replace

import pytest
from pytest import approx

from capital_engine.pages.first_screen import summary
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.workspace.browsing import Reader
from tests.support.banks import DAYS, Bank
from tests.support.books import position
from tests.support.serving import client_of

SETTINGS = """
[rules]
approaches = ["standardised"]
official = "standardised"
[report]
units = "thousands"
[limits.books.Long]
standardised_charge = 100_000
[entities.BANK]
[entities.BROKER]
"""
CAPITAL = "item,amount,entity\ncet1,1000000,\ncredit_rwa,8000000,\ncet1,100,BROKER\ncredit_rwa,50000,BROKER\n"
RECORD = [
    {"date": day, "book": "Long", "var_99": 100, "hypothetical": pnl}
    for day, pnl in zip(DAYS[:2], (-101, -99), strict=True)
]


def book(quantity):
    """A share at 100 bears 8% for specific and 8% for general risk. The two rows of B cancel."""
    held = (("A", quantity, "Long", "BANK"), ("B", 500, "Long", "BANK"), ("B", -500, "Short", "BROKER"))
    return [
        position(name, "equity", count, price=100, issuer=name, market="US", book=desk, entity=company)
        for name, count, desk, company in held
    ]


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    """Run 1 has no capital figures, and runs 2 and 3 are the broker's and the group's of the next day."""
    bank = Bank(tmp_path_factory.mktemp("group"), settings=SETTINGS, curve_days=5)
    for day, quantity in zip(DAYS[:2], (5_000, 10_000), strict=True):
        bank.load_positions(bank.write(f"positions-{day}.csv", book(quantity)), day)
    bank.run(DAYS[0])
    bank.load_capital(bank.write("capital.csv", CAPITAL), DAYS[1])
    bank.load_track_record(bank.write("record.csv", RECORD))
    bank.run(DAYS[1], entity="BROKER")
    bank.run(DAYS[1])
    return bank


@pytest.fixture(scope="module")
def pages(group):
    return client_of(group.folder)


def table(client, address):
    return list(csv.DictReader(io.StringIO(client.get(address).data.decode("utf-8-sig"))))


def first_screen(page):
    return " ".join(re.sub("<[^>]*>", " ", re.search('id="summary">(.*?)</section>', page, re.S)[1]).split())


def test_the_ratio_headroom_change_and_every_breach_come_first_in_one_unit(group, pages, tmp_path):
    """The charge is 160,000, so RWA is 8m + 12.5 × 0.16m = 10m, CAR is 10%, and 200,000 is over 8%."""
    single = group.report(run_id=3, out=tmp_path / "run.html").path.read_text(encoding="utf-8")
    for page in (pages.get("/").text, single):
        assert re.search(
            r"official approach\) Draft .*\(CAR\) 10.00% .* Headroom 200.00 .* Change in the charge \+80.00 "
            r".* Limit exceeded Desk Long, .* is 168.00, against 100.00 BROKER Ratio under the minimum"
            r".* not checked: BANK",
            first_screen(page),
        )
        assert page.index('id="summary"') < page.index('id="limits"') < page.index("Breaches and warnings")
    assert ">160.00</span>" in single  # in its explanation
    assert "160,000" not in single.partition("Appendix")[2]


def test_without_capital_or_an_earlier_run_the_charge_leads(pages):
    said = first_screen(pages.get("/runs/1").text)
    assert re.search("Capital charge 80.00 .* no earlier run .* no minimum is checked No breach", said)


def test_with_no_official_approach_the_costliest_leads_and_its_change_is_in_points(bank):
    before, run = (Reader(bank.folder).outline(run_id) for run_id in (3, 5))
    lowest = min(run.result.adequacy, key=lambda each: each.car_pct)
    ratio, _, change, _ = summary(RunBlocks(run, "en", "auto", linked=False), {}).tiles
    assert ratio.figure.value == lowest.car_pct
    assert change.figure.value == approx(lowest.car_pct - before.result.adequacy_of(lowest.approach).car_pct)


@pytest.mark.parametrize("language", ["en", "id"])
def test_whatever_qualifies_the_figures_is_a_mark_and_no_breach(bank, language):
    run = Reader(bank.folder).outline(5)
    record = replace(run.record, is_what_if=True, superseded_by=9, book_withdrawn=True, out_of_date_because=("x",))
    shown = summary(blocks := RunBlocks(replace(run, record=record), language, "auto", linked=False), {})
    words = ("what-if", "superseded", "withdrawn", "out_of_date", "provisional")
    assert [mark.text for mark in shown.marks] == [blocks.say.name(word) for word in words]
    assert [each.title for each in shown.breaches] == [blocks.say.labels.warning("limit_exceeded")]


def test_information_is_not_called_a_warning(client):
    assert {row["Severity"] for row in table(client, "/?csv=information")} == {"Information"}
    assert table(client, "/?csv=warnings")[0]["Severity"] == "Breach"
    assert "Information" not in {row["Severity"] for row in table(client, "/?csv=warnings")}


def test_rows_that_cancel_have_their_own_values_and_any_figure_sorts(pages):
    def listed(query, column):
        return [float(row[column]) for row in table(pages, f"/positions?{query}&csv=rows")]

    assert listed("sort=market_value&order=lowest", "Market value") == approx([-50_000, 50_000, 1_000_000])
    assert listed("sort=market_value", "Market value") == approx([1_000_000, 50_000, -50_000])
    assert sum(listed("", "Share of capital")) == approx(160_000)
    assert listed("instrument=A", "Share, %") == approx([100])
    assert listed("run=2", "Market value") == approx([-50_000])


def test_the_rows_add_up_to_the_runs_value_and_pv01(bank, client):
    rows, result = table(client, "/positions?sort=pv01&order=highest&csv=rows"), bank.audit.show(5).run.stored.result
    assert [float(row["PV01"]) for row in rows] == approx(sorted(result.positions.pv01, reverse=True))
    assert sum(float(row["Market value"]) for row in rows) == approx(result.market_value)


def test_the_list_of_runs_has_each_ratio_and_breach(pages):
    latest, broker, first = table(pages, "/runs?csv=runs")
    assert (float(latest["CAR"]), latest["Breaches"]) == (approx(10), "Limit exceeded")
    assert (broker["Breaches"], first["CAR"], first["Breaches"]) == ("Ratio under the minimum", "", "None")


def test_a_desk_has_its_limits_result_backtest_and_positions(pages):
    assert 'href="/runs/3/desk?name=Long"' in pages.get("/desks").text
    page = pages.get("/runs/3/desk?name=Long").text
    assert all(f'id="{name}"' in page for name in ("risk", "limits", "pnl", "rows"))
    assert "days with a VaR: 2; days with an exception at 99%: 1" in page
    assert "Limit exceeded" in first_screen(page)
    other = pages.get("/runs/1/desk?name=Short").text
    assert all(text in other for text in ("has no backtest", "none to explain", "No limit was checked"))
