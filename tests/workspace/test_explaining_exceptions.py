"""A backtest day traces to its factors, quotes and positions. All the data here is invented."""

import csv
import math

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.explanation import hypothetical_pnl
from fixtures.simulate import history_file
from tests.support.banks import DAYS, STARTER_DAY, Bank, starter
from tests.support.books import position, price_history
from tests.support.groups import bank_holding, declared, group_book, group_capital

LEFT_OVER = "Left over, from factors moving together"
SHARES = [position("ACME", "equity", 1000), position("BOLT", "equity", -200)]


def day_of(bank, run, date, part="", **options):
    figure = f"internal_model.backtest.{date}{part}"
    [step] = bank.audit.explain(run.run_id, figure=figure, **{"top": 0} | options).steps
    return step


def splits(bank, run, date, **options):
    """By factor and by position. Each must add up to the stored figure, with nothing unexplained."""
    [stored] = [day for day in run.stored.result.internal_model.backtest.series if str(day.date) == date]
    pnl = day_of(bank, run, date, ".hypothetical_pnl", **options)
    assert pnl.value == stored.hypothetical_pnl != 0
    assert [step.label for step in pnl.walk() if "version of the engine" in step.label] == []
    for split in pnl.parts[:2]:
        assert sum(part.value for part in split.parts) == approx(stored.hypothetical_pnl, rel=1e-9)
    return [{part.label: part for part in split.parts} for split in pnl.parts[:2]]


def values(steps):
    return {label: step.value for label, step in steps.items()}


def quotes_of(factor):
    return [(step.label, step.value, step.origin.file, *step.origin.rows) for step in factor.parts if step.origin]


def load_prices(bank, name, rows):
    bank.load_prices(bank.write(name, [dict(zip(("date", "ACME", "BOLT"), row, strict=True)) for row in rows]))


def shares_bank(folder, settings="", url=None):
    """ACME falls from 100 to 70 on the third day, and BOLT rises from 50 to 51. ACME is sold that day."""
    bank = Bank(folder, url, settings)
    return bank.once("shares", lambda: load_shares(bank))


def load_shares(bank):
    calm = price_history(100, 300).values
    calm = (calm / calm[-1]).repeat(2, axis=1) * [100, 50]
    bank.load_prices(bank.write("calm.csv", history_file("SIMULATED", ["ACME", "BOLT"], calm, DAYS[0], 4)))
    load_prices(bank, "prices.csv", [(DAYS[1], 100, 50), (DAYS[2], 70, 51), (DAYS[3], 70, 50.9)])
    for day, rows in zip(DAYS[1:], (SHARES, SHARES[1:], SHARES[1:]), strict=True):
        bank.load_positions(bank.write(f"positions-{day}.csv", rows), day)


@pytest.fixture
def fallen(tmp_path):
    bank = shares_bank(tmp_path)
    return bank, bank.run_range(DAYS[1], DAYS[3]).last


def test_an_exception_traces_to_its_quotes_and_the_book_of_the_day_before(tmp_path, database_url):
    bank = shares_bank(tmp_path, url=database_url)
    run = bank.run_range(DAYS[1], DAYS[3]).last
    factors, positions = splits(bank, run, DAYS[2])
    assert values(positions) == approx({"ACME": 1000 * -30, "BOLT": -200 * 1})
    assert values(factors) == approx({"ACME": -30_000, "BOLT": -200, LEFT_OVER: 0})
    assert factors["ACME"].parts[0].value == approx(-30)
    assert quotes_of(factors["ACME"]) == [
        (f"Quote of {DAYS[1]}", 100, "prices.csv", 2),
        (f"Quote of {DAYS[2]}", 70, "prices.csv", 3),
    ]
    assert str(positions["BOLT"].origin) == f"positions-{DAYS[1]}.csv, row 3"
    sold = day_of(bank, run, DAYS[2], instrument="ACME")
    assert [step.value for step in sold.walk() if step.instrument] == approx([-30_000])
    assert values(splits(bank, run, DAYS[3])[1]) == approx({"BOLT": -200 * -0.1})  # no exception


