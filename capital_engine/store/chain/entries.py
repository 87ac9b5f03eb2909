"""The hash chain. An entry's hash covers the entry before it, its own fields, and a seal of each table's rows."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.columns import Columns, Flags
from capital_engine.domain.provenance import Actor
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.column_hashing import Seal
from capital_engine.store.chain.damage import damaged
from capital_engine.store.chain.fetching import Row
from capital_engine.store.chain.hashing import CHECK_TYPE, RowSeal, SealRow, hash_of, hash_of_seals
from capital_engine.store.chain.known_chain import chain_of

REASON_MARK = "; reason: "


@dataclass(frozen=True)
class Head:
    entry_id: int
    hash: str


def head(connection: sa.Connection) -> Head:
    """The last entry, once every link up to it has been checked."""
    chain = chain_of(connection)
    chain.catch_up(connection)
    return Head(len(chain.entries), chain.head_hash)


class Entry:
    """The rows of one load, run, approval or failed attempt. Each table is written to once."""

    def __init__(self, connection: sa.Connection, entry_id: int) -> None:
        self.connection, self.id = connection, entry_id
        self.seals: list[Row] = []

    def add(self, table: sa.Table, content: Columns | Iterable[Mapping[str, Any]]) -> None:
        """Columns get version 2 of the seal. Records are few, and version 1 is quicker for those."""
        if isinstance(content, Columns):
            self.add_arrays(table, rows.arrays_in_use(table, content))
            return
        seal = RowSeal()
        for batch in rows.rows_of_records(table, self.id, content):
            seal.add(batch)
            rows.insert(self.connection, table, batch)
        self._keep(table, table.c.keys(), seal)

    def add_arrays(self, table: sa.Table, arrays: rows.Arrays) -> None:
        """The table's other columns are left null."""
        keyed = rows.with_keys(self.id, arrays)
        rows.insert_arrays(self.connection, table, keyed)
        self._keep(table, keyed, rows.seal_of_arrays(keyed))

    def add_to_view(self, view: sa.Table, content: Columns, is_in_full: Flags) -> None:
        """Seal all the rows, and store those flagged. The view must already show the others."""
        keyed = rows.with_keys(self.id, rows.arrays_in_use(view, content))
        in_full = {name: array[is_in_full] for name, array in keyed.items()}
        rows.insert_arrays(self.connection, schema.IN_FULL[view.name], in_full)
        self._keep(view, keyed, rows.seal_of_arrays(keyed))

    def _keep(self, table: sa.Table, names: Iterable[str], seal: Seal) -> None:
        if count := len(seal.checks) // CHECK_TYPE.itemsize:
            hashes = (seal.sha256, bytes(seal.checks), seal.version, seal.column_hashes)
            self.seals.append(SealRow(self.id, str(table.name), ",".join(names), count, *hashes))


@contextmanager
def new_entry(
    connection: sa.Connection,
    actor: Actor,
    action: str,
    date: dt.date | None,
    summary: str,
    outcome: str = "done",
    *,
    reason: str | None = None,
) -> Iterator[Entry]:
    """For use inside a write transaction, which keeps the head still. A `reason` ends the summary."""
    if reason and reason.strip():
        summary += REASON_MARK + reason.strip()
    previous = head(connection)
    entry = Entry(connection, previous.entry_id + 1)
    _require_unused(connection, entry.id)
    yield entry
    now = dt.datetime.now(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    texts = (now, actor.name, actor.account, action, outcome, date, summary, hash_of_seals(entry.seals), previous.hash)
    fields = (entry.id, *(rows.plain(text, str) for text in texts))
    rows.insert(connection, schema.seals, entry.seals)
    rows.insert(connection, schema.audit_log, [(*fields, hash_of([fields]))])


def _require_unused(connection: sa.Connection, entry_id: int) -> None:
    """If the last entry was deleted and its rows were not, taking its number would leave no way to put it back."""
    tables = (schema.seals, schema.loads, schema.runs, schema.approvals)
    probes = " OR ".join(f"EXISTS (SELECT 1 FROM {table.name} WHERE entry_id = {int(entry_id)})" for table in tables)
    if connection.exec_driver_sql(f"SELECT {probes}").scalar():
        raise damaged(f"There are rows of entry {entry_id}, which is not in the audit log")
