"""The loaded track record joined to the engine's own runs, and the revaluation of each desk's last book."""

import datetime as dt
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from capital_engine.calculation.approaches.desk_record import desk_record_series, desks_tested
from capital_engine.calculation.last_book import LastBook
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun, Recorded, TrackRecord
from capital_engine.domain.market import Series, history_between
from capital_engine.domain.series import ACTUAL_PNL, CURVE, PRICE, keys_in, record_key
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.track_record import read_track_record
from capital_engine.internal_model.backtesting.hypothetical_pnl import next_day_pnl
from capital_engine.revaluation.portfolio import portfolio_of
from tests.frtb_ima.desk_records import CALIBRATION, COLUMNS, as_rows, record_days
from tests.support.books import (
    TODAY,
    bill,
    curve_history,
    position,
    price_history,
    random_bonds,
    series,
    snapshot,
    swap,
    warned,
)
from tests.support.default_swaps import cds
from tests.support.options import share_option

MON, TUE, WED, THU, FRI = (dt.date(2023, 3, 27) + dt.timedelta(days) for days in range(5))  # Friday ends a quarter
YESTERDAY = TODAY - dt.timedelta(1)
CASE = Path(__file__).parents[3] / "shared/acceptance/frtb-models/desks/record.csv"


def approving(desks, rows, market=None, date=TODAY):
    return snapshot(rows, market, date, rulebook="basel-3", frtb_ima={"desks": desks, "default": CALIBRATION})


@cache
def day_of(date, desks=("Rates",)):
    return approving(desks, [bill("B", 1, "2030-01-01")], date=date)


def loaded(days, desk="Rates", entity=None):
    columns = {name: getattr(days, name) for name in COLUMNS}
    given = {name: ~np.isnan(own) for name, own in columns.items()}
    return {
        record_key(name, entity, desk): Series(days.date[given[name]], own[given[name], None])
        for name, own in columns.items()
        if given[name].any()
    }


def without(days, *dates):
    return days.take(~np.isin(days.date, np.array(dates, "datetime64[D]")))


def run_of(date, revalued=None):
    """Its VaR is the day of the month, and its revaluation is minus the day that it is of."""
    lines = [Recorded("frtb_ima", desk, "var_99", date, date.day) for desk in ("Rates", None)]
    lines += [Recorded("frtb_ima", "Rates", "var_975", date, date.day / 2)]
    lines += [Recorded("frtb_ima", "Rates", "risk_theoretical", revalued, -revalued.day)] if revalued else []
    return PriorRun(0, date, False, False, (), tuple(lines))


def outcome(market, *runs, date=FRI):
    return desks_tested(day_of(date), TrackRecord(runs, market=market))


def column(found, name, desk="Rates"):
    days = found.standings.days
    return [row[name] for row in as_rows(days.take(days.desk == desk))]


def test_a_full_loaded_record_is_neither_provisional_nor_warned_of():
    year = record_days(last=FRI)
    market = loaded(year) | loaded(year, None)
    found = outcome({key: market[key] for key in desk_record_series(day_of(FRI)) & market.keys()})
    assert (found.standings.provisional_because, found.notices, found.lines) == ((), (), ())
    assert (found.standings.desks[0].spearman, found.standings.bank.days) == (1, 250)


def test_the_engines_var_takes_the_next_market_days_row_and_its_revaluation_comes_first():
    week = record_days(5, FRI, hypothetical=7, risk_theoretical=9)
    found = outcome(loaded(week) | loaded(week, None), run_of(TUE), run_of(WED, WED), run_of(THU, THU))
    assert column(found, "var_99") == column(found, "var_99", "") == [1000, 1000, 28, 29, 30]
    assert column(found, "var_975") == [800, 800, 14, 14.5, 15]
    assert column(found, "risk_theoretical") == [9, 9, -29, -30, 9]
    assert column(found, "hypothetical") == [7] * 5


def test_the_day_after_a_skipped_run_has_no_var_and_so_is_an_exception():
    days = record_days(4, FRI, var_99=np.nan, var_975=np.nan, risk_theoretical=np.nan)
    found = outcome(loaded(days), run_of(MON), run_of(WED, TUE), run_of(THU, THU))
    assert column(found, "var_99") == [27, None, 29, 30]
    assert found.standings.desks[0].exceptions_99 == 1
    assert "desk Rates lacks var_99 on 1 day (2023-03-29)" in warned(found)["record_has_blanks"]


def test_a_day_that_the_front_office_leaves_out_is_an_exception_and_a_holiday_is_not():
    days = without(record_days(5, FRI), WED)
    left_out = outcome(loaded(days), run_of(TUE), run_of(WED, WED), run_of(THU, THU))
    assert (column(left_out, "date"), left_out.standings.desks[0].exceptions_99) == ([MON, TUE, WED, THU, FRI], 1)
    for on_the_holiday in ([], [run_of(WED)]):
        holiday = outcome(loaded(days), run_of(TUE), *on_the_holiday, run_of(THU, THU))
        assert (column(holiday, "date"), holiday.standings.desks[0].exceptions_99) == ([MON, TUE, THU, FRI], 0)


