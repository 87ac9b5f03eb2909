"""`audit diff` names each term that differs, and nothing that is only a price or a place in the file."""

import datetime as dt

import pytest

from capital_engine.calculation.term_changes import TermChange
from capital_engine.cli.views.diff import show_diff
from tests.support.banks import DAYS, Bank
from tests.support.books import bond


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("terms"), settings='[rules]\napproaches = ["standardised"]\n')
    a, b, c = (bond(name, 1000, "2030-05-15", book="Rates") for name in "ABC")
    bank.write(f"positions-{DAYS[0]}.csv", [a, b, c, bond("SOLD", 5, "2030-05-15")])
    later = [
        c | {"price": 99, "quantity": 7},
        b | {"book": "Credit"},
        a | {"coupon_pct": 5.125, "call_date": "2029-05-15"},
    ]
    bank.write(f"positions-{DAYS[1]}.csv", later)
    bank.loaded(*DAYS[:2]).run(DAYS[0])
    bank.load_schedules(bank.write("steps.csv", "id,date,repayment_pct\nC,2026-05-15,25\n"))
    bank.run(DAYS[1])
    return bank


def test_columns_desks_and_schedules_are_compared_either_way_round(bank):
    expected = [
        TermChange("A", "coupon_pct", 5, 5.125),
        TermChange("A", "call_date", None, dt.date(2029, 5, 15)),
        TermChange("B", "desk", "Rates", "Credit"),
        TermChange("C", "repayment_pct", None, 25, dt.date(2026, 5, 15)),
    ]
    assert list(bank.audit.diff(1, 2).terms) == expected
    assert [(each.after, each.before) for each in bank.audit.diff(2, 1).terms] == [
        (e.before, e.after) for e in expected
    ]
    assert bank.audit.diff(1, 1).terms == ()


def test_they_reach_json_tables_and_the_terminal(bank, capsys):
    diff = bank.audit.diff(1, 2)
    assert diff.to_json()["terms"][1] == {
        "id": "A",
        "term": "call_date",
        "before": None,
        "after": "2029-05-15",
        "schedule_date": None,
    }
    assert diff.to_frame("terms")["after"].tolist() == ["5.125", "2029-05-15", "Credit", "25"]
    show_diff(diff, "auto")
    assert "repayment_pct of 2026-05-15" in capsys.readouterr().out
