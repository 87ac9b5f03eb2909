"""Connections and transactions. Writers take turns, so the chain has one end."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, cast

import sqlalchemy as sa

from capital_engine.domain.errors import Refusal
from capital_engine.store.chain import known_chain
from capital_engine.store.chain.checking import Checked
from capital_engine.store.chain.damage import DamagedData
from capital_engine.store.connecting.address import URL_VARIABLE, Address, bad_url
from capital_engine.store.connecting.failures import StorageFailure, failure_of
from capital_engine.store.connecting.locks import PatientConnection, Wait
from capital_engine.store.connecting.reuse import connection_to
from capital_engine.store.upgrading import migrating

__all__ = ["Connection", "Database", "StorageFailure"]

Connection = sa.Connection

WAIT_SECONDS = 600
READ_ONLY_WAIT_SECONDS = 15  # someone is waiting for a page
_POSTGRESQL_STATE = sa.text("SELECT txid_current_snapshot()::text")  # which transactions have been committed
_WRITERS_LOCK = 0x0CA917A1  # any number, so long as every writer uses it


class Database:
    """With `read_only`, the database itself refuses every write, and an old schema is refused, not upgraded."""

    def __init__(self, address: Address, *, read_only: bool = False) -> None:
        self.address, self._read_only = address, read_only
        self.is_new = self.is_absent
        self._is_current = False
        self._chain = known_chain.KnownChain()
        self._checked = Checked()
        try:
            self._engine = (_sqlite_engine if address.file else _postgresql_engine)(address, read_only)
        except ImportError:
            raise Refusal(
                "missing_extra", "PostgreSQL needs its driver: install capital-engine with the `postgresql` extra."
            ) from None
        except (sa.exc.ArgumentError, ValueError, TypeError):
            raise bad_url() from None

    @property
    def is_absent(self) -> bool:
        """There is no SQLite file, or it has no bytes."""
        try:
            return bool(self.address.file and not self.address.file.stat().st_size)
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError:  # opening it will say why
            return False

    def require_existing(self, wait_seconds: float | None = None) -> None:
        """Refuse, rather than make a database where there is none."""
        self._require_current_schema(may_create=False, wait_seconds=wait_seconds)

    def reading(self) -> AbstractContextManager[Connection]:
        """One consistent view. It never makes a database."""
        self.require_existing()
        return self._transaction(writes=False)

    def writing(self, wait_seconds: float | None = None) -> AbstractContextManager[Connection]:
        """All of it is stored, or none. A lock is waited for up to `wait_seconds`, by default ten minutes."""
        self._require_current_schema(may_create=True, wait_seconds=wait_seconds)
        return self._transaction(writes=True, wait_seconds=wait_seconds)

    def upgrade(self, wait_seconds: float | None = None) -> migrating.Upgrade:
        """Make the schema, or bring it up to this release."""
        with self._transaction(writes=True, wait_seconds=wait_seconds) as connection:
            return migrating.upgrade(connection, self.address)

    @contextmanager
    def for_audit(self) -> Iterator["Database"]:
        """Itself; or, for an earlier release's file that may not be written, a private upgraded copy."""
        if self._is_current or self.is_absent or not _is_write_protected(self.address):
            yield self
            return
        with tempfile.TemporaryDirectory(prefix="capital-engine-") as private:
            file, copy = Path(private, "copy.db"), None
            with self._transaction(writes=False) as connection:
                if migrating.revision_of(connection, self.address) not in (None, migrating.latest_revision()):
                    file.touch(0o600)
                    migrating.copy_database(cast(Any, connection.connection.driver_connection), file)
                    copy = Database(Address.of(file.parent, file))
            if copy:
                with copy._transaction(writes=True) as connection:
                    migrating.upgrade(connection, copy.address, with_backup=False)
            yield copy or self

    def _require_current_schema(self, *, may_create: bool, wait_seconds: float | None) -> None:
        found = None
        if self.is_absent:  # merely connecting would make the file
            self._is_current, self._chain = False, known_chain.KnownChain()
        elif self._is_current:
            return
        else:
            with self._transaction(writes=False, wait_seconds=wait_seconds) as connection:
                found = migrating.revision_of(connection, self.address)
        if found != migrating.latest_revision():
            if not self.address.file or (self._read_only and found):
                state = f"has schema {found}, older than this release's" if found else "has no tables yet"
                raise Refusal(
                    "schema_out_of_date",
                    f"The database {self.address} {state}. Back it up, then run `capital-engine db upgrade`.",
                )
            if not found and (self._read_only or not may_create):
                raise Refusal(
                    "no_database",
                    f"There is no database at {self.address}, so no positions are loaded and no run is stored. "
                    f"`load` or `batch` makes one. If the bank has one elsewhere, set {URL_VARIABLE}.",
                )
            self.upgrade(wait_seconds)
        self._is_current = True

    @contextmanager
    def _transaction(self, *, writes: bool, wait_seconds: float | None = None) -> Iterator[Connection]:
        if writes and self._read_only:
            raise Refusal("usage", f"The database {self.address} was opened for reading only.")
        usual_wait = READ_ONLY_WAIT_SECONDS if self._read_only else WAIT_SECONDS
        wait = Wait(self.address, usual_wait if wait_seconds is None else wait_seconds)
        begin = _begin_in_sqlite if self.address.file else _begin_in_postgresql
        committing = False
        if self._read_only and self.address.file:
            _undo_killed_write(self.address.file)
        try:
            with (
                connection_to(self._engine, self._file_state) as connection,
                nullcontext() if self.address.file else wait.watching(connection),
            ):
                known_chain.resume(connection, self._chain)
                begin(connection, writes, wait)
                if self._read_only:
                    self._resume_checks(connection)
                yield connection
                committing = writes
                connection.commit()
                self._chain = known_chain.known_to(connection)
                _release_locks(connection, writes)
        except DamagedData:
            self._chain = known_chain.KnownChain()  # the database may be restored before the next try
            raise
        except (sa.exc.DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            raise failure_of(getattr(error, "orig", error), self.address, committing=committing) from None

    def _resume_checks(self, connection: Connection) -> None:
        """What was checked stays true until anything at all is written, by the engine or by someone else."""
        state = self._file_state() if self.address.file else connection.scalar(_POSTGRESQL_STATE)
        earlier = self._checked
        connection.info["checked"] = self._checked = earlier if earlier.state == state else Checked(state)

    def _file_state(self) -> list[tuple[int, ...]]:
        """A program can set a file's time of writing back, but not its time of change. PostgreSQL has no file."""
        real = self.address.file and self.address.file.resolve()
        found = (path.stat() for path in (real, Path(f"{real}-wal")) if path.exists()) if real else ()
        return [(each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in found]


def _is_write_protected(address: Address) -> bool:
    """A file with no write permission at all is meant to be left alone, even by the superuser."""
    if not (file := address.file):
        return False
    may_write = all(os.access(path, os.W_OK) for path in (file, file.resolve().parent)) and file.stat().st_mode & 0o222
    return not may_write or address.url.query.get("mode") == "ro"


def _undo_killed_write(file: Path) -> None:
    """SQLite rolls a dead writer's journal back at the next read, but only through a connection that may write."""
    real = file.resolve()
    # If this fails, the read that follows waits for a live writer, or says what to do about a dead one.
    with suppress(OSError, sqlite3.Error):
        if Path(f"{real}-journal").exists():
            with closing(sqlite3.connect(f"{real.as_uri()}?mode=rw", timeout=0.5, uri=True)) as writer:
                writer.execute("PRAGMA schema_version")


def _begin_in_sqlite(connection: Connection, writes: bool, wait: Wait) -> None:
    """Take the lock now, so that no later statement but the commit can meet one."""
    driver: Any = connection.connection.driver_connection
    driver.wait, driver.text_factory = wait, str  # `verify` reads text more leniently, for its own transaction
    connection.begin()
    if writes:
        # A writer that began by reading could not wait: it and its rival would each hold what the other needs.
        wait.until_unlocked(lambda: driver.execute("BEGIN IMMEDIATE"))
    else:
        driver.execute("BEGIN")
        wait.until_unlocked(lambda: driver.execute("SELECT count(*) FROM sqlite_master").fetchall())


def _begin_in_postgresql(connection: Connection, writes: bool, wait: Wait) -> None:
    """A writer too sees one state, or rows could be changed between their check and their use."""
    driver: Any = connection.connection.driver_connection
    driver.execute(f"SET lock_timeout = {max(round(wait.seconds * 1000), 1)}")
    if writes:
        # Held until after the commit, and taken first so that the state includes the last writer's work.
        driver.execute(f"SELECT pg_advisory_lock({_WRITERS_LOCK})")
    driver.commit()
    connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ" + ("" if writes else ", READ ONLY"))


def _release_locks(connection: Connection, writes: bool) -> None:
    """Those that outlive a commit: a half-read cursor's in SQLite, and the writers' own in PostgreSQL."""
    driver: Any = connection.connection.driver_connection
    if isinstance(driver, PatientConnection):
        driver.close_cursors()
    elif writes:
        with suppress(connection.dialect.loaded_dbapi.Error):  # the work is stored, and a lost connection has no lock
            driver.execute(f"SELECT pg_advisory_unlock({_WRITERS_LOCK})")
            driver.commit()


def _sqlite_engine(address: Address, read_only: bool) -> sa.Engine:
    # With no isolation level the driver begins nothing itself, and with no timeout it leaves waiting to `Wait`.
    arguments: dict[str, Any] = {"timeout": 0, "isolation_level": None, "factory": PatientConnection}
    url = address.url
    if read_only and address.file:
        url = url.set(database=address.file.absolute().as_uri(), query={"mode": "ro", "uri": "true"})
    return sa.create_engine(url, connect_args=arguments, poolclass=sa.NullPool)


def _postgresql_engine(address: Address, read_only: bool) -> sa.Engine:
    # Exact floats and ISO dates on the wire, whatever the server's defaults, or no hash would match.
    session = " ".join([*address.url.normalized_query.get("options", ()), "-c extra_float_digits=3 -c DateStyle=ISO"])
    if read_only:
        session += " -c default_transaction_read_only=on"
    arguments = {
        "connect_timeout": address.url.query.get("connect_timeout", 20),
        "client_encoding": "utf8",
        "options": session,
    }
    return sa.create_engine(address.url, connect_args=arguments, poolclass=sa.NullPool)
