"""A page of a load's rows, or one instrument's. A seal covers all of an entry's rows, so all are checked first."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.provenance import LoadRecord
from capital_engine.store import schema
from capital_engine.store.browsing.paging import Listing, Window, page_of
from capital_engine.store.chain.checking import ColumnsCheck, check
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.fetching import select
from capital_engine.store.chain.rows import storable

Record = dict[str, Any]

_positions, _instruments = schema.positions.c, schema.instruments.c
_TABLE_OF_KIND = {"capital": schema.capital_items, **schema.INPUT_TABLES}  # any other kind but a book is a history


@dataclass(frozen=True)
class WantedRows:
    text: str = ""
    file_row: int | None = None
    # Of a book only.
    instrument: str = ""
    desk: str = ""
    type: str = ""
    currency: str = ""
    entity: str = ""


@reading_back("A stored load")
def rows_page(connection: sa.Connection, load: LoadRecord, wanted: WantedRows, window: Window) -> Listing:
    """Each row is a mapping by column name. A book's rows also hold their instruments' terms."""
    if load.kind == "positions":
        return _book_page(connection, load.load_id, wanted, window)
    return _table_page(connection, _TABLE_OF_KIND.get(load.kind, schema.quotes), load.load_id, wanted, window)


@reading_back("A stored load")
def excluded_page(connection: sa.Connection, load_id: int, window: Window) -> Listing:
    return _table_page(connection, schema.excluded_rows, load_id, WantedRows(), window)


@reading_back("A stored instrument")
def find_instrument(connection: sa.Connection, entry_id: int, name: str, *, in_run: bool = False) -> Record | None:
    """Its terms in a book, or what a run found for it."""
    table = schema.run_positions if in_run else schema.instruments
    check(connection, table, [entry_id])
    lines = connection.scalars(
        sa.select(table.c.line).where(table.c.entry_id == entry_id, table.c.id == storable(name))
    )
    return next(iter(_records_at(connection, table, entry_id, lines.all()).values()), None)


def desks_of(connection: sa.Connection, book_load: int) -> list[str]:
    check(connection, schema.positions, [book_load])
    return sorted(connection.scalars(sa.select(_positions.desk).where(_positions.entry_id == book_load).distinct()))


@reading_back("A stored book")
def file_rows_of(
    connection: sa.Connection, book_load: int, names: Collection[str], entity: str | None
) -> dict[str, list[int]]:
    """By id, the rows of the file that hold each of these instruments: all, or those of the company `entity`."""
    query = _of_book(connection, book_load, _instruments.id, _positions.file_row)
    if entity:
        query = query.where(_positions.entity == storable(entity))
    found: dict[str, list[int]] = {}
    for name, file_row in connection.execute(query.order_by(_positions.file_row)):
        if name in names:
            found.setdefault(name, []).append(file_row)
    return found


def _of_book(connection: sa.Connection, load_id: int, *columns: sa.Column[Any]) -> sa.Select[*tuple[Any, ...]]:
    """A query of its positions with their instruments."""
    for table in (schema.instruments, schema.positions):
        check(connection, table, [load_id])
    is_its_own = (_instruments.entry_id == _positions.entry_id) & (_instruments.line == _positions.instrument)
    return sa.select(*columns).where(is_its_own, _positions.entry_id == load_id)


def _book_page(connection: sa.Connection, load_id: int, wanted: WantedRows, window: Window) -> Listing:
    query = _of_book(connection, load_id, _positions.line, _positions.desk, _instruments.id, _instruments.issuer)
    if wanted.file_row is not None:
        query = query.where(_positions.file_row == wanted.file_row)
    for column, value in (
        (_positions.desk, wanted.desk),
        (_positions.entity, wanted.entity),
        (_instruments.id, wanted.instrument),
        (_instruments.type, wanted.type),
        (_instruments.currency, wanted.currency.upper()),
    ):
        if value:
            query = query.where(column == storable(value))
    page = page_of(connection, query, window, wanted.text)
    held = _records_at(connection, schema.positions, load_id, page.rows).values()
    terms = _records_at(connection, schema.instruments, load_id, {row["instrument"] for row in held})
    return replace(page, rows=tuple(terms[row["instrument"]] | row for row in held))


def _table_page(
    connection: sa.Connection, table: sa.Table, load_id: int, wanted: WantedRows, window: Window
) -> Listing:
    check(connection, table, [load_id])
    searched = [table.c.id] if "id" in table.c else schema.payload(table)
    query = sa.select(table.c.line, *searched).where(table.c.entry_id == load_id)
    if wanted.file_row is not None:
        query = query.where(table.c.file_row == wanted.file_row)
    page = page_of(connection, query, window, wanted.text)
    return replace(page, rows=tuple(_records_at(connection, table, load_id, page.rows).values()))


def _records_at(connection: sa.Connection, table: sa.Table, entry_id: int, lines: Collection[int]) -> dict[int, Record]:
    """By line, with the columns that were sealed. The entry must have been checked."""
    names = ColumnsCheck(connection, table, entry_id).names
    where = f"entry_id = {int(entry_id)} AND line IN ({', '.join(str(int(line)) for line in lines) or 'NULL'})"
    batches = select(connection, table, names, where)
    return {row[1]: dict(zip(names, row, strict=True)) for batch in batches for row in batch}
