"""A desk's backtest and attribution test, its memory of earlier quarters, and the bank's multiplier."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from capital_engine.frtb_ima.desks.attribution import attribution
from capital_engine.frtb_ima.desks.backtest import bank_backtest
from capital_engine.frtb_ima.desks.eligibility import desk_standing
from capital_engine.frtb_ima.desks.exception_notices import exception_notices
from capital_engine.frtb_ima.desks.quarters import reference_date
from tests.frtb_ima import plain_desks
from tests.frtb_ima.desk_records import COLUMNS, RULES, YEAR_END, as_rows, record_days

date = dt.date.fromisoformat


def standing(days, reference=YEAR_END):
    return desk_standing("Rates", days, reference, RULES)


@pytest.mark.parametrize(
    ("run", "reference"),
    [
        ("2024-12-31", "2024-12-31"),
        ("2024-12-30", "2024-09-30"),
        ("2025-01-01", "2024-12-31"),
        ("2024-02-29", "2023-12-31"),
        ("2024-06-28", "2024-03-31"),  # the last working day of its quarter
        ("2024-07-01", "2024-06-30"),
    ],
)
def test_the_reference_date_is_the_last_calendar_quarter_end(run, reference):
    assert reference_date(date(run)) == date(reference)


@pytest.mark.parametrize("seed", range(6))
def test_the_metrics_are_scipys_even_with_ties(seed):
    random = np.random.default_rng(seed)
    hypothetical = random.normal(0, 5, 250 - 40 * seed).round(seed % 2)
    modelled = ((-1) ** (seed // 3) * hypothetical + random.normal(0, 3, len(hypothetical))).round(seed % 2)
    found = attribution(hypothetical, modelled)
    assert found.spearman == approx(stats.spearmanr(hypothetical, modelled).statistic, abs=1e-14)
    assert float(found.distance) == approx(stats.ks_2samp(hypothetical, modelled, method="asymp").statistic)


@pytest.mark.parametrize(
    ("days", "shift", "zone"),
    [
        (250, 22, "green"),
        (250, 23, "amber"),
        (250, 30, "amber"),
        (250, 31, "red"),
        (200, 17, "green"),
        (200, 18, "amber"),
    ],
)
def test_a_distance_exactly_on_a_threshold_is_amber(days, shift, zone):
    """Adding `shift` to 0, 1, 2 and so on leaves the ranks, and makes the distance shift / days."""
    found = standing(record_days(days, hypothetical=np.arange(days), risk_theoretical=np.arange(days) + shift))
    assert (found.spearman, found.ks, found.zone, found.eligible) == (1, shift / days, zone, zone != "red")


@pytest.mark.parametrize(
    ("swaps", "spearman", "zone"),
    [
        ([(0, 3), (4, 5), (6, 7)], 1 - 22 / 120, "green"),
        ([(0, 2), (3, 5), (6, 8)], 0.8, "amber"),
        ([(0, 3), (4, 7)], 0.7, "amber"),
        ([(0, 3), (4, 7), (1, 2)], 1 - 38 / 120, "red"),
    ],
)
def test_a_correlation_exactly_on_a_threshold_is_amber(swaps, spearman, zone):
    """Of nine ranks it is 1 − Σd² / 120, and swapping two that are d apart adds 2d²."""
    swapped = np.arange(9)
    for pair in swaps:
        swapped[list(pair)] = pair[::-1]
    found = standing(record_days(9, hypothetical=np.arange(9), risk_theoretical=swapped))
    assert (found.spearman, found.ks, found.zone) == (approx(spearman), 0, zone)


@pytest.mark.parametrize("column", ["hypothetical", "actual"])
@pytest.mark.parametrize(
    ("loss", "days", "counts", "passes"),
    [
        (1001, 12, (12, 12), True),
        (1001, 13, (13, 13), False),
        (1000, 30, (0, 30), True),  # a loss equal to VaR does not exceed it
        (801, 31, (0, 31), False),
    ],
)
def test_a_desk_may_have_12_exceptions_at_99_and_30_at_975(column, loss, days, counts, passes):
    record = record_days(risk_theoretical=np.nan)
    getattr(record, column)[:days] = -loss
    found = standing(record)
    assert ((found.exceptions_99, found.exceptions_975), found.eligible) == (counts, passes)


def test_the_larger_count_stands_and_a_blank_is_an_exception():
    record = record_days()
    record.hypothetical[:3], record.actual[3:7], record.actual[7], record.var_99[8:10] = -2000, -2000, np.nan, np.nan
    found = standing(record)
    assert (found.exceptions_99, found.exceptions_975) == (4 + 1 + 2, 4 + 1)


def test_a_column_that_is_blank_throughout_is_skipped():
    found = standing(record_days(var_975=np.nan, actual=np.nan, risk_theoretical=np.nan))
    assert (found.exceptions_99, found.exceptions_975, found.spearman, found.ks) == (0, None, None, None)
    assert (found.zone, found.eligible) == ("green", True)


@pytest.mark.parametrize(
    "days", [record_days(0), record_days(1, risk_theoretical=5), record_days(hypothetical=0, risk_theoretical=0)]
)
def test_a_desk_with_nothing_to_compare_is_green(days):
    found = standing(days)
    assert (found.ks, found.zone, found.eligible) == (None, "green", True)


def test_a_model_that_sees_no_profit_or_loss_is_red():
    found = standing(record_days(risk_theoretical=0))
    assert (found.spearman, found.zone) == (None, "red")


def test_only_the_last_250_rows_up_to_the_reference_date_count():
    record = record_days(300, date("2023-01-27"))  # 20 rows are of January
    record.actual[:31], record.actual[279:] = -2000, -2000
    assert (standing(record).days, standing(record).exceptions_99) == (250, 2)


def spoilt(record, first, count, **columns):
    start = np.searchsorted(record.date, np.datetime64(first))
    for name, figure in columns.items():
        getattr(record, name)[start : start + count] = figure
    return record


def by_quarter(record):
    ends = ("2020-12-31", "2021-03-31", "2021-06-30", "2021-09-30", "2021-12-31", "2022-03-31", "2022-06-30")
    return [(own.tested_zone, own.zone, own.eligible) for own in (standing(record, date(end)) for end in ends)]


def test_a_red_desk_does_not_return_as_amber_but_only_as_green():
    # A modelled profit above every real one, on n days of 250, makes the distance about n / 250.
    record = spoilt(
        spoilt(record_days(800), "2020-11-02", 10, risk_theoretical=2), "2021-02-01", 24, risk_theoretical=2
    )
    assert by_quarter(record) == [
        ("green", "green", True),
        *[("red", "red", False)] * 3,
        ("amber", "red", False),
        *[("green", "green", True)] * 2,
    ]
    assert standing(record, date("2021-12-31")).zone_since == date("2021-03-31")


@pytest.mark.parametrize(("days", "zone"), [(24, "amber"), (40, "red")])
def test_a_desk_keeps_its_zone_until_it_is_green_and_passes_its_backtest(days, zone):
    record = spoilt(spoilt(record_days(800), "2020-10-20", days, risk_theoretical=2), "2021-05-03", 13, actual=-2000)
    assert by_quarter(record) == [
        *[(zone, zone, zone == "amber")] * 2,
        *[(zone, zone, False)] * 2,
        *[("green", zone, False)] * 2,
        ("green", "green", True),
    ]


def test_a_red_desk_cannot_return_by_ceasing_to_report():
    record = spoilt(
        spoilt(record_days(800), "2020-10-20", 40, risk_theoretical=2), "2021-01-01", 800, risk_theoretical=np.nan
    )
    assert (standing(record).ks, standing(record).zone) == (None, "red")


def test_an_earlier_quarter_with_under_250_days_is_not_remembered():
    record = spoilt(record_days(300), "2022-02-01", 24, risk_theoretical=2)
    assert standing(record, date("2022-03-31")).zone == "red"
    assert standing(record).zone == "amber"


def test_random_records_stand_as_the_plain_twin_has_them():
    seen = set()
    for seed in range(14):
        random = np.random.default_rng(seed)
        count = int(random.integers(60, 620))
        error, scale = (np.repeat(random.uniform(*span, 5), 125)[:count] for span in ((0.3, 1.5), (0.8, 1.5)))
        pnl = (10 * scale * random.normal(size=count)).round()
        modelled = ((pnl + 10 * error * random.normal(size=count)) / np.hypot(1, error)).round()
        actual = pnl + random.integers(-3, 4, count)
        record = record_days(count, var_99=23, var_975=18, hypothetical=pnl, actual=actual, risk_theoretical=modelled)
        for name in COLUMNS:
            getattr(record, name)[random.random(count) < 0.005] = np.nan
        found, expected = standing(record), plain_desks.standing(as_rows(record), YEAR_END)
        assert {name: getattr(found, name) for name in expected} == approx(expected), seed
        seen |= {found.zone, found.passes_backtest}
    assert seen == {"green", "amber", "red", True, False}


@pytest.mark.parametrize(
    ("count", "multiplier"),
    [(0, 1.5), (4, 1.5), (5, 1.7), (6, 1.76), (7, 1.83), (8, 1.88), (9, 1.92), (10, 2), (40, 2)],
)
def test_the_multiplier_follows_the_table_of_mar32_9(count, multiplier):
    record = record_days()
    record.actual[:count] = -2000
    found = bank_backtest(record, YEAR_END, 0.25, RULES.multiplier)
    assert (found.exceptions, found.multiplier) == (count, approx(multiplier + 0.25))


def test_only_a_new_exception_is_a_breach_and_it_says_why():
    record = record_days()
    record.actual[[-4, -3]], record.hypothetical[-3], record.var_99[-1] = -2000, np.nan, np.nan
    first, second = exception_notices(bank_backtest(record, date("2022-12-28"), 0, RULES.multiplier))
    assert first.code == second.code == "backtest_exception"
    assert "2022-12-28: there is no hypothetical profit or loss, and the actual loss of 2,000 passed" in first.message
    assert "2022-12-30: there is no VaR of the day before. That makes 3 exceptions in 250 days" in second.message
