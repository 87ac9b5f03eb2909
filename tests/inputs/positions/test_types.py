"""Types that go by other names, the signs of cash and of protection, and advice on what is not priced."""

import datetime as dt

import pytest

from capital_engine import Refusal
from tests.support.books import as_csv, bond, position, swap, warned
from tests.support.files import read
from tests.support.options import share_option

DEPOSIT = position("D", "deposit", 100, coupon_pct=4, issue_date="2024-10-01", maturity="2025-01-15")
CDS = bond("C", 100, "2029-12-20", 1, 98.5, type="cds")
OIS = position("O", "ois", 100, coupon_pct=4, maturity="2029-12-20", floating_rate_pct=4)
CALL = share_option("A", 1, expiry="2025-06-20")
BOND = bond("B", 100, "2030-05-15")
BOND_OPTION = BOND | {
    "type": "bond_option",
    "call_put": "put",
    "strike": 99,
    "expiry": "2025-06-20",
    "volatility_pct": 6,
}
SHORT = {"quantity": -100}


@pytest.fixture
def load(saved):
    return lambda *rows, **form: read("positions", saved(as_csv(rows)), **form)


def test_an_open_deal_matures_on_the_next_day(load):
    assert load(DEPOSIT | {"maturity": " Open"}).instruments.maturity.tolist() == [dt.date(2024, 11, 1)]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        (BOND | {"maturity": "open"}, "is only for a repo"),
        (DEPOSIT | {"Side": "Borrow"}, "is not read as a sign"),
        (DEPOSIT | {"Take/Place": "Taken"}, "is not read as a sign"),
        (DEPOSIT | SHORT | {"Direction": "Lend"}, "says that cash is lent"),
        (OIS | {"Direction": "Pay"}, "is not read as a sign"),
        (CDS | {"Side": "Buy"}, "negative bought and positive sold"),
        (CDS | SHORT | {"Side": "Sell"}, "negative bought and positive sold"),
        (CDS | {"Protection": "Buyer"}, "negative bought and positive sold"),
        (CDS | {"Strategy": "Buy protection"}, "negative bought and positive sold"),
        (CDS | {"Side": "Long"}, "of the protection or of the credit"),
        (CDS | {"Price Type": "Upfront"}, "100 less the clean points"),
        (CDS | {"Attachment": "3%"}, "only some of a pool's losses"),
        (CALL | {"exercise": "Bermudan"}, "load sensitivities"),
        (BOND_OPTION | {"coupon_pct": -1}, "is below zero"),
        (BOND_OPTION | {"Coupon Type": "Floating"}, "not one fixed rate"),
        (BOND_OPTION | {"Style": "American"}, "read as European"),
    ],
)
def test_a_row_that_would_be_misread_is_refused(load, row, problem):
    with pytest.raises(Refusal, match=problem):
        load(row)


@pytest.mark.parametrize(
    "row",
    [
        DEPOSIT | {"Side": "Place"},
        DEPOSIT | SHORT | {"Side": "Borrow"},
        CDS | {"Side": "Sell", "sector": "index"},
        CDS | SHORT | {"Side": "Buy"},
        CALL | {"exercise": "American", "Option Type": "American call"},
        CALL | {"exercise": "Vanilla"},
        BOND_OPTION | {"coupon_pct": 0, "frequency": 0},
        BOND | {"Reference": "T-1", "spread_bp": "n/a", "margin_bp": 12, "exercise": "never"},
    ],
)
def test_a_row_that_agrees_with_itself_keeps_its_quantity(load, row):
    assert list(map(float, load(row).rows.quantity)) == [row["quantity"]]


def test_a_format_that_reverses_sales_does_not_turn_sold_protection_into_bought(load):
    rows = BOND | {"Side": "Sell"}, CDS | {"Side": "Sell"}
    with pytest.raises(Refusal, match=r'row 3.*negate.type = \["cds"\]'):
        load(*rows, negate={"Side": ["Sell"]})
    assert list(map(float, load(*rows, negate={"Side": ["Sell"], "type": ["cds"]}).rows.quantity)) == [-100, 100]


@pytest.mark.parametrize(("taken", "lent"), [("repo", "reverse repo"), ("deposit", "loan")])
def test_a_file_whose_types_seem_to_give_the_signs_is_warned_of(load, taken, lent):
    rows = DEPOSIT | {"type": taken}, DEPOSIT | {"id": "L", "type": lent}
    assert f'negate.type = ["{taken}"]' in warned(load(*rows).report)["sign_in_doubt"]
    signed = load(*rows, negate={"type": [taken]})
    assert list(map(float, signed.rows.quantity)) == [-100, 100]
    assert "sign_in_doubt" not in warned(signed.report)


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (swap("S", 100, "2030-05-15", next_reset="2024-11-15", spread_bp=100), "cell_ignored"),
        (position("L", "swap_leg", 100, coupon_pct=4, maturity="2030-05-15", margin_bp=20), "cell_ignored"),
        (OIS | {"margin_bp": 0.5}, "fractions_for_percent"),
        (CDS | {"frequency": 2}, "cell_ignored"),
        (CDS | {"day_count": "30/360"}, "cell_ignored"),
    ],
)
def test_a_term_that_is_not_used_as_it_seems_to_be_meant_is_warned_of(load, row, code):
    assert code in warned(load(row).report)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("cross_currency_swap", "two swap_leg rows"),
        ("XCCY", "two swap_leg rows"),
        ("FX Barrier Option", "payoff that jumps"),
        ("asian_option", "depends on a path"),
        ("Bermudan Swaption", "several dates of exercise"),
        ("total_return_swap", "whose return is received"),
        ("TRS", "whose return is received"),
        ("RMBS", "pool of loans"),
        ("cdo_tranche", "default correlation"),
        ("Convertible Bond", "conversion right"),
        ("inflation_swap", "curve of inflation"),
        ("variance_swap", "exotic underlying"),
        ("Absolute", "translate it with values.type"),
    ],
)
def test_each_refused_type_has_advice_of_its_own(load, name, advice):
    with pytest.raises(Refusal, match=advice):
        load(BOND | {"type": name})
