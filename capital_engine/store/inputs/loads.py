"""Storing loads, and reading books and capital figures as they were known at any entry of the log."""

import datetime as dt
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.book import PositionRows
from capital_engine.domain.capital import CapitalFigures, CapitalItem
from capital_engine.domain.companies import CompanyPrices, LoadedBook
from capital_engine.domain.errors import Notice
from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import ExcludedRow, FileReport, LoadRecord
from capital_engine.domain.set_aside import SetAsideRow
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.catalogue import check_catalogue
from capital_engine.store.chain.checking import check, check_where
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.entries import Entry
from capital_engine.store.chain.known_chain import chain_of
from capital_engine.store.inputs.withdrawals import WITHDRAWAL, stands

_loads = schema.loads.c
_IDS_AT_ONCE = 500
_LARGEST_COUNT = 2**31 - 1
_OF_SETTING_ASIDE = (schema.set_aside_rows, schema.set_aside_allowances)
_IN_REPORTING_CURRENCY = [kind.name for kind in INPUT_KINDS.values() if kind.in_reporting_currency]
_RECORDS = sa.select(_loads.entry_id, *(_loads[field.name] for field in fields(LoadRecord) if field.name in _loads))
_LAST_ID = sa.select(sa.func.max(_loads.entry_id))


def add_load(
    entry: Entry,
    kind: str,
    date: dt.date | None,
    currency: str,
    report: FileReport,
    content_sha256: str,
    supersedes: int | None,
) -> None:
    record = {
        "kind": kind,
        "date": date,
        "currency": currency,
        "file_name": report.name,
        "sha256": report.sha256,
        "content_sha256": content_sha256,
        "rows_loaded": report.rows_loaded,
        "rows_excluded": len(report.excluded),
        "read_as": json.dumps(report.read_as),
        "supersedes": supersedes,
    }
    entry.add(schema.loads, [record])
    entry.add(schema.excluded_rows, map(vars, report.excluded))
    entry.add(schema.notices, map(vars, report.notices))


def add_withdrawal(entry: Entry, load_id: int) -> None:
    [record] = rows.read_records(entry.connection, schema.loads, load_id)
    entry.add(
        schema.loads, [record | {"kind": WITHDRAWAL, "rows_loaded": 0, "rows_excluded": 0, "supersedes": load_id}]
    )


def add_book(entry: Entry, book: LoadedBook) -> None:
    allowed = min(book.set_aside_allowed, _LARGEST_COUNT)
    entry.add(schema.instruments, book.instruments)
    entry.add(schema.positions, book.rows)
    entry.add(schema.company_prices, book.prices)
    entry.add(schema.set_aside_rows, map(vars, book.set_aside))
    entry.add(schema.set_aside_allowances, [{"most_rows": allowed}] if allowed else [])


def add_company_hashes(entry: Entry, by_company: Mapping[str, str]) -> None:
    entry.add(
        schema.load_entities, ({"entity": name, "content_sha256": sha} for name, sha in sorted(by_company.items()))
    )


def hash_of_company(connection: sa.Connection, load_id: int, entity: str) -> str | None:
    """Of what the load says of one company; None if it has nothing of it."""
    found = rows.read_records(connection, schema.load_entities, load_id)
    return next((each["content_sha256"] for each in found if each["entity"] == entity), None)


def add_capital(entry: Entry, figures: CapitalFigures) -> None:
    entry.add(schema.capital_items, (asdict(item) | {"amount": format(item.amount, "f")} for item in figures.items))


@reading_back("A stored load")
def latest_loads(connection: sa.Connection, before: int, count: int) -> list[LoadRecord]:
    return find_loads(connection, _loads.entry_id < before, limit=count)


def find_loads(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool], order: Iterable[Any] = (), limit: int | None = None
) -> list[LoadRecord]:
    """The newest first, unless `order` says otherwise."""
    check_catalogue(connection)
    query = _RECORDS.where(*conditions).order_by(*order, _loads.entry_id.desc()).limit(limit)
    found = connection.execute(query).all()
    check(connection, schema.loads, [load.entry_id for load in found])
    logged = [chain_of(connection).entry(connection, load.entry_id) for load in found]
    return [LoadRecord(*[*load, entry.recorded_at, entry.actor]) for load, entry in zip(found, logged, strict=True)]


def load_by_id(connection: sa.Connection, load_id: int) -> LoadRecord:
    return find_loads(connection, _loads.entry_id == load_id)[0]


def loads_by_id(connection: sa.Connection, load_ids: Sequence[int]) -> list[LoadRecord]:
    """In the order of their ids as given."""
    batches = (load_ids[first : first + _IDS_AT_ONCE] for first in range(0, len(load_ids), _IDS_AT_ONCE))
    found = {load.load_id: load for some in batches for load in find_loads(connection, _loads.entry_id.in_(some))}
    return [found[load_id] for load_id in load_ids]


def standing_load(connection: sa.Connection, load_id: int) -> LoadRecord | None:
    if not 0 < load_id <= last_load_id(connection):
        return None
    return next(
        iter(find_loads(connection, _loads.entry_id == load_id, _loads.kind != WITHDRAWAL, stands(_loads.entry_id))),
        None,
    )


