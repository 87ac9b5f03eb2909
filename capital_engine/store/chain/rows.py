"""Rows in bulk, in the one plain form that is both stored and hashed.

A value is None, an int, a float or a str. Dates are ISO text and flags are 0 or 1, on either database.
Whatever is read here is checked against its seal.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import chain, repeat
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from capital_engine.domain.columns import Columns, constant, is_added_later, is_blank
from capital_engine.store.chain.checking import SealCheck, checked_rows
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.fetching import ROWS_AT_ONCE, Row, quoted, select
from capital_engine.store.schema import payload

AnyColumns = TypeVar("AnyColumns", bound=Columns)

_SQLITE_VARIABLES = 999  # in one statement, on the oldest versions
_DTYPES: dict[type, Any] = {str: object, int: np.int64, float: np.float64, bool: np.bool_, dt.date: "datetime64[D]"}


def columns_in_use(table: sa.Table, content: Columns) -> sa.TableClause:
    """The table less its later columns that are blank, which are then neither written nor sealed."""
    blank = {each.name for each in fields(content) if is_added_later(each) and is_blank(getattr(content, each.name))}
    return sa.table(table.name, *(sa.column(column.name) for column in table.c if column.name not in blank))


def rows_of_columns(table: sa.TableClause, entry_id: int, columns: Columns) -> Iterator[list[Row]]:
    """In batches, each row led by its entry and line."""
    arrays = [getattr(columns, name) for name in table.c.keys()[2:]]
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
    if kind is float:
        return float(value) + 0.0  # SQLite drops the sign of a zero, so it is dropped here first
    return int(value) if kind in (int, bool) else storable(str(value))


def storable(text: str) -> str:
    """A file name can hold bytes that are not text, and PostgreSQL cannot hold a NUL."""
    return text.encode(errors="backslashreplace").decode().replace("\x00", "\\x00")


def insert(connection: sa.Connection, table: sa.TableClause, rows: Sequence[Row]) -> None:
    """Through the driver: on a million rows SQLAlchemy's own handling takes longer than the database's."""
    cursor: Any = connection.connection.cursor()
    target = f"{table.name} ({quoted(table.c.keys())})"
    if connection.dialect.name == "sqlite":
        one_row, at_once = f"({', '.join('?' * len(table.c))})", _SQLITE_VARIABLES // len(table.c)
        for first in range(0, len(rows), at_once):  # twice as quick as `executemany`
            some = rows[first : first + at_once]
            cursor.execute(f"INSERT INTO {target} VALUES {', '.join([one_row] * len(some))}", [*chain(*some)])
    else:
        with cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)


def read_columns(connection: sa.Connection, table: sa.Table, entry_id: int, kind: type[AnyColumns]) -> AnyColumns:
    """One entry's rows as arrays. Raises `DamagedData` unless they are what was sealed."""
    with reading_back(f"The table {table.name} of entry {entry_id}"):
        check = SealCheck(connection, table, [entry_id])
        sealed = [table.c[name] for name in check.sealed_names(entry_id)[2:]]
        shared = _shared_values(connection, sealed, entry_id)
        own = [column for column in sealed if column.name not in shared]
        arrays = _arrays(own, _checked_blocks(connection, check, sealed, entry_id, shared))
        return kind(**_with_every_column(table, arrays, shared))


def _with_every_column(
    table: sa.Table, arrays: Mapping[str, NDArray[Any]], shared: Mapping[str, Any]
) -> dict[str, NDArray[Any]]:
    """A column that was not read has its `shared` value in every row, or else is blank."""
    count, every = len(next(iter(arrays.values()))), dict(arrays)
    for column in payload(table):
        if column.name not in every:
            blank = "" if _dtype(column) is object else None
            every[column.name] = constant(np.array([shared.get(column.name, blank)], _dtype(column)), count)
    return every


def read_records(connection: sa.Connection, table: sa.Table, entry_id: int) -> list[dict[str, Any]]:
    """One entry's rows, each by column name. Raises `DamagedData` unless they are what was sealed."""
    return records_by_entry(connection, table, [entry_id])[entry_id]


def records_by_entry(
    connection: sa.Connection, table: sa.Table, entry_ids: Sequence[int]
) -> dict[int, list[dict[str, Any]]]:
    found = [row for batch in checked_rows(connection, table, entry_ids) for row in batch]
    kinds = [(column.name, column.type.python_type) for column in payload(table)]
    records: dict[int, list[dict[str, Any]]] = {entry_id: [] for entry_id in entry_ids}
    for entry_id, _, *values in found:
        records[entry_id].append({name: _typed(value, kind) for (name, kind), value in zip(kinds, values, strict=True)})
    return records


def arrays_of_rows(
    columns: Sequence[sa.Column[Any]], batches: Iterable[Sequence[Sequence[Any]]]
) -> dict[str, NDArray[Any]]:
    return _arrays(columns, (zip(*rows, strict=True) for rows in batches if rows))


def _arrays(columns: Sequence[sa.Column[Any]], blocks: Iterable[Iterable[Sequence[Any]]]) -> dict[str, NDArray[Any]]:
    """A block is some rows, a column at a time."""
    dtypes = list(map(_dtype, columns))
    parts: list[list[NDArray[Any]]] = [[np.empty(0, dtype)] for dtype in dtypes]
    for block in blocks:
        for part, dtype, values in zip(parts, dtypes, block, strict=True):
            part.append(np.array(values, dtype))
    return {column.name: np.concatenate(part) for column, part in zip(columns, parts, strict=True)}


def _checked_blocks(
    connection: sa.Connection,
    check: SealCheck,
    sealed: Sequence[sa.Column[Any]],
    entry_id: int,
    shared: Mapping[str, Any],
) -> Iterator[list[Sequence[Any]]]:
    """Of the columns that are not shared. The very values that are returned are the ones hashed."""
    names = ["line", *(column.name for column in sealed if column.name not in shared)]
    for batch in select(connection, sealed[0].table, names, f"entry_id = {int(entry_id)}"):
        fetched = dict(zip(names, zip(*batch, strict=True), strict=True))
        values = [fetched[each.name] if each.name in fetched else repeat(shared[each.name]) for each in sealed]
        check.add_as_sealed(entry_id, zip(repeat(entry_id), fetched.pop("line"), *values, strict=False))
        yield list(fetched.values())
    check.require_null_beyond_seal(entry_id)
    check.finish()


def _shared_values(connection: sa.Connection, sealed: Sequence[sa.Column[Any]], entry_id: int) -> dict[str, Any]:
    """Columns that hold one value throughout a long table, as most of a book's do, and need not be fetched."""
    table, columns = sealed[0].table, sealed[1:]
    names = [column.name for column in columns]
    where = f"entry_id = {int(entry_id)} AND line = {ROWS_AT_ONCE}"
    found = list(select(connection, table, names, where)) if names else []
    if not found:
        return {}
    sample = dict(zip(names, found[0][0], strict=True))
    others = [
        sa.func.count().filter(c.is_distinct_from(sa.literal(_typed(sample[c.name], c.type.python_type), c.type)))
        for c in columns
    ]
    varies = connection.execute(sa.select(*others).where(table.c.entry_id == entry_id)).one()
    return {name: sample[name] for name, differs in zip(names, varies, strict=True) if not differs}


def _typed(value: Any, kind: type) -> Any:
    """The reverse of `plain`."""
    if value is None:
        return None
    if kind is dt.date:
        return dt.date.fromisoformat(value)
    return bool(value) if kind is bool else value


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
