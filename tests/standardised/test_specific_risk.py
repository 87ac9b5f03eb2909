"""MAR40.6: qualifying paper takes 0.25% to six months, 1% to two years, and 1.6% beyond."""

import pytest
from pytest import approx

from tests.support.books import bond, curve_history, modelled, standardised

QUALIFYING = {"issuer": "A bank", "issuer_type": "qualifying", "rating": "A"}
MARKET = {"curve:USD": curve_history()}


def test_a_short_adds_to_the_internal_models_specific_risk_as_a_long_does():
    rows = [bond("LONG", 1000, "2028-06-15", **QUALIFYING), bond("SHORT", -400, "2029-06-15", **QUALIFYING)]
    result = modelled(rows, MARKET)
    assert result.internal_model.specific_risk == approx(0.016 * (1000 + 400))
    assert result.specific.charge.tolist() == approx([0.016 * 1000, 0.016 * 400])


def test_a_bond_futures_specific_risk_runs_to_the_bonds_maturity_and_not_to_delivery():
    future = bond("F", 1000, "2028-06-15", type="bond_future", delivery="2023-09-15", **QUALIFYING)
    assert standardised([future], standardised={"include_accrued": False}).specific == approx(0.016 * 1000)


@pytest.mark.parametrize(("include_accrued", "value"), [(True, 1000 + 30 * 92 / 184), (False, 1000)])
def test_specific_risk_is_on_accrued_interest_only_if_the_bank_includes_it(include_accrued, value):
    # Half of a coupon of 30 has accrued: 92 of the 184 days from 15 March.
    rows = [bond("B", 1000, "2028-09-15", 6, **QUALIFYING)]
    assert standardised(rows, standardised={"include_accrued": include_accrued}).specific == approx(0.016 * value)
