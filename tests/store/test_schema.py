import sqlite3
from contextlib import closing
from itertools import product

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from pytest import approx

from capital_engine import Refusal, Workspace
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.upgrading import migrating
from tests.support.banks import BOOK, DAYS, Bank, connected
from tests.support.books import bond
from tests.support.postgresql import PASSWORD
from tests.support.programs import free_port
from tests.support.tampering import edited, unguarded


def test_the_migrations_give_exactly_the_declared_schema(tmp_path, database_url):
    with connected(Bank(tmp_path, database_url).url) as connection:
        assert (
            compare_metadata(MigrationContext.configure(connection, opts={"compare_type": True}), schema.metadata) == []
        )
        for name, table in schema.metadata.tables.items():
            assert (
                sa.inspect(connection).get_pk_constraint(name)["constrained_columns"]
                == table.primary_key.columns.keys()
            )


def test_loaded_amounts_and_text_come_back_exactly(tmp_path, database_url):
    bank, name = Bank(tmp_path, database_url), "x'); DROP TABLE loads; --\\ %s 債"
    bank.load_positions(bank.write("exact.csv", [bond(name, "12345678901234567890.12", "2030-05-15")]), DAYS[0])
    assert bank.rows("SELECT id, quantity FROM v_position_rows") == [(name, "12345678901234567890.12")]
    assert len(bank.audit.log(instrument=name).entries) == 1


def test_a_long_book_read_without_its_constant_columns_is_the_same_book(tmp_path, database_url, monkeypatch):
    bank = Bank(tmp_path, database_url).loaded(DAYS[0])
    book = [
        bond(f"B{n}", 100 + n, "2030-05-15", price=None if n == 8 else 100, issue_date="2020-05-15" if n == 0 else None)
        for n in range(9)
    ]
    bank.load_positions(bank.write("long.csv", book), DAYS[0])
    plain = bank.run(DAYS[0])
    monkeypatch.setattr(rows, "ROWS_AT_ONCE", 4)
    again = bank.run(DAYS[0])
    assert again.reused
    assert again.to_json() == plain.to_json() | {"reused": True}


def test_the_auditors_views_show_what_is_in_force(tmp_path, database_url):
    bank = Bank(tmp_path, database_url).loaded(DAYS[0])
    bank.with_runs(DAYS[0])
    bank.load_positions(bank.write("corrected.csv", BOOK[:1]), DAYS[0])
    run = bank.run(DAYS[0])
    bank.run(DAYS[0], overrides=["internal_model.tail=normal"])
    assert bank.rows("SELECT run_id, status FROM v_runs ORDER BY 1") == [
        (1, "superseded"),
        (2, "official"),
        (3, "what-if"),
    ]
    assert dict(bank.rows("SELECT approach, charge FROM v_official_capital")) == run.charges
    assert bank.rows("SELECT run_id FROM v_official_var") == [(2,)]
    assert bank.rows("SELECT superseded_by FROM v_loads WHERE kind = 'positions' ORDER BY load_id") == [(5,), (None,)]
    [position] = bank.rows("SELECT id, file_name, first_file_row, market_value FROM v_run_positions WHERE run_id = 2")
    assert position == ("LONG", "corrected.csv", 2, approx(1e5 * (101.5 + 2.5 * 28 / 184)))


def test_a_database_from_a_newer_release_is_refused(tmp_path, database_url):
    bank = Bank(tmp_path, database_url)
    with connected(bank.url) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    for command in (bank.acting_as("reader").audit.runs, bank.upgrade_database):
        with pytest.raises(Refusal, match="from a newer release"):
            command()


def test_sqlite_upgrades_itself_after_a_backup(tmp_path, next_release):
    bank = Bank(tmp_path).loaded()
    current, later = migrating.latest_revision(), next_release()
    assert bank.acting_as("reader").audit.verify().ok
    with closing(sqlite3.connect(tmp_path / f"capital.db.schema-{current}.backup")) as backup:
        assert backup.execute("SELECT version_num, (SELECT count(*) FROM loads) FROM alembic_version").fetchall() == [
            (current, 6)
        ]
    assert bank.rows("SELECT version_num FROM alembic_version") == [(later,)]


