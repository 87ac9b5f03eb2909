"""One connection for all the transactions of a piece of work, and none kept after it.

A new connection must log in and read the whole schema, which takes longer than most transactions do.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import sqlalchemy as sa


class _Idle(NamedTuple):
    connection: sa.Connection
    file_state: object


_idle: ContextVar[dict[sa.Engine, _Idle] | None] = ContextVar("idle_connections", default=None)


@contextmanager
def reusing_connections() -> Iterator[None]:
    """It holds for this thread only, and can decorate a function."""
    idle: dict[sa.Engine, _Idle] = {}
    token = _idle.set(idle)
    try:
        yield
    finally:
        _idle.reset(token)
        for each in idle.values():
            each.connection.invalidate()  # which closes it, and does not mind if the server already has


@contextmanager
def connection_to(engine: sa.Engine, file_state: Callable[[], object]) -> Iterator[sa.Connection]:
    """The caller leaves it with no transaction and no lock. After an error it is closed, whatever it holds."""
    idle = _idle.get()
    kept = idle.pop(engine, None) if idle else None
    if kept and not (kept.file_state == file_state() and _answers(kept.connection)):
        kept.connection.invalidate()  # the file may be another one, or a firewall may have cut a quiet line
        kept = None
    with ExitStack() as closing:
        connection = closing.enter_context(kept.connection if kept else engine.connect())
        yield connection
        if idle is not None and engine not in idle:
            connection.info.clear()  # what one transaction has checked, the next must check again
            idle[engine] = _Idle(connection, file_state())
            closing.pop_all()


def _answers(connection: sa.Connection) -> bool:
    try:
        return connection.dialect.do_ping(connection.connection.driver_connection)  # type: ignore[arg-type]
    except connection.dialect.loaded_dbapi.Error:
        return False
