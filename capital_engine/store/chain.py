"""The hash chain. An entry's hash covers the entry before it, its own fields, and a seal of each table's rows."""

import datetime as dt
import hashlib
import marshal
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np
import sqlalchemy as sa

from capital_engine.domain.columns import Columns
from capital_engine.domain.provenance import Actor
from capital_engine.store import rows, schema
from capital_engine.store.rows import Row

GENESIS = "0" * 64
CHECK_TYPE = np.dtype("<u2")


@dataclass(frozen=True)
class Head:
    entry_id: int
    hash: str


def canonical(rows: Iterable[Row]) -> list[bytes]:
    """Each row in the binary form that docs/database.md spells out and the tests pin.

    That form is marshal's version 2, which is exact for floats and ten times quicker than printing them.
    """
    return list(map(marshal.dumps, rows, repeat(2)))


def hash_of(records: Iterable[Row]) -> str:
    return hashlib.sha256(b"".join(canonical(records))).hexdigest()


class Seal:
    """A SHA-256 of some rows, which proves them, and a short check of each, which says which one changed."""

    def __init__(self) -> None:
        self._sha = hashlib.sha256()
        self.checks = bytearray()

    def add(self, batch: Sequence[Row]) -> None:
        lines = canonical(batch)
        self._sha.update(b"".join(lines))
        self.checks += np.fromiter(map(zlib.crc32, lines), np.uint32, len(lines)).astype(CHECK_TYPE).tobytes()

    @property
    def sha256(self) -> str:
        return self._sha.hexdigest()

    @property
    def row_count(self) -> int:
        return len(self.checks) // CHECK_TYPE.itemsize


def hash_of_seals(seals: Iterable[Row]) -> str:
    """Of rows of the `seals` table, whose last value is the row checks."""
    return hash_of(
        (*seal[:-1], hashlib.sha256(seal[-1]).hexdigest()) for seal in sorted(seals, key=lambda seal: seal[1])
    )


def head(connection: sa.Connection) -> Head:
    log = schema.audit_log.c
    last = connection.execute(sa.select(log.entry_id, log.hash).order_by(log.entry_id.desc()).limit(1)).first()
    return Head(*last) if last else Head(0, GENESIS)


class Entry:
    """The rows of one load, run, approval or failed attempt. Each table is written to once."""

    def __init__(self, connection: sa.Connection, entry_id: int) -> None:
        self.connection, self.id = connection, entry_id
        self.seals: list[Row] = []

    def add(self, table: sa.Table, content: Columns | Iterable[Mapping[str, Any]]) -> None:
        seal = Seal()
        batches = (
            rows.rows_of_columns(table, self.id, content)
            if isinstance(content, Columns)
            else rows.rows_of_records(table, self.id, content)
        )
        for batch in batches:
            seal.add(batch)
            rows.insert(self.connection, table, batch)
        if seal.row_count:
            # The names let a later schema add columns without unsealing these rows.
            self.seals.append(
                (self.id, str(table.name), ",".join(table.c.keys()), seal.row_count, seal.sha256, bytes(seal.checks))
            )


@contextmanager
def new_entry(
    connection: sa.Connection, actor: Actor, action: str, date: dt.date | None, summary: str, outcome: str = "done"
) -> Iterator[Entry]:
    """For use inside a write transaction, which keeps the head still."""
    previous = head(connection)
    entry = Entry(connection, previous.entry_id + 1)
    yield entry
    now = dt.datetime.now(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    texts = (now, actor.name, actor.account, action, outcome, date, summary, hash_of_seals(entry.seals), previous.hash)
    fields = (entry.id, *(rows.plain(text, str) for text in texts))
    rows.insert(connection, schema.seals, entry.seals)
    rows.insert(connection, schema.audit_log, [(*fields, hash_of([fields]))])
