import hashlib

import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.changes import CAUSES
from tests.support.banks import BOOK, DAYS, WITHOUT_VAR, Bank, connected, on_sqlite_only, remove_guards, starter
from tests.support.books import bill, scaled
from tests.support.tampering import rehash, reseal, unguarded


@pytest.fixture
def bank(tmp_path, database_url):
    return Bank(tmp_path, database_url, '[rules]\nrulebook = "basel-3"').loaded()


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    return starter(tmp_path_factory.mktemp("starter"))


def causes(diff):
    """Those that moved each charge, having checked that they add up."""
    for change in diff.charges.values():
        assert sum(change.parts.values()) == approx(change.after - change.before, abs=1e-6)
    return {
        approach: [cause for cause in CAUSES if abs(change.parts[cause]) > 1e-6]
        for approach, change in diff.charges.items()
    }


def test_the_log_says_who_loaded_what_and_can_be_filtered(tmp_path, database_url):
    bank = Bank(tmp_path, database_url, WITHOUT_VAR).loaded()
    file = bank.write("other.csv", [BOOK[0] | {"id": "NEW"}])
    bank.run(DAYS[0])
    bank.acting_as("desk").load_positions(file, DAYS[1])
    bank.acting_as("desk").run(DAYS[1])
    load, run = bank.audit.log(actor="desk").entries
    assert (load.file_name, load.sha256, run.run_id) == ("other.csv", hashlib.sha256(file.read_bytes()).hexdigest(), 2)
    assert bank.audit.log(instrument="NEW").entries == (load, run)
    for wanted in ({"actor": "desk"}, {"instrument": "NEW"}, {"first": DAYS[1]}, {"limit": 1}):
        assert [each.run_id for each in bank.audit.runs(**wanted).runs] == [2]
    assert {str(entry.date) for entry in bank.audit.log(first=DAYS[0], last=DAYS[0]).entries} == {DAYS[0]}


@on_sqlite_only
def test_a_changed_result_does_not_replay(bank):
    bank.with_runs(DAYS[0])
    with connected(bank.url) as connection:
        remove_guards(connection)
        connection.exec_driver_sql("UPDATE run_approaches SET charge = charge * 1.00001 WHERE approach = 'frtb'")
    [difference] = bank.audit.replay(1, tolerance=1e-4).comparison.differences
    assert "run_approaches do not match their seal" in str(difference)


@on_sqlite_only
def test_a_result_changed_with_its_whole_chain_is_still_caught_by_recalculating(bank):
    bank.with_runs(DAYS[0])
    with unguarded(bank.url) as connection:
        connection.exec_driver_sql("UPDATE run_approaches SET charge = charge * 1.00001 WHERE approach = 'frtb'")
        reseal(connection, "run_approaches", 7)
        rehash(connection, 7)
    auditor = bank.acting_as("auditor")
    assert [each.figure for each in auditor.audit.replay(1).comparison.differences] == ["adequacy[2].charge"]
    assert auditor.audit.replay(1, tolerance=1e-4).ok
    with pytest.raises(Refusal, match="do not add up"):
        auditor.report(DAYS[0])


@on_sqlite_only
def test_a_changed_input_does_not_replay(bank):
    bank.with_runs(DAYS[0])
    with connected(bank.url) as connection:
        remove_guards(connection)
        connection.exec_driver_sql("UPDATE positions SET quantity = '1' WHERE line = 0")
    assert not bank.audit.replay(1).ok


@on_sqlite_only
def test_a_new_quantity_is_put_down_to_positions_and_names_the_mover(bank):
    bank.with_runs(DAYS[0])
    bank.load_positions(bank.write("more.csv", [BOOK[0], *scaled(BOOK[1:], 2)]), DAYS[0])
    bank.run(DAYS[0])
    diff = bank.audit.diff(1, 2)
    assert causes(diff) == {approach: ["positions"] for approach in ("standardised", "internal_model", "frtb")}
    assert [mover.id for mover in diff.movers["market_value"]] == ["SHORT"]
    assert bank.audit.diff(2, 1).charges["frtb"].parts["positions"] == -diff.charges["frtb"].parts["positions"]


@on_sqlite_only
def test_a_new_price_is_market_data_and_an_override_is_settings(bank):
    bank.with_runs(DAYS[0])
    bank.run(DAYS[0], overrides=["standardised.method=duration"])
    bank.load_positions(bank.write("repriced.csv", [BOOK[0] | {"price": 102}, BOOK[1]]), DAYS[0])
    bank.run(DAYS[0])
    assert causes(bank.audit.diff(1, 2)) == {"standardised": ["settings"], "internal_model": [], "frtb": []}
    assert causes(bank.audit.diff(1, 3))["standardised"] == ["market_data"]


@on_sqlite_only
def test_ageing_into_a_shorter_band_is_put_down_to_time(bank):
    for day in DAYS[:2]:
        bank.load_positions(bank.write("bill.csv", [bill("B", 1000, "2024-06-13", price=96)]), day)
        bank.run(day)
    diff = bank.audit.diff(1, 2)
    assert diff.charges["standardised"].parts["time"] == approx(1.3 * 960 * (0.007 - 0.0125))
    assert causes(diff)["internal_model"] == ["time", "market_data", "averaging"]


