"""A page of a load's rows, or one instrument's. They are checked as `picking` says."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.provenance import LoadRecord
from capital_engine.store import schema
from capital_engine.store.browsing.paging import Listing, Window, mentions, page_of
from capital_engine.store.browsing.picking import Record, has_rows, is_among, lines_with, records_at
from capital_engine.store.browsing.word_index import could_mention
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.rows import read_records, storable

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


@reading_back("A stored load")
def rows_page(connection: sa.Connection, load: LoadRecord, wanted: WantedRows, window: Window) -> Listing:
    """Each row is a mapping by column name. A book's rows also hold their instruments' terms."""
    if load.kind == "positions":
        return _book_page(connection, load.load_id, wanted, window)
    return _table_page(connection, _TABLE_OF_KIND.get(load.kind, schema.quotes), load.load_id, wanted, window)


@reading_back("A stored load")
def excluded_page(connection: sa.Connection, load_id: int, window: Window) -> Listing:
    return _table_page(connection, schema.excluded_rows, load_id, WantedRows(), window)


@reading_back("A stored book")
def find_instrument(connection: sa.Connection, book_load: int, name: str) -> Record | None:
    """Its terms in that book."""
    lines = lines_with(connection, schema.instruments, book_load, id=name)
    return next(iter(records_at(connection, schema.instruments, book_load, lines).values()), None)


def desks_of(connection: sa.Connection, book_load: int) -> list[str]:
    return [record["desk"] for record in read_records(connection, schema.load_desks, book_load)]


@reading_back("A stored run")
def position_in_run(connection: sa.Connection, entry_id: int, instrument: Mapping[str, Any]) -> Record:
    """What that run found for an instrument of its book."""
    return records_at(connection, schema.run_positions, entry_id, [instrument["line"]])[instrument["line"]]


@reading_back("A stored book")
def file_rows_of(connection: sa.Connection, book_load: int, names: Collection[str]) -> dict[str, list[int]]:
    """By id, the rows of the file that hold each of these instruments."""
    query = sa.select(_instruments.id, _positions.file_row).select_from(_book())
    query = query.where(_positions.entry_id == book_load)
    found: dict[str, list[int]] = {}
    for name, file_row in connection.execute(query.order_by(_positions.file_row)):
        if name in names:
            found.setdefault(name, []).append(file_row)
    return found


def _book() -> sa.Join:
    is_its_own = (_instruments.entry_id == _positions.entry_id) & (_instruments.line == _positions.instrument)
    return schema.positions.join(schema.instruments, is_its_own)


def _book_page(connection: sa.Connection, load_id: int, wanted: WantedRows, window: Window) -> Listing:
    def of_instrument(text: str, condition: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
        its_terms = sa.exists().where(_instruments.entry_id == load_id, _instruments.line == _positions.instrument)
        return could_mention(connection, load_id, text, _positions.instrument) & its_terms.where(condition)

    query = sa.select(_positions.line).where(_positions.entry_id == load_id)
    if wanted.text:
        is_named = mentions(connection, wanted.text, _instruments.id, _instruments.issuer)
        is_its_desk = _of_desks(connection, load_id, partial(mentions, connection, wanted.text))
        query = query.where(is_its_desk | of_instrument(wanted.text, is_named))
    if wanted.file_row is not None:
        query = query.where(_positions.file_row == wanted.file_row)
    if wanted.desk:
        query = query.where(_of_desks(connection, load_id, lambda desk: desk == storable(wanted.desk)))
    if wanted.instrument:
        lines = lines_with(connection, schema.instruments, load_id, id=storable(wanted.instrument))
        query = query.where(is_among(_positions.instrument, lines))
    for column, value in ((_instruments.type, wanted.type), (_instruments.currency, wanted.currency.upper())):
        if value:
            query = query.where(of_instrument(value, column == storable(value)))
    page = page_of(connection, query, _positions.line, window)
    held = records_at(connection, schema.positions, load_id, [row.line for row in page.rows]).values()
    terms = records_at(connection, schema.instruments, load_id, {row["instrument"] for row in held})
    return replace(page, rows=tuple(terms[row["instrument"]] | row for row in held))


def _of_desks(
    connection: sa.Connection, load_id: int, is_wanted: Callable[[sa.ColumnElement[str]], sa.ColumnElement[bool]]
) -> sa.ColumnElement[bool]:
    """Whether a position's desk is wanted. Asking that of the list of desks is quicker than asking it of each row."""
    if not has_rows(connection, schema.load_desks, load_id):  # a load from before schema 0007
        return is_wanted(_positions.desk)
    desks = schema.load_desks.c
    wanted = sa.select(desks.desk).where(desks.entry_id == load_id, is_wanted(desks.desk))
    found = connection.scalars(wanted.limit(2)).all()
    return _positions.desk.in_(wanted) if len(found) > 1 else is_among(_positions.desk, found)


def _table_page(
    connection: sa.Connection, table: sa.Table, load_id: int, wanted: WantedRows, window: Window
) -> Listing:
    query = sa.select(table.c.line).where(table.c.entry_id == load_id)
    if wanted.text and "id" in table.c:  # standing data, which can be as long as the book
        could_be = could_mention(connection, load_id, wanted.text, table.c.line)
        query = query.where(could_be, mentions(connection, wanted.text, table.c.id))
    elif wanted.text:
        as_text = (sa.cast(column, sa.Text) for column in schema.payload(table))
        query = query.where(mentions(connection, wanted.text, *as_text))
    if wanted.file_row is not None:
        query = query.where(table.c.file_row == wanted.file_row)
    page = page_of(connection, query, table.c.line, window)
    return replace(page, rows=tuple(records_at(connection, table, load_id, [row.line for row in page.rows]).values()))
