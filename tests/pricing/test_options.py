"""Options' values and Greeks, against Haug's tables, QuantLib and their limits."""

import datetime as dt
import math
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.studies import value_snapshot
from tests.support.books import TODAY, position, run, snapshot, values, warned
from tests.support.options import (
    RATES,
    SPOTS,
    SWAP_DATES,
    after,
    bachelier,
    black_scholes,
    cap,
    every_type,
    flat_market,
    future,
    fx_option,
    oil_option,
    share_option,
    swaption,
)

MARKET, YEAR = flat_market(), ql.Actual365Fixed()


def figures(row, market=MARKET):
    found = values([row], market)
    return found.market_value[0] / row["quantity"], found.delta[0], found.gamma[0], found.vega[0]


def haug(make, spot, strike, years, volatility_pct, rate, other_rate=0, **terms):
    """His terms are not whole days, so time is stretched to a year: rT and σ²T are all that matter."""
    row = make("A", 1, strike=strike, volatility_pct=volatility_pct * math.sqrt(years), **terms)
    if make is share_option:
        row["dividend_pct"] = 100 * other_rate * years
    rates = {"USD": rate * years, "EUR": other_rate * years}
    value, _, gamma, vega = figures(row, flat_market(rates, {"price:ACME": spot, "fx:EUR": spot}))
    return value, gamma, vega * math.sqrt(years)


def test_haugs_published_figures():
    assert haug(share_option, 60, 65, 0.25, 30, 0.08)[0] == approx(2.1334, abs=5e-5)
    assert haug(share_option, 100, 95, 0.5, 20, 0.10, 0.05, call_put="put")[0] == approx(2.4648, abs=5e-5)
    assert haug(fx_option, 1.56, 1.60, 0.5, 12, 0.06, 0.08)[0] == approx(0.0291, abs=5e-5)
    assert haug(share_option, 55, 60, 0.75, 30, 0.10)[1:] == approx((0.0278, 18.9358), abs=5e-5)


def ql_date(date):
    return ql.Date(date.day, date.month, date.year)


def ql_curve(rate):
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    return ql.YieldTermStructureHandle(ql.FlatForward(ql_date(TODAY), rate, YEAR))


