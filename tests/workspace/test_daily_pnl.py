"""`pnl` on stored runs: whose book it takes, how it adds up, and what it says that it cannot do."""

import csv
import json

import openpyxl
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.daily_pnl.by_instrument import CAUSES
from capital_engine.cli.main import execute
from tests.support.banks import BOOK, DAYS, WITHOUT_VAR, Bank
from tests.support.books import scaled, warned
from tests.support.groups import bank_holding, declared, group_book, group_capital
from tests.support.serving import client_of

BEFORE, DAY = DAYS[-2:]
RECORD = [
    {"date": DAY, "entity": "", "book": "", "actual": 5000},
    {"date": DAY, "entity": "", "book": "Rates", "actual": -700},
    {"date": DAY, "entity": "BROKER", "book": "", "actual": 90},
    {"date": DAY, "entity": "BROKER", "book": "Rates", "actual": 8},
]


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    bank = bank_holding(tmp_path_factory.mktemp("group"), group_book(1), group_capital(), declared(["OFFSHORE"]))
    bank.edit('"internal_model", "frtb"]\n[stress]', '"internal_model"]')
    bank.load_track_record(bank.write("record.csv", RECORD))
    for day in (BEFORE, DAY):
        for company in ("BROKER", "OFFSHORE", None):
            bank.run(day, entity=company)
    return bank


def backtested(run):
    return run.stored.result.internal_model.backtest.series[-1].hypothetical_pnl


def test_positions_add_up_to_desks_companies_and_the_bank(group):
    pnl = group.pnl(DAY).to_json()
    for name in (*CAUSES, "hypothetical", "explained"):
        for parts in ("entities", "books", "positions"):
            assert sum(each[name] for each in pnl[parts].values()) == approx(pnl[name], abs=1e-6)
    assert all(pnl[name] for name in ("rates", "prices", "time", "marks"))
    desk = group.pnl(DAY, book="Rates").to_json()
    assert {name: desk[name] for name in pnl["books"]["Rates"]} == approx(pnl["books"]["Rates"])
    assert sum(each["rates"] for each in desk["positions"].values()) == approx(desk["rates"])


def test_hypothetical_is_the_backtests_and_a_company_charged_apart_is_named(group):
    pnl = group.pnl(DAY)
    offshore = backtested(group.run(DAY, entity="OFFSHORE"))
    assert pnl.figures["hypothetical"] == approx(backtested(group.run(DAY)) + offshore, abs=1e-6)
    assert group.pnl(DAY, entity="OFFSHORE").figures["hypothetical"] == approx(offshore, abs=1e-6)
    [said] = [each.message for each in pnl.warnings if each.code == "pnl_differs_from_backtest"]
    assert "OFFSHORE, charged apart" in said


def test_trades_are_what_is_left_of_each_actual_result_that_is_loaded(group):
    pnl = group.pnl(DAY).to_json()
    broker_rates = group.pnl(DAY, entity="BROKER", book="Rates").figures
    for figures, actual in (
        (pnl, 5000),
        (pnl["books"]["Rates"], -700),
        (pnl["entities"]["BROKER"], 90),
        (broker_rates, 8),
    ):
        assert figures["actual"] == actual
        assert sum(figures[name] for name in (*CAUSES, "trades_and_other")) == approx(actual)
    assert pnl["books"]["Credit"]["trades_and_other"] is None


def test_the_command_shows_causes_desks_and_positions_and_stores_nothing(group, capsys, monkeypatch, tmp_path):
    monkeypatch.delenv("COLUMNS", raising=False)
    stored, asked = group.row_counts(), ["-C", str(group.folder), "pnl", "--date", DAY]
    assert execute([*asked, "--out", str(tmp_path / "pnl.csv")]) == 0
    shown = capsys.readouterr().out
    assert execute([*asked, "--json"]) == 0
    pnl = json.loads(capsys.readouterr().out)
    best = max(pnl["positions"], key=lambda name: pnl["positions"][name]["explained"])
    assert all(f"\n{word} " in shown for word in ("Trades and other", "Credit", "BROKER", best))
    with (tmp_path / "pnl.csv").open(encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["marks"]) == approx(pnl["marks"])
    assert group.row_counts() == stored


def test_a_first_day_and_an_unknown_desk_are_refused(group):
    with pytest.raises(Refusal, match=f"no official run before {BEFORE}"):
        group.pnl(BEFORE)
    with pytest.raises(Refusal, match="It has Credit, Rates"):
        group.pnl(DAY, book="Equities")


def test_after_skipped_runs_the_figures_are_of_the_backtests_day_and_say_so(tmp_path):
    bank = Bank(tmp_path).loaded().with_runs(DAYS[0])
    run, pnl = bank.run(DAY), bank.pnl(DAY)
    assert pnl.figures == bank.pnl(DAYS[1]).figures
    assert pnl.figures["hypothetical"] == approx(backtested(run), abs=1e-6)
    assert f"are of {DAYS[1]}" in warned(pnl)["pnl_of_earlier_day"]


