import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx
from scipy.optimize import brentq

from capital_engine import Refusal
from capital_engine.pricing import yields
from capital_engine.pricing.instruments import resolve
from tests.support.books import TODAY, bill, bond, book_of, run, series, snapshot, values, warned

DAY_COUNTS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}


def random_case(random, number):
    """Our row and QuantLib's bond. A third mature at a month's end, and most are in an odd first period."""
    today, months = ql.Date.from_date(TODAY), int(random.choice([1, 3, 6, 12]))
    maturity = today + int(random.integers(500, 11_000))
    maturity = ql.Date.endOfMonth(maturity) if number % 3 == 0 else maturity
    month_ends, day_count = bool(number % 4), str(random.choice(["ACT/ACT"] * 4 + list(DAY_COUNTS)))
    issue = today - int(random.integers(0, 45 * months))

    def schedule(first=None):
        rule = (
            ql.Period(months, ql.Months),
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
        )
        return ql.Schedule(issue, maturity, *rule, month_ends and ql.Date.isEndOfMonth(maturity), first or ql.Date())

    # QuantLib counts a long coupon's notional periods back from its own end, which a short month cuts.
    regular = schedule()
    first = regular[2] if number % 2 and len(regular) > 3 and (maturity.dayOfMonth() < 29) else None
    dates, coupon = schedule(first), int(random.integers(0, 100)) / 8
    counter = DAY_COUNTS.get(day_count) or ql.ActualActual(ql.ActualActual.ISMA, dates)
    terms = {"frequency": 12 // months, "day_count": day_count, "end_of_month": month_ends, "issue_date": issue.ISO()}
    row = bond(
        f"B{number:03}",
        100,
        maturity.ISO(),
        coupon,
        round(random.uniform(70, 130), 3),
        first_coupon=first and first.ISO(),
        **terms,
    )
    is_cut = not month_ends or not ql.Date.isEndOfMonth(maturity)
    comparable = not (
        day_count == "ACT/ACT" and is_cut and dates[1].dayOfMonth() != maturity.dayOfMonth() and dates[1] > today
    )
    return (
        (row, ql.FixedRateBond(0, 100.0, dates, [coupon / 100], counter, ql.Unadjusted), counter)
        if comparable
        else None
    )


def test_random_bonds_agree_with_quantlib():
    ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
    random = np.random.default_rng(7)
    cases = list(filter(None, (random_case(random, number) for number in range(400))))
    assert len(cases) > 380
    rows = [row for row, _, _ in cases]
    ours, flows = values(rows), resolve(book_of(rows)).flows
    for place, (row, theirs, counter) in enumerate(cases):
        convention = (counter, ql.Compounded, row["frequency"])
        rate = theirs.bondYield(ql.BondPrice(row["price"], ql.BondPrice.Clean), *convention, ql.Date(), 1e-13)
        paid = {}
        for flow in theirs.cashflows():
            days = (flow.date().to_date() - TODAY).days
            paid |= {days: paid.get(days, 0) + flow.amount() / 100} if days > 0 else {}
        own = flows.take(flows.leg == place)
        assert dict(zip(own.days.tolist(), own.amount, strict=True)) == approx(paid, abs=1e-12), row
        assert ours.accrued[place] == approx(theirs.accruedAmount(), abs=1e-10), row
        assert ours.yield_pct[place] == approx(100 * rate, abs=1e-8), row
        assert ours.modified_duration[place] == approx(
            ql.BondFunctions.duration(theirs, rate, *convention), abs=1e-8
        ), row


def test_the_solver_agrees_with_one_root_at_a_time(monkeypatch):
    monkeypatch.setattr(yields, "_LEGS_AT_ONCE", 7)
    random = np.random.default_rng(3)
    leg = np.sort(np.concatenate([np.arange(40), random.integers(0, 40, 300)]))
    amount, time, price = (
        random.uniform(0.1, 2, len(leg)),
        random.uniform(0.1, 30, len(leg)),
        random.uniform(0.05, 20, 40),
    )
    plain = [
        brentq(lambda x, n=n: amount[leg == n] @ np.exp(-x * time[leg == n]) - price[n], -20, 50, xtol=1e-14)
        for n in range(40)
    ]
    assert yields.rate_from_price(leg, amount, time, price)[0] == approx(plain, abs=1e-11)


def test_the_indonesian_bill_of_pmk_43_2013_yields_3_percent():
    found = values([bill("SPN", 100, "2012-03-19", price=99.770391)], date=dt.date(2012, 2, 20))
    assert found.yield_pct[0] == approx(3, abs=1e-5)


def test_a_zero_at_a_negative_rate_is_worth_more_than_par():
    date = dt.date(2021, 6, 15)
    curves = {"USD": {"currency": "USD", "quote": "zero", "compounding": "annual"}}
    market = {"curve:USD": series([-0.002], ["2Y"], date)}
    found = values([bond("Z", 100, "2023-06-15", 0, None, frequency=1)], market, date, curves=curves)
    assert (found.clean_price[0], found.yield_pct[0]) == approx((100.401203, -0.2), abs=5e-7)


def test_a_price_equal_to_the_sum_of_the_flows_is_a_yield_of_zero():
    assert values([bond("B", 100, "2025-06-15", 4, 108)]).yield_pct[0] == approx(0, abs=1e-12)


def test_an_absurd_price_near_maturity_is_solved_and_warned_of():
    rows = [bond("B", 100, "2023-07-09", 4.625, 105.124)]
    dirty = 105.124 + 2.3125 * 157 / 181
    assert values(rows).yield_pct[0] == approx(200 * ((102.3125 / dirty) ** (181 / 24) - 1))
    assert "B (row 2)" in warned(run(rows, approaches=["standardised"]))["implausible_price"]


def test_a_coupon_due_today_is_gone():
    found = values([bond("B", 1000, "2024-06-15", 6, 100)])
    assert (found.accrued[0], found.market_value[0], found.yield_pct[0]) == approx((0, 1000, 6))


def test_pv01_is_the_gain_from_a_fall_of_one_basis_point():
    def price(rate):
        return sum(flow / (1 + rate / 2) ** n for n, flow in enumerate([2.5] * 9 + [102.5], start=1))

    assert values([bond("B", -2000, "2028-06-15")]).pv01[0] == approx(-20 * (price(0.04995) - price(0.05005)), rel=1e-6)


def test_a_priced_bond_gets_the_spread_at_which_its_flows_are_worth_its_price():
    rows = [bill("B", 100, "2024-06-14", price=100 * np.exp(-0.0525))]
    assert values(rows, {"curve:USD": series([0.04], ["1Y"])}).spread_bp[0] == approx(125)


def test_an_unpriced_corporate_bond_is_valued_on_the_curve_with_a_warning():
    rows = [bill("C", 100, "2024-06-14", issuer_type="corporate")]
    result = run(rows, {"curve:USD": series([0.04], ["1Y"])}, approaches=["standardised"])
    assert result.market_value == approx(100 * np.exp(-0.04))
    assert "C (row 2)" in warned(result)["unpriced_credit"]


def test_a_bond_repaid_today_is_worth_nothing_and_says_so():
    result = run([bond("OLD", 100, TODAY), bond("NEW", 100, "2024-06-15")], approaches=["standardised"])
    assert result.market_value == approx(100)
    assert "OLD" in warned(result)["matured"]


def test_the_home_curve_must_be_quoted_on_the_day():
    yesterday = {"curve:USD": series([0.04], ["1Y"], dt.date(2023, 6, 14))}
    with pytest.raises(Refusal, match=r"curve USD has no quote for 2023-06-15 \(its latest is 2023-06-14\)"):
        values([bill("B", 100, "2024-06-14")], yesterday)


def test_a_foreign_rate_may_be_five_days_old_and_no_more():
    def valued(date):
        return snapshot(
            [bond("B", 100, "2024-06-15", currency="EUR")], {"fx:EUR": series([1.1], last=dt.date(2023, 6, 9))}, date
        )

    market = valued(dt.date(2023, 6, 14)).valuation(need_all_sources=False).market
    assert "FX:EUR (2023-06-09)" in next(market.stale_notices(["fx:EUR"])).message
    with pytest.raises(Refusal, match="exchange rate of EUR"):
        valued(TODAY).valuation(need_all_sources=False)
