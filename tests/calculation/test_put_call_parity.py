"""A call less a put is a forward: in value, and in the delta that every charge sees."""

import math
from collections import Counter

import pytest
from pytest import approx

from tests.support.books import TENORS, curve_history, position, price_history, run
from tests.support.options import (
    LARGE_CONSUMER,
    RATES,
    SPOTS,
    after,
    cap,
    future,
    fx_option,
    oil_option,
    share_option,
    swaption,
)

MARKET = {f"curve:{code}": curve_history(260, seed, rate) for seed, (code, rate) in enumerate(RATES.items())}
MARKET |= {key: price_history(level, 260, 10 + seed) for seed, (key, level) in enumerate(SPOTS.items())}
YEAR, DISCOUNT = after(365), math.exp(-MARKET["curve:USD"].values[-1, TENORS.index("1Y")])


def zero(quantity):
    return position("ZERO", "repo", quantity, coupon_pct=0, issue_date=after(0), maturity=YEAR)


def forward(currency, counter_currency, rate):
    return position(
        "F", "fx_forward", 1000, currency=currency, counter_currency=counter_currency, forward_rate=rate, maturity=YEAR
    )


FORWARD_SWAP = position(
    "F",
    "swap",
    -1000,
    coupon_pct=4.25,
    issue_date="2024-06-15",
    maturity="2029-06-15",
    frequency=1,
    next_reset="2024-06-15",
    floating_rate_pct=0,
)
CASES = {
    "share": (
        share_option("A", 1000, dividend_pct=2),
        {"call_put": "put"},
        [position("ACME", "equity", 1000 * math.exp(-0.02), **LARGE_CONSUMER), zero(-105_000)],
    ),
    "currency": (fx_option("A", 1000), {"call_put": "put"}, [forward("EUR", "USD", 1.12)]),
    "cross": (
        fx_option("A", 1000, counter_currency="GBP", strike=0.9),
        {"call_put": "put"},
        [forward("EUR", "GBP", 0.9)],
    ),
    "gold": (fx_option("A", 1000, currency="XAU", strike=2000), {"call_put": "put"}, [forward("XAU", "USD", 2000)]),
    "commodity": (
        oil_option("A", 1000),
        {"call_put": "put"},
        [future("F", 1000, 365, sector="liquid_fuel"), zero(80_000 / DISCOUNT - 85_000)],
    ),
    "swaption": (swaption("A", 1000), {"call_put": "receiver"}, [FORWARD_SWAP]),
    "cap": (
        cap("A", 1000, issue_date="2024-06-15", maturity="2025-06-15", frequency=1),
        {"type": "floor"},
        [FORWARD_SWAP | {"maturity": "2025-06-15"}],
    ),
}


def deltas(rows):
    """Net amounts only, since the gross ones count the call and the put apart."""
    result = run(
        rows, MARKET, approaches=["standardised", "internal_model", "frtb"], internal_model={"volatility": "ewma"}
    )
    found, standardised, factors = Counter(value=result.market_value), result.standardised, result.frtb.sensitivities
    for currency, band, amount in zip(
        standardised.legs.currency, standardised.legs.band, standardised.legs.amount, strict=True
    ):
        found["ladder", currency, band] += amount
    found.update({("equity", each.market): each.long - each.short for each in standardised.equity_markets})
    found.update({("fx", each.currency): each.net for each in standardised.open_positions})
    found.update({("commodity", each.commodity): each.net for each in standardised.commodities})
    found.update({("VaR", each.name): each.exposure for each in result.internal_model.var.factors})
    for *factor, amount in zip(
        factors.measures,
        factors.risk_class,
        factors.name,
        factors.tenor_years,
        factors.kind,
        factors.sensitivity,
        strict=True,
    ):
        # A linear instrument's convexity is not charged, and a share that is held has no repo rate.
        if factor[:2] != ["curvature", "girr"] and factor[4] != "repo":
            found[tuple(factor)] += amount
    found.update(gamma=standardised.gamma, vega=standardised.vega, default=result.frtb.default_risk)
    return {key: amount for key, amount in found.items() if abs(amount) > 1e-6}


@pytest.mark.parametrize("case", CASES)
def test_a_call_less_a_put_is_the_forward(case):
    call, as_put, linear = CASES[case]
    assert deltas([call, call | as_put | {"id": "B", "quantity": -1000}]) == approx(deltas(linear))
