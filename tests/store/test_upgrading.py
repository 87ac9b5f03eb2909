"""Upgrades and killed writes lose nothing, and show nothing to anyone new."""

import os
import signal
import stat
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from capital_engine import Refusal, Workspace
from capital_engine.cli.main import execute
from capital_engine.store import schema
from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.database import Database
from capital_engine.store.upgrading import definitions, migrating
from capital_engine.workspace.browsing import Reader
from tests.support.banks import Bank, connected
from tests.support.postgresql import PASSWORD
from tests.support.released import SCHEMA_OF_RELEASE, released_workspace

KILLED_WRITE = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
database.executescript("PRAGMA cache_size = 1; BEGIN; CREATE TABLE half AS SELECT zeroblob(1000000)")
os.kill(os.getpid(), 9)
"""
KILLED_UPGRADE = """
import os, pathlib, sys
from capital_engine.store.connecting.database import Address, Database
pathlib.Path.replace = lambda *_: os.kill(os.getpid(), 9)
Database(Address.of(pathlib.Path(), pathlib.Path(sys.argv[1]))).upgrade()
"""


def killed(script, file):
    assert subprocess.run([sys.executable, "-c", script, file], check=False).returncode == -signal.SIGKILL


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    with released_workspace(tmp_path, upgrade=False) as bank:
        yield bank


@pytest.fixture
def copies(monkeypatch):
    """The permissions of each copy and its folder, just before its first byte."""
    seen, copy = [], migrating.copy_database

    def watched(source, target):
        seen.append((target.stat().st_size, mode_of(target), mode_of(target.parent)))
        copy(source, target)

    monkeypatch.setattr(migrating, "copy_database", watched)
    return seen


@pytest.mark.parametrize("mode", [0o600, 0o660])
def test_a_backup_has_the_databases_permissions_from_its_first_byte(old, copies, mode):
    file = old.folder / "capital.db"
    file.chmod(mode)
    if os.geteuid() == 0:
        os.chown(file, 1234, 5678)
    backup = old.upgrade_database().backup
    assert (copies[0][:2], mode_of(backup)) == ((0, mode), mode)
    assert (backup.stat().st_uid, backup.stat().st_gid) == (file.stat().st_uid, file.stat().st_gid)


def test_a_killed_upgrade_leaves_no_false_backup_and_the_next_cleans_up(old):
    before = names_in(old.folder)
    killed(KILLED_UPGRADE, old.folder / "capital.db")
    assert names_in(old.folder) - before == {".capital.db.partial"}
    for ending in ("partial", "partial-journal"):  # as 0.2.0 left them
        (old.folder / f"capital.db.schema-0001.backup.77.{ending}").touch()
    old.upgrade_database()
    assert names_in(old.folder) - before == {"capital.db.schema-0001.backup"}


@pytest.mark.parametrize("release", SCHEMA_OF_RELEASE)
def test_an_auditors_read_only_copy_is_verified_and_left_alone(tmp_path, monkeypatch, capsys, copies, release):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    with released_workspace(folder := tmp_path / "bank", upgrade=False, release=release) as bank:
        (file := folder / "capital.db").chmod(0o444)
        before = file.read_bytes(), names_in(folder)
        verdict = bank.audit.verify(bank.head)
        assert (verdict.ok, [each.code for each in verdict.warnings]) == (True, ["upgraded_copy"])
        for command in (["runs"], ["replay", str(bank.runs["securities"]["run_id"])]):
            assert execute(["-C", str(folder), "audit", *command]) == 0
            assert "temporary upgraded copy" in capsys.readouterr().err
    assert (file.read_bytes(), names_in(folder)) == before
    assert (copies, names_in(scratch)) == ([(0, 0o600, 0o700)] * 3, set())


def test_a_change_to_a_read_only_copy_is_still_found(old):
    with connected(old.url) as connection:
        connection.exec_driver_sql("DROP TRIGGER positions_no_delete")
        connection.exec_driver_sql("DELETE FROM positions WHERE line = 0")
    (old.folder / "capital.db").chmod(0o444)
    assert {each.subject for each in old.audit.verify().verification.findings} == {"data", "trigger"}


def test_a_role_gets_on_new_tables_what_it_has_on_all_the_old(tmp_path, postgresql):
    url, rights = postgresql.new_database(), ("SELECT", "INSERT", "DELETE")
    with released_workspace(tmp_path, url, upgrade=False) as bank, connected(url) as connection:
        connection.connection.driver_connection.execute(f"""
            CREATE ROLE nightly LOGIN PASSWORD '{PASSWORD}'; CREATE ROLE "Risk :a 100%"; CREATE ROLE log_reader;
            GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO nightly;
            GRANT SELECT ON ALL TABLES IN SCHEMA public TO "Risk :a 100%";
            GRANT SELECT ON audit_log TO log_reader; COMMIT""")
    bank.upgrade_database()
    with connected(url) as connection:
        for role, count in (("nightly", 2), ("Risk :a 100%", 1), ("log_reader", 0)):
            for table in ("run_records", *(schema.metadata.tables if count else ())):
                ask = "SELECT has_table_privilege(%s, %s, %s)"
                held = [right for right in rights if connection.exec_driver_sql(ask, (role, table, right)).scalar()]
                assert held == list(rights[:count]), (role, table)
    assert Workspace(tmp_path, database=url.replace("engine:", "nightly:")).audit.verify(bank.head).ok


def test_checks_and_upgrades_in_other_threads_do_not_disturb_each_other(tmp_path):
    alone = {dialect: definitions.expected_definitions(dialect) for dialect in ("sqlite", "postgresql")}
    definitions._definitions.cache_clear()
    databases = [Database(Address.of(tmp_path, tmp_path / name)) for name in "ab"]
    with ThreadPoolExecutor(6) as threads:
        upgrades = [threads.submit(each.upgrade) for each in databases]
        assert list(threads.map(definitions.expected_definitions, [*alone] * 2)) == [*alone.values()] * 2
    assert [each.result().to_revision for each in upgrades] == [migrating.latest_revision()] * 2


def test_the_browser_undoes_a_killed_write_before_or_after_it_starts(tmp_path):
    Bank(tmp_path).loaded()
    killed(KILLED_WRITE, tmp_path / "capital.db")
    reader = Reader(tmp_path)
    killed(KILLED_WRITE, tmp_path / "capital.db")
    assert (tmp_path / "capital.db-journal").exists()
    assert reader.audit.verify().ok
    assert not (tmp_path / "capital.db-journal").exists()


def test_an_account_that_may_not_undo_a_killed_write_is_told_who_can():
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other accounts
        folder, account = Path(name), os.geteuid()
        Bank(folder)
        killed(KILLED_WRITE, folder / "capital.db")
        database = Database(Address.of(folder, folder / "capital.db"), read_only=True)
        for path in (folder, *folder.iterdir()):
            path.chmod(0o555)
        os.seteuid(account or 65534)
        try:
            with pytest.raises(Refusal, match=r"A write was cut short.*keep the -journal file"):
                database.require_existing()
        finally:
            os.seteuid(account)
        assert (folder / "capital.db-journal").exists()
