"""Checking rows against their seals as they are read.

A transaction sees one state of the database, so rows that it has checked once may then be queried in any way.
So may those that an earlier transaction checked, if it saw the very same state.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter

import sqlalchemy as sa

from capital_engine.store.chain.damage import DamagedData, damaged, reading_back
from capital_engine.store.chain.fetching import Row, select_entries
from capital_engine.store.chain.hashing import canonical
from capital_engine.store.chain.known_chain import chain_of


@dataclass(eq=False)
class Checked:
    """What has been checked of one state of the database."""

    state: object = None  # what tells that state from any other, if it is known
    entries: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # by table
    catalogue: bool = False


def checked_so_far(connection: sa.Connection) -> Checked:
    checked: Checked = connection.info.setdefault("checked", Checked())
    return checked


class SealCheck:
    """Takes all that some entries have in one table, in key order, with every column."""

    def __init__(self, connection: sa.Connection, table: sa.Table, entry_ids: Iterable[int]) -> None:
        self._connection, self._table = connection, table
        self._names = table.c.keys()
        self._all_names = ",".join(self._names)
        self._hashes = {entry_id: hashlib.sha256() for entry_id in entry_ids}
        chain = chain_of(connection)
        chain.learn_seals(connection, self._hashes)
        self._seals = {entry_id: chain.seals[entry_id].get(table.name) for entry_id in self._hashes}

    def add(self, batch: Iterable[Row]) -> None:
        for entry_id, rows in groupby(batch, itemgetter(0)):
            self.add_of_entry(entry_id, rows)

    def add_of_entry(self, entry_id: int, rows: Iterable[Row]) -> None:
        seal = self._seals[entry_id]
        if seal and seal.column_names != self._all_names:
            rows = self._as_sealed(entry_id, list(rows), seal.column_names.split(","))
        self.add_as_sealed(entry_id, rows)

    def sealed_names(self, entry_id: int) -> list[str]:
        seal = self._seals[entry_id]
        return seal.column_names.split(",") if seal else self._names

    def add_as_sealed(self, entry_id: int, rows: Iterable[Row]) -> None:
        """Rows of only the `sealed_names`. Call `require_null_beyond_seal` for the other columns."""
        if self._seals[entry_id] is None:
            raise self._mismatch(entry_id)
        self._hashes[entry_id].update(b"".join(canonical(rows)))

    def require_null_beyond_seal(self, entry_id: int) -> None:
        sealed = self.sealed_names(entry_id)
        if filled := " OR ".join(f'"{name}" IS NOT NULL' for name in self._names if name not in sealed):
            query = f"SELECT line FROM {self._table.name} WHERE entry_id = {int(entry_id)} AND ({filled}) LIMIT 1"
            if self._connection.exec_driver_sql(query).first():
                raise self._mismatch(entry_id)

    def finish(self) -> None:
        for entry_id, seal in self._seals.items():
            if seal and seal.sha256 != self._hashes[entry_id].hexdigest():
                raise self._mismatch(entry_id)
        checked_so_far(self._connection).entries[self._table.name].update(self._seals)

    def _as_sealed(self, entry_id: int, rows: list[Row], sealed_names: list[str]) -> Iterable[Row]:
        """Without the columns that were added since, which must be null."""
        added = [place for place, name in enumerate(self._names) if name not in sealed_names]
        if any(row[place] is not None for place in added for row in rows):
            raise self._mismatch(entry_id)
        return map(itemgetter(*map(self._names.index, sealed_names)), rows)

    def _mismatch(self, entry_id: int) -> DamagedData:
        return damaged(f"The rows of entry {entry_id} in the table {self._table.name} do not match their seal")


def checked_rows(connection: sa.Connection, table: sa.Table, entry_ids: Iterable[int]) -> Iterator[list[Row]]:
    """Those entries' rows, in key order. Read to the end before relying on any: that is when a mismatch is raised."""
    wanted = set(entry_ids)
    with reading_back(f"The table {table.name}"):
        seal_check = SealCheck(connection, table, wanted)
        for batch in select_entries(connection, table, wanted):
            seal_check.add(batch)
            yield batch
        seal_check.finish()


def check(connection: sa.Connection, table: sa.Table, entry_ids: Iterable[int]) -> None:
    """Raise `DamagedData` unless those entries' rows in the table, or their having none, is what was sealed."""
    if unchecked := set(entry_ids) - checked_so_far(connection).entries[table.name]:
        for _ in checked_rows(connection, table, unchecked):
            pass


def check_where(connection: sa.Connection, table: sa.Table, *conditions: sa.ColumnElement[bool]) -> None:
    """Check each entry that has such a row. To miss no hidden row, choose only by what `catalogue` vouches for."""
    check(connection, table, connection.scalars(sa.select(table.c.entry_id).where(*conditions).distinct()).all())
