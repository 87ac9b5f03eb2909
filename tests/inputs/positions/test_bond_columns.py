import pytest
from pytest import approx

from capital_engine import Refusal
from tests.support.books import bond, book_of, position, values

PLAIN = bond("A", 100, "2030-06-15")
LINKER = bond("B", 1_000_000, "2030-06-15", 1, type="linker")
LEG = position("B", "swap_leg", 100, maturity="2030-06-15")
FLOATS = {"next_reset": "2023-12-15", "floating_rate_pct": 5}


def odd(**terms):
    return PLAIN | {"id": "B"} | terms


@pytest.mark.parametrize(
    ("row", "column", "problem"),
    [
        (odd(call_date="2030-06-16"), "call_date", "is after maturity"),
        (odd(call_date="2024-06-15", issue_date="2024-06-15"), "call_date", "is not after the issue date"),
        (odd(call_price=101), "call_price", "needs a call_date"),
        (odd(call_date="2025-06-15", call_price=1.01), "call_price", "must be from 10"),
        (odd(factor=0), "factor", "leaves nothing outstanding"),
        (odd(factor=75), "factor", "must be from 0 to 1"),
        (odd(next_reset="2031-06-15"), "next_reset", "is after maturity"),
        (odd(next_reset="2023-06-14"), "next_reset", "is before the book's date"),
        (odd(maturity="perp"), "maturity", "needs a next_reset, call_date or first_coupon"),
        (odd(maturity="perp", type="bill", coupon_pct=None), "maturity", "is only for a bond"),
        (odd(last_coupon="2030-06-15"), "last_coupon", "is not before maturity"),
        (odd(last_coupon="2022-12-15"), "last_coupon", "is over two periods before maturity"),
        (odd(last_coupon="2030-01-15", issue_date="2030-02-01"), "last_coupon", "is before the issue"),
        (odd(rating="D", price=None), "price", "debt rated D needs one"),
        (odd(rating="D", price=-1), "price", "is not above zero"),
        (odd(rating="C", price=0), "price", "is not above zero"),
        (odd(rating="C", maturity="2023-01-15"), "maturity", "is before the book's date"),
        (LINKER, "inflation_uplift", "for a linker with no index_ratio"),
        (LINKER | {"index_ratio": 0}, "index_ratio", "must be from 0.5"),
        (LINKER | {"index_ratio": 1.2, "inflation_uplift": 300_000}, "inflation_uplift", "does not agree"),
        (LINKER | {"quantity": -1000, "inflation_uplift": 200}, "inflation_uplift", "must be negative"),
        (LINKER | {"inflation_uplift": -900_000}, "inflation_uplift", "cannot be the uplift"),
        (odd(inflation_uplift=20), "inflation_uplift", "only type linker has one"),
        (LEG, "coupon_pct", "a swap_leg needs one"),
        (LEG | {"next_reset": "2023-12-15"}, "floating_rate_pct", "a floating swap_leg needs one"),
        (LEG | {"coupon_pct": 5, "floating_rate_pct": 5}, "floating_rate_pct", "needs a next_reset"),
        (LEG | FLOATS | {"coupon_pct": 4}, "coupon_pct", "give each leg its own row"),
        (LEG | {"coupon_pct": 4, "issue_date": "2024-06-15"}, "issue_date", "must have started"),
    ],
)
def test_terms_that_contradict_each_other_are_refused_by_row(row, column, problem):
    with pytest.raises(Refusal) as refusal:
        book_of([PLAIN, row])
    [fault] = refusal.value.faults
    assert all(words in fault for words in ("row 3", column, problem)), fault


def test_an_inflation_uplift_is_an_amount_on_each_row():
    rows = [LINKER | {"inflation_uplift": 250_000}, LINKER | {"quantity": -400_000, "inflation_uplift": -100_000}]
    found = values(rows)
    assert (found.current_face[0], found.market_value[0]) == approx((750_000, 750_000))


def test_an_uplift_may_be_negative_after_deflation_or_repeat_the_ratio():
    rows = [
        LINKER | {"inflation_uplift": -10_000},
        LINKER | {"id": "C", "inflation_uplift": 200_004, "index_ratio": 1.2},
    ]
    assert book_of(rows).instruments.index_ratio == approx([0.99, 1.2])


def test_two_rows_of_one_linker_must_imply_one_ratio():
    with pytest.raises(Refusal, match=r"row 3.*does not agree"):
        book_of([LINKER | {"inflation_uplift": 250_000}, LINKER | {"quantity": 400_000, "inflation_uplift": 250_000}])


@pytest.mark.parametrize(
    ("terms", "maturity"),
    [
        ({"next_reset": "2026-03-01", "call_date": "2025-09-01"}, "2126-03-01"),
        ({"call_date": "2045-09-01"}, "2145-09-01"),
        ({"first_coupon": "1990-04-20"}, "2090-04-20"),
    ],
)
def test_a_perpetual_matures_a_century_after_the_date_that_fixes_its_coupons(terms, maturity):
    assert str(book_of([odd(maturity="PERP", **terms)]).instruments.maturity[0]) == maturity


def test_a_sukuk_is_a_bond_and_an_ndf_a_forward():
    forward = position("N", "NDF", 100, maturity="2024-01-15", counter_currency="IDR", forward_rate=15_000)
    assert book_of([odd(type="Sukuk"), forward]).instruments.type.tolist() == ["bond", "fx_forward"]
