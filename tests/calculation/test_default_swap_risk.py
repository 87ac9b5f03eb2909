"""Credit default swaps in VaR, the stresses and FRTB. Each is checked against the swap valued afresh."""

import numpy as np
import pytest
from pytest import approx

from tests.support.books import modelled, position, run, values, var_of, warned
from tests.support.credit import BBB_RULE, moving_market, stressed
from tests.support.default_swaps import cds
from tests.support.options import LARGE_CONSUMER, flat_market


def worth(row, market=None, **terms):
    return values([row | terms], market or flat_market()).market_value[0]


def frtb_of(rows):
    return run(rows, flat_market(), rulebook="basel-3", approaches=["frtb"])


@pytest.mark.parametrize(("move_bp", "spread_bp"), [(250, 390), (-500, 0), (10_000, 10_140)])
def test_a_scenario_reprices_a_swap_in_full_and_floors_its_spread_at_zero(move_bp, spread_bp):
    rows = [cds("LONG", 1e7, currency="EUR"), cds("SHORT", -3e6, "2023-09-20", currency="EUR")]
    scenario = {"spreads_bp": {"BBB": move_bp}, "rates_bp": {"EUR": 100}, "fx_pct": {"EUR": 10}}
    outcomes, _, _ = stressed(rows, flat_market(), {"moved": scenario})
    after = flat_market({"EUR": 0.035}, {"fx:EUR": 1.21})
    assert outcomes["moved"].pnl == approx(sum(worth(row, after, spread_bp=spread_bp) - worth(row) for row in rows))


@pytest.mark.parametrize("method", ["filtered-historical", "monte-carlo", "variance-covariance"])
def test_every_method_of_var_sees_the_spread(method):
    rows, market = [cds("SWAP", 1e7)], moving_market()
    assert var_of(rows, market, method=method, spreads=[BBB_RULE]).var_1d > 5 * var_of(rows, market).var_1d


def test_a_sovereigns_swap_with_no_spread_series_is_warned_of():
    result = modelled([cds("SWAP", 1e7, issuer_type="government", sector=None)], moving_market())
    assert "SWAP" in warned(result)["spread_risk_left_out"]


@pytest.mark.parametrize("spread_bp", [5, 140, 5000])
def test_frtbs_deltas_are_the_slopes_of_the_value_by_the_spread_and_by_the_curve(spread_bp):
    row = cds("SWAP", 1e7, currency="EUR", spread_bp=spread_bp)
    legs = frtb_of([row, cds("LONGER", 0.01, "2033-06-20")]).frtb.legs
    legs = legs.take(legs.currency == "EUR")
    by_spread = (worth(row, spread_bp=spread_bp + 0.1) - worth(row, spread_bp=spread_bp - 0.1)) / 2e-5
    by_rate = (worth(row, flat_market({"EUR": 0.02501})) - worth(row, flat_market({"EUR": 0.02499}))) / 2e-5
    assert legs.issuer_sensitivity.sum() == approx(by_spread, rel=1e-6)
    assert legs.rate_sensitivity.sum() == approx(by_rate, rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "loss_given_default", "scaling"),
    [
        ({}, 0.75, 1),
        ({"seniority": "junior"}, 1, 1),
        ({"maturity": "2023-12-20"}, 0.75, 188 / 365),
        ({"rating": "D"}, 0.75, 1),
        ({"spread_bp": 9000, "recovery_pct": 5}, 0.75, 1),
    ],
)
def test_jump_to_default_is_the_loss_on_the_notional_and_the_market_value(terms, loss_given_default, scaling):
    row = cds("SWAP", 1e7, **terms)
    expected = max(loss_given_default * 1e7 + worth(row), 0) * scaling
    assert frtb_of([row]).frtb.legs.jump_to_default.sum() == approx(expected)
    assert frtb_of([row | {"quantity": -1e7}]).frtb.legs.jump_to_default.sum() == approx(-expected)


@pytest.mark.parametrize(("rating", "bucket", "weight"), [("BBB", "investment grade", 0.06), ("B", "high yield", 0.3)])
def test_an_index_has_its_own_bucket_and_defaults_as_one_obligor_with_a_warning(rating, bucket, weight):
    row = cds("INDEX", 1e7, sector="index", rating=rating)
    result = frtb_of([row])
    assert set(result.frtb.legs.bucket) == {"", f"index, {bucket}"}
    assert result.frtb.default_risk == approx(weight * (0.75e7 + worth(row)))
    assert "INDEX" in warned(result)["frtb_index_as_obligor"]


@pytest.mark.parametrize("sector", ["consumer", "index", "sovereign"])
def test_a_fund_is_an_unrated_share_in_the_other_bucket_whatever_its_row_says(sector):
    result = frtb_of([position("ACME", "fund", 1000, **LARGE_CONSUMER | {"sector": sector})])
    assert np.array_equal(result.frtb.legs.bucket, ["other"])
    assert result.frtb.default_risk == approx(0.15 * 1000 * 100)
    assert not {"frtb_other_bucket", "frtb_index_default_risk"} & set(warned(result))
