"""Waiting for another program's lock: say so within seconds, and let Ctrl-C end the wait."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

import sqlalchemy as sa

from capital_engine.store.connecting.address import Address
from capital_engine.store.connecting.failures import is_busy

QUIET_SECONDS = 2.0
_POLL_SECONDS = 0.02

_logger = logging.getLogger(__name__)


class Wait:
    """One transaction's patience."""

    def __init__(self, address: Address, seconds: float) -> None:
        self._address, self.seconds = address, seconds
        self._is_announced = False

    def announce(self) -> None:
        if not self._is_announced:
            self._is_announced = True
            _logger.warning(
                "Waiting for another program to unlock the database %s, for up to %g seconds. Ctrl-C stops.",
                self._address,
                self.seconds,
            )

    def until_unlocked(self, step: Callable[[], object]) -> None:
        """Repeat a step of SQLite's. Its own waiting is done in C, where Ctrl-C is not heard."""
        started = time.monotonic()
        while True:
            try:
                step()
                return
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - started
                if not is_busy(error) or waited >= self.seconds:
                    raise
            if waited >= QUIET_SECONDS:
                self.announce()
            time.sleep(_POLL_SECONDS)

    @contextmanager
    def watching(self, connection: sa.Connection) -> Iterator[None]:
        """Any statement of PostgreSQL's can be kept waiting, so a thread asks the server about a slow one."""
        driver: Any = connection.connection.driver_connection
        finished = threading.Event()
        arguments = (connection.engine, driver.info, driver.info.backend_pid, finished)
        threading.Thread(target=self._watch, args=arguments, daemon=True).start()
        try:
            yield
        finally:
            finished.set()

    def _watch(self, engine: sa.Engine, session: Any, process_id: int, finished: threading.Event) -> None:
        is_blocked = f"SELECT cardinality(pg_blocking_pids({int(process_id)})) > 0"
        while not self._is_announced and not finished.wait(QUIET_SECONDS):
            if session.transaction_status.name != "ACTIVE":
                continue
            with suppress(sa.exc.DBAPIError), engine.connect() as other:  # failing to ask only costs the message
                if other.exec_driver_sql(is_blocked).scalar() and not finished.is_set():
                    self.announce()


class PatientConnection(sqlite3.Connection):
    """A SQLite connection whose commit waits for readers to finish, and which keeps no lock once closed."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.wait: Wait | None = None
        self._cursors: WeakSet[sqlite3.Cursor] = WeakSet()

    def cursor(self, *arguments: Any, **options: Any) -> Any:
        cursor = super().cursor(*arguments, **options)
        self._cursors.add(cursor)
        return cursor

    def close_cursors(self) -> None:
        for cursor in list(self._cursors):
            cursor.close()
        self._cursors.clear()

    def close(self) -> None:
        # An error's traceback keeps a half-read cursor alive, and logging that error would wait on its lock.
        self.close_cursors()
        super().close()

    def commit(self) -> None:
        if self.wait:
            self.wait.until_unlocked(super().commit)
        else:
            super().commit()
