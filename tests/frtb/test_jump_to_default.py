import pytest
from pytest import approx

from tests.support.books import bond, curve_history, run

ISSUER = {"issuer": "Mining", "issuer_type": "corporate", "rating": "CCC", "sector": "materials"}


@pytest.mark.parametrize("quantity", [1000, -1000])
@pytest.mark.parametrize(("price", "loss"), [(40, 750 - 600), (20, 0)])
def test_a_bond_priced_under_its_recovery_neither_gains_nor_loses_on_default(quantity, price, loss):
    # MAR22.11: a long's loss is max(75% × 1,000 + P&L, 0), and a short's the mirror. At 20, the P&L is -800.
    rows = [bond("B", quantity, "2028-06-15", price=price, **ISSUER)]
    frtb = run(rows, {"curve:USD": curve_history()}, rulebook="basel-3", approaches=["frtb"]).frtb
    assert frtb.legs.jump_to_default.sum() == approx(loss * quantity / 1000)
    assert frtb.default_risk == approx(0.5 * loss if quantity > 0 else 0)  # MAR22.24: CCC weighs 50%
