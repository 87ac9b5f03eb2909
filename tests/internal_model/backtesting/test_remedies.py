import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.remedies import US_TO_1989, backtests
from capital_engine.calculation.studies import plan_backtest
from capital_engine.domain.settings import ModelSettings
from capital_engine.internal_model.backtesting.frozen import frozen_backtest, run_stretch
from capital_engine.internal_model.backtesting.holding_period import HoldingPeriodCheck
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.backtesting.remedies import with_remedies
from capital_engine.internal_model.backtesting.statistics import pinball_loss
from tests.support.books import TODAY, bill, curve_history, modelled, price_history, series, snapshot, warned
from tests.support.options import after, share_option
from tests.support.programs import public_file

ZERO = [bill("Z", 1e6, after(5 * 365))]


def backtested(rows, market, days, **model):
    day = snapshot(rows, market, internal_model={"volatility": "ewma"} | model)
    stretches, notices = plan_backtest(day, days)
    return frozen_backtest(map(run_stretch, stretches), notices, day.settings, day.rulebook)


def remedied(losses, floors, **settings):
    """The method's own VaR is 100 throughout."""
    own = [BacktestDay(TODAY + dt.timedelta(place), 100, -loss) for place, loss in enumerate(losses)]
    return with_remedies(own, [floors] * len(own), ModelSettings(**settings), 0.99)


def corrected_by_hand(own):
    var, exceptions = [], []
    for day in own:
        year = exceptions[-250:]
        var.append(day.var_1d * math.exp(0.1 * max(0, sum(year) - 0.01 * len(year))))
        exceptions.append(-day.hypothetical_pnl > var[-1])
    return var


def test_only_an_exception_of_the_corrected_var_raises_the_next_days():
    found = remedied([150, 105, 0], {}, self_correcting=True)  # 105 passes the own VaR, but not the corrected 110.4
    assert [day.var_1d for day in found.series] == approx([100, 100 * math.exp(0.099), 100 * math.exp(0.098)])
    last = found.corrections.last
    assert (last.exceptions, last.days, found.corrections.exception_dates) == (1, 2, (TODAY,))


def test_an_exception_is_forgotten_after_250_days():
    found = remedied([1000] * 3 + [0] * 249, {}, self_correcting=True)
    assert found.corrections.daily_factors[-2:] == approx([math.exp(0.1 * (3 - 2.5)), 1])
    assert found.corrections.exception_dates == (TODAY + dt.timedelta(1), TODAY + dt.timedelta(2))


@pytest.mark.parametrize("floor", ["options", "equal_weights"])
def test_the_correction_multiplies_the_methods_var_and_never_a_floor(floor):
    found = remedied([150, 150, 0], {floor: 115}, self_correcting=True, floor_at_equal_weights=True)
    assert [day.var_1d for day in found.series] == approx([115, 115, 100 * math.exp(0.198)])
    assert found.days_at_floor == {floor: 2}


@pytest.mark.parametrize("method", ["variance-covariance", "historical", "filtered-historical", "monte-carlo"])
def test_every_method_corrects_itself_across_the_months(method):
    rates = curve_history().values[:, 3].copy()
    rates[-28:] += 0.02
    market = {"curve:USD": series(rates, ("5Y",))}
    own, corrected = (backtested(ZERO, market, 30, method=method, self_correcting=on) for on in (False, True))
    assert corrected.corrections.last.factor > 1.07  # at least exp(0.1 × (1 − 0.29))
    assert [day.var_1d for day in corrected.series] == approx(corrected_by_hand(own.series))


def test_the_red_book_and_what_each_remedy_does_to_it():
    """The short book of docs/validation.md, which an earlier study found to be red, and yellow with the floor.

    Only its first two years are run, since they hold its worst 250 days.
    """
    to_1980 = replace(US_TO_1989, last_day="1980-05-30", days=480)
    [[default, floored, corrected]] = backtests(to_1980, public_file("frb-h15.csv").parent, ["Short"])
    assert [each.worst_year_zone for each in (default, floored, corrected)] == ["red", "yellow", "yellow"]
    assert default.statistics.worst_250_days == 10
    assert [day.var_1d for day in corrected.series] == approx(corrected_by_hand(default.series))
    assert max(floored.statistics.worst_250_days, corrected.statistics.worst_250_days) <= 7  # as that study reports
    assert default.mean_var_1d < min(floored.mean_var_1d, corrected.mean_var_1d)


def test_pinball_loss_prices_both_an_exception_and_unused_var():
    assert pinball_loss(np.array([130.0, -20]), np.array([100.0, 100]), 0.99) == approx((0.99 * 30 + 0.01 * 120) / 2)


@pytest.mark.parametrize(("ratio", "warns"), [(None, False), (1.25, False), (1.26, True)])
def test_a_ten_day_ratio_is_warned_of_above_one_and_a_quarter(ratio, warns):
    assert bool(HoldingPeriodCheck(10, ratio, 241, 0, 2.41, 25, 0).notices) == warns


def test_losses_that_follow_one_another_get_the_ten_day_warning():
    market = {"curve:USD": series(0.02 + 1e-4 * np.arange(300), ("5Y",))}  # ten equal losses are √10 × √10 of one
    assert "3.1" in warned(backtested(ZERO, market, 20, method="historical"))["scaling_understates_risk"]


@pytest.mark.parametrize(
    ("quantity", "model", "warns"),
    [
        (-100, {"method": "monte-carlo"}, True),
        (100, {"method": "monte-carlo"}, False),
        (-100, {"method": "monte-carlo", "floor_at_equal_weights": True}, False),
        (-100, {"method": "filtered-historical"}, False),
    ],
)
def test_monte_carlo_var_of_written_options_with_no_floor_is_warned_of(quantity, model, warns):
    rows, market = [share_option("C", quantity)], {"curve:USD": curve_history(), "price:ACME": price_history(100)}
    for result in (modelled(rows, market, **model), backtested(rows, market, 1, **model)):
        assert ("written_options_without_floor" in warned(result)) == warns
