import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from capital_engine.internal_model import attribution
from capital_engine.internal_model.var import moments, variance_covariance
from capital_engine.internal_model.var.variance_mapping import variance_weight
from capital_engine.revaluation import pnl
from tests.support.books import (
    TODAY,
    bill,
    bond,
    curve_history,
    modelled,
    position,
    price_history,
    random_bonds,
    run,
    scaled,
    series,
    snapshot,
    var_of,
    warned,
)

METHODS = ("variance-covariance", "historical", "filtered-historical", "monte-carlo")
CURVE = {"curve:USD": curve_history()}
MARKET = CURVE | {
    "curve:EUR": curve_history(seed=5, level=0.02),
    "fx:EUR": price_history(1.1, seed=6),
    "price:SHARE": price_history(50),
}
MIXED = [
    bond("LONG", 1e6, "2031-02-15", book="Rates"),
    bond("SHORT", -7e5, "2026-08-15", book="Rates"),
    bond("EURO", 4e5, "2029-03-15", 3, currency="EUR", book="Foreign"),
    position("SHARE", "equity", -2000, book="Foreign"),
]
FIVE_YEAR_ZERO = [bill("Z", 1e6, TODAY + dt.timedelta(5 * 365))]


def five_year_changes(count=500):
    return np.diff(CURVE["curve:USD"].values[:, 3])[-count:]


def five_year_losses(changes):
    return 1e6 * np.exp(-5 * CURVE["curve:USD"].values[-1, 3]) * (1 - np.exp(-5 * changes))


def test_a_zero_on_a_vertex_has_the_textbook_var():
    sigma = 1e6 * np.exp(-5 * 0.046) * 5 * five_year_changes().std(ddof=1)
    found = var_of(FIVE_YEAR_ZERO, CURVE, volatility="sample", tail="normal")
    assert (found.var_1d, found.var_95_1d, found.var_10d) == approx(
        (2.326348 * sigma, 1.644854 * sigma, np.sqrt(10) * 2.326348 * sigma)
    )
    assert found.es_1d == approx(sigma * norm.pdf(norm.ppf(0.975)) / 0.025)


def test_log_changes_are_multiplied_by_the_rates_level():
    volatility = np.diff(np.log(CURVE["curve:USD"].values[:, 3]))[-500:].std(ddof=1)
    found = var_of(FIVE_YEAR_ZERO, CURVE, volatility="sample", tail="normal", yield_changes="log")
    assert found.var_1d == approx(2.326348 * 1e6 * np.exp(-5 * 0.046) * 5 * 0.046 * volatility)


def test_historical_var_is_the_weibull_quantile_and_names_its_days():
    losses, found = five_year_losses(five_year_changes()), var_of(FIVE_YEAR_ZERO, CURVE, method="historical")
    assert found.var_1d == approx(np.quantile(losses, 0.99, method="weibull"))
    assert found.es_1d == approx((np.sort(losses)[-12:].sum() + np.sort(losses)[-13] / 2) / 12.5)  # 2.5% of 500
    assert [each.date for each in found.scenarios] == CURVE["curve:USD"].dates[-500:][np.argsort(-losses)[4:6]].tolist()


def test_expected_shortfall_is_not_diluted_by_days_that_tie_at_its_edge():
    prices = np.full(501, 100.0)
    prices[100:] = 90  # one loss of 10%, and 499 days of nothing
    found = var_of([position("A", "equity", 1000)], {"price:A": series(prices)}, method="historical")
    assert found.es_1d == approx(0.1 * 90_000 / 12.5)


def test_filtered_historical_var_rescales_each_change_to_tomorrows_volatility():
    changes = five_year_changes()
    variances = [np.mean(changes**2)]
    for change in changes:
        variances.append(0.94 * variances[-1] + 0.06 * change**2)
    losses = five_year_losses(changes * np.sqrt(variances[-1] / np.array(variances[:-1])))
    assert var_of(FIVE_YEAR_ZERO, CURVE, method="filtered-historical").var_1d == approx(
        np.quantile(losses, 0.99, method="weibull")
    )


def test_monte_carlo_is_near_the_normal_var_even_on_a_singular_covariance():
    twins = {"price:A": price_history(50), "price:B": price_history(50)} | CURVE
    rows = [position("A", "equity", 1000), position("B", "equity", 500), *FIVE_YEAR_ZERO]
    assert var_of(rows, twins, method="monte-carlo").var_1d == approx(
        var_of(rows, twins, tail="normal").var_1d, rel=0.015
    )


