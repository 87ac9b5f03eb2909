"""Rows in bulk, in the one plain form that is both stored and hashed.

A value is None, an int, a float or a str. Dates are ISO text and flags are 0 or 1, on either database.
Whatever is read here is checked against its seal.
"""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from capital_engine.domain.columns import Columns, constant, is_added_later, is_blank
from capital_engine.store.chain.checking import ColumnsCheck, checked_rows
from capital_engine.store.chain.column_hashing import Cells, ColumnSeal, cells_of_numbers, cells_of_values
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.fetching import ROWS_AT_ONCE, Row, quoted, select
from capital_engine.store.chain.known_chain import chain_of
from capital_engine.store.schema import IN_FULL, payload

AnyColumns = TypeVar("AnyColumns", bound=Columns)
Arrays = Mapping[str, NDArray[Any]]  # by column

_SQLITE_VARIABLES = 999  # in one statement, on the oldest versions
_BLANKS: dict[type, Any] = {str: "", int: 0}
_DTYPES: dict[type, Any] = {str: object, int: np.int64, float: np.float64, bool: np.bool_, dt.date: "datetime64[D]"}


def arrays_in_use(table: sa.Table, content: Columns) -> Arrays:
    """In the table's order, less its later columns that are blank, which are then neither written nor sealed."""
    blank = {each.name for each in fields(content) if is_added_later(each) and is_blank(getattr(content, each.name))}
    return {column.name: getattr(content, column.name) for column in payload(table) if column.name not in blank}


def with_keys(entry_id: int, arrays: Arrays) -> Arrays:
    count = len(next(iter(arrays.values())))
    return {"entry_id": constant(np.array([entry_id]), count), "line": np.arange(count), **arrays}


def seal_of_arrays(keyed: Arrays) -> ColumnSeal:
    seal = ColumnSeal(len(keyed))
    for block in _blocks(keyed):
        seal.add_cells([_cells(array) for array in block])
    return seal


def is_sealed_as(connection: sa.Connection, table: sa.Table, entry_id: int, name: str, array: NDArray[Any]) -> bool:
    """Whether the entry's seal alone proves that its column of that name is the array."""
    seal = chain_of(connection).seal(connection, table, entry_id)
    if seal is None or seal.version != ColumnSeal.version:
        return False
    found = ColumnSeal(1, with_checks=False)
    found.add_cells([_cells(array)])
    return found.sha256 == seal.sha256_of([name])


def insert_arrays(connection: sa.Connection, table: sa.Table, keyed: Arrays) -> None:
    for block in _blocks(keyed):
        written = sa.table(table.name, *map(sa.column, keyed))
        insert(connection, written, list(zip(*map(_plain_list, block), strict=True)))


def _blocks(keyed: Arrays) -> Iterator[list[NDArray[Any]]]:
    for first in range(0, len(keyed["line"]), ROWS_AT_ONCE):
        yield [array[first : first + ROWS_AT_ONCE] for array in keyed.values()]


def _cells(array: NDArray[Any]) -> Cells:
    return cells_of_numbers(array) if array.dtype.kind in "fib" else cells_of_values(_plain_list(array))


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


def read_columns(
    connection: sa.Connection,
    table: sa.Table,
    entry_id: int,
    kind: type[AnyColumns],
    only: Collection[str] | None = None,
) -> AnyColumns:
    """One entry's rows as arrays. Raises `DamagedData` unless they are what was sealed.

    With `only`, the other columns may be left blank.
    """
    with reading_back(f"The table {table.name} of entry {entry_id}"):
        check = ColumnsCheck(connection, table, entry_id, only)
        line, *columns = (table.c[name] for name in check.names[1:])
        # A view would be worked out and sorted for each query.
        is_worth_asking = check.rows_sealed > ROWS_AT_ONCE and table.name not in IN_FULL
        may_be_shared = [*check.names[2:], *check.unsealed_names] if is_worth_asking else []
        shared = _shared_values(connection, table, may_be_shared, entry_id)
        own = [line, *(column for column in columns if column.name not in shared)]
        arrays = _arrays(own, _checked_blocks(connection, check, own, entry_id, shared))
        return kind(**_with_every_column(table, arrays, shared))


def _with_every_column(
    table: sa.Table, arrays: Mapping[str, NDArray[Any]], shared: Mapping[str, Any]
) -> dict[str, NDArray[Any]]:
    """A column that was not read has its `shared` value in every row, or else is blank."""
    every = dict(arrays)
    count = len(every.pop("line"))
    for column in payload(table):
        if column.name not in every:
            blank = _BLANKS.get(column.type.python_type)
            value = blank if shared.get(column.name) is None else shared[column.name]
            every[column.name] = constant(np.array([value], _dtype(column)), count)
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
    check: ColumnsCheck,
    own: Sequence[sa.Column[Any]],
    entry_id: int,
    shared: Mapping[str, Any],
) -> Iterator[list[Sequence[Any]]]:
    """Of the columns that are not shared. The very values that are returned are the ones hashed."""
    names = [column.name for column in own]
    for batch in select(connection, own[0].table, names, f"entry_id = {int(entry_id)}"):
        fetched = dict(zip(names, zip(*batch, strict=True), strict=True))
        check.add(fetched, {"entry_id": entry_id, **shared})
        yield list(fetched.values())
    check.finish(shared)


def _shared_values(connection: sa.Connection, table: sa.Table, names: Sequence[str], entry_id: int) -> dict[str, Any]:
    """Columns that hold one value throughout a long table, as most of a book's do, and need not be fetched.

    It takes one pass: each query stops at a row that rules some columns out, and the next goes on from there.
    """
    where = f"entry_id = {int(entry_id)} AND line = {ROWS_AT_ONCE}"
    found = list(select(connection, table, names, where)) if names else []
    shared = dict(zip(names, found[0][0], strict=True)) if found else {}
    rest = table.c.entry_id == entry_id
    while shared:
        differs = {name: _differs(table.c[name], value) for name, value in shared.items()}
        query = sa.select(table.c.line, *differs.values()).where(rest, sa.or_(*differs.values()))
        if not (row := connection.execute(query.order_by(table.c.line).limit(1)).first()):
            break
        shared = {name: shared[name] for name, is_other in zip(differs, row[1:], strict=True) if not is_other}
        rest = (table.c.entry_id == entry_id) & (table.c.line >= row.line)
    return shared


def _differs(column: sa.Column[Any], value: Any) -> sa.ColumnElement[bool]:
    if value is None:
        return column.is_not(None)
    return column.is_distinct_from(sa.literal(_typed(value, column.type.python_type), column.type))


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
