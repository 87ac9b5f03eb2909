"""Credit default swaps, held to Markit's figures and to QuantLib."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from capital_engine.domain.errors import Refusal
from capital_engine.pricing.valuation import carried_to
from tests.support.books import TODAY, run, series, snapshot, values, warned
from tests.support.default_swaps import cds, quantlib_value
from tests.support.options import flat_market

YEARS, TENORS = (0.25, 1, 5, 10), ("3M", "1Y", "5Y", "10Y")
CURVES = {
    "rising": (0.01, 0.02, 0.045, 0.05),
    "inverted": (0.12, 0.10, 0.06, 0.05),
    "negative": (-0.008, -0.007, -0.004, 0.001),
    "nil": (0, 0, 0, 0),
}
# Around a coupon date on a Tuesday, and around one that a Saturday moves to the Monday.
DAYS = [dt.date(2023, 6, day) for day in (15, 16, 19, 20, 21)] + [dt.date(2025, 9, day) for day in (18, 19, 22, 23)]


def market_of(rates, today=TODAY, tenors=TENORS):
    return {"curve:USD": series(rates, tenors, today)}


def markits_market(today, deposits_pct, swaps_pct):
    """Zero rates by month, which QuantLib builds from deposits by month and swaps by year, as Markit does."""
    ql.Settings.instance().evaluationDate = ql.Date.from_date(today)
    weekends, rolled, money = ql.WeekendsOnly(), ql.ModifiedFollowing, ql.Actual360()
    index = ql.IborIndex("floating", ql.Period("3M"), 2, ql.USDCurrency(), weekends, rolled, False, money)
    fixed = (weekends, ql.Semiannual, rolled, ql.Thirty360(ql.Thirty360.BondBasis), index)
    quotes = [
        ql.DepositRateHelper(rate / 100, ql.Period(months, ql.Months), 2, weekends, rolled, False, money)
        for months, rate in deposits_pct.items()
    ]
    quotes += [ql.SwapRateHelper(rate / 100, ql.Period(years, ql.Years), *fixed) for years, rate in swaps_pct.items()]
    curve = ql.PiecewiseLogLinearDiscount(0, weekends, quotes, ql.Actual365Fixed())
    months = range(1, 12 * max(swaps_pct))
    rates = [curve.zeroRate(month / 12, ql.Continuous).rate() for month in months]
    return market_of(rates, today, [f"{month}M" for month in months])


def test_a_bought_swap_has_the_value_and_accrued_premium_of_markits_calculator():
    """The rates and Markit's figures are as FinancePy's notebook records them."""
    today = dt.date(2019, 11, 21)
    deposits = {1: 1.7156, 2: 1.8335, 3: 1.8988, 6: 1.8911, 12: 1.9093}
    market = markits_market(today, deposits, {2: 1.563, 3: 1.514, 4: 1.5065, 5: 1.514, 6: 1.527})
    rows = [cds(f"AT-{spread}", -1e6, "2024-12-20", coupon_pct=5, spread_bp=spread) for spread in (100, 101)]
    found = values(rows, market, today)
    assert found.market_value[0] == approx(-198_551, abs=100)
    assert found.accrued[0] / 100 * 1e6 == approx(8750)
    assert found.market_value[1] - found.market_value[0] == approx(554, abs=1)


@pytest.mark.parametrize(("spread_bp", "upfront"), [(10, -274_122.47), (1000, 2_147_972.53)])
def test_the_upfront_is_markits(spread_bp, upfront):
    """The rates and Markit's figures are as QuantLib's tests record them."""
    today = dt.date(2009, 5, 21)
    deposits = {1: 0.3081, 2: 0.5525, 3: 0.7163, 6: 1.2413, 9: 1.4, 12: 1.5488}
    market = markits_market(today, deposits, {2: 1.1907, 3: 1.699, 4: 2.1198})
    found = values([cds("SWAP", 1e7, "2012-06-20", spread_bp=spread_bp)], market, today)
    assert (100 - found.clean_price[0]) / 100 * 1e7 == approx(upfront, abs=200)


@pytest.mark.parametrize("today", DAYS, ids=str)
@pytest.mark.parametrize("shape", CURVES)
def test_a_swap_is_worth_what_quantlib_finds_to_a_basis_point_of_notional(shape, today):
    random = np.random.default_rng(today.toordinal())
    ends = [dt.date(today.year + years, month, 20) for years in (0, 1, 3, 5, 10) for month in (6, 9, 12)]
    ends = [end for end in ends if end > today + dt.timedelta(1)]
    terms = [
        (
            end,
            int(random.choice([1, 5])),
            int(random.choice([5, 60, 400, 1500, 5000])),
            int(random.choice([20, 40, 60])),
        )
        for end in ends
    ]
    rows = [
        cds(f"S{place:02}", 1, end, coupon_pct=coupon, spread_bp=spread, recovery_pct=recovery)
        for place, (end, coupon, spread, recovery) in enumerate(terms)
    ]

    def discount(years):
        return np.exp(-years * np.interp(years, YEARS, CURVES[shape]))

    expected = [quantlib_value(today, end, c / 100, s / 1e4, r / 100, discount) for end, c, s, r in terms]
    # Forward rates are flat within a period here and within a week there, which tells only on a steep curve.
    allowed = 1e-4 if shape in ("rising", "inverted") else 2e-5
    assert values(rows, market_of(CURVES[shape], today), today).market_value == approx(expected, abs=allowed)


def test_on_its_last_night_a_swap_is_worth_its_last_coupon_less_a_days_protection():
    today = dt.date(2023, 6, 19)
    found = values([cds("SWAP", 1e6, "2023-06-20", spread_bp=360)], market_of(CURVES["nil"], today), today)
    assert found.market_value[0] == approx(1e6 * (0.01 * 93 - 0.036) / 360, abs=0.05)


def test_with_no_spread_a_swap_is_worth_all_its_coupons():
    days = (dt.date(2028, 6, 20) - dt.date(2023, 3, 20)).days + 1
    found = values([cds("SWAP", 1e6, spread_bp=0)], market_of(CURVES["nil"]))
    assert found.market_value[0] == approx(1e6 * 0.01 * days / 360)


def test_a_price_implies_the_spread_that_gives_it():
    market, spreads = market_of(CURVES["inverted"]), [5, 100, 900, 5000]
    prices = values([cds(f"S{spread:04}", 1, spread_bp=spread) for spread in spreads], market).clean_price
    assert prices[1] == approx(100)  # the coupon is the spread
    rows = [cds(f"S{place}", 1, spread_bp=None, price=price) for place, price in enumerate(prices)]
    assert values(rows, market).spread_bp == approx(spreads)


def test_a_price_comes_before_a_spread_that_disagrees_with_it():
    result = run([cds("SWAP", 1e6, price=100)], flat_market(), approaches=["standardised"])
    assert result.positions.spread_bp == approx([100])
    assert "SWAP" in warned(result)["swap_price_and_spread"]


def test_a_price_above_what_the_coupons_are_worth_is_refused_for_that_swap_alone():
    with pytest.raises(Refusal) as refused:
        values([cds("DEAR", 1, spread_bp=None, price=105), cds("FAIR", 1, price=98)], flat_market())
    assert (refused.value.code, set(refused.value.of_instruments)) == ("swap_price_impossible", {"DEAR"})


@pytest.mark.parametrize(
    ("terms", "problem"),
    [
        ({"spread_bp": None}, "needs its quoted spread"),
        ({"spread_bp": -5}, "no hazard rate"),
        ({"spread_bp": 50_000, "recovery_pct": 99}, "no hazard rate"),
        ({"recovery_pct": 100}, "nothing to protect"),
        ({"price": 35}, "not above the recovery rate"),
        ({"price": 140}, "goes in spread_bp"),
        ({"coupon_pct": 100}, "looks like basis points"),
        ({"coupon_pct": -1}, "negative quantity"),
        ({"rating": "D", "price": 101}, "what will be recovered"),
    ],
)
def test_terms_that_no_swap_can_have_are_a_faulty_row(terms, problem):
    with pytest.raises(Refusal, match=problem):
        snapshot([cds("SWAP", 1e6, **terms)])


def test_protection_on_a_defaulted_name_is_worth_par_less_its_recovery():
    rows = [cds("A", -1e6, rating="D", spread_bp=None), cds("B", 1e6, rating="D", price=12.5)]
    found = values(rows)
    assert found.market_value == approx([600_000, -875_000])
    assert found.clean_price == approx([40, 12.5])


def test_a_swap_carried_to_another_market_is_worth_what_it_would_be_there():
    rows, later = [cds("SWAP", 1e6, currency="EUR")], flat_market({"EUR": 0.06}, {"fx:EUR": 1.3})
    before, after = (snapshot(rows, market).valuation(need_all_sources=True) for market in (flat_market(), later))
    carried = carried_to(before, after.market, need_all_sources=True)
    assert carried.unit_value == approx(after.unit_value)
    assert carried.unit_currency_position.sum() == approx(after.unit_value[0])


@pytest.mark.parametrize("rate", [-0.02, 0, 0.6])
@pytest.mark.parametrize("today", DAYS[1:4], ids=str)
def test_a_wider_spread_lowers_the_price_and_the_widest_that_is_accepted_leaves_the_recovery(today, rate):
    spreads, days = (0, 0.01, 120, 5000, 60_000, 599_999), (1, 2, 95, 1900, 11_000)
    rows = [
        cds(f"S{day:05}-{place}", 1, today + dt.timedelta(day), spread_bp=spread)
        for day in days
        for place, spread in enumerate(spreads)
    ]
    found = values(rows, market_of([rate] * 4, today), today)
    prices = found.clean_price.reshape(len(days), -1)
    assert (np.diff(prices[:, :4]) < 0).all()  # beyond these, a negative rate makes an earlier default the cheaper
    assert prices[2:, -1] == approx(40, abs=0.5)
    assert np.isfinite(found.pv01).all()