@pytest.mark.parametrize("seed", range(4))
def test_options_on_prices_against_quantlib(seed):
    random = np.random.default_rng(seed)
    rates = dict(zip(RATES, random.uniform(-0.02, 0.08, 4).round(4).tolist(), strict=True))
    rows, expected = [], []
    for number in range(40):
        dividend, days = round(random.uniform(-0.02, 0.06), 4), int(random.integers(1, 3000))
        make, terms, spot, home, abroad = [
            (share_option, {"dividend_pct": 100 * dividend}, 100, "USD", dividend),
            (oil_option, {"dividend_pct": 100 * dividend, "currency": "GBP"}, 80, "GBP", dividend),
            (fx_option, {}, 1.1, "USD", rates["EUR"]),
            (fx_option, {"counter_currency": "GBP"}, 1.1 / 1.25, "GBP", rates["EUR"]),
            (fx_option, {"currency": "USD", "counter_currency": "EUR"}, 1 / 1.1, "EUR", rates["USD"]),
            (fx_option, {"currency": "XAU"}, 1900, "USD", rates["XAU"]),
        ][number % 6]
        strike, volatility = round(spot * random.uniform(0.6, 1.5), 4), round(random.uniform(0.05, 0.9), 4)
        side = str(random.choice(["call", "put"]))
        terms |= {"strike": strike, "expiry": after(days), "volatility_pct": 100 * volatility, "call_put": side}
        rows.append(make(f"O{number:02}", 1, **terms))
        surface = ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(ql_date(TODAY), ql.NullCalendar(), volatility, YEAR)
        )
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)), ql_curve(abroad), ql_curve(rates[home]), surface
        )
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if side == "call" else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql_date(after(days))))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        in_dollars = option.NPV() * SPOTS.get(f"fx:{home}", 1)
        expected.append((in_dollars, option.NPV(), option.delta(), option.gamma(), option.vega()))
    found = values(rows, flat_market(rates))
    table = np.column_stack([found.market_value, found.clean_price, found.delta, found.gamma, found.vega])
    assert table == approx(np.array(expected), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("day_count", ["ACT/360", "ACT/365F", "30/360"])
@pytest.mark.parametrize("seed", range(6))
def test_options_on_rates_against_quantlib(seed, day_count):
    random = np.random.default_rng(seed)
    rate, frequency = round(random.uniform(-0.015, 0.05), 4), int(random.choice([1, 2, 4]))
    strike, volatility = round(rate + random.uniform(-0.01, 0.01), 4), int(random.integers(30, 150)) / 10_000
    start = dt.date(int(random.integers(2024, 2030)), int(random.integers(1, 13)), int(random.integers(1, 28)))
    end = start.replace(year=start.year + int(random.integers(1, 12)))
    basis = {"ACT/360": ql.Actual360(), "ACT/365F": YEAR, "30/360": ql.Thirty360(ql.Thirty360.BondBasis)}[day_count]
    curve, period, calendar = ql_curve(rate), ql.Period(12 // frequency, ql.Months), ql.NullCalendar()
    schedule = ql.MakeSchedule(ql_date(start), ql_date(end), period, calendar=calendar, convention=ql.Unadjusted)
    index = ql.IborIndex("Flat", period, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, basis, curve)
    quote = ql.QuoteHandle(ql.SimpleQuote(volatility))
    terms = {"coupon_pct": 100 * strike, "maturity": end, "frequency": frequency, "day_count": day_count}
    terms["volatility_bp"] = 10_000 * volatility

    for side, kind in (("payer", ql.Swap.Payer), ("receiver", ql.Swap.Receiver)):
        swap = ql.VanillaSwap(kind, 1, schedule, strike, basis, schedule, index, 0, basis)
        option = ql.Swaption(swap, ql.EuropeanExercise(ql_date(start)))
        option.setPricingEngine(ql.BachelierSwaptionEngine(curve, quote, YEAR))
        value, delta, gamma, vega = figures(
            swaption("A", 1, expiry=start, call_put=side, **terms), flat_market({"USD": rate})
        )
        assert (value, delta, vega) == approx((option.NPV(), option.delta(), option.vega()), rel=1e-7)
        assert gamma == approx(option.vega() / (volatility * (start - TODAY).days / 365))  # Bachelier's heat equation
    for name, kind in (("cap", ql.Cap), ("floor", ql.Floor)):
        option = kind(ql.IborLeg([1], schedule, index, basis, ql.Unadjusted), [strike])
        option.setPricingEngine(ql.BachelierCapFloorEngine(curve, quote))
        value, _, _, vega = figures(cap("A", 1, type=name, issue_date=start, **terms), flat_market({"USD": rate}))
        assert (value, vega) == approx((option.NPV(), option.vega()), rel=1e-7)


QUARTERS = [dt.date(2023, 7, 15), dt.date(2023, 10, 15), dt.date(2024, 1, 15)]
RUNNING = cap("A", 1, issue_date="2023-01-15", maturity=QUARTERS[-1], floating_rate_pct=5)


@pytest.mark.parametrize(
    ("type", "sign", "fixing", "pays"), [("cap", 1, 5, 0.0075), ("cap", 1, 4, 0), ("floor", -1, 4, 0.0025)]
)
def test_a_running_period_pays_on_its_fixing_and_has_no_greeks(type, sign, fixing, pays):
    ahead = np.sum([bachelier(pair, accrual=0.25, sign=sign) for pair in pairwise(QUARTERS)], axis=0)
    ahead[0] += pays / 4 * math.exp(-0.04 * 30 / 365)
    assert figures(RUNNING | {"type": type, "floating_rate_pct": fixing}) == approx(ahead)


@pytest.mark.parametrize("others", [[], [share_option("B", 1)]])
@pytest.mark.parametrize("price", [None, 0.187])
def test_a_cap_in_its_last_period_is_a_known_payment(others, price):
    last = RUNNING | {"maturity": QUARTERS[0], "price": price}
    result = run([last, *others], MARKET, rulebook="basel-3", approaches=["standardised", "frtb"])
    assert result.positions.market_value[0] == approx(0.0075 / 4 * math.exp(-0.04 * 30 / 365))


def test_a_cap_that_ends_today_is_worth_nothing():
    ended = cap("A", 1, issue_date="2022-06-15", maturity=TODAY)
    assert run([ended], MARKET, rulebook="basel-3", approaches=["standardised", "frtb"]).market_value == 0


def test_a_cap_that_starts_today_takes_its_first_fixing_from_the_curve():
    row = cap("A", 1, issue_date=TODAY, maturity="2023-09-15", coupon_pct=3)
    assert figures(row)[0] == approx(1 - (1 + 0.03 / 4) * math.exp(-0.04 * 92 / 365))


@pytest.mark.parametrize(
    "row",
    [
        share_option("A", 1, dividend_pct=3),
        oil_option("A", 1, call_put="put", currency="EUR"),
        fx_option("A", 1, counter_currency="GBP", strike=0.9),
        swaption("A", 1, currency="EUR"),
        cap("A", 1),
        RUNNING,
    ],
)
def test_a_price_gives_back_the_volatility_that_made_it(row):
    name = "volatility_bp" if "volatility_bp" in row else "volatility_pct"
    price = values([row], MARKET).clean_price[0]
    found = values([row | {name: None, "price": f"{price:.12f}"}, share_option("B", 1, price=20)], MARKET)
    assert (getattr(found, name)[0], found.clean_price[1]) == approx((row[name], 20))


def test_a_price_beats_a_volatility_with_a_warning():
    row = swaption("A", 100, price=100 * bachelier(SWAP_DATES, volatility=0.012)[0])
    valued = value_snapshot(snapshot([row], MARKET))
    assert valued.positions.volatility_bp == approx([120])
    assert "A" in warned(valued)["option_price_and_volatility"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("strike", [90, 100, 110])
@pytest.mark.parametrize(("terms", "discount"), [({"volatility_pct": 1e-9}, math.exp(-0.04)), ({"expiry": TODAY}, 1)])
def test_with_no_volatility_or_no_time_an_option_is_worth_what_it_pays(terms, discount, strike, sign):
    row = share_option("A", -1, strike=strike, call_put="call" if sign > 0 else "put", **terms)
    gain = sign * (100 - strike * discount)
    result = run([row], MARKET, rulebook="basel-3", approaches=["standardised", "frtb"])
    greeks = (math.nan, math.nan) if "expiry" in terms else (sign * (1 + np.sign(gain)) / 2, 0)
    assert figures(row)[:3] == pytest.approx((max(gain, 0), *greeks), rel=1e-9, abs=1e-9, nan_ok=True)
    assert (result.standardised.gamma, result.standardised.vega) == (0, 0)
    assert math.isfinite(result.frtb.charge + result.standardised.charge)


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_a_swaption_that_expires_today_is_its_swap_or_nothing(method):
    rows = [
        swaption(side, 1, expiry=TODAY, maturity="2024-06-15", coupon_pct=3, call_put=side)
        for side in ("payer", "receiver")
    ]
    result = run(rows, MARKET, rulebook="basel-3", approaches=["standardised", "frtb"], standardised={"method": method})
    assert result.positions.market_value == approx([1 - 1.03 * math.exp(-0.04 * 366 / 365), 0])
    assert math.isfinite(result.frtb.charge + result.standardised.charge)


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_a_swaption_with_a_negative_strike_and_rate_is_charged(method):
    row, market = swaption("A", 1, coupon_pct=-0.5), flat_market({"USD": -0.007})
    result = run([row], market, rulebook="basel-3", approaches=["standardised"], standardised={"method": method})
    assert result.market_value == approx(bachelier(SWAP_DATES, -0.005, rate=-0.007)[0])
    assert 0 < result.standardised.general < 0.05


def test_the_legs_add_up_to_the_price():
    rows = [share_option("A", 1, dividend_pct=2), swaption("B", 1)]
    valuation = snapshot(rows, MARKET).valuation(need_all_sources=True)
    worth = dict(zip(valuation.legs.name, valuation.unit_face * valuation.dirty_price, strict=True))
    value, delta, _, _ = black_scholes(100, 105, dividend=0.02)
    assert (worth["underlying"], worth["strike"]) == approx((100 * delta, value - 100 * delta))
    value, _, _, vega = bachelier(SWAP_DATES)
    assert (worth["annuity"], worth["floating"] + worth["fixed"]) == approx((0.009 * vega, value - 0.009 * vega))


@pytest.mark.parametrize("moved", [*RATES, *SPOTS])
def test_the_legs_have_the_delta_that_bumping_and_revaluing_gives(moved):
    rows = [row for row in every_type() if "future" not in row["type"] and not row.get("price")]
    valuation = snapshot(rows, MARKET).valuation(need_all_sources=True)
    legs, step = valuation.legs, 1e-6
    if moved in RATES:
        up, down = (flat_market({moved: RATES[moved] + each}) for each in (step, -step))
        slope = -valuation.by_leg(valuation.present_value * valuation.flows.years) * (legs.currency == moved)
    else:
        up, down = (flat_market(spots={moved: SPOTS[moved] * (1 + each)}) for each in (step, -step))
        slope = valuation.dirty_price * ((valuation.source == moved) | ("fx:" + legs.currency == moved))
    bumped = (values(rows, up).market_value - values(rows, down).market_value) / (2 * step)
    assert bumped.any()
    assert valuation.by_instrument(slope * valuation.unit_face) * valuation.book.quantity == approx(
        bumped, rel=1e-5, abs=1e-2
    )


def test_a_future_is_worth_nothing_and_a_commodity_its_price():
    rows = [
        future("A", 10, 90),
        position("B", "commodity", 10, price=2500),
        position("OIL", "commodity", 10),
        future("Z", 10, 0),
    ]
    assert values(rows, MARKET).market_value == approx([0, 25_000, 800, 0])


@pytest.mark.parametrize(
    ("row", "market", "words"),
    [
        (share_option("ODD", 1, price=100.5), MARKET, "price of 100.5 is not between 0 and"),
        (share_option("ODD", 1, strike=50, price=40), MARKET, "price of 40 is not between 51.96"),
        (swaption("ODD", 1, coupon_pct=1, price=2), MARKET, "price of 2 is not between"),
        (share_option("ODD", 1, underlying="NONE"), MARKET, "NONE"),
        (future("ODD", 1, 90, underlying="NONE"), MARKET, "NONE"),
        (oil_option("ODD", 1), flat_market(spots={"price:OIL": -37.63}), "must be above zero"),
    ],
)
def test_what_cannot_be_valued_is_refused_by_row(row, market, words):
    with pytest.raises(Refusal) as refusal:
        values([position("CASH", "cash", 1), row], market)
    [fault] = refusal.value.faults
    assert all(each in fault for each in ("ODD", "row 3", words)), fault


def test_an_option_needs_its_curves_even_where_derivatives_are_at_notional():
    market = {key: history for key, history in MARKET.items() if key != "curve:EUR"}
    with pytest.raises(Refusal, match="EUR"):
        run([fx_option("A", 1)], market, approaches=["standardised"], standardised={"derivative_legs": "notional"})
