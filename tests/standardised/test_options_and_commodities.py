"""Delta-plus, both commodity methods, and the charge of many holders at once."""

import datetime as dt
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from capital_engine.standardised.charge import PARTS, StandardisedApproach
from capital_engine.standardised.specific_risk import specific_charges_per_unit
from tests.support.books import position, random_bonds, snapshot, standardised
from tests.support.options import (
    SWAP_DATES,
    after,
    bachelier,
    black_scholes,
    cap,
    every_type,
    flat_market,
    future,
    fx_option,
    index_option,
    oil_option,
    share_option,
    swaption,
)

MARKET = flat_market()


def commodity_charge(rows, method, market=MARKET):
    return standardised(rows, market, standardised={"commodity_method": method}).commodity


def test_the_emirates_published_commodity_example():
    rows = [
        future(f"F{days}", kilograms, days) for kilograms, days in ((128, 120), (-160, 150), (96, 400), (-96, 1460))
    ]
    market = flat_market(spots={"price:OIL": 21.25})
    assert [commodity_charge(rows, method, market) for method in ("simplified", "ladder")] == approx([408, 269.28])


def plain_ladder(longs, shorts):
    charge, brought = 0, 0
    for band in range(7):
        charge += 0.015 * 2 * min(longs[band] + max(brought, 0), shorts[band] + max(-brought, 0))
        brought += longs[band] - shorts[band]
        later = [longs[each] - shorts[each] for each in range(band + 1, 7)]
        carried = min(abs(brought), sum(abs(net) for net in later if net * brought < 0))
        charge += 0.006 * carried + 0.15 * (abs(brought) - carried)
        brought = np.sign(brought) * carried
    return charge


def test_a_small_hedge_carries_only_itself_through_the_commodity_ladder():
    rows = [position("OIL", "commodity", 1000), future("F", -1, 2000)]
    assert commodity_charge(rows, "ladder") == approx(80 * (0.15 * 999 + 6 * 0.006 + 2 * 0.015))


@pytest.mark.parametrize("metal", ["XAG", "XPT", "XPD"])
def test_a_metal_other_than_gold_is_a_commodity_whose_forward_counts_at_notional(metal):
    market = flat_market({metal: 0.02}, {f"fx:{metal}": 30})
    sold = position("F", "fx_forward", -400, counter_currency="USD", forward_rate=31, maturity=after(300))
    found = standardised([row | {"currency": metal} for row in (position("BARS", "cash", 1000), sold)], market)
    assert (found.fx, found.commodity) == approx((0, 30 * (0.15 * 600 + 0.03 * 1400)))
    assert [ladder.currency for ladder in found.ladders] == ["USD"]


@pytest.mark.parametrize("seed", range(12))
def test_both_commodity_methods_against_a_plain_loop(seed):
    random, days_in_band = np.random.default_rng(seed), (10, 60, 150, 300, 500, 900, 2000)
    rows, simplified, ladder = [], 0, 0
    for name, spot in (("OIL", 80), ("WIDE", 4000)):
        stock = int(random.integers(1, 100))
        rows.append(position(name, "commodity", stock))
        longs, shorts = [stock * spot] + [0] * 6, [0] * 7
        for number in range(random.integers(1, 10)):
            band, units = random.integers(7), int(random.integers(-100, 100))
            rows.append(future(f"{name}{number}", units, days_in_band[band], underlying=name))
            (longs if units > 0 else shorts)[band] += abs(units) * spot
        simplified += 0.15 * abs(sum(longs) - sum(shorts)) + 0.03 * (sum(longs) + sum(shorts))
        ladder += plain_ladder(longs, shorts)
    assert [commodity_charge(rows, method) for method in ("simplified", "ladder")] == approx([simplified, ladder])


@pytest.mark.parametrize(
    ("row", "greeks", "spot", "move", "part", "on_delta", "scaling"),
    [
        (share_option("A", 1), black_scholes(100, 105), 100, 0.08, "equity", 0.16, 3.5),
        (index_option("A", 1), black_scholes(4000, 4100), 4000, 0.08, "equity", 0.10, 3.5),
        (oil_option("A", 1), black_scholes(80, 85), 80, 0.15, "commodity", 0.18, 1.9),
        (fx_option("A", 1), black_scholes(1.1, 1.12, dividend=0.025), 1.1, 0.08, "fx", 0.08, 1.2),
        (
            fx_option("A", 1, currency="XAU", strike=2000),
            black_scholes(1900, 2000, dividend=0.005),
            1900,
            0.08,
            "fx",
            0.08,
            1.2,
        ),
    ],
)
@pytest.mark.parametrize("quantity", [1000, -1000])
def test_delta_plus_by_arithmetic(row, greeks, spot, move, part, on_delta, scaling, quantity):
    _, delta, gamma, vega = (1000 * each for each in greeks)
    expected = on_delta * delta * spot, (quantity < 0) * gamma * (move * spot) ** 2 / 2, vega * 0.25 / 4
    found = standardised([row | {"quantity": quantity}], MARKET, rulebook="basel-3")
    assert (getattr(found, part), found.gamma, found.vega) == approx(expected)
    assert found.charge == approx(1.3 * found.general + scaling * sum(expected))


def test_a_swaptions_gamma_takes_the_change_in_yield_of_its_swaps_end():
    _, _, gamma, vega = bachelier(SWAP_DATES)
    found = standardised([swaption("A", -1e6)], MARKET)
    assert (found.gamma, found.vega) == approx((1e6 * gamma * 0.007**2 / 2, 1e6 * vega * 0.009 / 4))  # 5 to 7 years


