"""Inputs that are one plain table each: a date's whole set, or standing data by id."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Columns, Texts, among, group
from capital_engine.domain.input_kinds import INPUT_KINDS, InputKind, Timing
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import LoadedTable, LoadRecord
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.checking import check
from capital_engine.store.chain.entries import Entry
from capital_engine.store.inputs.loads import find_loads, hash_of_company, load_in_force, read_instruments
from capital_engine.store.inputs.withdrawals import stands, withdrawn

TABLE_KINDS = [kind for kind in INPUT_KINDS.values() if kind.table]
_loads = schema.loads.c


def add_table(entry: Entry, kind: str, table: Any) -> None:
    entry.add(schema.INPUT_TABLES[kind], table)


def loads_in_force(connection: sa.Connection, kind: InputKind, date: dt.date, known_at: int) -> list[LoadRecord]:
    """Those that a run of that date would read, the newest first."""
    if kind.timing is Timing.BY_ID:
        return find_loads(connection, _loads.kind == kind.name, stands(_loads.entry_id, known_at))
    load = load_in_force(connection, kind.name, date, known_at)
    return [load] if load and load.date == date else []


def tables_in_force(
    connection: sa.Connection, kind: InputKind, date: dt.date, known_at: int, ids: Texts | None = None
) -> tuple[LoadedTable, ...]:
    """Each load's rows that still count. Of standing data, that is an id's latest, and only for `ids` if given."""
    assert kind.table is not None
    found, seen = [], set[str]()
    for load in loads_in_force(connection, kind, date, known_at):
        table: Any = rows.read_columns(connection, schema.INPUT_TABLES[kind.name], load.load_id, kind.table())
        if kind.timing is Timing.BY_ID:
            own = set(table.id.tolist()) - seen
            seen |= own
            table = table.take(among(table.id, own if ids is None else own.intersection(ids.tolist())))
        if len(table) or kind.is_dated:
            found.append(LoadedTable(load, table))
    return tuple(found)


def every_version(
    connection: sa.Connection, kind: InputKind, ids: Collection[str], *, of_withdrawn: bool = False
) -> Iterator[Columns]:
    """These ids' rows in each load that stands, whether or not a later one replaced them; or in each that does not."""
    assert kind.table is not None
    is_chosen = ~stands(_loads.entry_id) if of_withdrawn else stands(_loads.entry_id)
    for load in find_loads(connection, _loads.kind == kind.name, is_chosen):
        table: Any = rows.read_columns(connection, schema.INPUT_TABLES[kind.name], load.load_id, kind.table())
        yield table.take(among(table.id, ids))


def tables_of_book(
    connection: sa.Connection, ids: Texts, date: dt.date, book_date: dt.date, known_at: int
) -> dict[str, tuple[LoadedTable, ...]]:
    """By kind, for each that has anything for a book of these ids. A carried book brings its own date's with it."""
    found = {}
    for kind in TABLE_KINDS:
        found[kind.name] = tables_in_force(connection, kind, date, known_at, ids)
        if kind.is_dated and not found[kind.name] and book_date != date:
            found[kind.name] = tables_in_force(connection, kind, book_date, known_at, ids)
    return {kind: loaded for kind, loaded in found.items() if loaded}


def loads_of_book(
    connection: sa.Connection, book_load: int, date: dt.date, book_date: dt.date, known_at: int
) -> list[LoadRecord]:
    """The loads behind `tables_of_book`."""
    found = []
    for kind in TABLE_KINDS:
        standing = loads_in_force(connection, kind, date, known_at) or loads_in_force(
            connection, kind, book_date, known_at
        )
        if standing and not kind.is_dated:
            ids = read_instruments(connection, book_load).id
            standing = [each.load for each in tables_in_force(connection, kind, date, known_at, ids)]
        found += standing
    return found


def as_one_table(loaded: Sequence[LoadedTable]) -> Columns:
    """Standing data comes out in order of id, whichever loads it came from."""
    table: Any = type(loaded[0].rows).concatenate([each.rows for each in loaded])
    return table if len(loaded) == 1 else table.take(group(table.id)[1].argsort(kind="stable"))


@dataclass(frozen=True)
class _Event:
    """A load, or its withdrawal."""

    entry_id: int
    load: LoadRecord


class LaterTables:
    """The loads and withdrawals of such inputs since an entry of the log, and which runs they put out of date."""

    def __init__(self, connection: sa.Connection, since: int, known_at: int) -> None:
        self._connection, self._known_at = connection, known_at
        of_these = _loads.kind.in_([kind.name for kind in TABLE_KINDS])
        taken_back = {load: entry for load, entry in connection.execute(withdrawn(known_at)) if entry > since}
        recent = _loads.entry_id.between(since, known_at) | _loads.entry_id.in_(taken_back)
        self._events = [
            _Event(taken_back.get(load.load_id, load.load_id), load)
            for load in find_loads(connection, of_these, recent)
        ]

    def behind(self, run: Any) -> Iterator[str]:
        # A load that was both made and withdrawn since the run changes nothing.
        later = [
            event
            for event in self._events
            if event.entry_id > run.entry_id and not run.entry_id < event.load.load_id < event.entry_id
        ]
        for kind in TABLE_KINDS:
            own = [
                event.load
                for event in later
                if event.load.kind == kind.name and event.load.date in (None, run.date, run.book_date)
            ]
            if own and self._would_differ(kind, run, own):
                yield f"its {kind.name} were loaded, corrected or withdrawn since (load {own[0].load_id})"

    def _would_differ(self, kind: InputKind, run: Any, changed: list[LoadRecord]) -> bool:
        if kind.is_dated:
            then, now = (
                loads_in_force(self._connection, kind, run.date, at)
                or loads_in_force(self._connection, kind, run.book_date, at)
                for at in (run.entry_id, self._known_at)
            )
            if run.entity:
                of_then, of_now = (
                    {hash_of_company(self._connection, load.load_id, run.entity) for load in each}
                    for each in (then, now)
                )
                return of_then - {None} != of_now - {None}
            return [load.content_sha256 for load in then] != [load.content_sha256 for load in now]
        table, load_ids = schema.INPUT_TABLES[kind.name], [load.load_id for load in changed]
        check(self._connection, table, load_ids)
        changed_ids = self._connection.scalars(sa.select(table.c.id).where(table.c.entry_id.in_(load_ids)).distinct())
        return not set(changed_ids).isdisjoint(_ids_held(self._connection, run.book_load, run.entity).tolist())


def _ids_held(connection: sa.Connection, book_load: int, entity: str | None) -> Texts:
    """Read through their seals, or an edit could make a run seem up to date."""
    ids = rows.read_columns(connection, schema.instruments, book_load, Instruments, ["id"]).id
    if entity is None:
        return ids
    held = rows.read_columns(connection, schema.positions, book_load, PositionRows, ["instrument", "entity"])
    return ids[held.instrument[held.entity == entity]]