def test_simulation_agrees_with_repricing_every_flow_in_every_scenario(monkeypatch):
    monkeypatch.setattr(pnl, "_CELLS_AT_ONCE", 3000)
    valuation = snapshot(MIXED, MARKET).valuation(need_all_sources=True)
    losses = np.zeros((len(MIXED), 500))
    for leg, years, value in zip(valuation.flows.leg, valuation.flows.years, valuation.present_value, strict=True):
        history, instrument = MARKET[valuation.source[leg]], valuation.legs.instrument[leg]
        levels = (
            np.array([-years * np.interp(years, history.years, row) for row in history.values])
            if history.tenors
            else np.log(history.values[:, 0])
        )
        levels += np.log(MARKET["fx:EUR"].values[:, 0]) if valuation.legs.currency[leg] == "EUR" else 0
        losses[instrument] -= (
            value * valuation.unit_face[leg] * valuation.book.quantity[instrument] * np.expm1(np.diff(levels)[-500:])
        )
    found = var_of(MIXED, MARKET, method="historical")
    assert found.var_1d == approx(np.quantile(losses.sum(axis=0), 0.99, method="weibull"))
    assert found.positions.standalone_var == approx(np.quantile(losses, 0.99, axis=1, method="weibull"))


@pytest.mark.parametrize(
    "options",
    [
        *({"method": m} for m in METHODS),
        {"tail": "factor-skew"},
        {"mapping": "variance"},
        {"floor_at_equal_weights": True},
    ],
    ids=str,
)
def test_components_add_up_by_factor_position_and_desk(options):
    found = var_of(MIXED, MARKET, **options)
    for parts in (
        [f.component_var for f in found.factors],
        found.positions.component_var,
        [d.component_var for d in found.desks],
    ):
        assert sum(parts) == approx(found.var_1d)
    assert 0 < found.var_1d < found.undiversified_var_1d


def test_standalone_var_is_that_of_the_position_or_desk_alone(monkeypatch):
    monkeypatch.setattr(variance_covariance, "_HOLDINGS_AT_ONCE", 3)
    monkeypatch.setattr(moments, "_SERIES_AT_ONCE", 2)
    whole, rates_alone = var_of(MIXED, MARKET), var_of(MIXED[:2], MARKET).var_1d
    assert whole.positions.standalone_var == approx(
        [var_of([row], MARKET).var_1d for row in sorted(MIXED, key=lambda row: row["id"])]
    )
    foreign, rates = whole.desks
    assert (rates.standalone_var, foreign.marginal_var) == approx((rates_alone, whole.var_1d - rates_alone))


def test_marginal_var_is_the_slope_of_var():
    before, after = (
        var_of([MIXED[0] | {"quantity": face}, *MIXED[1:]], MARKET, tail="normal") for face in (1e6, 1e6 + 1)
    )
    assert before.positions.marginal_var[1] == approx(after.var_1d - before.var_1d, rel=1e-4)


def test_only_the_largest_contributors_to_a_factor_are_kept(monkeypatch):
    monkeypatch.setattr(attribution, "CONTRIBUTORS_KEPT", 2)
    rows = [FIVE_YEAR_ZERO[0] | {"id": f"Z{n}", "quantity": face} for n, face in enumerate([5, -9, 1, 7])]
    assert var_of(rows, CURVE).contributors.instrument.tolist() == [1, 3]


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_mapping_keeps_present_value_and_rate_sensitivity(seed):
    rows = random_bonds(seed, 12)
    valuation = snapshot(rows, CURVE).valuation(need_all_sources=True)
    present = valuation.present_value * valuation.book.quantity[valuation.legs.instrument[valuation.flows.leg]]
    by_sensitivity, by_variance = var_of(rows, CURVE), var_of(rows, CURVE, mapping="variance")
    assert sum(factor.exposure for factor in by_sensitivity.factors) == approx(-present @ valuation.flows.years)
    assert sum(factor.mapped_value for factor in by_variance.factors) == approx(present.sum())


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_doubling_the_book_doubles_every_charge_and_row_order_changes_none(seed):
    def charges(rows):
        return np.array(
            [
                each.charge
                for each in run(rows, CURVE, rulebook="basel-3", internal_model={"volatility": "ewma"}).adequacy
            ]
        )

    rows = random_bonds(seed, 12)
    assert charges(scaled(rows, 2)) == approx(2 * charges(rows))
    assert (charges(rows[::-1]) == charges(rows)).all()


@pytest.mark.parametrize(
    ("lower", "upper", "correlation", "weight"), [(1, 1, 0.9, 1), (1, 1, 1, 0.7), (1, 2, 1, 0.7), (0, 0, 0, 0.7)]
)
def test_variance_mapping_takes_the_nearer_root_or_the_linear_weight(lower, upper, correlation, weight):
    assert variance_weight(*(np.array([x], float) for x in (lower, upper, correlation, 0.7)))[0] == approx(weight)


