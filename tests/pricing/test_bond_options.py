"""Options on bonds, by arithmetic: an invented 6% annual bond, at a spread of 1% over a flat curve of 4%."""

import datetime as dt
import math

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from tests.support.books import TODAY, book_of, curve_history, position, run, series, standardised, values, var_of
from tests.support.options import NORMAL, flat_market

MARKET, FACE = flat_market(), 1e6
PAID = [dt.date(year, 9, 15) for year in range(TODAY.year, TODAY.year + 7)]
EXPIRY = dt.date(TODAY.year + 1, 3, 15)


def years(date):
    return (date - TODAY).days / 365


def accrued(date):
    start = dt.date(date.year - (date < date.replace(month=9, day=15)), 9, 15)
    return 0.06 * (date - start).days / (start.replace(year=start.year + 1) - start).days


def dirty_price(rate=0.04, spread=0.01):
    return sum((0.06 + (paid == PAID[-1])) * math.exp(-(rate + spread) * years(paid)) for paid in PAID)


def black(sign=1, rate=0.04, spread=0.01, volatility=0.07, expiry=EXPIRY, bond_rise=0):
    coupons = sum(0.06 * math.exp(-rate * years(paid)) for paid in PAID if paid <= expiry)
    discount, deviation = math.exp(-rate * years(expiry)), volatility * math.sqrt(years(expiry))
    forward, strike = (dirty_price(rate, spread) + bond_rise - coupons) / discount, 1.03 + accrued(expiry)
    d1 = math.log(forward / strike) / deviation + deviation / 2
    return sign * discount * (forward * NORMAL.cdf(sign * d1) - strike * NORMAL.cdf(sign * (d1 - deviation)))


def derivatives(value_at, step=1e-5):
    up, down = value_at(step), value_at(-step)
    return (up - down) / (2 * step), (up + down - 2 * value_at(0)) / step**2


def option(quantity=FACE, **terms):
    bond = {"coupon_pct": 6, "frequency": 1, "maturity": PAID[-1], "price": 100 * (dirty_price() - accrued(TODAY))}
    issuer = {"issuer": "Firm", "issuer_type": "corporate", "rating": "BBB", "sector": "consumer"}
    right = {"call_put": "call", "strike": 103, "expiry": EXPIRY, "volatility_pct": 7}
    return position("A", "bond_option", quantity) | bond | issuer | right | terms


DELTA, GAMMA = derivatives(lambda rise: black(bond_rise=rise))
VEGA, _ = derivatives(lambda rise: black(volatility=0.07 + rise))


@pytest.mark.parametrize("expiry", [TODAY + dt.timedelta(1), PAID[0], EXPIRY, PAID[2] + dt.timedelta(1)])
@pytest.mark.parametrize(("right", "sign"), [("call", 1), ("put", -1)])
def test_the_value_is_blacks_on_the_forward_dirty_price(expiry, right, sign):
    found = values([option(expiry=expiry, call_put=right)], MARKET)
    assert found.market_value[0] == approx(FACE * black(sign, expiry=expiry), abs=1e-4)


def test_its_price_is_the_bonds_and_its_greeks_are_by_that_price():
    found = values([option()], MARKET)
    assert (found.clean_price[0], found.volatility_pct[0], found.spread_bp[0]) == approx((option()["price"], 7, 100))
    assert (found.delta[0], found.gamma[0], found.vega[0]) == approx((DELTA, GAMMA, VEGA), rel=1e-4)


@pytest.mark.parametrize("terms", [{}, {"maturity": TODAY.replace(year=TODAY.year + 5)}])
def test_on_its_last_day_it_is_cash_for_the_clean_price_less_the_strike(terms):
    row = option(expiry=TODAY, price=104.5, **terms)
    assert values([row], MARKET).market_value[0] == approx(15_000)
    assert standardised([row], MARKET).charge == 0


