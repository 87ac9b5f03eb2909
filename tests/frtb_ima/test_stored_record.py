"""The desks' record and the real prices, from one stored run to the next."""

import math

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from tests.frtb_ima.desk_records import CALIBRATION, weekdays
from tests.support.banks import DAYS, Bank
from tests.support.books import TENORS, curve_history, position, warned

MON, TUE, WED, THU = DAYS
PD_PCT = ", ".join(f"{grade} = {pd}" for grade, pd in CALIBRATION["pd_pct"].items())
SETTINGS = f"""
[rules]
rulebook = "basel-3"
approaches = ["frtb", "frtb_ima"]
[frtb_ima]
desks = ["Rates", "Credit"]
search_from = 2022-04-20
[frtb_ima.default]
global_pct = 12
region_pct = 4
sector_pct = 4
recovery_sensitivity = 0
pd_pct = {{ {PD_PCT} }}
"""
TREASURY = {"issuer": "Treasury", "issuer_type": "government", "rating": "AAA", "sector": "sovereign"}
CURVE = curve_history(300)


def zero(quantity, desk, **terms):
    """From Monday it has two years exactly, so it lies on a vertex."""
    return position("Z", "bill", quantity, maturity="2025-06-11", book=desk, **TREASURY) | terms


def made_by(face, held_on):
    """On the next day's curve, with no time passing. Zero rates are linear between vertices."""
    years, row = (np.datetime64("2025-06-11") - np.datetime64(held_on)).astype(int) / 365, DAYS.index(held_on) - 4
    before, after = (np.interp(years, CURVE.years, CURVE.values[each].round(6)) for each in (row, row + 1))
    return approx(face * (math.exp(-after * years) - math.exp(-before * years)), rel=2e-3)


def bank_with(folder, books, settings="", curve_days=300, **options):
    bank = Bank(folder, settings=SETTINGS + settings, curve_days=curve_days).with_curve()
    for day, rows in books.items():
        bank.load_positions(bank.write("book.csv", rows), day, **options)
    return bank


def revalued(run):
    lines = run.stored.result.record
    return {line.desk: (str(line.date), line.value) for line in lines if line.figure == "risk_theoretical"}


def reasons(bank):
    return [each for run in bank.audit.runs().runs if run.date.isoformat() == MON for each in run.out_of_date_because]


def test_a_run_revalues_the_last_book_as_it_was_held_and_replays_after_a_correction(tmp_path):
    books = {MON: [zero(10**6, "Rates"), zero(-(10**5), "Credit"), zero(7, "Other")], WED: [zero(5, "Rates")]}
    bank = bank_with(tmp_path, books)
    assert revalued(bank.run(MON)) == {}
    first = bank.run(WED)
    assert revalued(first) == {"Rates": (TUE, made_by(10**6, MON)), "Credit": (TUE, made_by(-(10**5), MON))}
    assert bank.run(WED).reused

    bank.load_positions(bank.write("book.csv", [zero(3 * 10**6, "Rates")]), MON)
    assert all(run.is_out_of_date for run in bank.audit.runs().runs)
    bank.run(MON)
    assert revalued(bank.run(WED)) == {"Rates": (TUE, made_by(3 * 10**6, MON)), "Credit": (TUE, 0)}
    assert bank.audit.replay(first.run_id).ok


def test_a_carried_book_is_revalued_without_its_rows_set_aside(tmp_path):
    unvalued = zero(10**9, "Rates", id="E", currency="EUR", curve="NONE")
    unpriced = position("GONE", "equity", 10**6, book="Rates")
    bank = bank_with(tmp_path, {MON: [zero(10**6, "Rates"), unvalued, unpriced]}, set_aside=2)
    assert len(bank.run(TUE, carry_positions=True).stored.result.set_aside) == 2
    assert revalued(bank.run(WED, carry_positions=True))["Rates"] == (WED, made_by(10**6, TUE))


def test_a_group_revalues_the_companies_that_net_and_a_company_its_own(tmp_path):
    rows = [zero(10**6, "Rates", entity="BANK"), zero(-4 * 10**6, "Rates", entity="APART")]
    bank = bank_with(tmp_path, {MON: rows, TUE: rows}, "[entities.BANK]\n[entities.APART]\noffsets = false\n")
    bank.run(MON)
    assert revalued(bank.run(TUE))["Rates"] == (TUE, made_by(10**6, MON))
    assert revalued(bank.run(TUE, entity="APART"))["Rates"] == (TUE, made_by(-4 * 10**6, MON))


def test_a_loss_beyond_the_last_runs_var_is_a_breach(tmp_path):
    bank = bank_with(tmp_path, {day: [zero(10**6, "Rates")] for day in (MON, TUE)})
    bank.run(MON)
    bank.load_pnl(bank.write("pnl.csv", f"date,pnl\n{TUE},-500000\n"))
    assert "the actual loss of 500,000 passed the previous VaR" in warned(bank.run(TUE))["backtest_exception"]


def load_seen(bank, dates, tenors=TENORS):
    rows = [{"date": date, "factor": f"USD:{tenor}"} for date in dates for tenor in tenors]
    return bank.load_observations(bank.write("seen.csv", rows))


def failing(run):
    return {each.factor for each in run.stored.result.frtb_ima.day.non_modellable.factors}


def test_observations_add_up_and_only_those_of_the_tested_year_put_a_run_out_of_date(tmp_path):
    bank = bank_with(tmp_path, {MON: [zero(10**6, "Rates")]})
    unobserved = bank.run(MON)
    assert failing(unobserved) == set()
    first = load_seen(bank, [THU])
    assert reasons(bank) == ["the first observations were loaded since"]
    bank.withdraw(first.load_id, reason="Too soon")
    assert reasons(bank) == []

    dates = weekdays(100, "2023-03-31")
    load_seen(bank, dates[:60])
    load_seen(bank, dates[50:], ("3M", "12M", "2Y", "5Y", "10Y", "30Y"))
    observed = bank.run(MON)
    assert failing(observed) == set()
    assert "USD:12M as USD:1Y" in warned(observed)["observations_respelt"]
    load_seen(bank, ["2023-04-03", "2022-03-31"])  # a day either side of the year
    assert bank.run(MON).reused

    bank.withdraw_quote("OBSERVED:USD:2Y", str(dates[0]), reason="An indicative quote")
    assert reasons(bank)[-1].startswith("2022-Q4's list of real prices had a quote withdrawn for 2022-11-14")
    assert failing(bank.run(MON)) == {"USD:2Y"}
    assert all(bank.audit.replay(run.run_id).ok for run in (unobserved, observed))
    with pytest.raises(Refusal, match="USD:2Y has no real price"):
        bank.withdraw_quote("OBSERVED:USD:2Y", str(dates[0]), reason="Again")


def test_observations_leave_a_run_without_the_approach_alone(tmp_path):
    bank = Bank(tmp_path, settings='[rules]\napproaches = ["standardised"]\n').loaded(MON)
    bank.run(MON)
    load_seen(bank, ["2023-03-31"])
    assert bank.run(MON).reused
    preview = bank.load_observations(tmp_path / "seen.csv", dry_run=True).preview
    assert preview[0] == {"factor": "USD:3M", "date": "2023-03-31"}
