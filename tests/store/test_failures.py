"""Killed processes, rivals, full disks and lost connections."""

import json
import multiprocessing
import os
import resource
import signal
import sqlite3
import threading
import time
from contextlib import closing, contextmanager
from functools import partial
from itertools import count

import pytest
import sqlalchemy as sa

from capital_engine import Refusal
from capital_engine.store.chain import rows
from capital_engine.store.connecting import database, locks
from tests.support.banks import DAYS, WITHOUT_VAR, Bank, connected
from tests.support.books import random_bonds
from tests.support.processes import Command, hear_ctrl_c_and_speak_soon

DAY = DAYS[0]


def killed_at(point, work):
    """Whether the process died. The points are after each table's rows, and just before the commit."""

    def child():
        points, insert = count(), rows.insert

        def maybe_die(connection):
            if connection.info.get("has_written") and next(points) == point:
                os.kill(os.getpid(), signal.SIGKILL)

        def insert_then_maybe_die(connection, *arguments):
            insert(connection, *arguments)
            connection.info["has_written"] = True
            maybe_die(connection)

        rows.insert = insert_then_maybe_die
        sa.event.listen(sa.Engine, "commit", maybe_die)
        work()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


@pytest.mark.parametrize("step", ["load", "run"])
def test_a_process_killed_at_any_point_leaves_nothing_and_the_repeat_succeeds(tmp_path, database_url, step):
    bank = Bank(tmp_path, database_url).loaded(DAY)
    if step == "run":
        bank.run(DAY, overrides=["internal_model.tail=normal"])  # so that no child has libraries to import
    work = (
        (lambda: bank.run(DAY))
        if step == "run"
        else (lambda: bank.load_positions(tmp_path / f"positions-{DAYS[1]}.csv", DAYS[1]))
    )
    before, entries = bank.row_counts(), len(bank.audit.log().entries)
    for point in count():
        if not killed_at(point, work):
            break
        assert (bank.row_counts(), len(bank.audit.log().entries)) == (before, entries)
    assert point > 5
    assert len(bank.audit.log().entries) == entries + 1
    assert bank.audit.verify().ok


def test_two_batches_at_once_give_one_official_run_and_an_unbroken_chain(tmp_path, database_url):
    bank = Bank(tmp_path, database_url, WITHOUT_VAR)
    batches = [Command(bank, "batch", "--date", DAY, "--json") for _ in range(2)]
    outcomes = [json.loads(batch.finished()[1]) for batch in batches]
    assert sorted((each["run_id"], each["reused"]) for each in outcomes) == [(1, False), (1, True)]
    assert [entry.action for entry in bank.audit.log().entries] == [
        "load curve",
        "load capital",
        "load positions",
        "run",
    ]
    assert bank.audit.verify().ok


def test_a_writer_waits_for_another(tmp_path):
    bank = Bank(tmp_path)
    with closing(sqlite3.connect(tmp_path / "capital.db", isolation_level=None, check_same_thread=False)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        release = threading.Timer(0.2, rival.execute, ["COMMIT"])
        release.start()
        assert bank.load_positions(tmp_path / f"positions-{DAY}.csv", DAY).load_id == 1
        release.join()


def test_a_full_disk_under_sqlite_is_a_clear_error_and_nothing_is_lost(tmp_path):
    bank = Bank(tmp_path).loaded(DAY)
    before, size = bank.row_counts(), (tmp_path / "capital.db").stat().st_size
    file = bank.write("large.csv", random_bonds(1, 3000))
    fill_the_disk = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (size, size))
    status, _, said = Command(bank, "load", "positions", file, "--date", DAY, prepare=fill_the_disk).finished()
    assert (status, "disk may be full" in said, "Traceback" in said) == (2, True, False)
    assert bank.row_counts() == before
    assert bank.load_positions(file, DAY).rows_loaded == 3000


