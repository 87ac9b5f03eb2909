import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from capital_engine.pricing.valuation import carried_to
from tests.support.books import TODAY, bill, bond, position, run, series, snapshot, swap, warned

TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "10Y", "15Y", "20Y", "30Y")
FLAT = {"curve:USD": series([0.04] * 10, TENORS), "curve:EUR": series([0.02] * 10, TENORS), "fx:EUR": series([1.1])}
FLAT |= {"price:SHARE": series([50]), "price:OTHER": series([50]), "fx:XAU": series([2000]), "fx:IDR": series([1e-4])}
CORPORATE = {"issuer": "Firm", "issuer_type": "corporate", "rating": "BBB", "sector": "financial"}
EVERY_TYPE = [
    bond("BOND", 1e6, "2041-02-15"),
    bill("BILL", -5e5, "2023-08-01"),
    bond("NOTE", 3e5, "2029-08-15", None, type="frn", next_reset="2023-08-15", floating_rate_pct=4),
    swap("SWAP", -8e5, "2058-06-15"),
    position("FRA", "fra", 2e6, coupon_pct=4, delivery="2023-11-15", maturity="2024-05-15"),
    position("STIR", "rate_future", 1e6, delivery="2024-03-20", maturity="2024-06-20"),
    bond("FUTURE", 4e5, "2030-06-15", type="bond_future", delivery="2023-09-29"),
    position(
        "FORWARD", "fx_forward", 6e5, currency="EUR", maturity="2025-01-15", counter_currency="USD", forward_rate=1.15
    ),
    position("REPO", "repo", -9e5, coupon_pct=4, issue_date="2023-06-01", maturity="2023-12-01"),
    position("SHARE", "equity", 1000),
]


def frtb(rows, **options):
    return run(rows, FLAT, approaches=["frtb"], **options).frtb


def zero(id, face, years, **terms):
    return bill(id, face, TODAY + dt.timedelta(round(365 * years)), **terms)


def bumped(rows, key, shift):
    """The gain per unit of a small shift in one series, at fixed spreads."""
    base = snapshot(rows, FLAT).valuation(need_all_sources=True)

    def value(step):
        market = (
            snapshot(rows, FLAT | {key: replace(FLAT[key], values=FLAT[key].values + step * shift)})
            .valuation(need_all_sources=True)
            .market
        )
        return carried_to(base, market, need_all_sources=True).unit_value @ base.book.quantity

    return (value(1e-6) - value(-1e-6)) / 2e-6


def test_sensitivities_agree_with_bump_and_revalue():
    table = frtb(EVERY_TYPE).sensitivities
    for currency in ("USD", "EUR"):
        for years, shift in zip(FLAT["curve:USD"].years, np.eye(10), strict=True):
            ours = table.sensitivity[
                (table.risk_class == "girr") & (table.bucket == currency) & (table.tenor_years == years)
            ].sum()
            assert ours == approx(bumped(EVERY_TYPE, f"curve:{currency}", shift), rel=1e-6, abs=0.01)
    assert table.sensitivity[table.risk_class == "fx"].sum() == approx(bumped(EVERY_TYPE, "fx:EUR", 1.1))
    assert table.sensitivity[table.risk_class == "equity"].sum() == approx(bumped(EVERY_TYPE, "price:SHARE", 50))


def test_a_bonds_spread_sensitivity_is_its_rate_sensitivity_on_fewer_tenors():
    table = frtb(EVERY_TYPE[:1]).sensitivities
    assert table.sensitivity[table.risk_class == "csr"].sum() == approx(bumped(EVERY_TYPE[:1], "curve:USD", 1))
    assert table.tenor_years[table.risk_class == "csr"].tolist() == [0.5, 1, 3, 5, 10]


def test_one_corporate_zero_from_start_to_finish():
    found, value = frtb([zero("Z", 100, 5, **CORPORATE)]), 100 * np.exp(-0.2)
    assert found.delta.of("medium", "girr") == approx(5 * value * 0.011 / np.sqrt(2))
    assert found.delta.of("medium", "csr") == approx(5 * value * 0.05)
    assert found.default_risk == approx(0.06 * (75 + value - 100))
    assert found.charge == approx(5 * value * (0.011 / np.sqrt(2) + 0.05) + found.default_risk)


def test_a_note_has_spread_risk_to_maturity_and_a_swap_has_none():
    note, swapped = frtb(EVERY_TYPE[2:3]).sensitivities, frtb(EVERY_TYPE[3:4])
    assert (note.tenor_years[note.risk_class == "girr"].max(), note.tenor_years[note.risk_class == "csr"].max()) == (
        0.25,
        10,
    )
    assert swapped.delta.of("medium", "csr") == swapped.default_risk == 0


@pytest.mark.parametrize(
    ("code", "risk_class", "weight"),
    [("EUR", "fx", 0.15 / np.sqrt(2)), ("IDR", "fx", 0.15), ("XAU", "commodity", 0.20)],
)
def test_currency_weights(code, risk_class, weight):
    found = frtb([position("C", "cash", 100, currency=code)])
    assert (
        found.charge == found.delta.of("medium", risk_class) == approx(100 * FLAT[f"fx:{code}"].values[0, 0] * weight)
    )


@pytest.mark.parametrize(
    ("sector", "size", "economy", "weight"),
    [
        ("consumer", "large", "emerging", 0.55),
        ("technology", "large", "advanced", 0.50),
        ("industry", "small", "emerging", 0.70),
        ("index", "large", "advanced", 0.15),
    ],
)
def test_share_weights(sector, size, economy, weight):
    found = frtb([position("SHARE", "equity", 2, sector=sector, size=size, economy=economy)])
    assert found.delta.of("medium", "equity") == approx(100 * weight)