def test_days_after_the_last_row_are_awaited_and_are_not_exceptions():
    year = record_days(last=TUE)
    found = outcome(loaded(year) | loaded(year, None), run_of(TUE), run_of(WED, WED), run_of(THU, THU))
    assert (found.standings.desks[0].exceptions_99, found.standings.bank.exceptions) == (0, 0)
    assert "the bank, desk Rates on 2023-03-29, 2023-03-30" in warned(found)["pnl_awaited"]
    assert found.standings.provisional_because == (
        "the track record has nothing after 2023-03-28 for the bank, desk Rates",
    )


def test_a_short_record_no_record_and_a_blank_column_each_make_the_charge_provisional():
    found = desks_tested(day_of(FRI, ("New", "Rates")), TrackRecord(market=loaded(record_days(90, FRI, actual=np.nan))))
    assert [reason.removeprefix("the track record has ") for reason in found.standings.provisional_because] == [
        "no days for the bank, desk New",
        "only 90 of 250 days for desk Rates",
        "no actual for desk Rates",
    ]
    assert [own.eligible for own in found.standings.desks] == [True, True]


def test_between_quarter_ends_a_desk_keeps_its_standing_and_the_multiplier_moves():
    days = record_days(320, TODAY)
    days.actual[-13:] = -2000
    found = outcome(loaded(days) | loaded(days, None), date=TODAY).standings
    assert (found.reference_date, found.desks[0].exceptions_99, found.desks[0].eligible) == (FRI, 0, True)
    assert (found.bank.exceptions, found.bank.multiplier) == (13, 2)


def test_loaded_actual_pnl_is_the_groups_and_counts_from_the_first_forecast():
    market = {ACTUAL_PNL: series([-50] * 100, last=FRI)}
    runs = run_of(WED), run_of(THU, THU)
    found = outcome(market, *runs).standings.bank
    assert (found.days, found.exceptions, [each.date for each in found.new_exceptions]) == (2, 2, [FRI])
    of_company = desks_tested(replace(day_of(FRI), entity="BANK"), TrackRecord(runs, market=market))
    assert of_company.standings.bank.days == 0


def test_the_bank_is_not_backtested_while_no_desk_is_modelled():
    idle = run_of(WED, WED)
    idle = replace(idle, record=tuple(line for line in idle.record if line.desk))
    found = outcome(loaded(record_days(3, FRI, var_99=np.nan), None), run_of(TUE), idle, run_of(THU, THU))
    assert (column(found, "date", ""), found.standings.bank.exceptions) == ([WED, FRI], 0)


def test_a_company_reads_its_own_rows_and_needs_none_of_a_desk_that_it_lacks():
    year = record_days(last=FRI)
    market = loaded(year, "Rates", "BANK") | loaded(year, None, "BANK") | loaded(record_days(last=FRI, actual=-2000))
    found = desks_tested(replace(day_of(FRI, ("Other", "Rates")), entity="BANK"), TrackRecord(market=market)).standings
    assert ([own.exceptions_99 for own in found.desks], found.provisional_because) == ([None, 0], ())


def test_a_run_announces_the_exceptions_of_every_day_since_the_last():
    market = loaded(record_days(5, FRI, actual=-2000), None)
    assert [each.date for each in outcome(market, run_of(WED)).standings.bank.new_exceptions] == [THU, FRI]
    assert [each.date for each in outcome(market).standings.bank.new_exceptions] == [FRI]


def test_a_desk_that_is_not_green_is_told_why():
    ranks = np.arange(250) - 100
    market = loaded(record_days(last=FRI, hypothetical=ranks, risk_theoretical=ranks + 25, var_99=87), "Amber")
    market |= loaded(record_days(last=FRI, hypothetical=ranks, risk_theoretical=-ranks, actual=5), "Red")
    said = warned(desks_tested(day_of(FRI, ("Amber", "Red")), TrackRecord(market=market)))
    assert "Desk Amber is amber on 2023-03-31" in said["desk_amber"]
    assert "distance is 0.1000. Green needs over 0.8 and under 0.09" in said["desk_amber"]
    assert "13 exceptions at 99%, where 12 are allowed." in said["desk_fails_backtest"]
    assert "Spearman correlation is -1.0000" in said["desk_red"]
    assert "desk Red shows no loss under actual" in said["no_losses"]


@pytest.mark.skipif(not CASE.exists(), reason="the shared acceptance cases are not beside the repository")
def test_the_acceptance_cases_desks():
    quotes = read_track_record(CASE, FileFormat(), dt.date(2025, 1, 1)).quotes
    parts = {key: quotes.take(quotes.series == key) for key in keys_in(quotes.series.tolist())}
    market = {key: Series(own.date, own.value.astype(float)[:, None]) for key, own in parts.items()}
    day = day_of(dt.date(2024, 12, 31), ("Rates", "Credit", "Exotics", "Repo"))
    found = desks_tested(day, TrackRecord(market=market)).standings
    assert [(d.spearman, d.ks, d.zone, d.exceptions_99, d.exceptions_975, d.eligible) for d in found.desks] == [
        (approx(0.759277300437), 0.06, "amber", 5, 10, True),
        (approx(0.515866557865), 0.084, "red", 1, 3, False),
        (approx(0.941555032881), 0.04, "green", 3, 5, True),
        (approx(0.974280804493), 0.032, "green", 23, 31, False),
    ]
    assert found.bank.multiplier == 1.88


