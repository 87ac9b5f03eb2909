"""A few of an entry's rows in one table, without reading the rest.

A seal's hash needs every row, so these are compared with the short check that it keeps of each row. That finds a
changed row. It does not find a deleted one, which is left to `audit verify`.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
import sqlalchemy as sa

from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.damage import damaged, reading_back
from capital_engine.store.chain.fetching import ROWS_AT_ONCE, Row, select
from capital_engine.store.chain.hashing import CHECK_TYPE, Seal
from capital_engine.store.chain.known_chain import chain_of

Record = dict[str, Any]

_seals = schema.seals.c


def has_rows(connection: sa.Connection, table: sa.Table, entry_id: int) -> bool:
    """Whether the entry sealed any in that table."""
    chain = chain_of(connection)
    chain.learn_seals(connection, [entry_id])
    return table.name in chain.seals[entry_id]


@reading_back("A stored table")
def lines_with(connection: sa.Connection, table: sa.Table, entry_id: int, **values: str | int) -> range:
    """Those that have these values, found by halving. The entry's rows must be in the order of those columns."""

    @cache
    def values_at(line: int) -> Row:
        [[found]] = select(connection, table, list(values), f"entry_id = {int(entry_id)} AND line = {line}")
        return found

    lines = range(connection.scalar(sa.select(_seals.row_count).where(*_seal_of(table, entry_id))) or 0)
    wanted = tuple(values.values())
    return range(bisect_left(lines, wanted, key=values_at), bisect_right(lines, wanted, key=values_at))


def records_at(connection: sa.Connection, table: sa.Table, entry_id: int, lines: Collection[int]) -> dict[int, Record]:
    """By line, with the columns that were sealed."""
    names, found = _rows_at(connection, table, entry_id, lines)
    return {row[1]: dict(zip(names, row, strict=True)) for row in found}


@reading_back("A stored table")
def columns_at(
    connection: sa.Connection, table: sa.Table, entry_id: int, kind: type[rows.AnyColumns], lines: Collection[int]
) -> rows.AnyColumns:
    """As `rows.read_columns`, for those lines."""
    names, found = _rows_at(connection, table, entry_id, lines)
    if not found:
        return kind.empty()
    arrays = rows.arrays_of_rows([table.c[name] for name in names[2:]], [[row[2:] for row in found]])
    return kind(**rows.with_every_column(table, arrays))


def columns_where(
    connection: sa.Connection,
    table: sa.Table,
    entry_id: int,
    kind: type[rows.AnyColumns],
    condition: sa.ColumnElement[bool],
) -> rows.AnyColumns:
    lines = connection.scalars(sa.select(table.c.line).where(table.c.entry_id == entry_id, condition)).all()
    return columns_at(connection, table, entry_id, kind, lines)


def is_among(column: sa.ColumnElement[Any], values: Collection[Any]) -> sa.ColumnElement[bool]:
    """With no values it is plainly false, so the database looks at no row."""
    return column.in_(sorted(values)) if values else sa.false()


def _rows_at(
    connection: sa.Connection, table: sa.Table, entry_id: int, lines: Collection[int]
) -> tuple[list[str], list[Row]]:
    """The names of the sealed columns, and the rows in order of line."""
    if not lines:
        return [], []
    mismatch = damaged(f"The rows of entry {entry_id} in the table {table.name} do not match their seal")
    if not has_rows(connection, table, entry_id):
        raise mismatch
    in_order, width = sorted(lines), CHECK_TYPE.itemsize
    first, count = in_order[0], in_order[-1] - in_order[0] + 1
    their_checks = sa.func.substr(_seals.row_checks, first * width + 1, count * width, type_=sa.LargeBinary)
    listed, checks = connection.execute(
        sa.select(_seals.column_names, their_checks).where(*_seal_of(table, entry_id))
    ).one()
    names, found, seal = listed.split(","), list[Row](), Seal()
    for start in range(0, len(in_order), ROWS_AT_ONCE):
        some = ", ".join(str(int(line)) for line in in_order[start : start + ROWS_AT_ONCE])
        for batch in select(connection, table, names, f"entry_id = {int(entry_id)} AND line IN ({some})"):
            seal.add(batch)
            found += batch
    is_within_seal = first >= 0 and len(checks) == count * width
    if not is_within_seal or seal.checks != np.frombuffer(checks, CHECK_TYPE)[np.array(in_order) - first].tobytes():
        raise mismatch
    return names, found


def _seal_of(table: sa.Table, entry_id: int) -> tuple[sa.ColumnElement[bool], ...]:
    return _seals.entry_id == entry_id, _seals.table_name == table.name
