"""Connections and transactions. Writers take turns, so the chain has one end."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.errors import Refusal
from capital_engine.store import migrating
from capital_engine.store.address import Address

Connection = sa.Connection

WAIT_SECONDS = 600
_WRITERS_LOCK = 0x0CA917A1  # any number, so long as every writer uses it


class StorageFailure(Refusal):
    """The database could not be reached, read or written."""


class Database:
    def __init__(self, address: Address) -> None:
        self.address = address
        self.is_new = bool(address.file and not address.file.exists())
        self._is_current = False
        try:
            self._engine = _sqlite_engine(address) if address.file else _postgresql_engine(address)
        except ImportError:
            raise Refusal(
                "missing_extra", "PostgreSQL needs its driver: install capital-engine with the `postgresql` extra."
            ) from None

    def reading(self) -> AbstractContextManager[Connection]:
        """One consistent view."""
        self._require_current_schema()
        return self._transaction(writes=False)

    def writing(self) -> AbstractContextManager[Connection]:
        """All of it is stored, or none."""
        self._require_current_schema()
        return self._transaction(writes=True)

    def upgrade(self) -> migrating.Upgrade:
        with self._transaction(writes=True) as connection:
            return migrating.upgrade(connection, self.address)

    def _require_current_schema(self) -> None:
        if self._is_current:
            return
        with self._transaction(writes=False) as connection:
            found = migrating.revision_of(connection, self.address)
        if found != migrating.latest_revision():
            if not self.address.file:
                state = f"has schema {found}, older than this release's" if found else "has no tables yet"
                raise Refusal(
                    "schema_out_of_date",
                    f"The database {self.address} {state}. Back it up, then run `capital-engine db upgrade`.",
                )
            self.upgrade()
        self._is_current = True

    @contextmanager
    def _transaction(self, *, writes: bool) -> Iterator[Connection]:
        committing = False
        try:
            with self._engine.connect() as connection:
                self._begin(connection, writes)
                yield connection
                committing = writes
                connection.commit()
        except (sa.exc.DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            raise self._failure(getattr(error, "orig", error), committing) from None

    def _begin(self, connection: Connection, writes: bool) -> None:
        if self.address.file:
            # A writer that began by reading would be told "locked" at once, whatever the timeout.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
        elif writes:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{WAIT_SECONDS}s'")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def _failure(self, cause: object, committing: bool) -> StorageFailure:
        said = self.address.without_secrets(" ".join(str(cause).split()))[:400]
        lowered = said.lower()
        if any(
            sign in lowered for sign in ("disk is full", "no space left", "disk i/o", "disk full", "file too large")
        ):
            code, advice = "disk_full", "The disk may be full: free some space"
        elif "lock" in lowered:
            code, advice = ("database_busy", f"Another writer kept it for {WAIT_SECONDS} seconds: let that finish")
        elif "connect" in lowered or "server closed" in lowered:
            code, advice = ("database_unreachable", "The connection failed or was lost: check the server and the URL")
        else:
            code, advice = "database_error", "Check that it is this engine's database, undamaged and writable"
        outcome = "This step was stored whole or not at all" if committing else "Nothing of this step was stored"
        return StorageFailure(
            code, f"The database {self.address} failed: {said}. {outcome}. {advice}, then repeat the command."
        )


def _sqlite_engine(address: Address) -> sa.Engine:
    # With no isolation level the driver begins nothing itself, which leaves `_begin` in charge.
    arguments: dict[str, Any] = {"timeout": WAIT_SECONDS, "isolation_level": None}
    return sa.create_engine(address.url, connect_args=arguments, poolclass=sa.NullPool)


def _postgresql_engine(address: Address) -> sa.Engine:
    # Exact floats and ISO dates on the wire, whatever the server's defaults, or no hash would match.
    session = " ".join([*address.url.normalized_query.get("options", ()), "-c extra_float_digits=3 -c DateStyle=ISO"])
    arguments = {
        "connect_timeout": address.url.query.get("connect_timeout", 20),
        "client_encoding": "utf8",
        "options": session,
    }
    return sa.create_engine(address.url, connect_args=arguments, poolclass=sa.NullPool)
