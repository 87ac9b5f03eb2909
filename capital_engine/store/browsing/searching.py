"""The audit trail, filtered by date, actor and instrument."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from capital_engine.domain.errors import Refusal
from capital_engine.domain.provenance import Actor, RunRecord
from capital_engine.domain.series import PRICE
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.catalogue import check_catalogue
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.entries import REASON_MARK, head, new_entry
from capital_engine.store.inputs.withdrawals import stands
from capital_engine.store.results.runs import find_runs
from capital_engine.store.results.scopes import is_official_of
from capital_engine.store.results.staleness import out_of_date_reasons

_log, _loads, _runs = schema.audit_log.c, schema.loads.c, schema.runs.c
# Each entry of the log, with the load, run or approval that it made.
LOG = (
    schema.audit_log.outerjoin(schema.loads, _loads.entry_id == _log.entry_id)
    .outerjoin(schema.runs, _runs.entry_id == _log.entry_id)
    .outerjoin(schema.approvals, schema.approvals.c.entry_id == _log.entry_id)
)
RUN_OF_ENTRY = sa.func.coalesce(_runs.run_id, schema.approvals.c.run_id).label("run_id")


@dataclass(frozen=True)
class Wanted:
    """Dates are valuation dates; an entry without one, such as a history load, goes by the day it was made."""

    first: dt.date | None = None
    last: dt.date | None = None
    actor: str | None = None
    instrument: str | None = None
    limit: int | None = None
    text: str = ""
    kind: str = ""  # an entry's action, a load's kind, or `official` or `what-if`
    outcome: str = ""
    entity: str | None = None  # only that company's runs

    def of_entry(self) -> list[sa.ColumnElement[bool]]:
        """The conditions on the audit log."""
        day = sa.func.coalesce(sa.cast(_log.date, sa.Text), sa.func.substr(_log.recorded_at, 1, 10))
        named = ((_log.actor, self.actor), (_log.outcome, self.outcome))
        conditions = [column == rows.storable(text) for column, text in named if text]
        return [day.between(str(self.first or dt.date.min), str(self.last or dt.date.max)), *conditions]


@dataclass(frozen=True)
class LogEntry:
    entry_id: int
    recorded_at: str
    actor: str
    account: str
    action: str
    outcome: str  # done, refused or failed
    date: dt.date | None
    summary: str
    hash: str
    file_name: str | None
    sha256: str | None
    run_id: int | None
    reason: str | None = None  # as given with a load or a run


@dataclass(frozen=True)
class Backlog:
    """The official runs that are out of date, and the range of dates that would mend them and all that rest on them."""

    runs: int
    first: dt.date
    last: dt.date
    first_because: str


@reading_back("A stored run")
def backlogs(connection: sa.Connection, known_at: int | None = None) -> dict[str | None, Backlog]:
    """By scope, the group's first, of those that have one: as it is now, or as it was at an entry of the log."""
    check_catalogue(connection)
    known_at = known_at or head(connection).entry_id
    scopes = sorted(connection.scalars(sa.select(_runs.entity).distinct()), key=lambda name: name or "")
    return {entity: found for entity in scopes if (found := _backlog(connection, entity, known_at))}


def _backlog(connection: sa.Connection, entity: str | None, known_at: int) -> Backlog | None:
    in_force = sa.select(sa.func.max(_runs.entry_id)).where(is_official_of(entity), _runs.entry_id <= known_at)
    in_force = in_force.group_by(_runs.date)
    # A withdrawn book's run counts only while its date has another book to be run on.
    can_be_run = stands(_runs.book_load) | _runs.date.in_(
        sa.select(_loads.date).where(_loads.kind == "positions", stands(_loads.entry_id))
    )
    found = connection.execute(
        sa.select(schema.runs).where(_runs.entry_id.in_(in_force), can_be_run).order_by(_runs.date)
    ).all()
    reasons = out_of_date_reasons(connection, found, known_at)
    first = next((run for run in found if run.run_id in reasons), None)
    return None if first is None else Backlog(len(reasons), first.date, found[-1].date, reasons[first.run_id][0])


def log_attempt(
    connection: sa.Connection, actor: Actor, action: str, date: dt.date | None, outcome: str, refusal: Refusal
) -> None:
    with new_entry(connection, actor, action, date, " ".join(str(refusal).split())[:300], outcome) as entry:
        entry.add(schema.notices, [{"code": refusal.code, "message": str(refusal)}])


def search_runs(connection: sa.Connection, wanted: Wanted) -> list[RunRecord]:
    conditions: list[sa.ColumnElement[bool]] = [
        _runs.date.between(wanted.first or dt.date.min, wanted.last or dt.date.max)
    ]
    if wanted.actor:
        conditions.append(_runs.entry_id.in_(sa.select(_log.entry_id).where(*wanted.of_entry())))
    if wanted.instrument is not None:
        conditions.append(_run_holds(wanted.instrument))
    if wanted.entity is not None:
        conditions.append(_runs.entity == rows.storable(wanted.entity))
    return find_runs(connection, *conditions, limit=wanted.limit)


@reading_back("The audit log")
def search_log(connection: sa.Connection, wanted: Wanted) -> list[LogEntry]:
    """Unchecked, so that a damaged database can still be looked into."""
    own = _log["entry_id", "recorded_at", "actor", "account", "action", "outcome", "date", "summary", "hash"]
    query = sa.select(*own, _loads.file_name, _loads.sha256, RUN_OF_ENTRY).select_from(LOG).where(*wanted.of_entry())
    if wanted.instrument is not None:
        books, spans = _books_holding(wanted.instrument), schema.quote_spans.c
        priced = sa.select(spans.entry_id).where(spans.series == PRICE.key(rows.storable(wanted.instrument)))
        query = query.where(_log.entry_id.in_(books) | _run_holds(wanted.instrument) | _log.entry_id.in_(priced))
    found = connection.execute(query.order_by(_log.entry_id.desc()).limit(wanted.limit)).all()
    return [_with_reason(LogEntry(*row)) for row in reversed(found)]


def _with_reason(entry: LogEntry) -> LogEntry:
    if entry.outcome != "done" or not entry.action.startswith(("load ", "run", "batch", "acknowledge")):
        return entry
    summary, _, reason = entry.summary.partition(REASON_MARK)
    return replace(entry, summary=summary, reason=reason or None)


def _run_holds(instrument: str) -> sa.ColumnElement[bool]:
    """A company's run holds only what its own rows of the book do."""
    held, terms = schema.positions.c, schema.instruments.c
    own_row = sa.exists().where(
        held.entry_id == _runs.book_load,
        held.entity == _runs.entity,
        terms.entry_id == held.entry_id,
        terms.line == held.instrument,
        terms.id == rows.storable(instrument),
    )
    return _runs.book_load.in_(_books_holding(instrument)) & (_runs.entity.is_(None) | own_row)


def _books_holding(instrument: str) -> sa.Select[Any]:
    return sa.select(schema.instruments.c.entry_id).where(schema.instruments.c.id == rows.storable(instrument))
