"""On a flat curve of 4%, continuous, so that each value is a line of arithmetic."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from tests.support.books import TODAY, bond, position, run, series, swap, values, warned

MILLION = 1_000_000


def market(shift=0.0):
    return {
        "curve:USD": series([0.04 + shift], ["5Y"]),
        "curve:EUR": series([0.02 + shift], ["5Y"]),
        "fx:EUR": series([1.1]),
    }


def years(date):
    return (dt.date.fromisoformat(date) - TODAY).days / 365


def discount(date, rate=0.04):
    return np.exp(-rate * years(date))


def check(row, flows):
    """`flows` are (date, amount in dollars) or (date, amount, rate)."""
    present = [(date, amount * discount(date, *rate)) for date, amount, *rate in flows]
    found = values([row], market())
    assert found.market_value[0] == approx(sum(value for _, value in present), abs=1e-6)
    assert found.pv01[0] == approx(sum(value * years(date) for date, value in present) / 10_000)


def test_a_sold_fra_lends_at_its_rate():
    row = position("F", "fra", MILLION, coupon_pct=5, delivery="2023-09-15", maturity="2024-03-15")
    check(row, [("2023-09-15", -MILLION), ("2024-03-15", MILLION * (1 + 0.05 * 182 / 360))])


def test_an_fx_forward_is_a_zero_in_each_currency():
    row = position(
        "X", "fx_forward", MILLION, currency="EUR", maturity="2024-06-14", counter_currency="USD", forward_rate=1.12
    )
    check(row, [("2024-06-14", 1.1 * MILLION, 0.02), ("2024-06-14", -1.12 * MILLION)])


def test_a_repo_is_its_cash_with_interest():
    check(
        position("R", "repo", -MILLION, coupon_pct=4.5, issue_date="2023-06-01", maturity="2023-07-01"),
        [("2023-07-01", -MILLION * (1 + 0.045 * 30 / 360))],
    )


def test_a_rate_future_is_worth_nothing_and_has_the_risk_of_its_period():
    row = position("E", "rate_future", MILLION, delivery="2023-09-20", maturity="2023-12-20")
    check(row, [("2023-09-20", -MILLION), ("2023-12-20", MILLION * discount("2023-09-20") / discount("2023-12-20"))])


def test_a_bond_future_is_the_bond_less_its_value_paid_at_delivery():
    found = values([bond("F", MILLION, "2028-06-15", type="bond_future", delivery="2023-12-15")], market())
    duration_of_par_bond = (1 - 1.025**-10) / 0.05
    assert found.market_value[0] == approx(0, abs=1e-6)
    assert found.pv01[0] == approx(100 * (duration_of_par_bond - 183 / 365))


def test_a_floating_rate_note_has_rate_risk_only_to_its_next_reset():
    row = bond(
        "N", MILLION, "2030-02-15", None, None, type="frn", frequency=4, next_reset="2023-08-15", floating_rate_pct=4.8
    )
    found, value = values([row], market()), MILLION * 1.012 * discount("2023-08-15")
    assert found.market_value[0] == approx(value)
    assert found.accrued[0] == approx(1.2 * 31 / 92)
    assert found.pv01[0] == approx(value * years("2023-08-15") * discount("2023-08-15") / 10_000)  # by its simple yield


@pytest.mark.parametrize("side", [1, -1])
def test_a_swap_agrees_with_quantlib(side):
    ql.Settings.instance().evaluationDate = today = ql.Date.from_date(TODAY)
    start, end, no_holidays = ql.Date(20, 4, 2023), ql.Date(20, 4, 2030), ql.NullCalendar()
    fixed, floating = (ql.MakeSchedule(start, end, ql.Period(tenor), calendar=no_holidays) for tenor in ("1Y", "3M"))

    def theirs(rate):
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
        index = ql.IborIndex(
            "Test", ql.Period("3M"), 0, ql.USDCurrency(), no_holidays, ql.Unadjusted, False, ql.Actual360(), curve
        )
        index.addFixing(start, 0.048, True)
        kind = ql.Swap.Receiver if side > 0 else ql.Swap.Payer
        deal = ql.VanillaSwap(kind, MILLION, fixed, 0.045, ql.Actual360(), floating, index, 0, ql.Actual360())
        deal.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return deal.NPV()

    terms = {
        "frequency": 1,
        "floating_frequency": 4,
        "day_count": "ACT/360",
        "next_reset": "2023-07-20",
        "floating_rate_pct": 4.8,
    }
    found = values([swap("S", side * MILLION, "2030-04-20", 4.5, **terms)], market())
    assert found.market_value[0] == approx(theirs(0.04), abs=1e-4)
    assert found.pv01[0] == approx(theirs(0.03995) - theirs(0.04005), rel=1e-6)


def test_a_swap_that_has_not_started_lends_from_its_start():
    row = swap("S", MILLION, "2025-01-15", issue_date="2024-01-15", next_reset="2024-07-15")
    check(row, [("2024-01-15", -MILLION), ("2024-07-15", 25_000), ("2025-01-15", 1_025_000)])


def test_shares_and_cash_convert_at_the_days_rate():
    rows = [position("CASH", "cash", 500, currency="EUR"), position("SHARE", "equity", -10, currency="EUR")]
    assert values(rows, market() | {"price:SHARE": series([80])}).market_value == approx([550, -880])


@pytest.mark.parametrize(("rate", "is_doubtful"), [(1.12, False), (1.3, False), (1 / 1.12, True), (112, True)])
def test_a_forward_rate_upside_down_or_in_another_unit_is_warned_of(rate, is_doubtful):
    row = position(
        "X", "fx_forward", 1, currency="EUR", maturity="2024-06-14", counter_currency="USD", forward_rate=rate
    )
    assert ("forward_far_from_spot" in warned(run([row], market(), approaches=["standardised"]))) == is_doubtful
