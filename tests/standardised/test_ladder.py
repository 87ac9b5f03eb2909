import datetime as dt
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from capital_engine.rules.loading import load_rulebook
from capital_engine.standardised.ladder import PARTS, fill_bands, offset_bands
from capital_engine.standardised.time_bands import band_of_duration
from tests.support.books import (
    TODAY,
    bill,
    bond,
    curve_history,
    position,
    random_bonds,
    run,
    scaled,
    series,
    standardised,
    swap,
)

BASEL = load_rulebook("basel-2")
# ADGM PRU A6.2.18 and A6.2.22.
ADGM_LONGS = np.array([100, 200, 300, 400, 100, 200, 300, 100, 200, 300, 100, 200, 300])
ADGM_SHORTS = np.array([50, 100, 200, 300, 200, 300, 400, 100, 200, 100, 200, 100, 300])
ADGM_DURATIONS = np.array([0, 0.2, 0.4, 0.7, 1.4, 2.2, 3.0, 3.65, 4.65, 5.8, 7.5, 9.75, 14.5])
# The 1996 amendment, example C.2.
BASEL_1996 = [
    bond("QUALIFYING", 13_333_333.33, "2031-06-15", 8, issuer_type="qualifying"),
    bond("GOVERNMENT", 75_000_000, "2023-08-15", 7),
    swap("SWAP", -150_000_000, "2031-06-15", next_reset="2024-03-15"),
    bond("FUTURE", 50_000_000, "2027-06-15", type="bond_future", delivery="2023-12-15"),
]
CLEAN = {"include_accrued": False}


def ladder_of(bands, amounts, method="maturity"):
    return offset_bands(fill_bands("USD", np.array(bands), np.array(amounts, float), method, BASEL), method, BASEL)


def slots(row, market=None, **options):
    legs = standardised([row], market, **options).legs
    return sorted(zip(legs.currency, legs.band.tolist(), legs.amount.round(6).tolist(), strict=True))


def test_the_adgm_maturity_example():
    ladder = ladder_of([*range(1, 14)] * 2, [*ADGM_LONGS, *-ADGM_SHORTS])
    assert ladder.charge == approx(13.285)


def test_the_adgm_duration_example():
    bands = band_of_duration(ADGM_DURATIONS, BASEL.ladder.low_coupon_limits) + 1
    ladder = ladder_of([*bands] * 2, [*ADGM_LONGS * ADGM_DURATIONS, *-ADGM_SHORTS * ADGM_DURATIONS], "duration")
    assert ladder.charge == approx(11.582875)


def test_wibowos_table_4_2_from_its_banded_positions():
    assert ladder_of([3, 6, 7, 8, 9], [1_679_963, 590_450, 1_136_836, 5_182_704, 257_503]).charge == approx(
        193_525, abs=1
    )


def test_the_1996_example():
    [ladder] = standardised(BASEL_1996, standardised=CLEAN).ladders
    assert [ladder.part(part) for part in PARTS] == approx([50_000, 80_000, 450_000, 1_000_000, 3_000_000], abs=0.01)
    assert ladder.charge == approx(4_580_000, abs=0.01)


@pytest.mark.parametrize(
    ("weighted", "adjacent", "zones_1_3", "net"),
    [
        # Zone 1's 70 meets zone 2's 50 first, which leaves 20 for zone 3.
        ((70, -50, -60), 0.4 * 50, 20, 40),
        # Zone 3's 60 meets zone 2's 50 first, which leaves 10 for zone 1.
        ((70, 50, -60), 0.4 * 50, 10, 60),
    ],
)
def test_adjacent_zones_offset_before_zones_1_and_3(weighted, adjacent, zones_1_3, net):
    ladder = ladder_of([4, 5, 9], np.divide(weighted, [0.007, 0.0125, 0.0325]))  # MAR40.26: one band of each zone
    assert [ladder.part(part) for part in PARTS] == approx([0, 0, adjacent, zones_1_3, net])


def test_the_eus_150_percent_makes_the_1996_example_5_080_000():
    assert standardised(BASEL_1996, standardised=CLEAN, rulebook="crr").general == approx(5_080_000, abs=0.01)


