"""American options, against a fine lattice, QuantLib and their limits."""

import math

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from capital_engine import Refusal
from capital_engine.pricing.pricers.american import American
from tests.support.books import TODAY, book_of, position, run, standardised, values, warned
from tests.support.options import after, flat_market, fx_option, oil_option, share_option, swaption

MARKET = flat_market()


def american(id, quantity, **terms):
    return share_option(id, quantity, call_put="put", exercise="american") | terms


def lattice(spot, strike, years, volatility, rate, dividend, sign, steps=1500):
    """Cox, Ross and Rubinstein's, averaged over an odd and an even number of steps."""

    def tree(steps):
        up, discount = math.exp(volatility * math.sqrt(years / steps)), math.exp(-rate * years / steps)
        chance = (math.exp((rate - dividend) * years / steps) - 1 / up) / (up - 1 / up)
        payoff = np.maximum(sign * (spot * up ** np.arange(-steps, steps + 1.0) - strike), 0)
        value = payoff[::2]
        for step in range(1, steps + 1):
            value = np.maximum(discount * (chance * value[1:] + (1 - chance) * value[:-1]), payoff[step:-step:2])
        return value[0]

    return (tree(steps) + tree(steps + 1)) / 2


def arguments(spot, strike, years, volatility, rate, dividend, sign):
    named = {
        "underlying": spot * np.exp(-dividend * years),
        "strike": strike * np.exp(-rate * years),
        "strike_today": strike,
    } | {"years": years, "volatility": volatility, "dividend": dividend, "sign": sign}
    return dict(zip(named, np.broadcast_arrays(*map(np.atleast_1d, named.values())), strict=True))


@pytest.mark.parametrize(
    ("days", "rates_pct", "dividends_pct", "strikes"),
    [
        pytest.param((2, 365), (0, 12), (0, 6), (75, 130), id="ordinary"),
        pytest.param((366, 3650), (0, 12), (0, 8), (70, 150), id="long"),
        pytest.param((30, 1100), (-3, 0), (-6, 3), (75, 130), id="negative rates"),
        pytest.param((30, 730), (0, 8), (10, 40), (60, 130), id="high dividends"),
        pytest.param((1, 1), (0, 30), (0, 30), (96, 104), id="the day before expiry"),
        pytest.param((30, 730), (0, 15), (0, 15), (25, 300), id="far from the money"),
    ],
)
def test_the_value_is_within_the_stated_share_of_the_price_from_a_fine_lattice(days, rates_pct, dividends_pct, strikes):
    random = np.random.default_rng(days)
    for _ in range(3):
        rate, rows, expected = random.uniform(*rates_pct) / 100, [], []
        for number, (right, sign) in enumerate([("put", -1), ("call", 1)] * 2):
            life, strike = int(random.integers(days[0], days[1] + 1)), round(random.uniform(*strikes), 1)
            dividend, volatility = round(random.uniform(*dividends_pct), 2), int(random.integers(5, 80))
            terms = {"call_put": right, "strike": strike, "dividend_pct": dividend, "volatility_pct": volatility}
            rows.append(american(f"A{number}", 1, expiry=after(life), **terms))
            fine = lattice(100, strike, life / 365, volatility / 100, rate, dividend / 100, sign)
            expected.append(approx(fine, abs=0.03 if life <= 365 else 0.1))
        assert values(rows, flat_market({"USD": rate})).market_value.tolist() == expected


def quantlib(strike, volatility, rate, dividend, sign):
    """A year's option on a price of 100, by finite differences."""
    today, days = ql.Date(TODAY.day, TODAY.month, TODAY.year), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, each, days)) for each in (dividend, rate)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), volatility, days)),
    )
    option = ql.VanillaOption(ql.PlainVanillaPayoff(sign, strike), ql.AmericanExercise(today, today + 365))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 400, 400))
    return option


@pytest.mark.parametrize(
    ("strike", "rate", "dividend", "sign"),
    [(105, 0.04, 0, -1), (120, 0.08, 0.01, -1), (90, 0.02, 0.1, 1), (110, -0.01, -0.05, -1), (90, -0.02, 0, 1)],
)
def test_greeks_against_quantlib(strike, rate, dividend, sign):
    row = american("A", 1, strike=strike, dividend_pct=100 * dividend, call_put="put" if sign < 0 else "call")
    found, peer = values([row], flat_market({"USD": rate})), quantlib(strike, 0.25, rate, dividend, sign)

    def slope(by_volatility, by_rate):
        moved = [quantlib(strike, 0.25 + by_volatility * x, rate + by_rate * x, dividend, sign) for x in (1e-3, -1e-3)]
        return (moved[0].NPV() - moved[1].NPV()) / 2e-3

    assert found.delta[0] == approx(peer.delta(), abs=0.002)
    assert (found.gamma[0], found.vega[0]) == approx((peer.gamma(), slope(1, 0)), rel=0.02)
    assert found.pv01[0] == approx(-slope(0, 1) / 10_000, rel=0.02)