def test_approval_needs_someone_else_and_a_current_official_run(tmp_path, database_url):
    bank = Bank(tmp_path, database_url, WITHOUT_VAR).loaded()
    bank.with_runs(DAYS[0])
    bank.run(DAYS[0], overrides=["standardised.method=duration"])
    checker = bank.acting_as("checker").audit
    for audit, run_id, complaint in (
        (bank.acting_as("MAKER").audit, 1, "someone else"),
        (checker, 2, "what-if"),
        (checker, 9, "no run 9"),
    ):
        with pytest.raises(Refusal, match=complaint):
            audit.approve(run_id)
    assert [(each.actor, each.note) for each in checker.approve(1, note="Seen").record.approvals] == [
        ("checker", "Seen")
    ]
    bank.load_positions(bank.write("more.csv", scaled(BOOK, 2)), DAYS[0])
    with pytest.raises(Refusal, match="out of date"):
        bank.acting_as("third").audit.approve(1)


@on_sqlite_only
def test_nobody_approves_a_run_whose_inputs_no_longer_match_their_seals(bank):
    bank.with_runs(DAYS[0])
    with unguarded(bank.url) as connection:
        connection.exec_driver_sql("UPDATE positions SET quantity = '1' WHERE line = 0")
    with pytest.raises(Refusal, match="seal"):
        bank.acting_as("checker").audit.approve(1)
    assert bank.rows("SELECT count(*) FROM approvals") == [(0,)]


def test_every_named_step_of_an_explanation_is_the_runs_own_figure(varied):
    workspace, run = varied
    checked, document = 0, run.to_json()
    for step in (step for root in workspace.audit.explain(run.run_id, top=0).steps for step in root.walk()):
        found = document
        for key in step.figure.split("."):
            found = found.get(key) if isinstance(found, dict) else None
        if isinstance(found, float):
            assert step.value == approx(found * (100 if step.figure.endswith("volatility") else 1)), step.figure
            checked += 1
        if step.parts and all(part.instrument and part.value is not None for part in step.parts):
            assert sum(part.value for part in step.parts) == approx(step.value, abs=0.01), step.label
    assert checked > 60


@pytest.mark.parametrize(
    ("figure", "rule"),
    [("standardised.general", "MAR40.26"), ("internal_model", "718(Lxxvi)"), ("frtb.default_risk", "MAR22")],
)
def test_an_explanation_goes_from_a_figure_to_an_instruments_row_by_its_rule(varied, figure, rule):
    workspace, run = varied
    [root] = workspace.audit.explain(run.run_id, figure=figure, instrument="CORP-2028").steps
    assert rule in root.rule
    assert {(step.instrument, str(step.origin)) for step in root.walk() if not step.parts} == {
        ("CORP-2028", "positions-2024-12-31.csv, row 4")
    }


def test_an_unknown_figure_or_instrument_is_refused(varied):
    workspace, run = varied
    for wanted in ({"figure": "standardised.genral"}, {"instrument": "NONE"}):
        with pytest.raises(Refusal, match="has no"):
            workspace.audit.explain(run.run_id, **wanted)


def test_a_carried_run_of_a_varied_book_replays_and_the_next_differs_by_its_causes(varied):
    workspace, run = varied
    assert workspace.audit.replay(run.run_id - 1).ok
    assert causes(workspace.audit.diff(run.run_id - 1, run.run_id))["frtb"] == ["market_data"]


def test_the_backlog_covers_every_run_and_ends_at_the_last_that_rests_on_it(bank):
    bank.with_runs(DAYS[0], DAYS[-1])
    bank.load_curve(bank.write("revised.csv", f"date,10Y\n{DAYS[1]},4.9\n"), "USD")
    bank.run(DAYS[-1])
    backlog = bank.audit.runs(limit=1).to_json()["backlog"]
    assert (backlog["runs"], backlog["first"], backlog["last"]) == (2, DAYS[1], DAYS[-1])
    bank.run_range(backlog["first"], backlog["last"])
    assert bank.audit.runs().backlog is None


@pytest.mark.parametrize(
    "damage",
    [
        "runs SET date = 'junk'",
        "positions SET quantity = x'ff00'",
        "positions SET quantity = '1,000'",
        "quotes SET value = ''",
    ],
)
def test_rows_that_cannot_be_read_fail_a_replay_and_refuse_a_run(tmp_path, damage):
    bank = Bank(tmp_path).loaded()
    bank.with_runs(DAYS[0])
    with connected(bank.url) as connection:
        remove_guards(connection)
        connection.exec_driver_sql(f"UPDATE {damage}")
    assert not bank.audit.replay(1).ok
    with pytest.raises(Refusal, match="audit verify"):
        bank.audit.runs() if damage.startswith("runs") else bank.run(DAYS[0])
