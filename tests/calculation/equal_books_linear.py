"""Rows of the table of equal books for overnight swaps, margins, deposits and FX swaps."""

from tests.calculation.equal_books import a_date, a_rate_pct, an_amount, equal_books, forward, months_ahead
from tests.support.books import TODAY, position
from tests.support.options import after


@equal_books()
def an_fx_swap_is_two_forwards(random):
    amount, far = an_amount(random), a_date(random)
    near_leg, far_leg = forward("A", amount, after(2), "EUR", 1.06), forward("B", -amount, far, "EUR", 1.07)
    swapped = [near_leg | {"id": "C", "type": "fx_spot"}, far_leg | {"id": "D", "type": "fx_swap"}]
    return [near_leg, far_leg], swapped


@equal_books()
def an_open_deposit_is_a_repo_until_tomorrow(random):
    amount, terms = an_amount(random), {"coupon_pct": a_rate_pct(random), "issue_date": after(-9)}
    repo = position("B", "repo", amount, maturity=after(1), **terms)
    return [position("A", "deposit", amount, maturity="open", **terms)], [repo]


@equal_books()
def an_overnight_swap_that_has_not_started_is_a_forward_swap(random):
    amount, first = an_amount(random), int(random.integers(1, 60))
    start, end = months_ahead(first), months_ahead(first + 12 * random.integers(1, 8))
    terms = {"coupon_pct": a_rate_pct(random), "issue_date": start, "maturity": end, "day_count": "ACT/360"}
    swap = position("B", "swap", amount, next_reset=start, floating_rate_pct=0, margin_bp=35, **terms)
    return [position("A", "ois", amount, margin_bp=35, **terms)], [swap]


@equal_books()
def an_overnight_swap_is_its_fixed_leg_less_cash(random):
    amount, rate_pct = an_amount(random), a_rate_pct(random)
    terms = {"coupon_pct": a_rate_pct(random), "maturity": months_ahead(6 * random.integers(2, 30) + 4)}
    owed = amount * (1 + rate_pct / 100 * (TODAY - months_ahead(-2)).days / 360)
    parts = [position("B", "swap_leg", amount, **terms), position("C", "cash", -owed)]
    return [position("A", "ois", amount, floating_rate_pct=rate_pct, **terms)], parts


@equal_books()
def a_swap_with_a_margin_is_its_two_legs(random):
    amount, end = an_amount(random), {"maturity": a_date(random, 400)}
    fixed = {"coupon_pct": a_rate_pct(random)}
    floating = {"next_reset": after(70), "floating_rate_pct": 4, "margin_bp": int(random.integers(-200, 200))}
    legs = [position("B", "swap_leg", amount, **end, **fixed), position("C", "swap_leg", -amount, **end, **floating)]
    return [position("A", "swap", amount, **end, **fixed, **floating)], legs
