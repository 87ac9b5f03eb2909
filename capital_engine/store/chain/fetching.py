"""Rows as they are stored, unchecked. Read them through `rows`, or have `checking` vouch for them."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

Row = tuple[Any, ...]

ROWS_AT_ONCE = 5_000
_ENTRIES_AT_ONCE = 500


def select(
    connection: sa.Connection,
    table: sa.Table,
    names: Sequence[str],
    where: str = "1 = 1",
    rows_at_once: int = ROWS_AT_ONCE,
) -> Iterator[list[Row]]:
    """In key order. `where` is the engine's own text, with no user's value in it."""
    listed, order = _as_stored(connection.dialect.name, table, tuple(names))
    cursor = connection.connection.cursor()
    cursor.execute(f"SELECT {listed} FROM {table.name} WHERE {where} ORDER BY {order}")
    while rows := cursor.fetchmany(rows_at_once):
        yield list(rows)


@lru_cache(maxsize=512)
def _as_stored(dialect: str, table: sa.Table, names: tuple[str, ...]) -> tuple[str, str]:
    """The SQL of those columns in their plain form, and of the table's key."""
    casts = {} if dialect == "sqlite" else {dt.date: "::text", bool: "::int"}
    listed = ", ".join(f'"{name}"{casts.get(table.c[name].type.python_type, "")}' for name in names)
    return listed, quoted(table.primary_key.columns.keys())


def select_entries(
    connection: sa.Connection, table: sa.Table, entry_ids: Collection[int], rows_at_once: int = ROWS_AT_ONCE
) -> Iterator[list[Row]]:
    """Every column of those entries' rows, in key order."""
    listed = sorted(entry_ids)
    for first in range(0, len(listed), _ENTRIES_AT_ONCE):
        some = ", ".join(str(int(entry_id)) for entry_id in listed[first : first + _ENTRIES_AT_ONCE])
        yield from select(connection, table, table.c.keys(), f"entry_id IN ({some})", rows_at_once)


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