def test_its_delta_bears_specific_risk_and_gamma_moves_the_bond_by_its_bands_weight():
    """The bond has between 5 and 7 years left, for a weight of 3.25%. A BBB issuer's rate is 1.6%."""
    found = standardised([option(-FACE)], MARKET)
    assert found.specific == approx(0.016 * FACE * DELTA * dirty_price())
    assert found.gamma == approx(FACE * GAMMA * (0.0325 * dirty_price()) ** 2 / 2, rel=1e-4)
    assert found.vega == approx(FACE * VEGA * 0.07 / 4)


@pytest.mark.parametrize(
    ("risk_class", "moved", "today", "shock"), [("girr", "rate", 0.04, 0.017), ("csr", "spread", 0.01, 0.03)]
)
def test_a_written_call_has_curvature_in_rates_and_in_its_issuers_spread(risk_class, moved, today, shock):
    delta, _ = derivatives(lambda rise: black(**{moved: today + rise}))
    loss = max(black(**{moved: today + move}) - black() - move * delta for move in (shock, -shock))
    found = run([option(-FACE)], MARKET, approaches=["frtb"]).frtb
    assert found.measures["curvature"].of("medium", risk_class) == approx(FACE * loss)


def test_its_vega_is_a_rates_vega():
    """It is shared among neighbouring maturities, whose correlation is nearly 1."""
    found = run([option()], MARKET, approaches=["frtb"]).frtb.measures["vega"]
    assert (found.of("medium", "girr"), found.of("medium", "csr")) == approx((FACE * VEGA * 0.07, 0), rel=0.005)


@pytest.mark.parametrize(
    ("terms", "jump"),
    [
        ({}, black()),
        ({"call_put": "put", "quantity": -FACE}, 0.75 + (1.03 - black(-1)) - 1),
        ({"call_put": "put", "quantity": -FACE, "seniority": "junior"}, 1.03 - black(-1)),
        ({"call_put": "put", "strike": 20}, 0),
    ],
)
def test_jump_to_default_is_that_of_mar22_14_scaled_by_the_options_own_life(terms, jump):
    found = run([option(**terms)], MARKET, approaches=["frtb"]).frtb
    assert found.default_risk == approx(0.06 * FACE * jump * years(EXPIRY))


def test_a_scenario_moves_its_rates_spread_and_volatility():
    scenario = {"rates_bp": {"USD": -50}, "spreads_bp": {"BBB": 200}, "volatility_pct": {"A": 50}}
    found = run([option()], MARKET, approaches=["standardised"], stress={"own": scenario}).stress
    [pnl] = [each.pnl for each in found.scenarios if each.name == "own"]
    assert pnl == approx(FACE * (black(rate=0.035, spread=0.03, volatility=0.105) - black()))


@pytest.mark.parametrize(
    ("column", "key", "levels", "moved"),
    [
        ("spread_series", "spread:FIRM", (0.01, 0.012), {"spread": 0.012}),
        ("volatility_series", "volatility:FIRM", (10, 8), {"volatility": 0.056}),
    ],
)
def test_var_reprices_it_as_its_series_moves(column, key, levels, moved):
    """The curve all but stands still, and the series goes to and fro, so every bad day is the same."""
    curve = curve_history()
    still = series(0.04 + 1e-9 * curve.values, [str(tenor) for tenor in curve.tenors])
    market = {"curve:USD": still, key: series(np.resize(levels, len(curve.values)))}
    found = var_of([option(**{column: "FIRM"})], market, method="historical")
    assert found.var_1d == approx(FACE * (black() - black(**moved)), rel=1e-4)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"volatility_pct": 0}, "needs one above zero"),
        ({"strike": 1.03}, "clean price per 100"),
        ({"expiry": PAID[-1]}, "not before maturity"),
        ({"exercise": "american"}, "only on a share or a commodity"),
    ],
)
def test_terms_that_it_cannot_be_valued_on_are_refused(terms, said):
    with pytest.raises(Refusal, match=said):
        book_of([option(**terms)])
