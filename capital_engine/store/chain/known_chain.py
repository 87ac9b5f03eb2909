"""The part of the chain that has been checked: the audit log link by link, and seals against their entries.

The log is checked to its end, since a forger could mend any shorter stretch. What is checked once stays true, so it is
carried from one transaction to the next, and only newer entries are read again.
"""

import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple

import sqlalchemy as sa

from capital_engine.store import schema
from capital_engine.store.chain.column_hashing import sha256_of_some
from capital_engine.store.chain.damage import damaged, reading_back
from capital_engine.store.chain.fetching import Row, select, select_entries
from capital_engine.store.chain.hashing import GENESIS, hash_of, hash_of_seals

_SEALS_AT_ONCE = 100  # each holds two bytes for every row that it seals


class Link(NamedTuple):
    """A row of `audit_log`."""

    entry_id: int
    recorded_at: str
    actor: str
    account: str
    action: str
    outcome: str
    date: str | None
    summary: str
    seals_sha256: str
    previous_hash: str
    hash: str


class StoredSeal(NamedTuple):
    column_names: str
    row_count: int
    sha256: str
    version: int | None
    column_hashes: bytes | None

    def sha256_of(self, names: list[str]) -> str:
        """What a seal of only those columns would have. Version 1 can answer only for them all."""
        sealed = self.column_names.split(",")
        return self.sha256 if names == sealed else sha256_of_some(self.column_hashes or b"", map(sealed.index, names))


@dataclass
class KnownChain:
    entries: list[Link] = field(default_factory=list)  # entry 1 first
    seals: dict[int, dict[str, StoredSeal]] = field(default_factory=dict)  # by entry, then table

    @property
    def head_hash(self) -> str:
        return self.entries[-1].hash if self.entries else GENESIS

    def copy(self) -> "KnownChain":
        return KnownChain(list(self.entries), dict(self.seals))

    @reading_back("The audit log")
    def catch_up(self, connection: sa.Connection) -> None:
        """Check the entries that were added since the last look."""
        known = len(self.entries)
        where = f"entry_id >= {known}" if known else "1 = 1"
        found = chain.from_iterable(select(connection, schema.audit_log, Link._fields, where))
        if known and next(found, None) != self.entries[-1]:
            raise damaged(f"Entry {known} of the audit log was rewritten or removed while this program was using it")
        for row in found:
            link = Link(*row)
            if hash_of([row[:-1]]) != link.hash:
                raise damaged(f"Entry {link.entry_id} of the audit log does not match its hash")
            if (link.entry_id, link.previous_hash) != (len(self.entries) + 1, self.head_hash):
                raise damaged(f"Entry {link.entry_id} of the audit log does not follow entry {len(self.entries)}")
            self.entries.append(link)

    def entry(self, connection: sa.Connection, entry_id: int) -> Link:
        self._require_logged(connection, [entry_id])
        return self.entries[entry_id - 1]

    def seal(self, connection: sa.Connection, table: sa.Table, entry_id: int) -> StoredSeal | None:
        """None if the entry has no rows in the table."""
        self.learn_seals(connection, [entry_id])
        return self.seals[entry_id].get(table.name)

    def learn_seals(self, connection: sa.Connection, entry_ids: Collection[int]) -> None:
        """Put those entries in `seals`."""
        self._require_logged(connection, entry_ids)
        unread = {entry_id for entry_id in entry_ids if entry_id not in self.seals}
        found = chain.from_iterable(select_entries(connection, schema.seals, unread, _SEALS_AT_ONCE))
        for entry_id, rows in groupby(found, itemgetter(0)):
            self._accept_seals(entry_id, list(rows))
        for entry_id in sorted(entry_id for entry_id in unread if entry_id not in self.seals):
            self._accept_seals(entry_id, [])

    def _accept_seals(self, entry_id: int, rows: list[Row]) -> None:
        if hash_of_seals(rows) != self.entries[entry_id - 1].seals_sha256:
            raise damaged(f"The seals of entry {entry_id} do not match the audit log")
        self.seals[entry_id] = {
            table: StoredSeal(sys.intern(names), row_count, sha256, version, column_hashes)
            for _, table, names, row_count, sha256, _, version, column_hashes in rows
        }

    def _require_logged(self, connection: sa.Connection, entry_ids: Collection[int]) -> None:
        for entry_id in entry_ids:
            if not self._has(entry_id):
                self.catch_up(connection)  # this transaction may have made it
            if not self._has(entry_id):
                raise damaged(f"There are rows of entry {entry_id}, which is not in the audit log")

    def _has(self, entry_id: object) -> bool:
        return isinstance(entry_id, int) and 0 < entry_id <= len(self.entries)


def resume(connection: sa.Connection, known: KnownChain) -> None:
    """Start a transaction from a copy of what is known, since it may be rolled back."""
    connection.info["chain"] = known.copy()


def known_to(connection: sa.Connection) -> KnownChain:
    """As far as this transaction has checked it."""
    known: KnownChain = connection.info.setdefault("chain", KnownChain())
    return known


def chain_of(connection: sa.Connection) -> KnownChain:
    """Checked to the end that it had when this transaction first asked, or further."""
    known = known_to(connection)
    if not connection.info.get("chain_is_checked"):
        known.catch_up(connection)
        connection.info["chain_is_checked"] = True
    return known
