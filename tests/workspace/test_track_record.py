"""Another system's VaR and profit and loss, in the average and the backtest."""

import math

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from tests.support.banks import DAYS, Bank
from tests.support.books import warned

DAY = DAYS[-1]
ROOT_TEN = math.sqrt(10)


def record(days=250, last=DAY):
    """The VaR of the row that is n from the end is 100,000 + n, so a mean shows which rows went into it."""
    dates = np.busday_offset(last, np.arange(1 - days, 1))
    return [
        {"date": str(date), "var_99": 100_000 + days - place, "hypothetical": (-1) ** place * 500, "actual": -400}
        for place, date in enumerate(dates, start=1)
    ]


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path).loaded()


def model_with(bank, rows, day=DAY):
    bank.load_track_record(bank.write("record.csv", rows))
    return bank.run(day).stored.result.internal_model


def test_a_bank_with_a_years_record_is_not_provisional_on_its_first_night(tmp_path, database_url):
    bank = Bank(tmp_path, database_url).loaded(DAY)
    model = model_with(bank, record())
    latest_59 = sum(100_000 + n for n in range(59))
    assert model.var_term.average == approx(ROOT_TEN * (model.var.var_1d + latest_59) / 60)
    assert (model.provisional, model.backtest.days, model.multiplier) == (False, 250, 3)
    run = bank.run(DAY)
    assert "59 of the 60 days averaged, and 250 of the 250" in warned(run)["track_record_used"]
    assert bank.audit.replay(run.run_id).ok


@pytest.mark.parametrize("column", ["hypothetical", "actual"])
def test_loaded_losses_beyond_var_raise_the_multiplier(bank, column):
    rows = record()
    for row in rows[10:15]:
        row[column] = -200_000
    assert model_with(bank, rows).multiplier == approx(3.40)  # five exceptions, in the 1996 framework's table 2


def test_rows_dated_after_the_run_do_not_count(bank):
    rows = record()
    rows[-1] |= {"var_99": 9e9, "hypothetical": -9e10}
    model = model_with(bank, rows, DAYS[-2])
    assert model.var_term.average == approx(ROOT_TEN * (model.var.var_1d + sum(100_001 + n for n in range(59))) / 60)
    assert model.backtest.exceptions == 0


def test_the_engines_own_var_and_revaluation_come_before_the_loaded_ones(bank):
    yesterday = bank.run(DAYS[-2]).stored.result.internal_model
    own = bank.run(DAY).stored.result.tested
    rows = record()
    rows[-1] |= {"var_99": 9e9, "hypothetical": -9e10, "actual": -123}
    bank.load_track_record(bank.write("record.csv", rows))
    model = bank.run_range(DAYS[-2], DAY).last.stored.result.internal_model
    loaded = sum(100_001 + n for n in range(58))
    assert model.var_term.average == approx(ROOT_TEN * (model.var.var_1d + yesterday.var.var_1d + loaded) / 60)
    last = model.backtest.series[-1]
    assert (last.var_1d, last.hypothetical_pnl, last.actual_pnl) == (own.var_1d, own.hypothetical_pnl, -123)
    assert (model.loaded_days_averaged, model.loaded_days_tested) == (58, 249)


def test_a_desks_rows_are_not_the_banks(bank):
    model = model_with(bank, [row | {"book": "Rates"} for row in record()])
    assert (model.var_term.days, model.backtest.days) == (1, 0)


def test_a_revised_row_puts_the_runs_that_used_it_out_of_date(bank):
    model_with(bank, rows := record())
    bank.load_track_record(bank.write("revised.csv", [rows[-5] | {"var_99": 5}]))
    assert "var_99 in the track record was added to or revised" in bank.audit.runs().runs[0].out_of_date_because[0]


def test_a_day_with_no_outcome_is_said_to_be_untested(bank):
    rows = record()
    rows[-3]["hypothetical"] = ""
    assert model_with(bank, rows).backtest.days == 249
    assert rows[-3]["date"] in warned(bank.run(DAY))["backtest_day_missing"]


def test_a_record_that_shows_no_loss_is_doubted_until_it_is_corrected(bank):
    model_with(bank, [row | {"hypothetical": abs(row["hypothetical"])} for row in record()])
    assert "no_losses" in warned(bank.run(DAY))
    model_with(bank, [row | {"hypothetical": -300} for row in record()])
    assert "no_losses" not in warned(bank.run(DAY))


def test_a_loaded_day_is_explained_by_its_file_and_row(bank):
    model_with(bank, record())
    explained = bank.audit.explain(bank.run(DAY).run_id, figure="internal_model.average_var_10d", top=2)
    loaded = explained.steps[0].parts[-2]
    assert (loaded.value, loaded.origin.file, loaded.origin.rows) == (approx(ROOT_TEN * 100_000), "record.csv", (251,))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("date,var_99\n2023-06-14,-5\n", "VaR is written as a positive loss"),
        ("date,var_99\n2023-06-14,5\n2023-06-14,6\n", "is given twice"),
        ("date,book\n2023-06-14,Rates\n", "has no figures"),
    ],
)
def test_a_faulty_record_is_refused(bank, text, said):
    with pytest.raises(Refusal, match=said):
        bank.load_track_record(bank.write("record.csv", text))