def test_a_whole_run_names_its_exceptions_and_works_none_out(fallen, monkeypatch):
    bank, run = fallen
    with monkeypatch.context() as patch:
        patch.delattr(hypothetical_pnl, "next_day_moves")
        steps = [step for root in bank.audit.explain(run.run_id).steps for step in root.walk() if step.parts_hidden]
    assert [step.figure for step in steps] == [f"internal_model.backtest.{day}" for day in DAYS[2:]]
    [by_place] = bank.audit.explain(run.run_id, figure="internal_model.backtest.exception_days.0", top=0).steps
    assert by_place == day_of(bank, run, DAYS[2])
    assert by_place.value == steps[0].value == approx(30_200 - by_place.parts[0].value)
    with pytest.raises(Refusal, match=f"from {DAYS[2]} to {DAYS[3]}"):
        day_of(bank, run, DAYS[0])


def test_later_corrections_leave_a_runs_explanation_as_it_was(fallen):
    bank, run = fallen
    before = day_of(bank, run, DAYS[2])
    load_prices(bank, "corrected.csv", [(DAYS[2], 60, 51)])
    bank.load_positions(bank.write("corrected-book.csv", [position("ACME", "equity", 500)]), DAYS[1])
    rerun = bank.run_range(DAYS[1], DAYS[3]).last
    assert day_of(bank, run, DAYS[2]) == before
    factors, positions = splits(bank, rerun, DAYS[2])
    assert values(positions) == approx({"ACME": 500 * -40})
    assert [quote[2] for quote in quotes_of(factors["ACME"])] == ["prices.csv", "corrected.csv"]


def test_a_day_keeps_the_book_that_was_tested_though_its_run_was_superseded_first(tmp_path):
    bank = shares_bank(tmp_path)
    bank.run_range(DAYS[1], DAYS[2])
    bank.load_positions(bank.write("corrected-book.csv", [position("ACME", "equity", 500)]), DAYS[1])
    bank.run(DAYS[1])
    assert values(splits(bank, bank.run(DAYS[3]), DAYS[2])[1]) == approx({"ACME": -30_000, "BOLT": -200})


def test_a_lagged_series_shows_the_earlier_quotes_that_were_read(tmp_path):
    bank = shares_bank(tmp_path, '[market_data]\nlagged = ["BOLT"]\n')
    factors, _ = splits(bank, bank.run_range(DAYS[2], DAYS[3]).last, DAYS[3])
    assert factors["BOLT"].value == approx(-200 * (51 - 50))
    assert [quote[:2] for quote in quotes_of(factors["BOLT"])] == [
        (f"Quote of {DAYS[1]}", 50),
        (f"Quote of {DAYS[2]}", 51),
    ]


def test_a_price_with_absolute_changes_moves_by_their_difference(tmp_path):
    bank = shares_bank(tmp_path, 'absolute_changes = ["BOLT"]\n')
    factors, positions = splits(bank, bank.run_range(DAYS[1], DAYS[2]).last, DAYS[2])
    assert (factors["BOLT"].parts[0].value, factors["BOLT"].value, positions["BOLT"].value) == approx((1, -200, -200))


def test_a_share_with_no_quote_of_the_day_shows_those_of_its_proxy(tmp_path):
    bank = shares_bank(tmp_path, '[internal_model.fallback_proxies]\nprices = "ACME"\n')
    load_prices(bank, "late.csv", [("2023-06-16", 63, "")])
    bank.load_positions(bank.write("late-book.csv", SHARES[1:]), "2023-06-16")
    factors, _ = splits(bank, bank.run_range(DAYS[3], "2023-06-16").last, "2023-06-16")
    assert factors["BOLT"].value == approx(-200 * 50.9 * (63 / 70 - 1))
    assert [quote[1] for quote in quotes_of(factors["BOLT"])] == [70, 63]