def test_postgresql_waits_to_be_upgraded(tmp_path, postgresql, next_release):
    bank = Bank(tmp_path, postgresql.new_database()).loaded()
    later = next_release()
    with pytest.raises(Refusal, match="db upgrade"):
        bank.acting_as("reader").audit.runs()
    assert bank.upgrade_database().to_revision == later
    assert bank.audit.verify().ok


def test_a_failed_migration_leaves_the_old_schema_whole(tmp_path, database_url, next_release):
    bank = Bank(tmp_path, database_url)
    next_release('op.add_column("loads", sa.Column("later", sa.Text)); op.execute("not SQL")')
    with pytest.raises(Refusal):
        bank.upgrade_database()
    with connected(bank.url) as connection:
        assert "later" not in [column["name"] for column in sa.inspect(connection).get_columns("loads")]


def test_no_error_shows_the_password(tmp_path, postgresql):
    Bank(tmp_path)
    good = postgresql.new_database()
    elsewhere = f"127.0.0.1:{free_port()}"
    for url in (
        good,  # has no tables yet
        good + "_missing",
        good.replace(PASSWORD, PASSWORD + "-mistyped"),
        f"postgresql://engine:{PASSWORD}@{elsewhere}/db",
        f"postgresql://engine@{elsewhere}/db?password={PASSWORD}",
        f"postgresql://engine:a@{PASSWORD}@{elsewhere}/db",
        f"engine:{PASSWORD}",
    ):
        with pytest.raises(Refusal) as refused:
            Workspace(tmp_path, database=url).audit.runs()
        assert PASSWORD not in str(refused.value)


def test_a_value_in_a_column_added_after_the_seal_fails_verification(tmp_path, database_url, next_release):
    bank = Bank(tmp_path, database_url).loaded(DAYS[0])
    next_release()
    bank.upgrade_database()
    with unguarded(bank.url) as connection:
        connection.exec_driver_sql("UPDATE loads SET later = 'x' WHERE entry_id = 2")
    [finding] = bank.audit.verify().verification.findings
    assert (finding.table, finding.entry_id, finding.problem) == ("loads", 2, "changed")


def test_old_rows_are_read_only_while_a_later_column_is_null(tmp_path, database_url, next_release):
    bank = Bank(tmp_path, database_url).loaded(DAYS[0])
    next_release('op.add_column("capital_items", sa.Column("later", sa.Text))')
    bank.upgrade_database()
    table = schema.capital_items.to_metadata(sa.MetaData())
    table.append_column(sa.Column("later", sa.Text))
    with connected(bank.url) as connection:
        assert [record["later"] for record in rows.read_records(connection, table, 2)] == [None] * 3
    with unguarded(bank.url) as connection:
        connection.exec_driver_sql("UPDATE capital_items SET later = '' WHERE line = 1")
    with connected(bank.url) as connection, pytest.raises(Refusal, match="do not match their seal"):
        rows.read_records(connection, table, 2)


def test_a_long_book_is_checked_in_its_constant_columns_too(tmp_path, database_url, monkeypatch):
    bank = Bank(tmp_path, database_url).loaded(DAYS[0])
    bank.load_positions(bank.write("long.csv", [bond(f"B{n}", 100, "2030-05-15") for n in range(9)]), DAYS[0])
    monkeypatch.setattr(rows, "ROWS_AT_ONCE", 4)
    for lines, change in product(("line >= 0", "line = 0", "line = 4", "line = 7"), ("rating = 'B'", "strike = 1")):
        edit = f"UPDATE instruments SET {change} WHERE {lines}"
        with edited(bank.url, edit), pytest.raises(Refusal, match="do not match their seal"):
            bank.value(DAYS[0])
