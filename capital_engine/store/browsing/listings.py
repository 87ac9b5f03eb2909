"""Pages of the log, the runs and the loads, newest first."""

from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from capital_engine.store import schema
from capital_engine.store.browsing.paging import Listing, Window, is_on, page_of
from capital_engine.store.browsing.searching import LOG, RUN_OF_ENTRY, Wanted
from capital_engine.store.chain.catalogue import check_lists
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.rows import storable
from capital_engine.store.inputs.loads import find_loads
from capital_engine.store.inputs.withdrawals import WITHDRAWAL, stands
from capital_engine.store.results.runs import find_runs
from capital_engine.store.results.scopes import is_official_of

_log, _loads, _runs = schema.audit_log.c, schema.loads.c, schema.runs.c


@reading_back("The audit log")
def log_page(connection: sa.Connection, wanted: Wanted, window: Window) -> Listing:
    """It is left to the caller to `check_lists`, so that a damaged database can still be looked into."""
    query = sa.select(_log.entry_id, _log.summary, _log.action, _log.actor, _log.hash, _loads.file_name)
    query = query.select_from(LOG).where(*wanted.of_entry())
    if wanted.kind:
        query = query.where(_log.action.startswith(storable(wanted.kind), autoescape=True))
    page = page_of(connection, query, window, wanted.text, newest_first=True)
    shown = (
        sa.select(schema.audit_log, _loads.file_name, RUN_OF_ENTRY).select_from(LOG).where(is_on(page, _log.entry_id))
    )
    return replace(page, rows=tuple(connection.execute(shown.order_by(_log.entry_id.desc()))))


@reading_back("A stored run")
def runs_page(connection: sa.Connection, wanted: Wanted, window: Window) -> Listing:
    """Its rows are `RunRecord`s."""
    check_lists(connection)
    query = sa.select(_runs.run_id, _log.summary, _log.actor, _runs.overrides)
    query = query.where(_runs.entry_id == _log.entry_id, *wanted.of_entry())
    if wanted.kind:
        query = query.where(_runs.is_what_if == (wanted.kind == "what-if"))
    page = page_of(connection, query, window, wanted.text, newest_first=True)
    return replace(page, rows=tuple(reversed(find_runs(connection, is_on(page, _runs.run_id)))))


@reading_back("A stored load")
def loads_page(connection: sa.Connection, wanted: Wanted, window: Window) -> Listing:
    """Its rows are `LoadRecord`s."""
    check_lists(connection)
    query = sa.select(_loads.entry_id, _loads.file_name, _loads.sha256, _log.summary, _log.actor)
    query = query.where(_loads.entry_id == _log.entry_id, *wanted.of_entry())
    if wanted.kind:
        query = query.where(_loads.kind == storable(wanted.kind))
    page = page_of(connection, query, window, wanted.text, newest_first=True)
    return replace(page, rows=tuple(find_loads(connection, is_on(page, _loads.entry_id))))


def load_numbered(connection: sa.Connection, load_id: int) -> Any:
    """Its `LoadRecord`, withdrawn or not, or None."""
    return next(iter(find_loads(connection, _loads.entry_id == load_id)), None)


def later_changes(connection: sa.Connection, first_load: int) -> dict[int, tuple[int, bool]]:
    """By load, from that one on: the entry that replaced or withdrew it, and whether that was a withdrawal."""
    check_lists(connection)
    query = sa.select(_loads.supersedes, _loads.entry_id, _loads.kind).where(
        _loads.entry_id > first_load, _loads.supersedes >= first_load, stands(_loads.entry_id)
    )
    found = connection.execute(query.order_by(_loads.entry_id))
    return {load: (entry, kind == WITHDRAWAL) for load, entry, kind in found}


def latest_official_run(connection: sa.Connection) -> int | None:
    """The id of the group's run in force on the latest date whose book stands."""
    check_lists(connection)
    later = schema.runs.alias().c
    is_superseded = sa.exists().where(
        later.date == _runs.date, is_official_of(None, later), later.run_id > _runs.run_id
    )
    query = sa.select(_runs.run_id).where(is_official_of(None), ~is_superseded, stands(_runs.book_load))
    return connection.scalar(query.order_by(_runs.date.desc()).limit(1))
