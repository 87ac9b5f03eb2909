"""The book's own options and commodities under FRTB, by arithmetic."""

import math

import pytest
from pytest import approx

from tests.support.books import position, run, series, warned
from tests.support.options import (
    LARGE_CONSUMER,
    SWAP_DATES,
    after,
    bachelier,
    black_scholes,
    flat_market,
    future,
    fx_option,
    index_option,
    oil_option,
    share_option,
    swaption,
)
from tests.support.sensitivities import charged, row

MARKET = flat_market()
FX_WEIGHT = 0.15 / math.sqrt(2)  # for Basel's liquid pairs


def frtb(rows):
    return run(rows, MARKET, approaches=["frtb"]).frtb


def written_curvature(value_at, spot, delta, weight):
    """MAR21.5, up and down, for one option written."""
    return [value_at(spot * (1 + shock)) - value_at(spot) - shock * spot * delta for shock in (weight, -weight)]


def test_basels_published_example_of_three_shares():
    def share(id, value, rating, **terms):
        return (
            position(id, "equity", value, price=1, rating=rating, economy="advanced", size="large", sector="industry")
            | terms
        )

    rows = [share("A", 200, "BBB"), share("B", -100, "B"), share("C", 100, "B", size="small", economy="emerging")]
    found = run(rows, {f"price:{name}": series([1]) for name in "ABC"}, approaches=["frtb"]).frtb
    assert (found.charge - found.default_risk, found.default_risk) == approx((103.2, 19.5), abs=0.05)


@pytest.mark.parametrize(
    ("option", "risk_class", "spot", "dividend", "weight", "vega_weight"),
    [
        (share_option("A", -1), "equity", 100, 0, 0.30, 0.55 * math.sqrt(2)),
        (index_option("A", -1), "equity", 4000, 0, 0.15, 0.55 * math.sqrt(2)),
        (oil_option("A", -1), "commodity", 80, 0, 0.35, 1),
        (fx_option("A", -1), "fx", 1.1, 0.025, FX_WEIGHT, 1),
        (fx_option("A", -1, currency="XAU", strike=2000), "commodity", 1900, 0.005, 0.20, 1),
    ],
)
def test_delta_vega_and_curvature_of_a_written_call(option, risk_class, spot, dividend, weight, vega_weight):
    def priced(spot, rate=0.04):
        return black_scholes(spot, option["strike"], rate=rate, dividend=dividend)

    value, delta, _, vega = priced(spot)
    curvature = max(written_curvature(lambda level: priced(level)[0], spot, delta, weight))
    found = frtb([option])
    # MAR21.77–21.78: a year's repo delta is minus the spot one, at a hundredth of its weight, and correlated at 99.9%.
    with_repo = math.sqrt(1 + 0.01**2 - 2 * 0.999 * 0.01) if risk_class == "equity" else 1
    expected = weight * delta * spot * with_repo, vega_weight * vega * 0.25, curvature
    assert [each.of("medium", risk_class) for each in (found.delta, found.vega, found.curvature)] == approx(expected)
    rho = spot * delta - value
    by_rates = max(priced(spot, 0.04 + shift)[0] - value - shift * rho for shift in (0.017, -0.017))
    assert {each.bucket: each.medium for each in found.curvature.buckets}["USD"] == approx(by_rates)
    assert "XAU" not in found.sensitivities.bucket
    assert frtb([option | {"quantity": 1}]).curvature.of("medium", risk_class) == 0


def test_a_cross_has_one_vega_and_a_curvature_in_each_currency():
    def in_dollars(euro, pound):
        return pound * black_scholes(euro / pound, 0.9, rate=0.05, dividend=0.025)[0]

    value, delta, _, vega = black_scholes(1.1 / 1.25, 0.9, rate=0.05, dividend=0.025)
    euro = max(written_curvature(lambda level: in_dollars(level, 1.25), 1.1, delta, FX_WEIGHT))
    pound = max(written_curvature(lambda level: in_dollars(1.1, level), 1.25, value - delta * 1.1 / 1.25, FX_WEIGHT))
    found = frtb([fx_option("A", -1, counter_currency="GBP", strike=0.9)])
    assert found.vega.of("medium") == approx(1.25 * vega * 0.25)
    assert found.curvature.of("medium", "fx") == approx(math.sqrt(euro**2 + pound**2 + 2 * 0.6**2 * euro * pound))


