import csv
import json

import openpyxl
import pytest
from pytest import approx

from tests.support.banks import BOOK, DAYS, Bank, workbooks_skipped
from tests.support.books import bond

LADDER_ONLY = '[rules]\napproaches = ["standardised"]\n'
UNPRICED = bond("UNPRICED", 1_000_000, "2027-05-15", issuer_type="corporate") | {"price": ""}
SHARE = {"type": "equity", "currency": "USD", "price": 10}
WITH_OUT = [
    f"value --date {DAYS[0]}",
    f"stress --date {DAYS[0]}",
    f"what-if --date {DAYS[0]} --remove SHORT",
    f"history --from {DAYS[0]} --to {DAYS[1]}",
    "audit diff 1 2",
]


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("bank"), settings="[limits]\nvar_1d = 1e6\n[stress]\n").loaded()
    bank.with_runs(DAYS[0], DAYS[1])
    return bank


@pytest.mark.parametrize("line", WITH_OUT)
def test_out_writes_the_same_table_in_both_forms(bank, command, tmp_path, line):
    assert f"Wrote {tmp_path / 'out.csv'}." in command(bank.folder, f"{line} --out {tmp_path / 'out.csv'}")[1]
    assert json.loads(command(bank.folder, f"{line} --out {tmp_path / 'out.xlsx'} --json")[1])
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    cells = list(openpyxl.load_workbook(tmp_path / "out.xlsx").worksheets[0].values)
    assert (tuple(rows[0]), len(rows)) == (cells[0], len(cells))
    assert len(rows) > 1


@pytest.mark.parametrize("line", WITH_OUT)
def test_an_unknown_extension_is_refused_before_any_work(bank, command, tmp_path, line):
    entries = len(bank.audit.log().entries)
    status, shown, said = command(bank.folder, f"{line} --out {tmp_path / 'out.txt'}")
    assert (status, shown, ".csv or .xlsx" in said) == (2, "", True)
    assert (len(bank.audit.log().entries), list(tmp_path.iterdir())) == (entries, [])


def test_a_what_if_does_not_overwrite_its_trades(bank, command):
    trades = bank.write("trades.csv", "id,quantity\nLONG,1000\n")
    assert command(bank.folder, f"what-if --date {DAYS[0]} --add {trades} --out {trades}")[0] == 2
    assert trades.read_text() == "id,quantity\nLONG,1000\n"


@pytest.mark.parametrize("line", [*WITH_OUT, f"run --date {DAYS[1]}", "audit explain 2 --depth 0"])
def test_a_narrow_window_loses_no_figure(bank, command, monkeypatch, line):
    def figures(text):
        return {word for word in text.split() if word[-1] in "0123456789%"}

    wide = command(bank.folder, line)[1]
    monkeypatch.setenv("COLUMNS", "50")
    narrow = command(bank.folder, line)[1]
    assert figures(narrow) == figures(wide)
    assert all(len(each) <= 50 for each in narrow.splitlines() if each.startswith(("─", "│", "├")))


def test_amounts_are_in_the_reports_units_and_only_the_largest_desks_are_shown(tmp_path, command):
    bank = Bank(tmp_path, settings=LADDER_ONLY + '[report]\nunits = "thousands"\n').loaded(DAYS[1])
    rows = [SHARE | {"id": f"S{n}", "quantity": n * 1000, "book": f"D{n:02}"} for n in range(1, 13)]
    bank.load_positions(bank.write("shares.csv", rows), DAYS[0])
    # 78,000 shares at 10, charged 16%, are 124.80 thousand; the two smallest desks hold 3,000 of them.
    lines = [each.split() for each in command(tmp_path, f"run --date {DAYS[0]}")[1].splitlines()]
    assert ["Capital", "charge", "124.80"] in lines
    assert ["2", "other", "desks", "4.80"] in lines
    assert {each[0] for each in lines if each and each[0].startswith("D")} == {f"D{n:02}" for n in range(3, 13)}
    explained = command(tmp_path, "audit explain 1 --depth 0")[1]
    assert "Common equity Tier 1: 2,000.00" in explained
    assert "specific 62.40 on the gross" in explained
    assert "780.00" in command(tmp_path, f"value --date {DAYS[0]}")[1]
    [day] = json.loads(command(tmp_path, f"history --from {DAYS[0]} --to {DAYS[0]} --json")[1])["days"]
    assert day["charges"] == {"standardised": approx(0.16 * 780_000)}


@workbooks_skipped()
def test_a_repeated_warning_is_folded_and_a_breach_comes_first_every_night(tmp_path, command):
    bank = Bank(tmp_path, settings=LADDER_ONLY + "[limits]\nstandardised_charge = 1\n")
    for day, extra in zip(DAYS, ([UNPRICED], [UNPRICED], [UNPRICED, UNPRICED | {"id": "NEW"}]), strict=False):
        bank.write(f"positions-{day}.csv", [*BOOK, *extra])
    first, second, third = (command(tmp_path, f"batch --date {day}")[2] for day in DAYS[:3])
    assert all(said.startswith("Warning (limit_exceeded): BREACH.") for said in (first, second, third))
    assert ["Warning (unpriced_credit)" in said for said in (first, second, third)] == [True, False, True]
    assert f"Warned of on {DAYS[0]} too: unpriced_credit" in second
    assert "Warning (unpriced_credit)" in command(tmp_path, "audit show 2")[2]
    warnings = json.loads(command(tmp_path, f"batch --date {DAYS[1]} --json")[1])["warnings"]
    severities = {each["code"]: each["severity"] for each in warnings}
    assert (warnings[0]["severity"], severities["unpriced_credit"]) == ("breach", "warning")


def test_fail_on_gives_status_5_once_the_work_is_done(tmp_path, command):
    bank = Bank(tmp_path, settings=LADDER_ONLY)
    assert command(tmp_path, f"batch --date {DAYS[0]} --fail-on severe")[0] == 2
    assert bank.audit.log().entries == ()
    assert command(tmp_path, f"batch --date {DAYS[0]} --fail-on info")[0] == 0
    bank.write(f"positions-{DAYS[1]}.csv", [*BOOK, UNPRICED])
    statuses = [command(tmp_path, f"batch --date {DAYS[1]} --fail-on {each}")[0] for each in ("warning", "breach")]
    assert (statuses, (tmp_path / f"reports/capital-{DAYS[1]}.xlsx").exists()) == ([5, 0], True)


@workbooks_skipped()
def test_an_absent_optional_file_is_no_warning(tmp_path):
    bank = Bank(tmp_path, settings=LADDER_ONLY)
    bank.batch(DAYS[0])
    bank.write(f"positions-{DAYS[1]}.csv", [BOOK[0] | {"price": 101.4}, BOOK[1]])
    document = bank.batch(DAYS[1]).to_json()
    assert (document["warnings"], document["optional_files_absent"]) == ([], [f"capital-{DAYS[1]}.csv"])