def revalued(rows, market, desks, held_on=YESTERDAY, today=TODAY):
    held = approving(desks, rows, history_between(market, None, held_on), held_on)
    record = TrackRecord((run_of(held_on),), market=history_between(market, None, today), last_book=LastBook(held))
    found = desks_tested(replace(held, date=today), record)
    return {line.desk: (line.date, line.value) for line in found.lines}, warned(found)


def flat(*rates, last=TODAY):
    return series(np.repeat(rates, 2), ("1Y", "30Y"), last)


def test_each_approved_desk_is_revalued_on_the_first_market_day_after_the_last_run():
    held_on = TODAY - dt.timedelta(2)
    rows = [
        bill("Z", 1000, held_on + dt.timedelta(365), book="Rates"),
        bill("Z", -1000, held_on + dt.timedelta(365), book="Hedges"),
        position("ACME", "equity", 10, book="Shares"),
        position("ACME", "equity", 99, book="Not approved"),
    ]
    market = {CURVE.key("USD"): flat(0.04, 0.05, 0.09), PRICE.key("ACME"): series([100, 103, 150])}
    on_bill = 1000 * (math.exp(-0.05) - math.exp(-0.04))
    assert revalued(rows, market, ["Rates", "Hedges", "Shares", "Idle"], held_on)[0] == {
        "Rates": (YESTERDAY, approx(on_bill)),
        "Hedges": (YESTERDAY, approx(-on_bill)),
        "Shares": (YESTERDAY, approx(30)),
        "Idle": (YESTERDAY, 0),
    }


@pytest.mark.parametrize("seed", range(3))
def test_a_desks_revaluation_is_that_of_a_bank_with_only_its_positions(seed):
    random = np.random.default_rng(seed)
    market = {CURVE.key("USD"): curve_history(5, seed), PRICE.key("ACME"): price_history(100, 5, seed)}
    held = [*random_bonds(seed, 5), swap("S", 10**6, "2028-06-15"), share_option("C", 900), cds("D", 10**6)]
    held += [share_option("P", 400, call_put="put")]
    rows = [
        row | {"book": desk, "quantity": row["quantity"] * int(random.choice([-1, 1, 2]))}
        for row in held
        for desk in random.choice(["A", "B", "C"], 2, replace=False)
    ]
    found, _ = revalued(rows, market, ["A", "B"])
    for desk in "AB":
        own = [row for row in rows if row["book"] == desk]
        alone = approving([desk], own, history_between(market, None, YESTERDAY), YESTERDAY)
        portfolio, _ = portfolio_of(alone.valuation(need_all_sources=True), alone.settings)
        assert found[desk][1] == approx(next_day_pnl(portfolio, YESTERDAY, TODAY, market, alone.settings)[1])


def test_a_desk_whose_series_lack_the_next_day_costs_the_others_nothing():
    rows = [bill("Z", 1000, "2025-01-01", book="Home"), bill("E", 1000, "2025-01-01", book="Abroad", currency="EUR")]
    last_usable = YESTERDAY - dt.timedelta(day_of(FRI).settings.market_data.stale_days)
    euro = Series(np.array([last_usable], "datetime64[D]"), flat(0.02).values, flat(0.02).tenors)
    market = {CURVE.key("USD"): flat(0.04, 0.05), CURVE.key("EUR"): euro, keys_in(["fx:EUR"])[0]: series([1.1, 1.2])}
    found, said = revalued(rows, market, ["Home", "Abroad"])
    assert list(found) == ["Home"]
    assert "follows 2023-06-14 for Abroad" in said["desk_not_revalued"]


def test_a_run_on_a_saturday_revalues_nothing():
    market = {CURVE.key("USD"): flat(0.04, 0.05, last=FRI)}
    found, said = revalued([bill("Z", 1, "2025-01-01", book="Rates")], market, ["Rates"], FRI, FRI + dt.timedelta(1))
    assert (found, "No market day" in said["desk_not_revalued"]) == ({}, True)


def test_the_last_book_is_valued_once(monkeypatch):
    market, calls, valuation = {CURVE.key("USD"): flat(0.04, 0.05)}, [], Snapshot.valuation
    monkeypatch.setattr(Snapshot, "valuation", lambda *own, **named: calls.append(1) or valuation(*own, **named))
    held = approving(["Rates"], [bill("Z", 1, "2025-01-01", book="Rates")], market, YESTERDAY)
    record = TrackRecord((run_of(YESTERDAY),), market=market, last_book=LastBook(held))
    first, second = (desks_tested(replace(held, date=TODAY), replace(record)).lines for _ in range(2))
    assert (len(first), first, calls) == (1, second, [1])
