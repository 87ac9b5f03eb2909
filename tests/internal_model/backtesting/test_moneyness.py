"""An option in `backtest` is tested as far in or out of the money as it is today."""

import math

import numpy as np
import pytest
from pytest import approx

from capital_engine.calculation.studies import plan_backtest
from capital_engine.internal_model.backtesting.frozen import run_stretch
from capital_engine.revaluation.portfolio import portfolio_of
from tests.support.books import TODAY, series, snapshot
from tests.support.options import (
    SWAP_DATES,
    bachelier,
    black_scholes,
    cap,
    flat_market,
    fx_option,
    oil_option,
    share_option,
    swaption,
)


def valued(rows, **market):
    day = snapshot(rows, flat_market(**market))
    valuation = day.valuation(need_all_sources=True)
    return portfolio_of(valuation, day.settings)[0], valuation.market


def moved(rows, **market):
    """Today's contracts, and the same on another market."""
    (portfolio, today), (_, earlier) = valued(rows), valued(rows, **market)
    return portfolio.contracts, portfolio.moved(portfolio.exposures.unit_prices(today), earlier).contracts


def test_an_at_the_money_straddle_is_at_the_money_on_every_day():
    prices = 100 * np.exp(np.cumsum(np.random.default_rng(1).normal(0.02, 0.01, 300)))
    prices *= 100 / prices[-1]
    market = {"price:ACME": series(prices), "curve:USD": series(np.full(300, 0.04), ("1Y",))}
    straddle = [share_option(side, -10, call_put=side, strike=100) for side in ("call", "put")]
    stretches, _ = plan_backtest(snapshot(straddle, market, internal_model={"method": "historical"}), 40)
    tested = [day.hypothetical_pnl for stretch in stretches for day in run_stretch(stretch).series]

    def value(spot, strike):
        return -10 * sum(black_scholes(spot, strike, sign=sign)[0] for sign in (1, -1))

    days = zip(prices[-41:-1], prices[-40:], strict=True)
    assert tested == approx([value(close, before) - value(before, before) for before, close in days])


@pytest.mark.parametrize(
    ("row", "spot"),
    [
        (share_option("A", 1, exercise="american", call_put="put"), {"price:ACME": 50}),
        (oil_option("O", 1), {"price:OIL": 40}),
        (fx_option("F", 1), {"fx:EUR": 0.55}),
    ],
)
def test_at_half_the_price_an_option_has_half_the_strike_and_so_half_the_value(row, spot):
    today, earlier = moved([row], spots=spot)
    assert earlier.values == approx(today.values / 2)


def test_a_swaption_keeps_the_gap_between_its_forward_rate_and_its_strike():
    today, earlier = moved([swaption("S", 1)], rates={"USD": 0.01})

    def forward(rate):
        start, *paid = (math.exp(-rate * (date - TODAY).days / 365) for date in SWAP_DATES)
        return (start - paid[-1]) / sum(paid)

    forward_fell_by = forward(0.04) - forward(0.01)
    expected = bachelier(SWAP_DATES, strike=0.0425 - forward_fell_by, rate=0.01)[0]
    assert earlier.values / today.values == approx(expected / bachelier(SWAP_DATES)[0])


def test_each_period_of_a_cap_keeps_its_moneyness_beside_other_options():
    def gaps(contracts):
        [caplets] = [arguments for pricer, _, arguments in contracts.by_pricer() if pricer.is_on_a_rate]
        return caplets["underlying"] / caplets["annuity"]

    today, earlier = moved([share_option("C", 1), cap("K", 1)], rates={"USD": -0.005})
    assert gaps(earlier) == approx(gaps(today))
