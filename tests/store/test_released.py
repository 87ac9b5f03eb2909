"""A database from any release opens in every later one."""

import lzma
import re

import pytest
import sqlalchemy as sa

from capital_engine.domain.version import corrections_since
from tests.support.banks import connected, on_sqlite_only, workbooks_skipped
from tests.support.books import warned
from tests.support.released import SCHEMA_OF_RELEASE, released_workspace
from tests.support.serving import client_of
from tests.support.tampering import NO_LONGER_WRITTEN, unguarded

FILES_IN_A_BATCH = {"0.1.0": 7, "0.2.0": 11}


@pytest.fixture(params=SCHEMA_OF_RELEASE)
def release(request):
    return request.param


@pytest.fixture
def bank(tmp_path, database_url, release):
    with released_workspace(tmp_path, database_url, release=release) as workspace:
        yield workspace


def figures_in(document, path=""):
    """Every number and flag, by its path. Texts may be reworded."""
    if isinstance(document, dict | list):
        items = document.items() if isinstance(document, dict) else enumerate(document)
        return {key: value for name, item in items for key, value in figures_in(item, f"{path}/{name}").items()}
    return {path: document} if isinstance(document, int | float) else {}


def test_a_released_database_verifies_against_its_head_and_shows_its_figures(bank):
    verdict = bank.audit.verify(bank.head)
    assert (verdict.ok, verdict.warnings, verdict.verification.head) == (True, (), bank.head)
    for facts in bank.runs.values():
        run = bank.audit.show(facts["run_id"]).run
        assert (dict(run.charges), dict(run.car_pct)) == (facts["charges"], facts["car_pct"])
    official = bank.runs["official"]["run_id"]
    assert [each.actor for each in bank.audit.show(official).run.stored.record.approvals] == ["checker"]
    assert bank.audit.explain(official).steps
    assert bank.report(bank.date).run_id == official


def test_every_figure_of_a_released_run_reads_back_as_the_release_gave_it(bank):
    for run_id, document in bank.shown().items():
        then, now = figures_in(document), figures_in(bank.audit.show(run_id).run.to_json())
        assert len(then) > 100
        assert {path: now.get(path) for path in then} == then


@on_sqlite_only
def test_a_released_run_replays_unless_a_named_correction_touches_it(bank):
    for name, facts in bank.runs.items():
        replay = bank.audit.replay(facts["run_id"])
        assert replay.comparison.figures, name
        assert replay.ok or name != "securities"  # no correction touches plain securities
        assert all(each in warned(replay)["corrected_since"] for each in corrections_since(bank.version))


@workbooks_skipped()
def test_a_released_database_knows_its_files_again_and_takes_a_new_run(bank):
    batch = bank.batch(bank.date)
    assert [load.unchanged for load in batch.loads] == [True] * FILES_IN_A_BATCH[bank.version]
    assert batch.run.to_json()["internal_model"]["days_averaged"] == 3
    assert not bank.run(bank.date, overrides=["internal_model.tail=normal"]).reused
    verdict = bank.audit.verify(bank.head)
    assert (verdict.ok, verdict.verification.head_found.later_entries > 0) == (True, True)


def test_the_options_and_var_that_a_release_stored_are_backtested_by_the_next_run(tmp_path):
    with released_workspace(tmp_path, release="0.2.0") as bank:
        released = bank.audit.show(bank.runs["official"]["run_id"]).run.stored.result
        again = bank.run(bank.date).stored.result
    assert again.tested.hypothetical_pnl == pytest.approx(released.tested.hypothetical_pnl, rel=1e-12)
    assert again.tested.var_1d == released.tested.var_1d
    assert again.internal_model.averaged[:-1] == released.internal_model.averaged[:-1]


def test_a_released_database_survives_a_later_migration(tmp_path, database_url, release, next_release):
    later = next_release()
    with released_workspace(tmp_path, database_url, upgrade=False, release=release) as bank:
        upgrade = bank.upgrade_database()
        assert (upgrade.from_revision, upgrade.to_revision) == (SCHEMA_OF_RELEASE[release], later)
        assert bank.audit.verify(bank.head).ok
        assert bank.audit.replay(bank.runs["securities"]["run_id"]).ok


def test_a_released_database_has_rows_in_every_table_and_names_no_machine(tmp_path, release):
    with released_workspace(tmp_path, upgrade=False, release=release) as bank, connected(bank.url) as connection:
        for table in sa.inspect(connection).get_table_names():
            is_filled = connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar_one() > 0
            assert is_filled or (release, table) == ("0.1.0", "excluded_rows"), table
        assert set(connection.exec_driver_sql("SELECT account FROM audit_log").scalars()) == {"account@host"}
    assert not re.search(rb"/(tmp|home|root|Users)/", lzma.decompress((tmp_path / "capital.db.xz").read_bytes()))


def test_a_large_run_whose_explanations_a_release_stored_is_still_explained_and_searched(tmp_path, database_url):
    with released_workspace(tmp_path, database_url, release="0.2.0") as bank:
        large, client = bank.runs["large"], client_of(tmp_path, database_url)
        [step] = bank.audit.explain(large["run_id"], figure="frtb.charge").steps
        assert step.value == large["charges"]["frtb"]
        page = client.get(f"/runs/{large['run_id']}/explain?figure=frtb.charge").text
        assert f"{large['charges']['frtb']:,.2f}" in page
        load_id = bank.audit.show(large["run_id"]).run.stored.record.book_load
        found = client.get(f"/loads/{load_id}?q=copper-fut").text
        assert ("COPPER-FUT-MAY" in found, "GOVT-2031" in found) == (True, False)


def test_what_only_a_release_wrote_verifies_and_is_still_under_its_seal(tmp_path):
    with released_workspace(tmp_path, release="0.2.0") as bank:
        assert bank.audit.verify(bank.head).ok
        tables = {*NO_LONGER_WRITTEN, "run_fits"}
        with unguarded(bank.url) as connection:
            for table in tables:
                assert connection.exec_driver_sql(f"DELETE FROM {table} WHERE line = 0").rowcount
        assert {finding.table for finding in bank.audit.verify(bank.head).verification.findings} == tables
