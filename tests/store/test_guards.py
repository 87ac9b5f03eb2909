"""`audit verify` covers the views and triggers, and vouches for no empty database."""

import sqlite3
from contextlib import closing

import pytest

from capital_engine import Refusal, Workspace
from capital_engine.store import schema
from capital_engine.store.upgrading.definitions import expected_definitions
from tests.support.banks import DAYS, Bank, connected
from tests.support.tampering import unguarded


@pytest.fixture
def bank(tmp_path, database_url):
    bank = Bank(tmp_path, database_url)
    bank.load_capital(tmp_path / f"capital-{DAYS[0]}.csv", DAYS[0])
    return bank


def after(bank, *statements):
    """What verification finds, and where it says that the guards are gone."""
    with connected(bank.url) as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)
    verdict = bank.audit.verify()
    found = verdict.verification
    assert verdict.ok == (not found.findings)
    assert [notice.code for notice in verdict.warnings] == ["guards_missing"] * bool(found.unguarded_tables)
    return [(each.subject, each.table, each.problem) for each in found.findings], found.unguarded_tables


def dialect(bank):
    return "sqlite" if bank.url.startswith("sqlite") else "postgresql"


@pytest.mark.parametrize(
    ("old", "new"),
    [("f.car_pct", "f.car_pct + 5 AS car_pct"), ("'official'", "'what-if'"), ("f.surplus", "f.surplus AS shortfall")],
)
def test_a_changed_view_fails_verification(bank, old, new):
    forged = expected_definitions(dialect(bank)).views["v_official_capital"].replace(old, new)
    assert after(bank, "DROP VIEW v_official_capital", forged) == ([("view", "v_official_capital", "changed")], ())


def test_a_missing_view_fails_verification_and_a_banks_own_does_not(bank):
    assert after(bank, "CREATE VIEW ours AS SELECT * FROM loads") == ([], ())
    found, _ = after(bank, "DROP VIEW v_runs" + " CASCADE" * (dialect(bank) == "postgresql"))
    assert ("view", "v_runs", "deleted") in found


TRIGGER_EDITS = {
    ("sqlite", "deleted"): ["DROP TRIGGER runs_no_delete"],
    ("sqlite", "changed"): [
        "DROP TRIGGER runs_no_delete",
        "CREATE TRIGGER runs_no_delete BEFORE delete ON runs BEGIN SELECT 1; END",
    ],
    ("sqlite", "inserted"): ["CREATE TRIGGER extra BEFORE INSERT ON RUNS BEGIN SELECT RAISE(IGNORE); END"],
    ("postgresql", "deleted"): ["DROP TRIGGER append_only ON runs"],
    ("postgresql", "changed"): [
        "DROP TRIGGER append_only ON runs",
        "CREATE TRIGGER append_only BEFORE DELETE OR TRUNCATE ON runs EXECUTE FUNCTION refuse_change()",
    ],
    ("postgresql", "inserted"): ["CREATE TRIGGER extra BEFORE INSERT ON runs EXECUTE FUNCTION refuse_change()"],
}


@pytest.mark.parametrize("problem", ["deleted", "changed", "inserted"])
def test_a_missing_changed_or_foreign_trigger_fails_verification(bank, problem):
    exposed = () if problem == "inserted" else ("runs",)
    assert after(bank, *TRIGGER_EDITS[dialect(bank), problem]) == ([("trigger", "runs", problem)], exposed)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_disabled_trigger_or_a_hollow_function_fails_verification(bank):
    for how in ("DISABLE", "ENABLE REPLICA"):
        found = after(bank, f"ALTER TABLE runs {how} TRIGGER append_only")
        assert found == ([("trigger", "runs", "changed")], ("runs",))
    hollow = (
        "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$"
    )
    found = after(bank, "ALTER TABLE runs ENABLE TRIGGER append_only", hollow)
    assert found == ([("function", "refuse_change", "changed")], tuple(sorted(schema.metadata.tables)))


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_an_auditor_who_may_only_select_can_verify(bank):
    bank.loaded(DAYS[0]).run(DAYS[0])
    with connected(bank.url) as connection:
        connection.exec_driver_sql("CREATE ROLE auditor LOGIN PASSWORD 'only-for-this-test-run'")
        connection.exec_driver_sql("GRANT SELECT ON ALL TABLES IN SCHEMA public TO auditor")
        connection.exec_driver_sql("ANALYZE")
    assert Workspace(bank.folder, database=bank.url.replace("//engine:", "//auditor:")).audit.verify().ok


def test_a_later_migrations_views_are_verified_with_no_more_declared(bank, next_release):
    statements = [
        "CREATE VIEW v_later AS SELECT kind, count(*) AS loads FROM loads WHERE kind LIKE 'c%' GROUP BY kind",
        "DROP VIEW v_position_rows",
        "CREATE VIEW v_position_rows AS SELECT entry_id AS load_id, quantity FROM positions",
    ]
    next_release("; ".join(f"op.execute({statement!r})" for statement in statements))
    bank.upgrade_database()
    assert after(bank) == ([], ())
    assert after(bank, "DROP VIEW v_later") == ([("view", "v_later", "deleted")], ())


def test_an_emptied_database_is_not_called_intact(bank):
    head = bank.audit.verify().verification.head
    with unguarded(bank.url) as connection:
        for table in schema.metadata.tables:
            connection.exec_driver_sql(f"DELETE FROM {table}")
    with pytest.raises(Refusal, match="nothing to verify"):
        bank.audit.verify()
    assert not bank.audit.verify(head).ok


def test_reading_adds_no_tables_to_another_programs_database(tmp_path):
    file = Bank(tmp_path).folder / "other.db"
    with closing(sqlite3.connect(file)) as other:
        other.execute("CREATE TABLE theirs (x)")
    before = file.read_bytes()
    with pytest.raises(Refusal, match="no database"):
        Workspace(tmp_path, database=file).audit.verify()
    assert file.read_bytes() == before
