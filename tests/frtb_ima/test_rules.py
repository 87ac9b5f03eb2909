"""The approach's rules, one at a time, on a position or two."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.track_record import PriorRun, recorded
from capital_engine.domain.market import Series
from tests.frtb_ima import plain_shortfall
from tests.frtb_ima.invented_bank import SEARCH_FROM, calculated_without_defaults, day, market, rows
from tests.support.books import TODAY, bill, bond, position, run, snapshot, warned

MARKET = market(1)
ROWS = {row["id"]: row | {"quantity": abs(row["quantity"]), "book": "Rates"} for row in rows(1)}


def result(*held, history=MARKET, runs=(), **settings):
    own = [ROWS[each] if isinstance(each, str) else each for each in held]
    return calculated_without_defaults(day(own, history, **{"desks": ["Rates"]} | settings), runs)


def classes(*held, **settings):
    return result(*held, **settings).frtb_ima.day.modellable.classes


def horizon(figures):
    return max(each.days for each in figures.full_current.by_horizon if each.es)


def paper(days):
    return ROWS["PAPER"] | {"maturity": TODAY + dt.timedelta(days), "price": 100 - days / 50}


@pytest.mark.parametrize(("days", "expected"), [(10, 10), (11, 20), (20, 20), (30, 40), (41, 60), (200, 60)])
def test_a_horizon_is_capped_at_the_positions_life_rounded_up(days, expected):
    assert horizon(classes(paper(days))["spread"]) == expected


def test_ten_days_of_a_price_are_compounded():
    prices = MARKET["price:BIG"].values[:, 0]
    losses = ROWS["BIG"]["quantity"] * prices[-1] * (1 - prices[10:] / prices[:-10])
    assert classes("BIG")["equity"].full_current.es == approx(plain_shortfall.es(losses[-250:]))


def test_ten_days_of_a_price_with_absolute_changes_are_added():
    prices = MARKET["price:OIL"].values[:, 0]
    losses = ROWS["OIL"]["quantity"] * (prices[:-10] - prices[10:])
    found = classes("OIL", internal_model={"absolute_changes": ["OIL"]})["commodity"]
    assert found.full_current.es == approx(2**0.5 * plain_shortfall.es(losses[-250:]))


def test_log_changes_in_a_rate_are_added_and_applied_to_todays_level():
    rates = MARKET["curve:USD-GOVT"].values[:, 2]
    zero = bill("ZERO", 10**6, TODAY + dt.timedelta(730), book="Rates")
    losses = 10**6 * (np.exp(-2 * rates[-1]) - np.exp(-2 * rates[-1] * rates[10:] / rates[:-10]))
    found = classes(zero, internal_model={"yield_changes": "log"})["rates"]
    assert found.full_current.es == approx(plain_shortfall.es(losses[-250:]))


def test_a_share_and_its_future_hedge_only_over_the_horizon_that_they_share():
    small = ROWS["BIG"] | {"size": "small"}
    future = {"id": "F", "type": "equity_future", "underlying": "BIG", "maturity": TODAY + dt.timedelta(5)}
    by_horizon = classes(small, small | future | {"quantity": -small["quantity"]})["equity"].full_current.by_horizon
    assert by_horizon[0].es < 0.01 * by_horizon[1].es


def test_gold_is_a_commodity_however_it_is_entered():
    as_commodity = position("GOLD", "commodity", ROWS["GOLD"]["quantity"], sector="precious_metal", book="Rates")
    history = MARKET | {"price:GOLD": MARKET["fx:XAU"]}
    as_cash = classes("GOLD")
    assert as_cash["commodity"].stressed == approx(classes(as_commodity, history=history)["commodity"].stressed)
    assert (as_cash["fx"].stressed, horizon(as_cash["commodity"])) == (0, 20)


def test_a_class_with_no_long_history_is_scaled_as_the_book_is():
    found = result("T10", "NEW")
    whole, equity = found.frtb_ima.day.modellable.whole, found.frtb_ima.day.modellable.classes["equity"]
    assert equity.stressed == approx(equity.full_current.es * whole.stressed / whole.full_current.es)
    assert "equity" in warned(found)["ima_class_not_in_reduced_set"]
    assert found.frtb_ima.day.shares.imcc.sum() == approx(found.frtb_ima.day.modellable.imcc)


def test_an_empty_reduced_set_is_refused():
    with pytest.raises(Refusal, match="Load more history of NEW") as refused:
        result("NEW")
    assert refused.value.code == "no_reduced_set"


def test_a_series_own_proxy_brings_it_into_the_reduced_set_and_a_fallback_does_not():
    own = result("T10", "NEW", internal_model={"proxies": {"NEW": "BIG"}})
    fallback = result("T10", "NEW", internal_model={"fallback_proxies": {"prices": "BIG"}})
    assert [each.frtb_ima.day.modellable.not_in_reduced_set for each in (own, fallback)] == [(), ("NEW",)]


def test_a_reduced_set_that_explains_under_three_quarters_is_warned_of():
    assert "ima_reduced_set_too_small" in warned(result(ROWS["T10"] | {"quantity": 10**5}, "NEW"))
    assert "ima_reduced_set_too_small" not in warned(result("T10", ROWS["NEW"] | {"quantity": 10}))


def test_the_search_uses_no_change_from_before_it_begins():
    later = SEARCH_FROM + dt.timedelta(450)
    assert result("T10").frtb_ima.day.modellable.stress_from < later
    assert result("T10", search_from=later).frtb_ima.day.modellable.stress_from >= later


def test_a_book_whose_every_factor_fails_bears_only_stress_losses():
    found = result("T10", non_modellable=["USD-GOVT"]).frtb_ima
    assert (found.day.modellable.imcc, found.terms.model) == (0, found.day.non_modellable.ses)
    assert {each.horizon for each in found.day.non_modellable.factors if each.loss} == {20}


def test_a_failed_factors_horizon_is_not_capped():
    [failed] = result(paper(15), non_modellable=["SPREAD:HY"]).frtb_ima.day.non_modellable.factors
    assert failed.loss == approx(6**0.5 * failed.alone.es)


def test_a_failed_factor_with_too_few_scenarios_needs_a_proxy():
    short = MARKET | {"price:NEW": Series(MARKET["price:NEW"].dates[-259:], MARKET["price:NEW"].values[-259:], ())}
    with pytest.raises(Refusal, match=r"needs 259 daily changes.*there are 258"):
        result("NEW", history=short, non_modellable=["NEW"])
    found = result("NEW", history=short, non_modellable=["NEW"], internal_model={"proxies": {"NEW": "BIG"}})
    assert found.frtb_ima.day.non_modellable.ses > 0


def test_a_failed_factor_that_shortens_the_others_search_is_named():
    assert "NEW from" in warned(result("BIG", "NEW", non_modellable=["BIG", "NEW"]))["stress_search_cut_short"]


def test_a_question_about_one_desk_that_cannot_be_answered_does_not_stop_the_run():
    found = result("T10", ROWS["NEW"] | {"book": "Young"}, desks=["Rates", "Young"])
    assert "Some figures of Rates are left blank" in warned(found)["ima_desk_not_measured"]
    assert [each.desk for each in found.frtb_ima.choices] == ["Young"]


def test_a_desk_that_is_not_approved_changes_nothing_in_the_model():
    other = ROWS["FRESH"] | {"book": "Treasury", "spread_series": "NEVER-LOADED"}
    assert result("T10", other).frtb_ima.terms.model == approx(result("T10").frtb_ima.terms.model)


@pytest.mark.parametrize("settings", [{"ineligible": ("Rates",)}, {"desks": []}, {"desks": ["Misspelt"]}])
def test_with_no_eligible_desk_the_charge_is_the_standardised_one_and_a_breach(settings):
    found = result("T10", "BIG", **settings)
    assert found.frtb_ima.charge == approx(found.frtb.charge)
    assert "make up 0.0%" in warned(found)["too_little_modelled"]
    assert ("ima_desk_not_in_book" in warned(found)) == (settings.get("desks") == ["Misspelt"])


@pytest.mark.parametrize(
    ("held", "is_left_out"),
    [
        (ROWS["GOOD"] | {"spread_series": None}, True),
        (ROWS["FRAIL"] | {"spread_series": None}, True),  # a government's, far above the curve
        (ROWS["T10"], False),
        (ROWS["GOOD"], False),
    ],
)
def test_debt_with_no_spread_series_makes_the_charge_provisional(held, is_left_out):
    found = result(held)
    assert ("ima_spread_risk_left_out" in warned(found)) == is_left_out
    assert ("some modelled debt has no spread series" in found.frtb_ima.provisional_because) == is_left_out


def test_an_option_with_no_volatility_series_is_warned_of():
    assert "BIG-CALL" in warned(result(ROWS["BIG-CALL"] | {"volatility_series": None}))["ima_vega_left_out"]


def test_a_setting_that_names_no_factor_is_warned_of():
    found = result("GOOD", non_modellable=["IG"], idiosyncratic=["USD-GOVT:5Y", "SPREAD:IG"])
    said = [each.message for each in found.notices if each.code == "setting_without_effect"]
    assert ("desks: IG." in said[0], said[1].endswith("desks: USD-GOVT:5Y.")) == (True, True)


def earlier_run(days_ago, **figures):
    date = TODAY - dt.timedelta(days_ago)
    return PriorRun(1000 - days_ago, date, False, False, (), tuple(recorded("frtb_ima", date, figures)))


def test_imcc_is_averaged_over_sixty_runs_and_default_risk_over_twelve_weeks():
    runs = [earlier_run(ago, imcc=1e6 * (ago < 120), ses=ago, default_risk=ago) for ago in range(140, 0, -2)]
    found = result("T10", runs=(*runs, earlier_run(1)), add_on=0.25).frtb_ima
    means = (59e6 + found.day.modellable.imcc) / 60, sum(range(2, 120, 2)) / 60, sum(range(2, 84, 2)) / 42
    assert tuple(vars(found.terms.means).values()) == approx(means)
    assert found.terms.model == approx(1.75 * means[0] + means[1] + means[2])


@pytest.mark.parametrize(
    ("approaches", "words"), [(["frtb_ima"], "needs frtb beside it"), (["frtb", "frtb_ima"], "in capital.toml")]
)
def test_the_approach_is_refused_without_what_it_needs(approaches, words):
    with pytest.raises(Refusal, match=words):
        run([bond("B", 100, "2030-01-01")], MARKET, approaches=approaches, rulebook="basel-3")


def test_no_rulebook_runs_it_by_default_and_an_older_one_borrows_its_tables():
    assert "frtb_ima" not in snapshot([ROWS["T10"]], MARKET, rulebook="basel-3").approaches
    older = snapshot([ROWS["T10"]], MARKET, approaches=["frtb", "frtb_ima"], rulebook="basel-2").rulebook
    found = calculated_without_defaults(replace(day([ROWS["T10"]], MARKET, desks=["Rates"]), rulebook=older))
    assert found.frtb_ima.charge == result("T10").frtb_ima.charge
