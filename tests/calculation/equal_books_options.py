"""Rows of the table of equal books, for American options and options on bonds."""

from tests.calculation.equal_books import (
    ENDS_SOONER,
    OPTIONS_FLOOR_VAR,
    a_date,
    a_rate_pct,
    an_amount,
    equal_books,
    months_ahead,
    with_its_opposite,
    zero,
)
from tests.support.books import bond
from tests.support.options import oil_option, share_option


@equal_books()
def an_american_call_with_no_dividend_is_the_european(random):
    terms = {"expiry": a_date(random, 40, 900), "strike": int(random.integers(70, 120))}
    calls = [share_option("A", an_amount(random, 100), **terms), oil_option("B", an_amount(random, 100), **terms)]
    return [call | {"id": call["id"] + "-AMERICAN", "exercise": "american"} for call in calls], calls


@equal_books(OPTIONS_FLOOR_VAR | ENDS_SOONER)
def a_call_less_a_put_on_a_bond_is_the_bond_and_its_financing(random):
    """The options expire three months after the next coupon, when half of the following one has accrued."""
    amount, coupon_pct, strike = abs(an_amount(random)), a_rate_pct(random), int(random.integers(90, 110))
    month = int(random.integers(1, 6))
    issuer = {"issuer": "ACME", "issuer_type": "corporate", "sector": "consumer", "rating": "BBB"}
    held = bond("B", amount, months_ahead(month + 72), coupon_pct, 98, frequency=2, day_count="30/360", **issuer)
    expiry, coupon = months_ahead(month + 3), amount * coupon_pct / 200
    call = held | {"id": "A", "type": "bond_option", "call_put": "call", "strike": strike}
    financing = [zero("C", -coupon, months_ahead(month)), zero("D", -amount * strike / 100 - coupon / 2, expiry)]
    return with_its_opposite(call | {"expiry": expiry, "volatility_pct": 7}, call_put="put"), [held, *financing]