def test_what_cannot_be_placed_goes_to_the_other_bucket_and_is_named():
    rows = [
        zero("DEBT", 100, 5, issuer_type="corporate"),
        position("SHARE", "equity", 2, sector="health"),
        position("OTHER", "equity", -2),
    ]
    result = run(rows, FLAT, approaches=["frtb"])
    assert result.frtb.delta.of("low", "csr") == approx(0.12 * 5 * 100 * np.exp(-0.2))
    assert result.frtb.delta.of("low", "equity") == approx(0.70 * 200)
    said = " ".join(notice.message for notice in result.notices if notice.code == "frtb_other_bucket")
    assert all(name in said for name in ("DEBT", "SHARE", "OTHER"))


def at_par(id, face, years=5, **terms):
    return zero(id, face, years, price=100, **CORPORATE | terms)


@pytest.mark.parametrize(
    ("rows", "charge"),
    [
        ([at_par("A", 100, 0.1)], 0.06 * 75 * 0.25),
        ([at_par("A", 100), at_par("B", -100, 0.6)], 0.06 * 75 * (1 - 0.6)),
        ([at_par("A", 100), at_par("B", -50, seniority="junior")], 0.06 * (75 - 50)),
        ([at_par("A", 100, seniority="junior"), at_par("B", -100)], 0.06 * (100 - 100 / 175 * 75)),
        ([at_par("A", 100, rating="B+"), at_par("B", -100, issuer="Rival", rating="A-")], 0.30 * 75 - 0.5 * 0.03 * 75),
        ([at_par("A", 100, rating="NR"), at_par("B", -100, issuer="State", sector="sovereign")], 0.15 * 75),
        ([at_par("A", 100, seniority="covered") | {"price": 70}], 0),
    ],
    ids=[
        "three-month floor",
        "scaled before netting",
        "junior short offsets",
        "senior short does not",
        "hedge ratio",
        "buckets apart",
        "floor at zero",
    ],
)
def test_default_risk(rows, charge):
    assert frtb(rows).default_risk == approx(charge)


def test_a_zero_risk_issuer_has_no_default_weight_in_the_reporting_currency():
    public = {"issuer_type": "government"}
    rows = [at_par("HOME", 100, **public), at_par("ABROAD", 100, currency="EUR", **public)]
    assert frtb(rows, standardised={"zero_risk_issuers": ["Firm"]}).default_risk == approx(0.06 * 75 * 1.1)


def test_an_issuer_with_two_ratings_takes_the_worse_with_a_warning():
    result = run([at_par("A", 100), at_par("B", 100, rating="BB")], FLAT, approaches=["frtb"])
    assert result.frtb.default_risk == approx(0.15 * 150)
    assert "Firm" in warned(result)["frtb_mixed_ratings"]


def test_a_net_long_takes_its_rating_from_the_longs_alone_and_a_net_short_from_the_shorts():
    assert frtb([at_par("A", 100, rating="A"), at_par("B", -20, rating="B")]).default_risk == approx(0.03 * 0.75 * 80)
    hedge = [at_par("C", -100, rating="B"), at_par("D", 20, rating="AAA"), at_par("E", 800, issuer="Other")]
    longs, shorts = 0.75 * 800, 0.75 * 80
    assert frtb(hedge).default_risk == approx(0.06 * longs - longs / (longs + shorts) * 0.30 * shorts)


def test_a_bond_future_offsets_default_risk_only_until_its_delivery():
    held = bond("B", 100e6, "2033-06-15", **CORPORATE)
    sold = held | {"id": "F", "type": "bond_future", "quantity": -100e6, "delivery": "2023-09-14"}
    assert run([held, sold], FLAT, approaches=["frtb"]).frtb.default_risk == approx(0.06 * 75e6 * (1 - 0.25))


def test_a_gold_forward_does_not_net_with_spot_and_has_no_rate_delta():
    terms = {"currency": "XAU", "maturity": "2024-06-14", "counter_currency": "USD", "forward_rate": 2090}
    rows = [position("BARS", "cash", 50_000, currency="XAU"), position("F", "fx_forward", -50_000, **terms)]
    delta = run(rows, FLAT | {"curve:XAU": series([0.0], ["1Y"])}, approaches=["frtb"]).frtb.delta
    weighted, low_correlation = 0.20 * 100e6, 2 * 0.99 - 1
    assert delta.of("low", "commodity") == approx(weighted * (2 - 2 * low_correlation) ** 0.5)
    assert [each.bucket for each in delta.buckets if each.risk_class == "girr"] == ["USD"]


def test_a_small_junk_holding_does_not_inflate_a_short_hedge():
    other = CORPORATE | {"issuer": "Other", "rating": "A"}
    rows = [
        bond("X", 1000, "2028-06-15", **CORPORATE),
        bond("Y", -1000, "2028-06-15", **other),
        bond("Z", -10, "2028-06-15", **other | {"rating": "BB", "seniority": "junior"}),
    ]
    hedge_ratio = 750 / (750 + 760)
    assert run(rows, FLAT, approaches=["frtb"]).frtb.default_risk == approx(0.06 * 750 - hedge_ratio * 0.03 * 760)


def test_doubts_about_an_issuers_default_bucket_or_rank_are_warned_of():
    rows = [
        bond("A", 1000, "2028-06-15"),
        bond("B", -1000, "2029-06-15", sector="other"),
        bond("C", 1000, "2028-06-15", **CORPORATE | {"sector": "covered"}),
    ]
    warnings = warned(run(rows, FLAT, approaches=["frtb"]))
    assert "Treasury" in warnings["frtb_mixed_sectors"]
    assert "C (row 4)" in warnings["frtb_covered_as_senior"]
