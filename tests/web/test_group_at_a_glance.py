"""What a newcomer to a group must be told, and what must not trouble them."""

import re
from types import SimpleNamespace

import pytest

from capital_engine.calculation.limits import limits_in_scope
from capital_engine.cli.views.companies import show_companies
from capital_engine.cli.views.runs import show_run
from capital_engine.domain.settings import Settings
from tests.support.banks import DAYS, Bank
from tests.support.books import position
from tests.support.serving import client_of

SETTINGS = """
[rules]
approaches = ["standardised"]
official = "standardised"
[limits.books.Long]
standardised_charge = 1_000_000
[entities.BANK]
[entities.BROKER]
rules = { minimum_car_pct = 10 }
"""
CAPITAL = "item,amount,entity\ncet1,1000000,\ncredit_rwa,8000000,\ncet1,9000,BROKER\ncredit_rwa,80000,BROKER\n"


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("glance"), settings=SETTINGS, curve_days=5)
    for day, end in zip(DAYS[:2], ("2030-01-15", "2030-01-16"), strict=True):
        deposit = {"coupon_pct": 5, "issue_date": DAYS[0], "book": "Long", "entity": "BANK"}
        rows = [
            position("A", "equity", 100, price=100, issuer="A", market="US", book="Short", entity="BROKER"),
            position("OPEN", "deposit", 1000, maturity="open", **deposit),
            position("TERM", "deposit", 1000, maturity=end, **deposit),
        ]
        bank.load_positions(bank.write(f"positions-{day}.csv", rows), day)
    bank.load_capital(bank.write("capital.csv", CAPITAL), DAYS[0])
    return bank, bank.run(DAYS[0]), bank.run(DAYS[1], entity="BROKER"), bank.run(DAYS[1])


def test_a_companys_breach_gives_its_ratio_its_own_minimum_and_the_shortfall(group):
    """RWA is 80,000 + 12.5 × 16% × 10,000 = 100,000, so 9,000 is 9%, and 1,000 short of 10%."""
    page = client_of(group[0].folder).get("/").text
    assert re.search(r"is 9.00%, against 10% \(Standardised\), which is USD 1,000(.00)? short", page)


def test_an_open_deposit_has_not_changed_but_one_with_a_new_end_has(group):
    assert [(each.id, each.term) for each in group[0].audit.diff(1, 3).terms] == [("TERM", "maturity")]


def test_a_company_is_not_warned_of_an_inherited_limit_on_a_desk_that_it_does_not_hold(group):
    assert "limit_not_checked" not in {each.code for each in group[2].stored.result.notices}


@pytest.mark.parametrize("entity", [None, "OWN"])
def test_a_limit_on_an_unknown_desk_stays_with_whoever_set_it(entity):
    limits = {"books": {"Lnog": {"pv01": 1}}}
    written = {"bank": {"name": "B", "currency": "USD"}, "limits": limits, "entities": {"OWN": {"limits": limits}}}
    assert list(limits_in_scope(Settings.model_validate(written), entity, ["Long"]).books) == ["Lnog"]


def test_the_terminal_does_not_call_a_group_the_bank(group, capsys):
    show_run(group[3])
    desks = capsys.readouterr().out.partition("Each desk alone")[2].partition("Each desk's share")[0]
    assert ("The group" in desks, "The bank" in desks) == (True, False)


def test_the_menu_leads_to_the_latest_days_pnl(group):
    pages = client_of(group[0].folder)
    assert 'href="/pnl"' in pages.get("/").text
    assert pages.get("/pnl?csv=pnl").data == pages.get("/runs/3/pnl?csv=pnl").data
    assert pages.get("/pnl").status_code == 200


def test_only_the_provisional_approach_bears_the_mark(client):
    page = client.get("/").text
    assert 'Internal model <span class="mark">Provisional</span>' in page
    assert 'Standardised <span class="mark">' not in page


def test_the_batchs_table_marks_only_the_company_in_breach(group, capsys):
    show_companies(SimpleNamespace(run=group[3], entities={"BROKER": SimpleNamespace(run=group[2])}), "auto")
    shown = capsys.readouterr().out
    assert [line.split()[0] for line in shown.splitlines() if "BREACH" in line] == ["BROKER"]
    assert "BROKER is in breach: ratio under the minimum." in shown
