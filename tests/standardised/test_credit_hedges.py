"""Specific risk of credit default swaps, and their offsets against the reference bond (MAR40.17–40.20)."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from capital_engine.standardised.specific_risk import specific_charges_per_unit
from tests.support.books import run, snapshot, warned
from tests.support.default_swaps import FIVE_YEARS, cds, reference_bond
from tests.support.options import flat_market

BOND = reference_bond("BOND", 10e6)
ALONE = 0.016 * 10.4e6


def charged(rows):
    return run(rows, flat_market(), approaches=["standardised"])


def hedge(id, quantity, maturity=FIVE_YEARS, **terms):
    return cds(id, quantity, maturity, reference="BOND") | terms


def test_a_swap_is_charged_on_its_notional_at_its_own_maturity_and_has_no_general_risk():
    result = charged([cds("LONG", 1e6), cds("SHORT", -2e6, "2024-06-20"), cds("GONE", 1e6, rating="D", issuer="Gone")])
    assert result.standardised.specific == approx(0.016 * 1e6 + 0.01 * 2e6 + 0.12 * 1e6)
    assert result.standardised.general == 0


@pytest.mark.parametrize(
    ("swaps", "expected"),
    [
        ([hedge("A", -10e6)], 0.2 * ALONE),
        ([hedge("A", -4e6)], (0.2 * 0.4 + 0.6) * ALONE),
        ([hedge("A", -15e6)], 0.2 * ALONE + 0.016 * 5e6),
        ([hedge("A", -10e6, "2026-06-20")], ALONE),
        ([hedge("A", -10e6, currency="EUR")], ALONE + 0.016 * 1e6),  # 11m dollars
        ([hedge("A", 10e6)], ALONE + 0.016 * 10e6),
        ([hedge("A", -6e6), hedge("B", -6e6)], 0.2 * ALONE + 0.016 * 2e6),
        ([hedge("A", -6e6, "2024-06-20"), hedge("B", -6e6)], (0.2 * 0.6 + 0.4) * ALONE + 0.01 * 2e6),
    ],
    ids=["matched", "part", "over", "shorter", "other currency", "same way", "face used once", "matched first"],
)
def test_a_hedge_is_offset_on_the_lesser_of_face_and_notional(swaps, expected):
    result = charged([BOND, *swaps])
    assert result.standardised.specific == approx(expected)
    assert sum(each.gross_value * each.rate_pct / 100 for each in result.specific_categories) == approx(expected)


def test_the_swap_pays_when_its_charge_is_the_larger():
    specific = charged([reference_bond("BOND", -10e6, price=80), hedge("SWAP", 10e6)]).specific
    assert specific.charge == approx([0, 0.2 * 0.016 * 10e6])


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"reference": "ELSEWHERE"}, "reference_not_held"),
        ({"issuer": "Another"}, "reference_mismatch"),
        ({"sector": "index"}, "reference_mismatch"),
        ({"reference": "SWAP"}, "reference_mismatch"),
    ],
)
def test_a_reference_that_is_not_the_issuers_bond_gives_no_offset_and_says_so(terms, code):
    result = charged([BOND | {"sector": None}, hedge("SWAP", -10e6, **{"sector": None} | terms)])
    assert result.standardised.specific == approx(ALONE + 0.016 * 10e6)
    assert "SWAP" in warned(result)[code]


def test_a_desk_has_only_the_offsets_within_it():
    result = charged([BOND | {"book": "A"}, hedge("OWN", -5e6, book="A"), hedge("OTHER", -5e6, book="B")])
    assert result.standardised.specific == approx(0.2 * ALONE)
    assert [desk.figures["specific"] for desk in result.desks] == approx([0.6 * ALONE, 0.016 * 5e6])


def test_the_gradients_are_the_charges_slopes_and_share_it_out_even_where_a_hedge_is_exact():
    ends = (FIVE_YEARS, "2024-06-20", "2026-06-20", FIVE_YEARS)
    rows = [reference_bond(name, 1, price=price) for name, price in (("B0", 104), ("B1", 80))]
    rows += [cds(f"S{place}", 1, ends[place // 2], reference=f"B{place % 2}") for place in range(8)]
    day = snapshot(rows, flat_market())
    rates = specific_charges_per_unit(day.valuation(need_all_sources=True), day.settings, day.rulebook)
    random, steps = np.random.default_rng(1), 1e-4 * np.eye(len(rows))
    for whole in random.choice([-3.0, -2, -1, 1, 2, 3], (40, len(rows))):
        assert rates.gradients(whole) @ whole == approx(rates.for_quantity(whole).charge.sum())
        held = whole + random.uniform(-0.4, 0.4, len(rows))
        up, down = (rates.charges(sparse.csr_array(held + side * steps)) for side in (1, -1))
        assert rates.gradients(held) == approx((up - down) / 2e-4, abs=1e-9)
