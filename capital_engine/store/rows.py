"""Rows in bulk, in the one plain form that is both stored and hashed.

A value is None, an int, a float or a str. Dates are ISO text and flags are 0 or 1, on either database.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from capital_engine.domain.columns import Columns
from capital_engine.store.schema import payload

Row = tuple[Any, ...]
Table = TypeVar("Table", bound=Columns)

ROWS_AT_ONCE = 5_000
_SQLITE_VARIABLES = 999  # in one statement, on the oldest versions
_DTYPES: dict[type, Any] = {str: object, int: np.int64, float: np.float64, bool: np.bool_, dt.date: "datetime64[D]"}


def rows_of_columns(table: sa.Table, entry_id: int, columns: Columns) -> Iterator[list[Row]]:
    arrays = [getattr(columns, column.name) for column in payload(table)]
    for first in range(0, len(columns), ROWS_AT_ONCE):
        lists = [_plain_list(array[first : first + ROWS_AT_ONCE]) for array in arrays]
        yield list(zip(repeat(entry_id), range(first, len(columns)), *lists, strict=False))


def rows_of_records(table: sa.Table, entry_id: int, records: Iterable[Mapping[str, Any]]) -> Iterator[list[Row]]:
    kinds = [(column.name, column.type.python_type) for column in payload(table)]
    if rows := [
        (entry_id, line, *(plain(record[name], kind) for name, kind in kinds)) for line, record in enumerate(records)
    ]:
        yield rows


def plain(value: Any, kind: type) -> Any:
    if value is None:
        return None
    # SQLite drops the sign of a zero, so it is dropped here first.
    return float(value) + 0.0 if kind is float else int(value) if kind in (int, bool) else storable(str(value))


def storable(text: str) -> str:
    """A file name can hold bytes that are not text, and PostgreSQL cannot hold a NUL."""
    return text.encode(errors="backslashreplace").decode().replace("\x00", "\\x00")


def insert(connection: sa.Connection, table: sa.Table, rows: Sequence[Row]) -> None:
    """Through the driver: on a million rows SQLAlchemy's own handling takes longer than the database's."""
    cursor: Any = connection.connection.cursor()
    target = f"{table.name} ({_quoted(table.c.keys())})"
    if connection.dialect.name == "sqlite":
        one_row, at_once = f"({', '.join('?' * len(table.c))})", _SQLITE_VARIABLES // len(table.c)
        for first in range(0, len(rows), at_once):  # twice as quick as `executemany`
            some = rows[first : first + at_once]
            cursor.execute(f"INSERT INTO {target} VALUES {', '.join([one_row] * len(some))}", [*chain(*some)])
    else:
        with cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)


def select(
    connection: sa.Connection, table: sa.Table, names: Sequence[str], where: str = "1 = 1"
) -> Iterator[list[Row]]:
    """In key order. `where` is the engine's own text, with no user's value in it."""
    casts = {} if connection.dialect.name == "sqlite" else {dt.date: "::text", bool: "::int"}
    listed = ", ".join(f'"{name}"{casts.get(table.c[name].type.python_type, "")}' for name in names)
    cursor = connection.connection.cursor()
    cursor.execute(
        f"SELECT {listed} FROM {table.name} WHERE {where} ORDER BY {_quoted(table.primary_key.columns.keys())}"
    )
    while rows := cursor.fetchmany(ROWS_AT_ONCE):
        yield list(rows)


def read_columns(connection: sa.Connection, table: sa.Table, entry_id: int, kind: type[Table]) -> Table:
    shared = _shared_values(connection, table, entry_id)
    own = [column for column in payload(table) if column.name not in shared]
    arrays = arrays_of_rows(
        own, select(connection, table, [column.name for column in own], f"entry_id = {int(entry_id)}")
    )
    count = len(arrays[own[0].name])
    return kind(
        **arrays, **{name: np.repeat(np.array([value], _dtype(table.c[name])), count) for name, value in shared.items()}
    )


def _shared_values(connection: sa.Connection, table: sa.Table, entry_id: int) -> dict[str, Any]:
    """Columns that hold one value throughout a long table, as most of a book's do, and need not be fetched."""
    columns, its = payload(table)[1:], table.c.entry_id == entry_id
    sample = connection.execute(sa.select(*columns).where(its, table.c.line == ROWS_AT_ONCE)).first()
    if sample is None:
        return {}
    pairs = list(zip(columns, sample, strict=True))
    others = [
        sa.func.count().filter(column.is_distinct_from(sa.literal(value, column.type))) for column, value in pairs
    ]
    varies = connection.execute(sa.select(*others).where(its)).one()
    return {column.name: value for (column, value), differs in zip(pairs, varies, strict=True) if not differs}


def arrays_of_rows(
    columns: Sequence[sa.Column[Any]], batches: Iterable[Sequence[Sequence[Any]]]
) -> dict[str, NDArray[Any]]:
    dtypes = list(map(_dtype, columns))
    blocks: list[list[NDArray[Any]]] = [[np.empty(0, dtype)] for dtype in dtypes]
    for rows in batches:
        for block, dtype, values in zip(blocks, dtypes, zip(*rows, strict=True), strict=True):
            block.append(np.array(values, dtype))
    return {column.name: np.concatenate(block) for column, block in zip(columns, blocks, strict=True)}


def read_records(connection: sa.Connection, table: sa.Table, entry_id: int) -> list[dict[str, Any]]:
    query = sa.select(*payload(table)).where(table.c.entry_id == entry_id).order_by(table.c.line)
    return [dict(row) for row in connection.execute(query).mappings()]


def _dtype(column: sa.Column[Any]) -> Any:
    return _DTYPES[column.type.python_type]


def _plain_list(array: NDArray[Any]) -> list[Any]:
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), np.array(None), array + 0.0) if np.isnan(array).any() else array + 0.0
    elif array.dtype.kind == "M":
        distinct, place = np.unique(array, return_inverse=True)
        array = np.array([None if date is None else date.isoformat() for date in distinct.tolist()], object)[place]
    elif array.dtype.kind == "O":
        return list(map(str, array.tolist()))  # NumPy's own strings would be hashed as bytes
    elif array.dtype.kind == "b":
        array = array.astype(np.int64)
    return array.tolist()


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