@pytest.mark.parametrize("tail", ["cornish-fisher", "factor-skew"])
def test_a_long_book_fears_rising_rates_and_its_mirror_falling_ones(tail):
    rises = np.random.default_rng(1).gamma(4, 2e-4, 500) - 8e-4
    market = {"curve:USD": series(0.04 + np.cumsum(rises), ["5Y"])}
    long, short = (
        var_of(scaled(FIVE_YEAR_ZERO, side), market, volatility="sample", tail=tail).var_1d for side in (1, -1)
    )
    assert long > 1.4 * short


def test_moments_that_no_expansion_has_are_warned_of():
    rises = np.where(np.arange(500) % 7 == 0, 6e-4, -1e-4)  # skewness 2.0, excess kurtosis 2.1
    result = modelled(FIVE_YEAR_ZERO, {"curve:USD": series(0.04 + np.cumsum(rises), ["5Y"])}, volatility="sample")
    assert result.internal_model.var.var_1d > result.internal_model.var.var_95_1d
    assert "moments_not_matched" in warned(result)


def test_stressed_var_is_that_of_the_worst_250_days_or_of_a_named_period():
    losses = five_year_losses(five_year_changes(559))
    by_start = [np.quantile(losses[start : start + 250], 0.99, method="weibull") for start in range(310)]
    assert var_of(FIVE_YEAR_ZERO, CURVE, rulebook="basel-2.5").stress.var_1d == approx(max(by_start))
    start, dates = int(np.argmin(by_start)), CURVE["curve:USD"].dates[1:].tolist()
    named = var_of(FIVE_YEAR_ZERO, CURVE, rulebook="basel-2.5", stress_from=dates[start], stress_to=dates[start + 249])
    assert named.stress.var_1d == approx(min(by_start))


def calming_market():
    history = CURVE["curve:USD"]
    changes = np.diff(history.values, axis=0) * np.where(np.arange(559) < 500, 1, 0.1)[:, None]
    return MARKET | {
        "curve:USD": replace(
            history, values=history.values[0] + np.vstack([0 * changes[0], np.cumsum(changes, axis=0)])
        )
    }


def test_the_floor_holds_var_at_the_equal_weights_figure_after_a_calm_spell():
    free, floored = (modelled(FIVE_YEAR_ZERO, calming_market(), floor_at_equal_weights=on) for on in (False, True))
    year = var_of(FIVE_YEAR_ZERO, calming_market(), method="historical", window=250).var_1d
    assert free.internal_model.var.var_1d < year / 2
    assert floored.internal_model.var.var_1d == approx(year)
    assert "floor_applied" in warned(floored)


SETTINGS_TRIED = [
    *({"method": method} for method in METHODS[1:]),
    *({"volatility": volatility} for volatility in ("auto", "ewma", "sample")),
    *({"tail": tail} for tail in ("factor-skew", "normal")),
    {"mapping": "variance"},
    {"yield_changes": "log"},
    {"price_returns": "log"},
    {"refit": "daily"},
    {"window": 300},
    {"confidence": 0.975},
    {"holding_days": 1},
    {"floor_at_equal_weights": True},
    {"stress_from": dt.date(2023, 1, 1) - dt.timedelta(30), "stress_to": TODAY},
    {"proxies": {"SHARE": "FX:EUR"}},
    {"absolute_changes": ["SHARE"]},
    {"fallback_proxies": {"prices": "INDEX"}},
    {"spreads": [{"series": "WIDE"}]},
]


@pytest.mark.parametrize("changed", SETTINGS_TRIED, ids=str)
def test_each_setting_moves_the_charge(changed):
    market = calming_market() | {"price:SHARE": price_history(50, days=400), "price:INDEX": price_history(9, seed=7)}
    market["spread:WIDE"] = price_history(0.015, days=400, seed=5)
    market["curve:USD"] = market["curve:USD"].only(market["curve:USD"].tenors[3:5])
    rows = [MIXED[0], MIXED[3] | {"quantity": 100}]
    usual, other = (
        modelled(rows, market, rulebook="basel-2.5", **{"volatility": "garch"} | each) for each in ({}, changed)
    )
    assert other.internal_model.charge != approx(usual.internal_model.charge, rel=1e-7)


def test_every_setting_is_tried_above():
    assert {key for changed in SETTINGS_TRIED for key in changed} | {
        "self_correcting"
    } == set(  # which needs earlier runs
        type(snapshot(MIXED).settings.internal_model).model_fields
    )


def test_a_setting_that_the_method_does_not_read_is_warned_of():
    assert (
        "tail" in warned(modelled(FIVE_YEAR_ZERO, CURVE, method="historical", tail="normal"))["setting_without_effect"]
    )


def test_a_book_that_nothing_moves_has_no_var():
    assert modelled([position("C", "cash", 100)], {}, rulebook="basel-2.5").internal_model.charge == 0