@pytest.mark.parametrize(("rate", "dividend", "step"), [(0.06, 0.01, 0.01), (-0.01, -0.05, 0.03)])
def test_a_puts_value_and_delta_run_smoothly_into_exercise(rate, dividend, step):
    """At a negative rate the value is a lattice's, whose delta has a small step there."""
    spot = np.arange(60, 120, 0.1)
    terms = arguments(spot, 100.0, 1.0, 0.25, rate, dividend, -1.0)
    value, (delta, gamma) = American().value(terms), American().delta_and_gamma(terms)
    assert value[0] == approx(40)
    assert (value >= 100 - spot - 1e-9).all()
    assert np.diff(value) / 0.1 == approx((delta / spot)[1:], abs=step)
    assert np.abs(np.diff(delta / spot)).max() < step
    assert (gamma >= 0).all()


def test_a_put_worth_exercising_at_once_is_a_short_share_and_has_no_rate_risk():
    found = values([american("A", 1, strike=170, dividend_pct=3)], MARKET)
    assert [found.market_value[0], found.delta[0], found.gamma[0], found.vega[0], found.pv01[0]] == approx(
        [70, -1, 0, 0, 0]
    )


def test_a_price_implies_the_volatility_at_which_a_lattice_gives_it():
    price = round(lattice(80, 85, 1, 0.35, 0.04, 0, -1), 4)
    row = oil_option("A", 1, call_put="put", exercise="american", price=price, volatility_pct=None)
    found = values([row], MARKET)
    assert (found.market_value[0], found.volatility_pct[0]) == (approx(price), approx(35, abs=0.05))


def test_a_price_at_the_intrinsic_value_takes_the_volatility_nearest_to_the_stated_one_that_gives_it():
    rows = [american(id, 1, strike=170, price=70, volatility_pct=stated) for id, stated in (("A", 25), ("B", 90))]
    found = values(rows, MARKET)
    assert [*found.market_value, found.volatility_pct[0]] == approx([70, 70, 25])
    highest = found.volatility_pct[1] / 100
    below, above = (lattice(100, 170, 1, highest + move, 0.04, 0, -1) for move in (-0.01, 0.02))
    assert below == approx(70)
    assert above > 70.001


def test_the_lower_bound_of_a_price_is_the_intrinsic_value():
    """A European put could be worth as little as 170 e^−0.04 − 100 = 63.3."""
    assert "option_under_bound" in warned(run([american("A", 1, strike=170, price=69.8)], MARKET, approaches=["frtb"]))
    with pytest.raises(Refusal, match="price of 68 is not between 70 and") as refusal:
        values([american("A", 1, strike=170, price=68)], MARKET)
    assert list(refusal.value.of_instruments) == ["A"]


def test_on_its_last_day_it_is_cash():
    assert values([american("A", 10, expiry=TODAY, dividend_pct=3)], MARKET).market_value[0] == approx(50)


@pytest.mark.parametrize("method", ["maturity", "duration"])
def test_the_ladder_takes_all_but_its_delta_as_a_zero_at_expiry(method):
    put = american("A", 1000, expiry=after(300), strike=115)
    found = values([put], MARKET)
    rest = found.market_value[0] - 1000 * 100 * found.delta[0]
    zero = position("B", "repo", rest * math.exp(0.04 * 300 / 365), coupon_pct=0, issue_date=TODAY, maturity=after(300))
    one, other = (standardised([row], MARKET, standardised={"method": method}).general for row in (put, zero))
    assert one == approx(other)
    assert one > 0


def test_curvature_and_default_risk_come_from_the_american_value():
    def put(spot):
        return lattice(spot, 105, 1, 0.25, 0.04, 0, -1)

    found, delta = run([american("A", -1)], MARKET, approaches=["frtb"]).frtb, quantlib(105, 0.25, 0.04, 0, -1).delta()
    curvature = max(put(100 + move) - put(100) - move * delta for move in (30, -30))
    assert found.measures["curvature"].of("medium", "equity") == approx(curvature, abs=0.03)
    assert found.default_risk == approx(0.06 * (105 - put(100)), abs=0.002)  # exercised at once, on a BBB share


@pytest.mark.parametrize(
    "row",
    [fx_option("A", 1, exercise="american"), swaption("A", 1, exercise="A"), american("A", 1, exercise="Bermudan")],
)
def test_any_other_early_exercise_is_refused_with_advice(row):
    with pytest.raises(Refusal, match=r"exercise.*load sensitivities"):
        book_of([row])
