"""A command's transactions share a connection, and nothing else."""

import shutil

import pytest
import sqlalchemy as sa

from capital_engine.store.chain.damage import DamagedData
from capital_engine.store.chain.verifying import verify
from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.database import Database
from capital_engine.store.connecting.reuse import reusing_connections
from capital_engine.store.inputs import loads
from tests.support.banks import DAYS, WITHOUT_VAR, Bank
from tests.support.tampering import edited


@pytest.fixture
def bank(tmp_path, database_url):
    return Bank(tmp_path, database_url, WITHOUT_VAR).loaded(DAYS[0])


def database_of(bank):
    return Database(Address.of(bank.folder, bank.url))


def last_load(database):
    with database.reading() as connection:
        return loads.load_by_id(connection, loads.last_load_id(connection))


def test_a_run_connects_once_and_leaves_no_connection_open(bank):
    events = []
    for name in ("connect", "close"):
        sa.event.listen(bank._context.database._engine, name, lambda *_, name=name: events.append(name))
    bank.run(DAYS[0])
    assert events == ["connect", "close"]


def test_no_lock_is_kept_between_transactions(bank):
    ours, rival = database_of(bank), database_of(bank)
    with reusing_connections():
        with ours.writing() as connection:
            half_read = connection.exec_driver_sql("SELECT * FROM quotes")
            half_read.fetchone()
        with rival.writing(wait_seconds=0.1) as connection:
            connection.exec_driver_sql("CREATE TABLE banks_own (line INTEGER)")
    assert bank.rows("SELECT count(*) FROM banks_own") == [(0,)]


def test_what_one_transaction_checked_the_next_checks_again(bank):
    database = database_of(bank)
    with reusing_connections():
        assert last_load(database).kind == "positions"
        with edited(bank.url, "UPDATE loads SET file_name = 'other.csv'"), pytest.raises(DamagedData):
            last_load(database)


def test_only_verify_reads_damaged_text_leniently(tmp_path):
    database = database_of(Bank(tmp_path))
    with reusing_connections():
        with database.reading() as connection:
            verify(connection)
        with database.reading() as connection, pytest.raises(sa.exc.OperationalError, match="UTF-8"):
            connection.exec_driver_sql("SELECT CAST(x'ff' AS TEXT)").all()


def test_a_file_that_was_replaced_meanwhile_is_opened_afresh(tmp_path):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded(DAYS[0])
    other = Bank(tmp_path / "other")
    shutil.copyfile(tmp_path / "capital.db", other.folder / "capital.db")
    other.load_positions(other.folder / f"positions-{DAYS[1]}.csv", DAYS[1])
    database = database_of(bank)
    with reusing_connections():
        assert str(last_load(database).date) == DAYS[0]
        (other.folder / "capital.db").replace(tmp_path / "capital.db")
        assert str(last_load(database).date) == DAYS[1]


def test_a_quiet_connection_that_the_server_cut_is_replaced(tmp_path, postgresql):
    database = database_of(Bank(tmp_path, postgresql.new_database(), WITHOUT_VAR).loaded(DAYS[0]))

    def cut_off():
        with database.reading() as connection:
            process = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        postgresql.execute(f"SELECT pg_terminate_backend({process}, 5000)")

    with reusing_connections():
        cut_off()
        assert last_load(database).kind == "positions"
        cut_off()  # with nothing left to do, which is no error either
