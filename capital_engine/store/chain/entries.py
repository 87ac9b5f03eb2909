"""The hash chain. An entry's hash covers the entry before it, its own fields, and a seal of each table's rows."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.columns import Columns
from capital_engine.domain.provenance import Actor
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.damage import damaged
from capital_engine.store.chain.fetching import Row
from capital_engine.store.chain.hashing import Seal, hash_of, hash_of_seals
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
        written: sa.TableClause = table
        if isinstance(content, Columns):
            written = rows.columns_in_use(table, content)
            batches = rows.rows_of_columns(written, self.id, content)
        else:
            batches = rows.rows_of_records(table, self.id, content)
        seal = Seal()
        for batch in batches:
            seal.add(batch)
            rows.insert(self.connection, written, batch)
        if seal.row_count:
            # The names let a later schema add columns without unsealing these rows.
            names = ",".join(written.c.keys())
            self.seals.append((self.id, str(table.name), names, seal.row_count, seal.sha256, bytes(seal.checks)))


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