def test_each_caplet_has_its_own_band():
    dates = [dt.date(year, 3, 15) for year in (2024, 2025, 2026)]
    first, second = (bachelier(pair)[2] for pair in pairwise(dates))
    found = standardised([cap("A", -1e6, issue_date=dates[0], maturity=dates[-1], frequency=1)], MARKET)
    assert found.gamma == approx(1e6 * (first * 0.009**2 + second * 0.008**2) / 2)


def test_under_the_duration_method_gamma_takes_the_band_of_the_swaps_duration():
    dates = [dt.date(year, 6, 15) for year in range(2024, 2032)]
    written = [swaption("A", -1e6, maturity=dates[-1], coupon_pct=2.5)]
    # Eight years at a low coupon is the band to 9.3 years. The duration, of about 7.1, is in the band to 7.3.
    found = [standardised(written, MARKET, standardised={"method": each}).gamma for each in ("maturity", "duration")]
    assert found == approx([1e6 * bachelier(dates, 0.025)[2] * shift**2 / 2 for shift in (0.006, 0.0065)])


@pytest.mark.parametrize(("frequency", "bands"), [(1, [12, 13]), (2, [10, 11])])
def test_both_legs_of_a_swaption_are_in_one_column_of_the_ladder(frequency, bands):
    """From 10 years to 11. One payment is a zero, in the bands to 10.6 and 12 years; two are in those to 10 and 15."""
    payer = swaption("A", 1e6, expiry="2033-06-15", maturity="2034-06-15", frequency=frequency)
    assert standardised([payer], MARKET).legs.band.tolist() == bands


def test_an_options_legs_keep_their_durations_when_derivatives_enter_at_notional():
    found = [
        standardised([swaption("A", 1e6)], MARKET, standardised={"method": "duration", "derivative_legs": each}).general
        for each in ("market_value", "notional")
    ]
    assert found[0] == approx(found[1])


def test_gold_is_one_underlying_whatever_it_is_paired_with():
    gold = {"currency": "XAU", "strike": 2000}
    rows = [fx_option("A", -100, **gold), fx_option("B", 60, **gold | {"counter_currency": "EUR", "strike": 1800})]
    in_dollars = black_scholes(1900, 2000, dividend=0.005)[2] * 1900**2
    in_euros = black_scholes(1900 / 1.1, 1800, rate=0.025, dividend=0.005)[2] * (1900 / 1.1) ** 2 * 1.1
    assert standardised(rows, MARKET).gamma == approx((100 * in_dollars - 60 * in_euros) * 0.08**2 / 2)


@pytest.mark.parametrize(("market", "nets"), [("US", True), ("CA", False)])
def test_gamma_nets_within_a_national_market_only(market, nets):
    written, bought = 100 * black_scholes(100, 105)[2] * 8**2 / 2, black_scholes(4000, 4100)[2] * 320**2 / 2
    found = standardised([share_option("A", -100, market="US"), index_option("B", 1, market=market)], MARKET)
    assert found.gamma == approx(written - nets * bought)


def test_a_pair_is_one_underlying_whichever_way_it_is_quoted():
    mirrored = fx_option("B", -1120, currency="USD", counter_currency="EUR", strike=1 / 1.12, call_put="put")
    found = standardised([fx_option("A", 1000), mirrored], MARKET)
    assert (found.fx, found.gamma, found.vega) == approx((0, 0, 0), abs=1e-6)


def test_a_share_nets_with_its_future():
    rows = [
        position("ACME", "equity", 100),
        position("F", "equity_future", -60, underlying="ACME", maturity=after(150)),
    ]
    found = standardised(rows, MARKET)
    assert (found.equity, found.general) == approx((0.16 * 4000, 0.004 * 6000))


def approach_to(rows, **options):
    day = snapshot(rows, MARKET, rulebook="basel-3", standardised=options)
    valuation = day.valuation(need_all_sources=False)
    specific = specific_charges_per_unit(valuation, day.settings, day.rulebook)
    return day.book, StandardisedApproach(valuation, specific, day.settings, day.rulebook)


METHODS = [{}, {"method": "duration", "commodity_method": "ladder"}, {"derivative_legs": "notional"}]
MIXED = every_type() + [row | {"book": "ABC"[place % 3]} for place, row in enumerate(random_bonds(3, 12))]


@pytest.mark.parametrize("options", METHODS)
def test_the_desks_charged_together_are_each_desk_alone(options):
    book, approach = approach_to(MIXED, **options)
    together = approach.charges(book.holdings_by_desk())
    for place, desk in enumerate(book.desks):
        own = [row for row in MIXED if row["book"] == desk]
        alone = standardised(own, MARKET, rulebook="basel-3", standardised=options)
        for part in (*PARTS, "charge"):
            assert together[part][place] == approx(getattr(alone, part)), (desk, part)


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_the_gradients_add_up_to_the_charge_and_match_finite_differences(options, seed):
    book, approach = approach_to(MIXED, **options)
    quantity = book.quantity * np.random.default_rng(seed).normal(size=len(book.quantity))
    shares = approach.gradients(quantity) * quantity
    assert shares.sum() == approx(approach.charge(quantity).charge)
    steps = np.diag(quantity) * 1e-6
    up, down = (approach.charges(sparse.csr_array(quantity + each))["charge"] for each in (steps, -steps))
    assert shares == approx((up - down) / 2e-6, rel=1e-5, abs=1e-2)