def test_what_a_later_version_does_not_reproduce_is_a_line_of_its_own(fallen, monkeypatch):
    bank, run = fallen
    as_it_was = hypothetical_pnl.next_day_moves

    def with_bolt_still(*arguments):
        moves = as_it_was(*arguments)
        moves.move[moves.factors.name == "BOLT"] = 0
        return moves

    monkeypatch.setattr(hypothetical_pnl, "next_day_moves", with_bolt_still)
    last_lines = [split.parts[-1] for split in day_of(bank, run, DAYS[2], ".hypothetical_pnl").parts]
    assert [("not reproduced" in step.label, step.value) for step in last_lines] == [(True, approx(-200))] * 2


def test_loaded_days_and_actual_losses_end_in_their_rows(tmp_path):
    bank = shares_bank(tmp_path)
    record = [{"date": DAYS[0], "var_99": 900, "hypothetical": -1000, "actual": -5}]
    record += [{"date": DAYS[3], "var_99": 900, "hypothetical": 1, "actual": -7000}]
    bank.load_track_record(bank.write("record.csv", record))
    run = bank.run_range(DAYS[2], DAYS[3]).last
    loaded, own = day_of(bank, run, DAYS[0]), day_of(bank, run, DAYS[3])
    assert [(step.value, str(step.origin)) for step in loaded.parts] == [
        (amount, "record.csv, row 2") for amount in (900, -1000, -5)
    ]
    assert [str(step.origin) for step in own.parts] == ["None", "None", "record.csv, row 3"]
    assert (own.label.endswith(", actual"), own.parts[1].value) == (True, approx(20))


def test_a_curves_move_is_the_difference_of_its_quotes_and_a_missing_tenor_shows_its_neighbours(tmp_path):
    bank = Bank(tmp_path)
    *lines, last = (tmp_path / "curve.csv").read_text().splitlines()
    tenors = next(line for line in lines if "1Y" in line).split(",")
    cells, gap = last.split(","), tenors.index("5Y")
    cells[gap] = ""
    bank.write("curve.csv", "\n".join([*lines, ",".join(cells), ""]))
    factors, _ = splits(bank, bank.loaded().run_range(DAYS[2], DAYS[3]).last, DAYS[3])
    before, after = quotes_of(factors["USD:1Y"])
    assert (after[1], after[3]) == (float(cells[tenors.index("1Y")]), len(lines) + 1)
    assert factors["USD:1Y"].parts[0].value == approx(100 * (after[1] - before[1]))
    shown = [quote[0].rpartition(" ")[2] for quote in quotes_of(factors["USD:5Y"])]
    assert shown == [tenors[gap - 1]] * 2 + [tenors[gap + 1]] * 2


@pytest.mark.parametrize(("entity", "whose"), [(None, {"BANK", "BROKER"}), ("OFFSHORE", {"OFFSHORE"})])
def test_a_day_is_traced_only_to_the_rows_of_the_companies_that_it_tested(tmp_path, entity, whose):
    bank = bank_holding(tmp_path, group_book(1), group_capital(), declared(apart=["OFFSHORE"]))
    _, run = (bank.run(day, entity=entity) for day in DAYS[2:])
    _, positions = splits(bank, run, DAYS[3])
    rows = list(csv.DictReader((tmp_path / f"positions-{DAYS[2]}.csv").read_text().splitlines()))
    assert {rows[row - 2]["entity"] for step in positions.values() for row in step.origin.rows} == whose


def test_both_splits_add_up_for_every_type_of_instrument(tmp_path):
    bank, run = starter(tmp_path)
    factors, positions = splits(bank, run, STARTER_DAY)
    rows = csv.DictReader((tmp_path / f"samples/positions-{STARTER_DAY}.csv").read_text().splitlines()[1:])
    types = {row["type"] for row in rows if row["id"] in positions}
    assert "cds" in types
    assert any("option" in name for name in types)
    assert 0 < abs(factors.pop(LEFT_OVER).value) < 0.05 * math.fsum(abs(each.value) for each in factors.values())
    assert {len(quotes_of(each)) for each in factors.values()} == {2}
    assert len(splits(bank, run, STARTER_DAY, top=2)[0]) == 4  # two, the others, and what is left over
