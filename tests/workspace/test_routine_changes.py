"""A reset, an index ratio or a scheduled repayment is the passing of time, and not a changed position."""

import pytest

from tests.support.banks import DAYS, Bank
from tests.support.books import bond

BEFORE, AFTER = DAYS[:2]
MATURITY = "2030" + AFTER[4:]
NEXT_YEAR = f"{int(AFTER[:4]) + 1}{AFTER[4:]}"


def floater(name, kind, reset, rate_pct):
    row = bond(name, 1e6, MATURITY, price=100, frequency=1) | {"type": kind}
    row |= {"next_reset": reset, "floating_rate_pct": rate_pct}
    blank = ("coupon_pct",) if kind == "frn" else ("price", "issuer", "issuer_type", "rating")
    return {key: value for key, value in row.items() if key not in blank}


def linker(ratio):
    return bond("LINKER", 1e6, MATURITY, price=100) | {"type": "linker", "index_ratio": ratio}


def diff_of(folder, before, after):
    bank = Bank(folder, settings='[rules]\napproaches = ["standardised"]\n')
    bank.write(f"positions-{BEFORE}.csv", before)
    bank.write(f"positions-{AFTER}.csv", after)
    bank.load_schedules(bank.write("repayments.csv", f"id,date,repayment_pct\nPOOL,{AFTER},25\n"))
    bank.loaded(BEFORE, AFTER).run_range(BEFORE, AFTER)
    return bank.audit.diff(1, 2), bank.audit.diff(2, 1)


def test_terms_that_move_on_by_themselves_are_time(tmp_path):
    pool = bond("POOL", 1e6, MATURITY, price=100)
    before = [floater("NOTE", "frn", AFTER, 4), floater("SWAP", "swap", AFTER, 4), linker(1.2), pool | {"factor": 1}]
    after = [floater("NOTE", "frn", NEXT_YEAR, 5), floater("SWAP", "swap", NEXT_YEAR, 5), linker(1.2004)]
    for diff in diff_of(tmp_path, before, [*after, pool | {"factor": 0.75}]):
        parts = diff.charges["standardised"].parts
        assert (diff.terms, diff.warnings) == ((), ())
        assert parts["positions"] == pytest.approx(0, abs=1e-6)
        assert abs(parts["time"]) > 1000


def test_a_reset_that_was_not_due_or_leaps_and_an_index_that_leaps_are_changed_terms(tmp_path):
    before = [floater("EARLY", "frn", DAYS[3], 4), floater("LEAP", "swap", AFTER, 4), linker(1.2)]
    after = [floater("EARLY", "frn", NEXT_YEAR, 5), floater("LEAP", "swap", MATURITY, 4), linker(12)]
    diff, _ = diff_of(tmp_path, before, after)
    assert {(each.id, each.term) for each in diff.terms} - {("EARLY", "coupon_pct")} == {
        ("EARLY", "next_reset"),
        ("EARLY", "floating_rate_pct"),
        ("LEAP", "next_reset"),
        ("LINKER", "index_ratio"),
    }
    assert abs(diff.charges["standardised"].parts["positions"]) > 1000
