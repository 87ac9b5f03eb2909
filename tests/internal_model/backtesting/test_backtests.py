import datetime as dt

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.studies import plan_backtest
from capital_engine.internal_model.backtesting import statistics
from capital_engine.internal_model.backtesting.frozen import run_stretch
from capital_engine.internal_model.backtesting.official import BacktestDay, official_backtest
from capital_engine.rules.loading import load_rulebook
from tests.support.books import TODAY, bill, curve_history, snapshot

BASEL = load_rulebook("basel-2")


def judged(exceptions, days, confidence=0.99):
    return statistics.backtest_statistics(np.arange(days) < exceptions, confidence, BASEL.backtesting)


@pytest.mark.parametrize(
    ("exceptions", "days", "confidence", "ratio", "rejected"),
    [
        (2, 50, 0.95, 0.1127, False),
        (0, 50, 0.99, 1.0050, False),
        (57, 1043, 0.95, 0.46147, False),
        (0, 250, 0.99, 5.025168, True),
        (1000, 20_000, 0.95, 0, False),
    ],
    ids=["Wibowo 95", "Wibowo 99", "MathWorks", "none", "no underflow"],
)
def test_kupiec(exceptions, days, confidence, ratio, rejected):
    found = judged(exceptions, days, confidence).kupiec
    assert (found.statistic, found.rejects) == (approx(ratio, abs=5e-5), rejected)


def test_kupiecs_accepted_range_depends_on_the_days():  # Sumaji takes that of 255 for his 252
    assert (judged(0, 255, 0.95).accepted_range, judged(0, 252, 0.95).accepted_range) == ((7, 20), (7, 19))


def test_christoffersen_on_the_mathworks_transitions():
    days = np.array([0, 1, 1] * 4 + [0, 1] * 49 + [0] * 933, bool)  # 932, 53, 53 and 4
    assert statistics.independence_ratio(days) == approx(0.25866, abs=5e-6)


def test_christoffersen_with_no_two_exceptions_in_a_row():
    # Transitions: 4 calm to calm, 2 calm to exception, 2 exception to calm.
    apart, together = 4 * np.log(4 / 6) + 2 * np.log(2 / 6), 6 * np.log(6 / 8) + 2 * np.log(2 / 8)
    assert statistics.independence_ratio(np.array([0, 0, 1, 0, 0, 0, 1, 0, 0], bool)) == approx(2 * (apart - together))


@pytest.mark.parametrize(
    ("exceptions", "percent", "zone", "plus"),
    [
        (0, 8.11, "green", 0),
        (4, 89.22, "green", 0),
        (5, 95.88, "yellow", 0.4),
        (9, 99.97, "yellow", 0.85),
        (10, 99.99, "red", 1),
    ],
)
def test_basels_traffic_light(exceptions, percent, zone, plus):
    found, rules = judged(exceptions, 250), BASEL.backtesting
    assert 100 * found.cumulative_probability == approx(percent, abs=0.005)
    assert statistics.zone_by_count(exceptions, rules) == statistics.zone_by_probability(found, rules) == zone
    assert statistics.plus_factor(exceptions, rules) == plus


def test_the_worst_250_days_are_any_250_running():
    days = np.isin(np.arange(1000), [10, 400, 500, 649, 650, 990])
    assert statistics.backtest_statistics(days, 0.99, BASEL.backtesting).worst_250_days == 3


def test_the_higher_of_the_hypothetical_and_actual_counts_decides():
    days = [BacktestDay(TODAY, 10, -11 if n < 2 else -10, -11 if 5 < n < 12 else 0) for n in range(20)]
    found = official_backtest(days, BASEL)
    assert (found.hypothetical_exceptions, found.actual_exceptions, found.zone, found.plus_factor) == (
        2,
        6,
        "yellow",
        0.5,
    )


def frozen(days, history):
    rows = [bill("Z", 1e6, TODAY + dt.timedelta(5 * 365))]
    stretches, _ = plan_backtest(
        snapshot(rows, {"curve:USD": history}, internal_model={"volatility": "sample", "tail": "normal"}), days
    )
    return [day for stretch in stretches for day in run_stretch(stretch).series]


def test_the_frozen_backtest_sets_yesterdays_var_against_todays_loss():
    history = curve_history()
    rates = history.values[:, 3]
    for row, day in enumerate(frozen(45, history), start=len(rates) - 45):
        value = 1e6 * np.exp(-5 * rates[row - 1])
        assert day.date == history.dates[row].item()
        assert day.hypothetical_pnl == approx(1e6 * np.exp(-5 * rates[row]) - value)
        assert day.var_1d == approx(2.326348 * 5 * value * np.diff(rates[:row])[-500:].std(ddof=1))


def test_a_backtest_longer_than_the_history_is_refused_with_what_is_possible():
    with pytest.raises(Refusal, match="allows a backtest of 49 days"):
        frozen(50, curve_history(300))


def test_an_actual_gain_is_no_exception_however_large():
    assert official_backtest([BacktestDay(TODAY, 10, 0, actual_pnl=500)], BASEL).exceptions == 0


def test_a_few_actual_exceptions_do_not_hide_more_hypothetical_ones():
    # MAR32.5: five hypothetical exceptions add 0.4, though only the first day is an actual one.
    days = [BacktestDay(TODAY + dt.timedelta(number), 10, -11, 0 if number else -11) for number in range(5)]
    found = official_backtest(days, BASEL)
    assert (found.actual_exceptions, found.exceptions, found.plus_factor) == (1, 5, 0.4)