@pytest.mark.parametrize(
    ("maturity", "coupon", "band"),
    [
        ("2023-07-15", 5, 1),
        ("2023-07-16", 5, 2),
        ("2025-06-15", 3, 5),
        ("2025-06-16", 3, 6),
        ("2044-01-15", 5, 13),
        (TODAY + dt.timedelta(693), 2.99, 5),
        (TODAY + dt.timedelta(694), 2.99, 6),
        ("2044-01-15", 0, 15),  # 1.9 × 365 = 693.5
    ],
)
def test_upper_limits_are_inclusive_and_low_coupons_have_their_own(maturity, coupon, band):
    assert slots(bond("B", 100, maturity, coupon), standardised=CLEAN) == [("USD", band, 100)]


@pytest.mark.parametrize(
    ("row", "legs"),
    [
        (bill("B", 100, "2025-06-01", price=90), [("USD", 6, 90)]),
        (
            bond("N", 100, "2033-06-15", None, 99, type="frn", next_reset="2023-12-15", floating_rate_pct=5),
            [("USD", 3, 99)],
        ),
        (swap("S", 100, "2028-06-15"), [("USD", 3, -100), ("USD", 8, 100)]),
        (
            position("F", "fra", 100, coupon_pct=5, delivery="2023-09-15", maturity="2024-03-15"),
            [("USD", 2, -100), ("USD", 4, 100)],
        ),
        (
            position("E", "rate_future", -100, delivery="2023-09-15", maturity="2023-12-15"),
            [("USD", 2, 100), ("USD", 3, -100)],
        ),
        (
            bond("T", 100, "2028-06-15", price=104, type="bond_future", delivery="2023-09-15"),
            [("USD", 2, -104), ("USD", 8, 104)],
        ),
        (position("R", "repo", -100, coupon_pct=5, issue_date="2023-06-01", maturity="2023-08-01"), [("USD", 2, -100)]),
        (
            position(
                "X", "fx_forward", 100, currency="EUR", maturity="2024-03-15", counter_currency="USD", forward_rate=1.2
            ),
            [("EUR", 4, 110), ("USD", 4, -120)],
        ),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_each_type_enters_the_ladder_as_the_rules_say(row, legs):
    assert slots(row, {"fx:EUR": series([1.1])}) == legs


def test_the_duration_method_weights_value_by_duration_and_shift():
    duration_of_par_bond = (1 - 1.025**-10) / 0.05  # 4.38 years, where the shift is 0.70%
    found = standardised([bond("B", 1000, "2028-06-15")], standardised={"method": "duration"})
    assert found.general == approx(1000 * duration_of_par_bond * 0.007)


def test_currencies_do_not_offset():
    rows = [bond("A", 110, "2028-06-15"), bond("B", -100, "2028-06-15", currency="EUR")]
    assert standardised(rows, {"fx:EUR": series([1.1])}).general == approx(2 * 110 * 0.0275)


def test_a_swap_hedge_offsets_in_the_ladder_and_cuts_var():
    held, market = [bond("B", 1e6, "2030-06-15")], {"curve:USD": curve_history()}
    alone, hedged = (
        run(rows, market, internal_model={"volatility": "ewma"})
        for rows in (held, [*held, swap("S", -1e6, "2030-06-15")])
    )
    assert alone.standardised.general == approx(32_500)
    assert hedged.standardised.general < alone.standardised.general / 4
    assert hedged.internal_model.var.var_1d < alone.internal_model.var.var_1d / 10


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["maturity", "duration"]))
def test_mirroring_keeps_the_charge_doubling_doubles_it_and_order_changes_nothing(seed, method):
    rows = random_bonds(seed, 25)

    def charge(rows):
        return standardised(rows, standardised={"method": method}).charge

    as_held = charge(rows)
    assert charge(scaled(rows, -1)) == approx(as_held)
    assert charge(scaled(rows, 2)) == approx(2 * as_held)
    assert charge(random.Random(seed).sample(rows, len(rows))) == as_held


def test_zone_2_offsets_zone_1_before_zone_3():
    # Zone 2's short of 50 meets all of zone 1's 30, which leaves 20 for zone 3's 60.
    ladder = ladder_of([4, 5, 9], np.divide([30, -50, 60], [0.007, 0.0125, 0.0325]))
    matched = {offset.step: offset.amount for offset in ladder.offsets}
    assert (matched["zones_1_2"], matched["zones_2_3"], matched["net"]) == approx((30, 20, 40))