def test_a_swaptions_vega_and_curvature():
    def value(shift):
        return bachelier(SWAP_DATES, rate=0.04 + shift)[0]

    found, slope = frtb([swaption("A", -1e6)]), (value(1e-6) - value(-1e-6)) / 2e-6
    vegas = found.sensitivities.take(found.sensitivities.measure == "vega")
    assert vegas.sensitivity.sum() == approx(-1e6 * bachelier(SWAP_DATES)[3] * 0.009)
    mean = [
        vegas.sensitivity @ years / vegas.sensitivity.sum() for years in (vegas.tenor_years, vegas.underlying_years)
    ]
    assert mean == approx([366 / 365, 1826 / 365])
    assert found.curvature.of("medium") == approx(
        1e6 * max(value(shift) - value(0) - shift * slope for shift in (0.017, -0.017))
    )


def test_a_commodity_calendar_spread_is_charged():
    found = frtb(
        [future(id, units, days, sector="liquid_fuel") for id, units, days in (("A", 1000, 365), ("B", -1000, 730))]
    )
    assert found.charge > found.of("medium", "commodity") == approx(0.35 * 80_000 * math.sqrt(2 - 2 * 0.99))


@pytest.mark.parametrize(("days", "share_of_a_year"), [(730, 1), (146, 0.4), (30, 0.25)])
def test_jump_to_default_is_the_loss_if_the_share_falls_to_nothing(days, share_of_a_year):
    call, put = (black_scholes(100, 105, days / 365, sign=sign)[0] for sign in (1, -1))
    strike = 105 * math.exp(-0.04 * days / 365)
    for side, quantity, loss in (("call", 1, call), ("call", -1, 0), ("put", -1, strike - put), ("put", 1, 0)):
        found = frtb([share_option("A", quantity, call_put=side, expiry=after(days))])
        assert found.default_risk == approx(0.06 * loss * share_of_a_year)


def test_a_bought_put_protects_its_share_from_default():
    gain = 105 * math.exp(-0.04) - black_scholes(100, 105, sign=-1)[0]
    found = frtb([position("ACME", "equity", 1, **LARGE_CONSUMER), share_option("A", 1, call_put="put")])
    assert found.default_risk == approx(0.06 * (100 - gain))


def test_an_index_bears_no_default_risk_and_says_so():
    result = run([index_option("WRITTEN", -1, call_put="put")], MARKET, approaches=["frtb"])
    assert result.frtb.default_risk == 0
    assert "WRITTEN" in warned(result)["frtb_index_default_risk"]


@pytest.mark.parametrize(
    ("option", "placed", "vega_bucket", "spot", "dividend", "weight"),
    [
        (share_option("A", -1), ("equity", 5, "ACME"), 5, 100, 0, 0.30),
        (index_option("A", -1), ("equity", 12, "WIDE"), 12, 4000, 0, 0.15),
        (oil_option("A", -1), ("commodity", 2, "OIL"), 2, 80, 0, 0.35),
        (fx_option("A", -1), ("fx", "EUR", ""), "USDEUR", 1.1, 0.025, FX_WEIGHT),
        (fx_option("A", -1, currency="XAU", strike=2000), ("commodity", 7, "XAU"), 7, 1900, 0.005, 0.20),
    ],
)
def test_loaded_sensitivities_of_the_opposite_option_leave_nothing(option, placed, vega_bucket, spot, dividend, weight):
    def priced(level):
        return black_scholes(level, option["strike"], dividend=dividend)

    (risk_class, bucket, name), (_, delta, _, vega) = placed, priced(spot)
    up, down = written_curvature(lambda level: priced(level)[0], spot, delta, weight)
    rows = [
        row(risk_class, "delta", bucket, name, delta * spot, tenor=1 if risk_class == "commodity" else None),
        row(risk_class, "vega", vega_bucket, name, vega * 0.25, tenor=1),
        row(risk_class, "curvature", bucket, name, -up, amount_down=-down),
        *([row("equity", "delta", bucket, name, -delta * spot, kind="repo")] if risk_class == "equity" else []),
    ]
    assert charged(rows, [option], MARKET).of("medium", risk_class) == approx(0, abs=1e-7)


def test_a_loaded_jump_nets_with_an_options():
    hedge = row("default", None, "corporate", "ACME", -4, rating="BBB", seniority="equity")
    assert charged([hedge], [share_option("A", 1)], MARKET).default_risk == approx(
        0.06 * (black_scholes(100, 105)[0] - 4)
    )
