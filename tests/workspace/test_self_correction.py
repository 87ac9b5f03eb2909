"""Self-correction in official runs, the pair of VaR and expected shortfall, and desks' shares of the average."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.support.banks import BOOK, DAYS, Bank
from tests.support.books import scaled, warned
from tests.support.workbooks import opened

YESTERDAY, DAY = DAYS[-2:]
CORRECTING = "self_correcting = true\n"
AFTER_FIVE = math.exp(0.1 * (5 - 2.5))
RATES, CREDIT = BOOK[0] | {"book": "Rates"}, BOOK[1] | {"book": "Credit"}


def bank_after(folder, exceptions, settings=CORRECTING, rows=(RATES, CREDIT)):
    """Its loaded year, which ends on the day, has that many exceptions."""
    bank = Bank(folder, settings=settings)
    for day in DAYS:
        bank.write(f"positions-{day}.csv", list(rows))
    losses = [-2e6 if 10 <= place < 10 + exceptions else -1 for place in range(250)]
    dates = np.busday_offset(DAY, np.arange(-249, 1))
    record = [{"date": str(date), "var_99": 1e6, "hypothetical": pnl} for date, pnl in zip(dates, losses, strict=True)]
    bank.loaded().load_track_record(bank.write("record.csv", record))
    return bank


def model_of(run):
    return run.to_json()["internal_model"]


@pytest.mark.parametrize("method", ["variance-covariance", "historical", "filtered-historical", "monte-carlo"])
def test_five_exceptions_in_a_year_raise_var_and_its_shares_by_28_percent_and_nothing_else(tmp_path, method):
    bank = bank_after(tmp_path, 5, f'{CORRECTING}method = "{method}"\n[rules]\nrulebook = "basel-2.5"\n')
    run = bank.run(DAY)
    raised, plain = model_of(run), model_of(bank.run(DAY, overrides=["internal_model.self_correcting=false"]))
    assert raised["self_correction"] == {"factor": approx(1.284, abs=5e-4), "exceptions": 5, "days": 250}
    assert raised["var_1d"] == approx(AFTER_FIVE * plain["var_1d"])
    assert raised["books"]["Rates"]["component_var"] == approx(AFTER_FIVE * plain["books"]["Rates"]["component_var"])
    assert [raised[key] for key in ("stressed_var_10d", "es_1d", "var_95_1d")] == [
        plain[key] for key in ("stressed_var_10d", "es_1d", "var_95_1d")
    ]
    assert "5 hypothetical exceptions in 250 days" in warned(run)["var_corrected"]
    assert bank.audit.replay(run.run_id).ok


def test_few_exceptions_never_lower_var(tmp_path):
    assert model_of(bank_after(tmp_path, 2).run(DAY))["self_correction"]["factor"] == 1


def test_a_floor_is_not_corrected(tmp_path):
    bank = bank_after(tmp_path, 3, f'{CORRECTING}floor_at_equal_weights = true\ntail = "normal"\nwindow = 30\n')
    model, plain = model_of(bank.run(DAY)), model_of(bank.run(DAY, overrides=["internal_model.self_correcting=false"]))
    assert model["var_1d"] == approx(max(math.exp(0.05) * plain["model_var_1d"], plain["equal_weights_var_1d"]))


def test_a_range_a_what_if_a_diff_and_the_workbook_all_have_the_correction(tmp_path):
    bank = bank_after(tmp_path, 5)
    run = bank.run_range(YESTERDAY, DAY).last
    assert model_of(run)["var_1d"] == approx(
        AFTER_FIVE * model_of(bank.run(DAY, overrides=["internal_model.self_correcting=false"]))["var_1d"]
    )
    answer = bank.what_if(DAY, add=bank.write("trades.csv", [RATES, CREDIT | {"id": "MORE"}]), each=True)
    assert answer.charges["internal_model"][0] == approx(model_of(run)["charge_if_held_throughout"])
    assert bank.audit.diff(run.run_id - 1, run.run_id).warnings == ()
    cells = [row for row in opened(bank.report(DAY).path, formulas=True)["Internal model"].values if row[0]]
    assert [row[1] for row in cells if row[0].startswith("Self-correction")] == [approx(AFTER_FIVE)]


def test_expected_shortfall_is_that_of_the_floor_when_the_floor_binds(tmp_path):
    bank = Bank(tmp_path, settings='floor_at_equal_weights = true\ntail = "normal"\nwindow = 30\n').loaded()
    runs = (model_of(bank.run(day)) for day in DAYS)
    floored = next(
        model | {"day": day} for day, model in zip(DAYS, runs, strict=True) if model["var_1d"] > model["model_var_1d"]
    )
    historical = model_of(
        bank.run(floored["day"], overrides={"internal_model.method": "historical", "internal_model.window": 250})
    )
    assert (floored["var_1d"], floored["es_1d"]) == approx((historical["var_1d"], historical["es_1d"]))


def test_desks_share_the_averaged_term_by_the_average_of_their_components(tmp_path):
    bank = Bank(tmp_path)
    closing = RATES | {"id": "GONE", "book": "Closed"}
    bank.write(f"positions-{YESTERDAY}.csv", [RATES, CREDIT, closing])
    bank.write(f"positions-{DAY}.csv", [RATES, *scaled([CREDIT], -3)])
    bank.loaded()
    runs = [bank.run(day).to_json() for day in (YESTERDAY, DAY)]

    def of_average(desk):
        components = (run["internal_model"]["books"].get(desk, {"component_var": 0})["component_var"] for run in runs)
        return 3 * math.sqrt(10) * sum(components) / 2

    shares = runs[-1]["allocation"]["internal_model"]
    assert shares["books"]["Rates"] == approx(of_average("Rates"))  # a Treasury has no specific risk
    assert shares["unallocated"] == approx(of_average("Closed"))
    assert sum(shares["books"].values()) + shares["unallocated"] == approx(runs[-1]["internal_model"]["charge"])
    assert bank.report(DAY).path.exists()
