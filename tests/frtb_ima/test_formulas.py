"""The approach's formulas, against arithmetic."""

from dataclasses import replace

import numpy as np
import pytest

from capital_engine.frtb_ima.charge import Division, ImaCharge, ModelFigures, surcharge_factor
from capital_engine.frtb_ima.non_modellable import ses_of
from capital_engine.frtb_ima.shortfall import (
    adjusted_for_liquidity,
    calibrated_to_stress,
    es_of_each_period,
    imcc_of,
    worst_periods,
)
from capital_engine.rules.loading import load_rulebook
from tests.frtb_ima import plain_shortfall

RULES = load_rulebook("basel-3").frtb_ima
K = surcharge_factor(["Green", "Amber"], ["Amber"], {"Green": 150, "Amber": 100}, RULES.charge.surcharge_weight)
TERMS = ImaCharge(
    Division(("Amber", "Green"), ModelFigures(100, 20, 30), 250, 40, 300), ModelFigures(90, 15, 30), 1.76, K
)


def divided(**figures):
    return replace(TERMS, division=replace(TERMS.division, **figures))


def test_the_seventh_worst_loss_counts_a_quarter():
    [es] = es_of_each_period(np.arange(1.0, 251), RULES.shortfall)
    assert es == pytest.approx((250 + 249 + 248 + 247 + 246 + 245 + 244 / 4) / 6.25)


def test_expected_shortfall_is_never_under_zero():
    assert es_of_each_period(-np.arange(1.0, 251), RULES.shortfall) == [0]


@pytest.mark.parametrize("seed", range(3))
def test_each_period_has_the_shortfall_that_sorting_it_gives(seed):
    losses = np.random.default_rng(seed).standard_t(3, (2, 400)).round(1)
    expected = plain_shortfall.es(plain_shortfall.periods(losses))
    assert es_of_each_period(losses, RULES.shortfall) == pytest.approx(expected, rel=1e-12)


def test_of_periods_that_are_as_good_as_equal_the_earliest_is_taken():
    assert worst_periods(np.array([[1, 5 - 1e-8, 5 - 1e-10, 5]]), RULES.shortfall)[0, [0, -1]].tolist() == [2, 251]


def test_each_horizon_counts_for_the_days_that_it_adds():
    found = adjusted_for_liquidity(np.array([10.0, 8, 6, 4, 2]), RULES.shortfall)
    assert found == pytest.approx((100 + 64 + 2 * 36 + 2 * 16 + 6 * 4) ** 0.5)


def test_stress_is_scaled_up_to_the_full_set_and_never_down():
    book, rates, equity = (calibrated_to_stress(*own) for own in ((12, 10, 8), (6, 5, 4), (5, 4, 5)))
    assert (book, rates, equity) == (15, 7.5, 5)
    assert imcc_of(book, [rates, equity], RULES.shortfall) == 13.75


def test_only_idiosyncratic_losses_add_up_as_uncorrelated():
    found = ses_of(np.array([3.0, 4]), np.array([5.0, 12]), np.array([1.0, 2, 2]), RULES.non_modellable)
    assert found == pytest.approx(5 + 13 + (3**2 + 0.64 * 9) ** 0.5)


def test_an_amber_desk_costs_part_of_what_the_model_saves():
    assert (TERMS.model, K) == pytest.approx((1.76 * 90 + 15 + 30, 0.5 * 100 / 250))
    assert (TERMS.surcharge, TERMS.charge) == pytest.approx((0.2 * (250 - 203.4), 203.4 + 9.32 + 40))


def test_a_day_far_above_the_means_is_charged_as_it_is():
    assert divided(today=ModelFigures(170, 20, 45)).model == 170 + 20 + 45


def test_default_risk_is_at_least_its_mean():
    assert divided(today=ModelFigures(100, 20, 10)).model == pytest.approx(203.4)


def test_the_whole_banks_standardised_charge_is_a_cap():
    assert divided(standardised_all=240).charge == 240


def test_the_cap_does_not_relieve_a_model_that_asks_more_than_the_standardised_approach():
    terms = divided(standardised_modelled=200, standardised_all=230)
    assert (terms.surcharge, terms.charge) == pytest.approx((0, 230 + 3.4))


def test_earlier_days_are_not_charged_once_no_desk_is_modelled():
    terms = divided(desks=(), today=ModelFigures(0, 0, 0), standardised_modelled=0, standardised_others=300)
    assert (terms.charge, terms.modelled_pct) == (300, 0)