def last_load_id(connection: sa.Connection) -> int:
    check_catalogue(connection)
    return int(connection.scalar(_LAST_ID) or 0)


def load_in_force(connection: sa.Connection, kind: str, date: dt.date, known_at: int) -> LoadRecord | None:
    """The latest load for the latest date on or before this one."""
    found = find_loads(
        connection,
        _loads.kind == kind,
        _loads.date <= date,
        stands(_loads.entry_id, known_at),
        order=[_loads.date.desc()],
        limit=1,
    )
    return found[0] if found else None


def first_book_after(connection: sa.Connection, date: dt.date, known_at: int) -> LoadRecord | None:
    found = find_loads(
        connection,
        _loads.kind == "positions",
        _loads.date > date,
        stands(_loads.entry_id, known_at),
        order=[_loads.date],
        limit=1,
    )
    return found[0] if found else None


def last_load_of_file(connection: sa.Connection, kind: str, date: dt.date, file_name: str) -> LoadRecord | None:
    _check_loads_of(connection, kind, date)
    found = find_loads(
        connection,
        _loads.kind == kind,
        _loads.date == date,
        _loads.file_name == rows.storable(file_name),
        stands(_loads.entry_id),
        limit=1,
    )
    return found[0] if found else None


def withdrawn_load_of(
    connection: sa.Connection, kind: str, date: dt.date | None, content_sha256: str
) -> LoadRecord | None:
    """The last load of that content, if it was withdrawn."""
    check_where(connection, schema.loads, _loads.kind == kind, _loads.date == date, ~stands(_loads.entry_id))
    found = find_loads(
        connection, _loads.kind == kind, _loads.date == date, _loads.content_sha256 == content_sha256, limit=1
    )
    return found[0] if found and not standing_load(connection, found[0].load_id) else None


def load_of_content(connection: sa.Connection, kind: str, sha256: str, content_sha256: str) -> LoadRecord | None:
    found = find_loads(
        connection,
        _loads.kind == kind,
        _loads.sha256 == sha256,
        _loads.content_sha256 == content_sha256,
        stands(_loads.entry_id),
        limit=1,
    )
    return found[0] if found else None


def dates_loaded(connection: sa.Connection, kind: str, first: dt.date, last: dt.date) -> set[dt.date]:
    check_catalogue(connection)
    return set(
        connection.scalars(
            sa.select(_loads.date).where(_loads.kind == kind, _loads.date.between(first, last), stands(_loads.entry_id))
        )
    )


def stored_reporting_currency(connection: sa.Connection) -> str | None:
    """The currency that stored exchange rates, capital, P&L or official runs are expressed in."""
    check_catalogue(connection)
    in_currency = _loads.kind.in_(_IN_REPORTING_CURRENCY) & stands(_loads.entry_id)
    for table, condition in ((schema.loads, in_currency), (schema.runs, ~schema.runs.c.is_what_if)):
        if entry_id := connection.scalar(sa.select(table.c.entry_id).where(condition).limit(1)):
            return str(rows.read_records(connection, table, entry_id)[0]["currency"])
    return None


def read_instruments(connection: sa.Connection, load_id: int) -> Instruments:
    return rows.read_columns(connection, schema.instruments, load_id, Instruments)


def read_company_prices(connection: sa.Connection, load_id: int) -> CompanyPrices:
    return rows.read_columns(connection, schema.company_prices, load_id, CompanyPrices)


@reading_back("A stored book")
def read_book(connection: sa.Connection, load_id: int) -> LoadedBook:
    _check_source(connection, load_id)
    set_aside, allowed = (rows.read_records(connection, each, load_id) for each in _OF_SETTING_ASIDE)
    return LoadedBook(
        read_instruments(connection, load_id),
        rows.read_columns(connection, schema.positions, load_id, PositionRows),
        read_company_prices(connection, load_id),
        tuple(SetAsideRow(**record) for record in set_aside),
        sum(record["most_rows"] for record in allowed),
    )


@reading_back("A stored capital figure")
def read_capital(connection: sa.Connection, load_id: int, date: dt.date) -> CapitalFigures:
    _check_source(connection, load_id)
    records = rows.read_records(connection, schema.capital_items, load_id)
    return CapitalFigures(
        date, tuple(CapitalItem(**record | {"amount": Decimal(record["amount"])}) for record in records)
    )


def read_notices(connection: sa.Connection, entry_id: int) -> tuple[Notice, ...]:
    return tuple(Notice(**record) for record in rows.read_records(connection, schema.notices, entry_id))


def read_excluded(connection: sa.Connection, load_id: int) -> tuple[ExcludedRow, ...]:
    return tuple(ExcludedRow(**record) for record in rows.read_records(connection, schema.excluded_rows, load_id))


def _check_loads_of(connection: sa.Connection, kind: str, date: dt.date) -> None:
    """Before a search by name or content, which the catalogue does not cover."""
    check_where(connection, schema.loads, _loads.kind == kind, _loads.date == date)


def _check_source(connection: sa.Connection, load_id: int) -> None:
    """A batch's workbook lists the rows left out, and by then its run would be stored."""
    check(connection, schema.excluded_rows, [load_id])
