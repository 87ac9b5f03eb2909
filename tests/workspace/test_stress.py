"""Spreads and stresses in a workspace: from the loads to the backtests and the audit."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal, Workspace
from capital_engine.workspace.config import read_config
from fixtures.simulate import history_file
from tests.support.banks import DAYS, Bank, workbooks_skipped
from tests.support.books import price_history, warned
from tests.support.credit import floating_note, treasury, zero

DAY = DAYS[-1]
SPREADS = price_history(1.5, 300).values.round(4)
RULE = '[[internal_model.spreads]]\nseries = "BBB"\nissuer_type = "corporate"\n'
STRESS = f"""
[stress.one-day]
from = {DAYS[-2]}
to = {DAY}

[stress.wider]
spreads_bp = {{ BBB = 100 }}
"""
# Both pay on one day and are worth the same, so only the spread moves them apart.
HEDGED = [zero("MILL", 1e6, 7, price=70, book="Credit"), treasury("HEDGE", -1e6, 7, price=70, book="Rates")]
WIDER = 700_000 * math.expm1(-0.07)


def bank_with(folder, rows=HEDGED, settings=RULE + STRESS, url=None):
    bank = Bank(folder, url, settings)
    for day in DAYS:
        bank.write(f"positions-{day}.csv", rows)
    spreads = bank.write("spreads.csv", history_file("SIMULATED", ["BBB"], SPREADS, DAY, 4))
    return bank.loaded(*DAYS[-2:]).once("spreads", lambda: bank.load_spreads(spreads))


@pytest.mark.parametrize(
    ("content", "id"),
    [
        ("date,BBB,AA\n2023-06-14,1.5,0.5\n2023-06-15,1.75,0.6\n", None),
        ("date,series,spread\n2023-06-14,BBB,1.5\n2023-06-15,AA,0.6\n2023-06-15,BBB,1.75\n", None),
        ("observation_date,BAMLC0A4CBBB\n2023-06-14,1.5\n2023-06-15,1.75%\n", "BBB"),
    ],
    ids=["wide", "long", "named"],
)
def test_each_form_of_spreads_gives_the_same_move(tmp_path, content, id):
    bank = Bank(tmp_path, settings=RULE + STRESS)
    bank.write(f"positions-{DAY}.csv", HEDGED[:1])
    bank.write("curve.csv", "date,1Y\n2023-06-14,4\n2023-06-15,4\n")
    bank.loaded(DAY).load_spreads(bank.write("spreads.csv", content), id=id)
    assert bank.stress(DAY).pnl["one-day"] == approx(700_000 * math.expm1(-7 * 0.0025))


@pytest.mark.parametrize(
    ("content", "id", "said"),
    [
        ("date,BBB\n2023-06-14,150\n2023-06-15,175\n", None, "--scale 0.01"),
        ("date,AA (bp)\n2023-06-14,15\n2023-06-15,17\n", None, "--scale 0.01"),
        ("date,id,spread\n2023-06-14,AA,0.5\n2023-06-15,AA,0.6\n2023-06-15,BBB,175\n", None, "--scale 0.01"),
        ("date,spread\n2023-06-14,1.5\n", None, "--id NAME"),
        ("date,id,spread\n2023-06-14,A,1.5\n2023-06-14,B,2\n", "C", "several series"),
    ],
)
def test_doubtful_spreads_are_refused(tmp_path, content, id, said):
    bank = Bank(tmp_path)
    with pytest.raises(Refusal, match=said):
        bank.load_spreads(bank.write("spreads.csv", content), id=id)


def test_spreads_that_look_like_fractions_get_a_warning(tmp_path):
    bank = Bank(tmp_path)
    assert "fractions_for_percent" in warned(bank.load_spreads(bank.write("s.csv", "date,BBB\n2023-06-14,0.015\n")))


@workbooks_skipped()
def test_the_batch_loads_spreads(tmp_path):
    bank = Bank(tmp_path, settings=RULE)
    bank.edit("[batch]", '[batch]\nspreads = "spreads.csv"')
    bank.write("spreads.csv", history_file("SIMULATED", ["BBB"], SPREADS, DAY, 4))
    bank.write(f"positions-{DAY}.csv", HEDGED)
    assert "SPREAD:BBB" in bank.batch(DAY).run.to_json()["internal_model"]["factors"]


def test_a_one_day_period_is_that_days_hypothetical_pnl(tmp_path):
    """The same book on both days differs only in being a day older, in the seven years that it has to run."""
    bank = bank_with(tmp_path)
    run = bank.run_range(DAYS[-2], DAY).last
    widening = (SPREADS[-1, 0] - SPREADS[-2, 0]) / 100
    [tested] = run.stored.result.internal_model.backtest.series
    assert tested.hypothetical_pnl == approx(700_000 * math.expm1(-7 * widening), rel=0.01)
    assert bank.stress(DAY).pnl["one-day"] == approx(tested.hypothetical_pnl, rel=2 / (7 * 365))


def test_the_frozen_backtest_has_spreads_and_the_ten_day_check(tmp_path):
    bank = bank_with(tmp_path, HEDGED[:1], RULE)
    flat = history_file("SIMULATED", ["3M", "1Y", "2Y", "5Y", "10Y", "30Y"], np.full((300, 6), 4.0), DAY, 1)
    bank.load_curve(bank.write("flat.csv", flat), "USD")
    found = bank.backtest(DAY, days=30, workers=1).to_json()
    pnl = np.diff(700_000 * np.exp(-7 * (SPREADS[-31:, 0] - SPREADS[-1, 0]) / 100))
    assert [day["hypothetical_pnl"] for day in found["series"]] == approx(pnl)
    ten_days = [-pnl[start : start + 10].sum() for start in range(21)]
    assert found["ten_day"]["ratio"] == approx(max(ten_days) / (math.sqrt(10) * max(-pnl)))


def test_a_floating_notes_spread_is_in_both_backtests(tmp_path):
    bank = bank_with(tmp_path, [floating_note("NOTE", 1e6)], RULE)
    flat = history_file("SIMULATED", ["3M", "1Y", "2Y", "5Y", "10Y", "30Y"], np.full((300, 6), 4.0), DAY, 1)
    bank.load_curve(bank.write("flat.csv", flat), "USD")
    [official] = bank.run_range(DAYS[-2], DAY).last.stored.result.internal_model.backtest.series
    [frozen] = bank.backtest(DAY, days=1, workers=1).to_json()["series"]
    expected = -1e6 * 2.86 * (SPREADS[-1, 0] - SPREADS[-2, 0]) / 100  # the duration of three coupons of about 5%
    assert (official.hypothetical_pnl, frozen["hypothetical_pnl"]) == approx([expected] * 2, rel=0.01)


def test_the_ratios_after_a_loss_and_that_nothing_is_stored(tmp_path):
    bank = bank_with(tmp_path)
    before = bank.row_counts(), len(bank.audit.log().entries)
    wider = bank.stress(DAY).to_json()["scenarios"]["wider"]
    assert (bank.row_counts(), len(bank.audit.log().entries)) == before
    assert (wider["books"], wider["positions"]) == (approx({"Credit": WIDER, "Rates": 0}), approx({"MILL": WIDER}))
    # The ladder matches 3.75% of each side within a band, at 10%. The corporate's specific risk is 1.6%.
    rwa = 15e6 + 12.5 * 700_000 * (0.1 * 0.0375 + 0.016)
    assert wider["car_pct"]["standardised"] == approx(100 * (2.5e6 + WIDER) / rwa)
    assert wider["cet1_pct"]["standardised"] == approx(100 * (2e6 + WIDER) / rwa)


def test_stored_stresses_replay_verify_and_are_explained_to_positions(tmp_path, database_url):
    bank = bank_with(tmp_path, url=database_url)
    run = bank.run(DAY)
    stored = bank.audit.show(run.run_id).to_json()
    assert stored["stress"] == run.to_json()["stress"]
    assert {name: each["pnl"] for name, each in stored["stress"]["scenarios"].items()} == approx(bank.stress(DAY).pnl)
    bank.edit("BBB = 100", "BBB = 300")
    bank.load_spreads(bank.write("revised.csv", f"date,BBB\n{DAY},2\n"))
    assert bank.audit.replay(run.run_id).ok
    assert bank.audit.verify().ok
    for figure in ("stress.scenarios.wider", "stress.scenarios.wider.books.Credit"):
        [step] = bank.audit.explain(run.run_id, figure=figure).steps
        assert {each.instrument: each.value for each in step.walk() if each.instrument} == approx({"MILL": WIDER})
        assert {each.origin.rows for each in step.walk() if each.origin} == {(2,)}


def test_a_run_has_stresses_only_with_a_stress_table(tmp_path):
    bank = bank_with(tmp_path, settings=RULE)
    assert bank.run(DAY).to_json()["stress"] is None
    assert len(bank.stress(DAY).pnl) == 6
    bank.edit("[batch]", "[stress]\n[batch]")
    assert len(bank.run(DAY).to_json()["stress"]["scenarios"]) == 6


def test_a_loaded_series_that_the_book_does_not_use_is_no_fault(tmp_path):
    bank = bank_with(tmp_path, settings="[stress.wider]\nspreads_bp = { BBB = 100 }\n")
    bank.load_spreads(bank.write("other.csv", f"date,JUNK\n{DAY},7\n"))
    assert "junk" in warned(bank.stress(DAY, overrides=["stress.junk.spreads_bp.JUNK=100"]))["stress_moves_nothing"]
    with pytest.raises(Refusal, match="JUNQUE is not"):
        bank.stress(DAY, overrides=["stress.junk.spreads_bp.JUNQUE=100"])


def test_the_starters_past_periods_are_valid_once_uncommented(tmp_path):
    Workspace.init(tmp_path)
    path = tmp_path / "capital.toml"
    path.write_text(re.sub(r"(?m)^# (?=\[stress\.|from = |to = )", "", path.read_text()))
    assert sum(each.first is not None for each in read_config(tmp_path).settings.stress.values()) == 5
