"""Checking rows against their seals as they are read.

A transaction sees one state of the database, so rows that it has checked once may then be queried in any way.
So may those that an earlier transaction checked, if it saw the very same state.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby, repeat
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from capital_engine.store.chain.column_hashing import ColumnSeal, cells_of_values, empty_seal
from capital_engine.store.chain.damage import DamagedData, damaged, reading_back
from capital_engine.store.chain.fetching import Row, select_entries
from capital_engine.store.chain.known_chain import chain_of


@dataclass(eq=False)
class Checked:
    """What has been checked of one state of the database."""

    state: object = None  # what tells that state from any other, if it is known
    entries: defaultdict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # by table
    catalogue: bool = False
    spans: set[tuple[int, int, str | None]] = field(default_factory=set)  # the arguments of `check_spans`


def checked_so_far(connection: sa.Connection) -> Checked:
    checked: Checked = connection.info.setdefault("checked", Checked())
    return checked


class SealCheck:
    """Takes all that some entries have in one table, in key order, with every column."""

    def __init__(self, connection: sa.Connection, table: sa.Table, entry_ids: Iterable[int]) -> None:
        self._connection, self._table = connection, table
        self._names = table.c.keys()
        self._all_names = ",".join(self._names)
        wanted, chain = list(entry_ids), chain_of(connection)
        chain.learn_seals(connection, wanted)
        self._seals = {entry_id: chain.seals[entry_id].get(table.name) for entry_id in wanted}
        self._found = {
            entry_id: empty_seal(seal.version, seal.column_names.count(",") + 1, with_checks=False)
            for entry_id, seal in self._seals.items()
            if seal
        }

    def add(self, batch: Iterable[Row]) -> None:
        for entry_id, rows in groupby(batch, itemgetter(0)):
            if (seal := self._seals[entry_id]) is None:
                raise _mismatch(self._table, entry_id)
            own = list(rows)
            if seal.column_names != self._all_names:
                own = self._as_sealed(entry_id, own, seal.column_names.split(","))
            self._found[entry_id].add(own)

    def finish(self) -> None:
        for entry_id, seal in self._seals.items():
            if seal and seal.sha256 != self._found[entry_id].sha256:
                raise _mismatch(self._table, entry_id)
        checked_so_far(self._connection).entries[self._table.name].update(self._seals)

    def _as_sealed(self, entry_id: int, rows: list[Row], sealed_names: list[str]) -> list[Row]:
        """Without the columns that were added since, which must be null."""
        added = [place for place, name in enumerate(self._names) if name not in sealed_names]
        if any(row[place] is not None for place in added for row in rows):
            raise _mismatch(self._table, entry_id)
        return list(map(itemgetter(*map(self._names.index, sealed_names)), rows))


class ColumnsCheck:
    """Takes one entry's columns `names`, in key order: the `wanted` ones, or all if the seal cannot tell them apart."""

    def __init__(
        self, connection: sa.Connection, table: sa.Table, entry_id: int, wanted: Collection[str] | None = None
    ) -> None:
        self._connection, self._table, self._entry_id = connection, table, entry_id
        self._seal = seal = chain_of(connection).seal(connection, table, entry_id)
        self.rows_sealed = seal.row_count if seal else 0
        self._sealed = seal.column_names.split(",") if seal else table.c.keys()
        is_partial = wanted is not None and seal is not None and seal.version == ColumnSeal.version
        self._relied_on = {"entry_id", "line", *(wanted or ())} if is_partial else set(table.c.keys())
        self.names = [name for name in self._sealed if name in self._relied_on or not is_partial]
        self.unsealed_names = sorted(self._relied_on.difference(self._sealed))  # which must be null
        self._found = empty_seal(seal.version if seal else None, len(self.names), with_checks=False)

    def add(self, fetched: Mapping[str, Sequence[Any]], shared: Mapping[str, Any]) -> None:
        """Some rows: each column's values, or else the one value that it has in them all."""
        if self._seal is None:
            raise _mismatch(self._table, self._entry_id)
        count = len(fetched["line"])
        if isinstance(self._found, ColumnSeal):
            self._found.add_cells(
                [
                    cells_of_values(fetched[name])
                    if name in fetched
                    else cells_of_values([shared[name]]).repeated(count)
                    for name in self.names
                ]
            )
        else:
            columns = (fetched.get(name) or repeat(shared[name], count) for name in self.names)
            self._found.add(list(zip(*columns, strict=True)))

    def finish(self, shared: Mapping[str, Any]) -> None:
        """`shared` has any columns that were found to hold one value in every row."""
        unknown = [name for name in self.unsealed_names if name not in shared or shared[name] is not None]
        if self._seal and (self._has_values(unknown) or self._found.sha256 != self._seal.sha256_of(self.names)):
            raise _mismatch(self._table, self._entry_id)
        if self._relied_on.issuperset(self._table.c.keys()):
            checked_so_far(self._connection).entries[self._table.name].add(self._entry_id)

    def _has_values(self, names: Sequence[str]) -> bool:
        filled = " OR ".join(f'"{name}" IS NOT NULL' for name in names)
        query = f"SELECT line FROM {self._table.name} WHERE entry_id = {int(self._entry_id)} AND ({filled}) LIMIT 1"
        return bool(filled and self._connection.exec_driver_sql(query).first())


def _mismatch(table: sa.Table, entry_id: int) -> DamagedData:
    return damaged(f"The rows of entry {entry_id} in the table {table.name} do not match their seal")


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
    check(connection, table, connection.scalars(_entries_in(table).where(*conditions)).all())


@cache  # a statement takes longer to build than to run
def _entries_in(table: sa.Table) -> sa.Select[int]:
    return sa.select(table.c.entry_id).distinct()
