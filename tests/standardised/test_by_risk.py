"""The positions and charges that supervisors' forms ask for."""

import numpy as np
import pytest
from pytest import approx

from capital_engine.standardised.sides import SIDES
from tests.calculation.equal_books import MARKET, one_of_every_type
from tests.support.books import bond, book_of, position, standardised, swap
from tests.support.default_swaps import cds, reference_bond
from tests.support.options import after, flat_market, future
from tests.support.sensitivities import charged, row

CLEAN = {"include_accrued": False}


def sides(figures):
    return [figures[side] for side in SIDES]


def leaves(tree, above=()):
    for key, each in tree.items():
        yield from leaves(each, (*above, key)) if isinstance(each, dict) else [((*above, key), each)]


@pytest.mark.parametrize("desks", ["AAA", "ABA", "ABC"])
@pytest.mark.parametrize(
    ("sold", "expected"), [(40, [130, 40, 90, 0]), (130, [130, 130, 0, 0]), (150.5, [130, 150.5, 0, 20.5])]
)
def test_long_and_short_rows_of_one_id_count_on_both_sides_wherever_they_are_booked(desks, sold, expected):
    rows = [bond("B", amount, "2030-06-15", book=desk) for amount, desk in zip((100, -sold, 30), desks, strict=True)]
    rates = standardised(rows, standardised=CLEAN).by_risk["rates"]["USD"]
    assert sides(rates["general"]) == sides(rates["specific"]["categories"]["charged_0"]) == approx(expected)


def test_all_positions_are_the_net_positions_of_the_longs_and_of_the_shorts_held_apart():
    rows = one_of_every_type(np.random.default_rng(1))
    factors = np.random.default_rng(2).choice([-0.25, -1, -2], len(rows))  # -1 closes the position
    opposite = [each | {"quantity": each["quantity"] * factor} for each, factor in zip(rows, factors, strict=True)]
    both, one, other = (dict(leaves(standardised(own, MARKET).by_risk)) for own in ([*rows, *opposite], rows, opposite))
    gross = {path: amount for path, amount in both.items() if path[-1] in SIDES[:2]}
    assert sum(amount > 0 for amount in gross.values()) > 50
    assert gross == approx({path: one[path] + other[path] for path in gross})


def test_a_closed_position_that_cannot_be_valued_is_counted_and_does_not_stop_the_run():
    unpriced = [position("ACME", "equity", amount) for amount in (10, -10)]
    assert standardised([bond("B", 100, "2030-06-15"), *unpriced]).by_risk["closed_not_valued"] == 1


def test_offsetting_rows_leave_a_loads_hash_as_it_was():
    netted, gross = ([bond("B", amount, "2030-06-15") for amount in amounts] for amounts in ([60], [100, -40]))
    assert book_of(netted).content_digest == book_of(gross).content_digest


def test_a_band_has_its_value_before_weighting_and_a_zone_of_duration_does_too():
    rows = [bond("LONG", 1000, "2026-01-15"), bond("SHORT", -300, "2026-02-15"), swap("SWAP", 500, "2033-06-15")]
    options = {"rulebook": "crr", "standardised": CLEAN}
    general = standardised(rows, **options).by_risk["rates"]["USD"]["general"]
    assert general["methods"]["maturity"]["bands"]["6"] == approx({"net_long": 1000, "net_short": 300})
    assert general["derivatives"] == approx({"all_long": 500, "all_short": 500})  # at notional, with no curve
    options["standardised"] = CLEAN | {"method": "duration"}
    zones = standardised(rows, **options).by_risk["rates"]["USD"]["general"]["methods"]["duration"]["zones"]
    assert [sides(zones[zone])[2:] for zone in "123"] == [approx(each) for each in ([0, 500], [1000, 300], [500, 0])]


def test_specific_risk_goes_by_its_rate_and_term_and_a_hedged_bond_stays_in_its_category():
    company = {"issuer_type": "corporate", "issuer": "Other"}
    rows = [
        bond("SOON", 1000, "2023-12-15", rating="A", **company),
        bond("LATER", -2000, "2025-06-15", rating="A", **company),
        bond("WEAK", 100, "2025-06-15", rating="B", **company),
        reference_bond("HEDGED", 500, price=100, rating="BB"),
        cds("HEDGE", -500, reference="HEDGED", rating="BB"),
    ]
    found = standardised(rows, flat_market(), rulebook="crr", standardised=CLEAN).by_risk["rates"]["USD"]["specific"]
    assert {name: [*sides(each)[2:], each["charge"]] for name, each in found["categories"].items()} == {
        "charged_0": [0, 0, 0],
        "qualifying_to_6M": approx([1000, 0, 2.5]),
        "qualifying_to_2Y": approx([0, 2000, 20]),
        "qualifying_beyond": [0, 0, 0],
        "charged_8": approx([500, 500, 0.2 * 0.08 * 500]),
        "charged_12": approx([100, 0, 12]),
    }


def test_a_share_nets_with_its_future_and_a_commodity_with_all_of_its_own():
    on = {"maturity": after(90)}
    rows = [
        position("ACME", "equity", 100),
        position("SOLD", "equity_future", -30, underlying="ACME", **on),
        position("INDEX", "equity_future", -1, underlying="WIDE", sector="index", **on),
        position("OIL", "commodity", 10, sector="liquid_fuel"),
        future("OIL-LATER", -15, 400),
    ]
    found = standardised(rows, flat_market()).by_risk
    [market] = found["equity"].values()
    assert sides(market["general"]["shares"]) == approx([10_000, 3000, 7000, 0])
    assert sides(market["general"]["indices"]) == approx([0, 4000, 0, 4000])
    assert market["general"]["derivatives"] == approx({"all_long": 0, "all_short": 7000})
    energy = found["commodity"]["groups"]["energy"]
    assert [*sides(energy), energy["charge"]] == approx([800, 1200, 0, 400, 0.15 * 400 + 0.03 * 2000])


def test_the_charges_are_after_scaling():
    found = standardised(
        [position("EUR", "cash", 100, currency="EUR"), position("AU", "cash", -1, currency="XAU")],
        flat_market(),
        rulebook="basel-3",
    )
    fx = found.by_risk["fx"]
    assert (fx["currencies"]["charge"], fx["gold"]["charge"]) == approx((1.2 * 0.08 * 110, 1.2 * 0.08 * 1900))


def test_frtbs_sums_net_each_factor_and_neither_net_nor_scale_a_jump_to_default():
    rows = [
        *(
            row("girr", "delta", "USD", "USD", amount, tenor=tenor)
            for amount, tenor in ((7, "5Y"), (-2, "5Y"), (-3, "1Y"))
        ),
        row("default", "", "corporate", "ACME", -40, rating="A", maturity_years=0.5),
        row("securitisation_default", "", "RMBS", "Tranche", 9, weight_pct=20),
    ]
    short_dated = [
        bond("B", 100, "2023-12-15", 0, 90, issuer="ACME", issuer_type="corporate", rating="A", currency="EUR")
    ]
    assert (charged(rows).unweighted.positive_delta["girr"], charged(rows).unweighted.negative_delta["girr"]) == (5, -3)
    sums = charged(rows, short_dated, flat_market()).unweighted
    assert sums.gross_long == approx({"ordinary": 1.1 * (0.75 * 100 - 10), "securitised": 9})
    assert sums.gross_short == {"ordinary": 40, "securitised": 0}