def test_a_corrected_book_is_explained_once_it_is_run_and_the_stale_backtest_is_named(tmp_path):
    bank = Bank(tmp_path).loaded().with_runs(BEFORE, DAY)
    first = bank.pnl(DAY)
    assert not first.warnings
    bank.load_positions(bank.write("corrected.csv", scaled(BOOK, 2)), BEFORE)
    assert bank.pnl(DAY).figures == first.figures
    assert "run_not_current" in warned(bank.pnl(DAY))
    bank.run(BEFORE)
    assert bank.pnl(DAY).figures["explained"] == approx(2 * first.figures["explained"])
    assert "pnl_differs_from_backtest" in warned(bank.pnl(DAY))


def test_a_bank_with_no_model_gets_the_same_split_before_the_day_is_run(tmp_path):
    modelled = Bank(tmp_path / "modelled").loaded().with_runs(BEFORE, DAY)
    plain = Bank(tmp_path / "plain", settings=WITHOUT_VAR).loaded().with_runs(BEFORE)
    assert plain.pnl(DAY).figures == modelled.pnl(DAY).figures
    # The prices stand still, so all that the bonds made is a day's coupon.
    assert plain.pnl(DAY).figures["explained"] == approx((10e6 * 0.025 - 4e6 * 0.02) / 184)


def test_a_row_set_aside_is_named_and_a_carried_book_gives_no_marks(tmp_path):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded(DAYS[0])
    faulty = BOOK[0] | {"id": "FAULTY", "maturity": "soon"}
    bank.load_positions(bank.write("book.csv", [*BOOK, faulty]), BEFORE, set_aside=1)
    bank.run(BEFORE)
    bank.run(DAY, carry_positions=True)
    pnl = bank.pnl(DAY)
    assert pnl.figures["marks"] == 0
    assert "FAULTY" in warned(pnl)["pnl_incomplete"]
    assert f"carries the book of {BEFORE}" in warned(pnl)["pnl_not_marked"]


def test_a_holidays_actual_result_is_added_to_the_next_market_days(tmp_path):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded(DAYS[0])
    bank.load_positions(bank.write("friday.csv", BOOK), "2023-06-09")
    bank.load_capital(bank.folder / f"capital-{DAYS[0]}.csv", "2023-06-09")
    bank.run("2023-06-09")
    bank.load_pnl(bank.write("pnl.csv", "date,pnl\n2023-06-09,1\n2023-06-10,20\n2023-06-12,-300\n2023-06-13,4000\n"))
    pnl = bank.pnl(DAYS[0])
    assert pnl.figures["actual"] == -280
    assert "2023-06-10" in warned(pnl)["pnl_differs_from_backtest"]


def sheet_of(report, name):
    rows = openpyxl.load_workbook(report.path, data_only=True, read_only=True)[name].iter_rows(values_only=True)
    return {row[0]: row[1:] for row in rows if row}


@pytest.mark.parametrize(("language", "sheet"), [("en", "Daily P&L"), ("id", "Laba Rugi Harian")])
def test_the_workbook_has_the_commands_figures(group, language, sheet, tmp_path):
    rows, pnl = sheet_of(group.report(DAY, out=tmp_path / "day.xlsx", language=language), sheet), group.pnl(DAY)
    for name, parts in (("Rates", "books"), ("BROKER", "entities")):
        assert rows[name] == approx(tuple(pnl.to_json()[parts][name].values()))
    assert approx(tuple(pnl.figures.values())) in rows.values()


def test_the_pages_have_the_commands_figures(group, tmp_path):
    client, pnl, run_id = client_of(group.folder), group.pnl(DAY).to_json(), group.run(DAY).run_id
    assert f'href="/runs/{run_id}/pnl"' in client.get("/").text
    served = client.get(f"/runs/{run_id}/pnl?book=Rates&csv=pnl").text
    assert float(dict(csv.reader(served.splitlines()))["Marks"]) == approx(pnl["books"]["Rates"]["marks"])
    positions = client.get(f"/runs/{run_id}/pnl?csv=pnl-by-position").text
    assert len(positions.splitlines()) == 1 + len(pnl["positions"])
    single = group.report(DAY, out=tmp_path / "day.html").path.read_text()
    assert f">{pnl['trades_and_other']:,.0f}<" in single


def test_a_report_keeps_to_what_its_run_knew(tmp_path):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded().with_runs(BEFORE, DAY)
    first = tuple(bank.pnl(DAY).figures.values())[:-2]
    bank.load_positions(bank.write("corrected.csv", scaled(BOOK, 2)), BEFORE)
    bank.run(BEFORE)
    assert approx(first) in sheet_of(bank.report(DAY), "Daily P&L").values()


def test_a_fault_in_explaining_the_day_does_not_cost_the_workbook(tmp_path, monkeypatch):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded().with_runs(BEFORE, DAY)
    monkeypatch.setattr("capital_engine.workspace.questions.pnl_source.unit_pnl", lambda *_: 1 / 0)
    report = bank.report(DAY)
    assert "ZeroDivisionError" in warned(report)["pnl_not_explained"]
    assert any("ZeroDivisionError" in str(text) for text in sheet_of(report, "Daily P&L"))