def test_a_full_disk_under_postgresql_is_a_clear_error_and_is_logged(tmp_path, postgresql):
    bank = Bank(tmp_path, postgresql.new_database())
    with connected(bank.url) as connection:  # the server's own error, raised by a trigger
        body = "BEGIN RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device'; END"
        connection.exec_driver_sql(f"CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
        connection.exec_driver_sql("CREATE TRIGGER full_disk BEFORE INSERT ON positions EXECUTE FUNCTION full_disk()")
    with pytest.raises(Refusal, match="disk may be full"):
        bank.load_positions(tmp_path / f"positions-{DAY}.csv", DAY)
    assert not any(bank.row_counts().values())
    assert [entry.outcome for entry in bank.audit.log().entries] == ["failed"]


def test_a_lost_connection_is_a_clear_error_and_the_repeat_succeeds(tmp_path, postgresql, monkeypatch):
    bank, insert = Bank(tmp_path, postgresql.new_database()).loaded(DAY), rows.insert

    def cut_off(connection, table, batch):
        if table.name == "run_bands":
            postgresql.execute(
                f"SELECT pg_terminate_backend({connection.connection.driver_connection.info.backend_pid}, 5000)"
            )
        insert(connection, table, batch)

    with monkeypatch.context() as patch, pytest.raises(Refusal, match="connection failed or was lost"):  # noqa: PT012
        patch.setattr(rows, "insert", cut_off)
        bank.run(DAY)
    assert bank.run(DAY).run_id == 1
    assert bank.audit.verify().ok


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    bank = Bank(tmp_path)
    bank.write("capital.db", "Not a database. " * 100)
    with pytest.raises(Refusal, match="not a database"):
        bank.acting_as("maker").run(DAY)
    assert (tmp_path / "capital.db").read_text() == "Not a database. " * 100


@pytest.mark.parametrize(
    ("condition", "message", "code"),
    [
        ("data_corrupted", "invalid page in block 0 of relation base/1/2", "database_corrupt"),
        ("lock_not_available", "Sperre nicht erhalten", "database_busy"),
        ("disk_full", "kein Platz", "disk_full"),
        ("raise_exception", "no space left to connect the clock", "database_error"),
    ],
)
def test_a_servers_error_is_judged_by_its_code_and_not_its_words(tmp_path, postgresql, condition, message, code):
    bank = Bank(tmp_path, postgresql.new_database())
    with connected(bank.url) as connection:
        body = f"BEGIN RAISE {condition} USING MESSAGE = '{message}'; END"
        connection.exec_driver_sql(f"CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
        connection.exec_driver_sql("CREATE TRIGGER fail BEFORE INSERT ON positions EXECUTE FUNCTION fail()")
    with pytest.raises(Refusal) as refused:
        bank.load_positions(tmp_path / f"positions-{DAY}.csv", DAY)
    assert refused.value.code == code


def test_a_corrupt_sqlite_file_is_called_corrupt(tmp_path):
    bank, file = Bank(tmp_path).loaded(DAY), tmp_path / "capital.db"
    [(page, size)] = bank.rows("SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = 'quotes'")
    with file.open("r+b") as stream:
        stream.seek((page - 1) * size)
        stream.write(b"\xff" * size)
    with pytest.raises(Refusal) as refused:
        bank.run(DAY)
    assert refused.value.code == "database_corrupt"


@contextmanager
def held(bank, by):
    """A rival keeps out writers, or as an administrator everyone, or as a reader of SQLite only commits."""
    in_sqlite = {"writer": "BEGIN IMMEDIATE", "administrator": "BEGIN EXCLUSIVE", "reader": "BEGIN"}
    in_postgresql = {
        "writer": f"SELECT pg_advisory_xact_lock({database._WRITERS_LOCK})",
        "administrator": "LOCK TABLE loads",
    }
    with connected(bank.url) as rival:
        rival.exec_driver_sql((in_sqlite if rival.dialect.name == "sqlite" else in_postgresql)[by])
        rival.exec_driver_sql("SELECT count(*) FROM loads").all()
        yield


@pytest.mark.parametrize(
    ("database_url", "by"),
    [*((kind, by) for kind in ("sqlite", "postgresql") for by in ("writer", "administrator")), ("sqlite", "reader")],
    indirect=["database_url"],
)
def test_a_wait_for_a_lock_says_so_and_ctrl_c_ends_it(tmp_path, database_url, by):
    bank = Bank(tmp_path, database_url)
    with held(bank, by):
        load = Command(bank, "load", "capital", f"capital-{DAY}.csv", "--date", DAY, prepare=hear_ctrl_c_and_speak_soon)
        watchdog = threading.Timer(60, load.signal, [signal.SIGKILL])
        watchdog.start()
        first_words, interrupted = load.errors.readline(), time.monotonic()
        load.signal(signal.SIGINT)
        status, _, said = load.finished()
        watchdog.cancel()
    assert first_words.startswith("Waiting for another program")
    assert (status, "Traceback" in said, time.monotonic() - interrupted < 10) == (130, False, True)
    assert not any(bank.row_counts().values())


def test_a_wait_that_runs_out_is_refused_as_busy(tmp_path, database_url, monkeypatch, caplog):
    bank = Bank(tmp_path, database_url)
    monkeypatch.setattr(database, "WAIT_SECONDS", 0.8)
    monkeypatch.setattr(locks, "QUIET_SECONDS", 0.1)
    with held(bank, "writer"), pytest.raises(Refusal) as refused:
        bank.load_capital(tmp_path / f"capital-{DAY}.csv", DAY)
    assert (refused.value.code, caplog.text.count("Waiting for another program")) == ("database_busy", 1)
