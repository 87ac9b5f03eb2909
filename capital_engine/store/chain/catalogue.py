"""Checking what decides which rows are read at all.

A seal cannot catch a row that was never fetched because it was deleted, or given another date or kind. But the audit
log says which entries are loads, runs and approvals, and for which dates. Comparing with it is cheap; checking every
seal is not, as each holds two bytes for every row of its book or result.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import sqlalchemy as sa

from capital_engine.store import schema
from capital_engine.store.chain.checking import check, check_where, checked_so_far
from capital_engine.store.chain.fetching import Row, select
from capital_engine.store.chain.known_chain import KnownChain, Link, chain_of
from capital_engine.store.inputs.withdrawals import WITHDRAWAL

_loads, _runs, _spans = schema.loads.c, schema.runs.c, schema.quote_spans.c
_LAST_ENTRY = 2**31 - 1
_COLUMNS = {
    schema.loads: ("entry_id", "line", "kind", "date"),
    schema.runs: ("entry_id", "line", "run_id", "date"),
    schema.approvals: ("entry_id", "line"),
}
# Nearly every transaction asks these, and a statement takes longer to build than to run.
_BOUNDS = sa.bindparam("first", type_=sa.Integer), sa.bindparam("last", type_=sa.Integer)
_WITHDRAWALS = sa.select(_loads.entry_id).where(_loads.kind == WITHDRAWAL)
_HISTORIES = sa.select(_loads.entry_id).where(
    _loads.date.is_(None), _loads.kind != WITHDRAWAL, _loads.entry_id.between(*_BOUNDS)
)
_WITH_SPANS = sa.select(_spans.entry_id).where(_spans.entry_id.between(*_BOUNDS)).distinct()


def check_catalogue(connection: sa.Connection) -> None:
    """After this, the transaction can rely on which loads, runs and approvals there are, and on every withdrawal.

    That covers a load's kind and date, and a run's id and date. For any other column, check the row.
    """
    if checked_so_far(connection).catalogue:
        return
    known = chain_of(connection)
    known.catch_up(connection)
    expected, unexplained = _rows_implied_by(known.entries)
    for table, names in _COLUMNS.items():
        found = set(chain.from_iterable(select(connection, table, names)))
        # The log only says where to look. The seal decides.
        check(connection, table, unexplained | {row[0] for row in found ^ expected[table]})
    check(connection, schema.loads, connection.scalars(_WITHDRAWALS).all())
    checked_so_far(connection).catalogue = True


def check_spans(connection: sa.Connection, first: int = 1, last: int = _LAST_ENTRY, kind: str | None = None) -> None:
    """After this, `quote_spans` says truly which series each history load between those entries holds.

    With `kind`, that is so only of loads of that kind.
    """
    if (first, last, kind) in checked_so_far(connection).spans:
        return
    check_catalogue(connection)
    for query in (_HISTORIES, _WITH_SPANS) if kind is None else (_HISTORIES.where(_loads.kind == kind),):
        check(connection, schema.quote_spans, connection.scalars(query, {"first": first, "last": last}).all())
    checked_so_far(connection).spans.add((first, last, kind))


def check_lists(connection: sa.Connection) -> None:
    """After this, the log and the lists of loads, runs and approvals may be filtered by any column."""
    KnownChain().catch_up(connection)  # afresh, since a query reads the stored log and not the one that was kept
    check_catalogue(connection)
    for table in _COLUMNS:
        check_where(connection, table)


def check_later_runs(connection: sa.Connection, runs: Sequence[Any], known_at: int = _LAST_ENTRY) -> None:
    """Those made after one of these, for its date or an earlier one. No other can supersede or outdate it."""
    check_catalogue(connection)
    since, until = min(run.entry_id for run in runs), max(run.date for run in runs)
    check_where(connection, schema.runs, _runs.entry_id.between(since + 1, known_at), _runs.date <= until)


def _rows_implied_by(log: Sequence[Link]) -> tuple[dict[sa.Table, set[Row]], set[int]]:
    """The `_COLUMNS` that each table should have; and the entries of any other action, which may hold anything."""
    loads: set[Row] = set()
    runs: set[Row] = set()
    approvals: set[Row] = set()
    unexplained = set()
    for entry in log:
        if entry.outcome != "done":
            continue
        if entry.action.startswith("load "):
            loads.add((entry.entry_id, 0, entry.action.removeprefix("load "), entry.date))
        elif entry.action == "withdraw":
            loads.add((entry.entry_id, 0, WITHDRAWAL, entry.date))
        elif entry.action == "run":
            runs.add((entry.entry_id, 0, len(runs) + 1, entry.date))
        elif entry.action == "approve":
            approvals.add((entry.entry_id, 0))
        else:
            unexplained.add(entry.entry_id)
    return {schema.loads: loads, schema.runs: runs, schema.approvals: approvals}, unexplained
