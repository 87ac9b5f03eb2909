import datetime as dt
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from capital_engine.calculation.adequacy import capital_adequacy, ratio_after
from capital_engine.calculation.approaches.var_record import var_record
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.track_record import PriorRun, TrackRecord
from capital_engine.domain.capital import CapitalFigures, CapitalItem
from capital_engine.internal_model.backtesting.official import BacktestDay, official_backtest
from capital_engine.rules.loading import load_rulebook
from tests.support.books import TODAY, bond, curve_history, position, price_history, run, snapshot, warned

RULES = load_rulebook("basel-2").capital
MARKET = {"curve:USD": curve_history(), "price:S": price_history(10)}


def capital(**items):
    return CapitalFigures(TODAY, tuple(CapitalItem(item, Decimal(amount)) for item, amount in items.items()))


def test_wibowos_table_4_20():
    own = {"cet1": 14_269_227, "tier2": 1_839_385, "deductions": 79_944, "credit_rwa": 84_895_863}
    figures = capital(**own, trading_book_credit_rwa=576_968, other_market_charge=12_893 + 132_343 + 66_911)
    left, right = (capital_adequacy("", charge, figures, 8, RULES) for charge in (193_525, 519_177))
    assert (left.market_rwa, left.total_rwa) == approx((5_070_901, 89_389_796), abs=1)
    assert left.car_pct == approx(17.93, abs=0.005)
    assert capital_adequacy("", 0, capital(**own), 8, RULES).car_pct == approx(18.88, abs=0.005)
    # He prints 7,818,240 and 17.40%, which his own rows do not give.
    assert (right.market_rwa, right.car_pct) == approx((9_141_550, 17.15), abs=0.005)


def test_deductions_come_off_every_ratio_and_the_minimum_is_the_banks():
    figures = capital(
        cet1=100,
        deductions=10,
        additional_tier1=20,
        tier2=30,
        credit_rwa=900,
        trading_book_credit_rwa=50,
        operational_rwa=100,
        other_market_charge="1.25",
    )
    result = run(
        [bond("B", 100, "2028-06-15")], approaches=["standardised"], capital=figures, rules={"minimum_car_pct": 14.5}
    )
    [found] = result.adequacy
    assert (found.market_rwa, found.total_rwa) == approx((12.5 * (2.75 + 1.25), 1000))
    assert (found.cet1_pct, found.tier1_pct, found.car_pct, found.surplus) == approx((9, 11, 14, -5))
    assert "14.00%, below the minimum of 14.5%" in warned(result)["ratio_under_minimum"]


def test_without_capital_figures_there_are_charges_and_no_ratio():
    result = run([bond("B", 100, "2028-06-15")], approaches=["standardised"])
    assert (result.adequacy[0].market_rwa, result.adequacy[0].car_pct) == (approx(12.5 * 2.75), None)
    assert "no_capital_figures" in warned(result)


def model_after(days, var_10d, exceptions=0, rulebook="basel-2", carried=0):
    """After so many earlier runs, all with one VaR."""
    runs = []
    for number in range(days):
        date = TODAY - dt.timedelta(days - number)
        tested = BacktestDay(date, 1, -2 if number >= days - exceptions else 0)
        var = SimpleNamespace(confidence=0.99, holding_days=10, var_1d=1, var_10d=var_10d, stressed_var_10d=2 * var_10d)
        runs.append(PriorRun(number + 1, date, number >= days - carried, False, (), var_record(date, var, tested)))
    rows = [bond("B", 1e6, "2028-06-15", rating="A"), position("S", "equity", 1000)]
    return calculate(
        snapshot(rows, MARKET, rulebook=rulebook, internal_model={"volatility": "ewma"}), TrackRecord(tuple(runs))
    ).internal_model


SPECIFIC = 0.016 * 1e6 + 0.08 * 10_000


def test_the_first_days_charge_is_three_times_root_ten_times_var_plus_specific_risk():
    model = model_after(0, 0)
    assert model.charge == approx(3 * np.sqrt(10) * model.var.var_1d + SPECIFIC)
    assert model.provisional


def test_the_average_is_of_60_days_with_today_and_the_plus_factor_raises_the_multiplier():
    model = model_after(250, 50_000, exceptions=7)
    assert model.charge == approx(3.65 * (59 * 50_000 + model.var.var_10d) / 60 + SPECIFIC)
    assert not model.provisional


def test_todays_var_counts_when_it_is_above_the_multiplied_average():
    model = model_after(59, 0)
    assert model.charge == approx(model.var.var_10d + SPECIFIC)


def test_basel_2_5_adds_the_same_term_for_stressed_var():
    model = model_after(1, 50_000, rulebook="basel-2.5")
    assert model.charge == approx(
        3 * (50_000 + model.var.var_10d) / 2 + 3 * (100_000 + model.var.stressed_var_10d) / 2 + SPECIFIC
    )


def test_the_plus_factor_raises_the_multiplier_of_stressed_var_too():
    model = model_after(250, 50_000, exceptions=7, rulebook="basel-2.5")
    assert model.stressed_term.charge == approx(3.65 * (59 * 100_000 + model.var.stressed_var_10d) / 60)


def test_an_exception_leaves_the_backtest_after_250_days():
    # Of 255 days, the first six are exceptions. Only the sixth is among the last 250; all six would add 0.5.
    days = [BacktestDay(TODAY - dt.timedelta(255 - number), 1, -2 if number < 6 else 0) for number in range(255)]
    backtest = official_backtest(days, load_rulebook("basel-2"))
    assert (backtest.days, backtest.exceptions, backtest.zone, backtest.plus_factor) == (250, 1, "green", 0)


@pytest.mark.parametrize("key", ["var_1d", "var_10d", "standardised_charge", "internal_model_charge", "frtb_charge"])
def test_a_figure_over_its_limit_is_warned_of(key):
    def warnings(limit):
        return warned(
            run(
                [bond("B", 1e6, "2028-06-15")],
                MARKET,
                rulebook="basel-3",
                internal_model={"volatility": "ewma"},
                limits={key: limit},
            )
        )

    assert f"limits.{key}" in warnings(100)["limit_exceeded"]
    assert "limit_exceeded" not in warnings(1e9)


def test_a_full_average_is_still_provisional_until_the_backtest_has_250_days():
    assert model_after(249, 50_000).provisional_because == ("the backtest has 249 of 250 days",)


def test_a_full_record_is_provisional_if_any_of_its_days_was_of_carried_positions():
    assert model_after(250, 50_000, carried=2).provisional_because == ("it rests on 2 days of carried positions",)


@pytest.mark.parametrize(("pnl", "ratio_pct"), [(-20, 8), (20, 12)])
def test_a_stressed_ratio_falls_with_a_loss_and_rises_with_a_gain(pnl, ratio_pct):
    assert ratio_after(pnl, capital=100, total_rwa=1000) == approx(ratio_pct)
