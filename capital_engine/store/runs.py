"""Storing a run with all that it used, and finding it again."""

import datetime as dt
import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from capital_engine.calculation.result import RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Refusal
from capital_engine.domain.provenance import Approval, RunRecord
from capital_engine.domain.settings import Settings
from capital_engine.domain.version import ENGINE_VERSION
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store import rows, schema
from capital_engine.store.chain import Entry, head
from capital_engine.store.damage import reading_back
from capital_engine.store.results import add_result, read_result
from capital_engine.store.staleness import out_of_date_reasons
from capital_engine.store.withdrawals import withdrawn

_runs, _log = schema.runs.c, schema.audit_log.c
_LARGEST_ID = 2**31 - 1


@dataclass(frozen=True)
class RunBasis:
    """Which stored inputs a run used. Quotes and earlier runs are those in force just before its entry."""

    book_load: int
    capital_load: int | None
    series: Collection[str]
    earlier_runs_from: dt.date | None  # None if any earlier run would have counted
    fingerprint: str
    overrides: tuple[str, ...]


def next_run_id(connection: sa.Connection) -> int:
    return int(connection.scalar(sa.select(sa.func.max(_runs.run_id))) or 0) + 1


def add_run(
    entry: Entry, run_id: int, snapshot: Snapshot, basis: RunBasis, result: RunResult, supersedes: int | None
) -> None:
    hashes = _add_documents(
        entry, {"settings": snapshot.settings.model_dump_json(), "rulebook": snapshot.rulebook.model_dump_json()}
    )
    record = vars(basis) | {
        "run_id": run_id,
        "date": result.date,
        "is_what_if": bool(basis.overrides),
        "overrides": json.dumps(basis.overrides),
        "engine_version": ENGINE_VERSION,
        "settings_sha256": hashes["settings"],
        "rulebook_sha256": hashes["rulebook"],
        "book_date": result.book_date,
        "supersedes": supersedes,
        "provisional": result.provisional,
        "currency": result.currency,
        "market_value": result.market_value,
    }
    entry.add(schema.runs, [record])
    entry.add(schema.run_series, ({"series": key} for key in sorted(basis.series)))
    if model := result.internal_model:
        tested = result.tested
        figures = {
            name: getattr(model.var, name)
            for name in ("confidence", "holding_days", "var_1d", "var_10d", "stressed_var_10d")
        }
        figures |= {"average_var_10d": model.var_term.average, "multiplier": model.multiplier}
        figures |= {"tested_date": tested and tested.date, "tested_var_1d": tested and tested.var_1d}
        entry.add(schema.run_var, [figures | {"hypothetical_pnl": tested and tested.hypothetical_pnl}])
    add_result(entry, result)


def add_approval(entry: Entry, run_id: int, note: str) -> None:
    entry.add(schema.approvals, [{"run_id": run_id, "note": note}])


@reading_back("A stored run")
def find_runs(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool], limit: int | None = None
) -> list[RunRecord]:
    """The latest `limit` that match, oldest first."""
    chosen = sa.select(schema.runs).where(*conditions).order_by(_runs.run_id.desc()).limit(limit).subquery()
    query = sa.select(chosen, _log.recorded_at, _log.actor, _log.account).join_from(
        chosen, schema.audit_log, chosen.c.entry_id == _log.entry_id
    )
    found = connection.execute(query.order_by(chosen.c.run_id)).all()
    if not found:
        return []
    later = sa.select(_runs.supersedes, _runs.run_id).where(
        _runs.supersedes >= found[0].run_id, _runs.entry_id > found[0].entry_id
    )
    superseded_by = {run.supersedes: run.run_id for run in connection.execute(later)}
    current = [run for run in found if not run.is_what_if and run.run_id not in superseded_by]
    reasons = out_of_date_reasons(connection, current, head(connection).entry_id)
    withdrawn_loads = set(connection.scalars(withdrawn()))
    charges, approvals = _charges(connection, found), _approvals(connection, found)
    return [
        RunRecord(
            run.run_id,
            run.entry_id,
            run.date,
            run.is_what_if,
            tuple(json.loads(run.overrides)),
            run.fingerprint,
            run.engine_version,
            run.provisional,
            run.book_load,
            run.capital_load,
            run.recorded_at,
            run.actor,
            run.account,
            charges[run.entry_id],
            run.supersedes,
            superseded_by.get(run.run_id),
            reasons.get(run.run_id, ()),
            tuple(approvals[run.run_id]),
            run.book_load in withdrawn_loads,
        )
        for run in found
    ]


def run_by_id(connection: sa.Connection, run_id: int) -> RunRecord:
    found = find_runs(connection, _runs.run_id == run_id) if 0 < run_id <= _LARGEST_ID else []
    if not found:
        raise Refusal("unknown_run", f"There is no run {run_id}. `audit runs` lists them.")
    return found[0]


def official_run(connection: sa.Connection, date: dt.date) -> RunRecord | None:
    return next(iter(find_runs(connection, _runs.date == date, ~_runs.is_what_if, limit=1)), None)


def what_if_run(connection: sa.Connection, date: dt.date, basis: RunBasis) -> RunRecord | None:
    same = (
        _runs.fingerprint == basis.fingerprint,
        _runs.book_load == basis.book_load,
        _runs.overrides == json.dumps(basis.overrides),
    )
    return next(iter(find_runs(connection, _runs.date == date, _runs.is_what_if.is_(True), *same, limit=1)), None)


def read_run(connection: sa.Connection, record: RunRecord) -> StoredRun:
    with reading_back(f"Run {record.run_id}"):
        return StoredRun(record, read_result(connection, record.entry_id), *read_rules(connection, record))


def read_rules(connection: sa.Connection, record: RunRecord) -> tuple[Settings, Rulebook]:
    documents = schema.documents.c

    def content(hash_column: sa.Column[str]) -> str:
        wanted = sa.select(hash_column).where(_runs.entry_id == record.entry_id).scalar_subquery()
        return str(connection.scalar(sa.select(documents.content).where(documents.sha256 == wanted)))

    return Settings.model_validate_json(content(_runs.settings_sha256)), Rulebook.model_validate_json(
        content(_runs.rulebook_sha256)
    )


def series_of_run(connection: sa.Connection, entry_id: int) -> list[str]:
    return [record["series"] for record in rows.read_records(connection, schema.run_series, entry_id)]


def _add_documents(entry: Entry, contents: dict[str, str]) -> dict[str, str]:
    """Settings and rulebooks seldom change, so each version is stored once and runs name its hash."""
    hashes = {kind: hashlib.sha256(content.encode()).hexdigest() for kind, content in contents.items()}
    stored = set(
        entry.connection.scalars(
            sa.select(schema.documents.c.sha256).where(schema.documents.c.sha256.in_(hashes.values()))
        )
    )
    entry.add(
        schema.documents,
        ({"kind": kind, "sha256": sha, "content": contents[kind]} for kind, sha in hashes.items() if sha not in stored),
    )
    return hashes


def _charges(connection: sa.Connection, runs: Sequence[Any]) -> defaultdict[int, dict[str, float]]:
    table = schema.run_approaches.c
    query = sa.select(table.entry_id, table.approach, table.charge).where(
        table.entry_id.between(runs[0].entry_id, runs[-1].entry_id)
    )
    charges: defaultdict[int, dict[str, float]] = defaultdict(dict)
    for entry_id, approach, charge in connection.execute(query.order_by(table.entry_id, table.line)):
        charges[entry_id][approach] = charge
    return charges


def _approvals(connection: sa.Connection, runs: Sequence[Any]) -> defaultdict[int, list[Approval]]:
    table = schema.approvals.c
    query = sa.select(table.run_id, _log.actor, _log.recorded_at, table.note).join_from(
        schema.approvals, schema.audit_log, table.entry_id == _log.entry_id
    )
    approvals: defaultdict[int, list[Approval]] = defaultdict(list)
    for run_id, *approval in connection.execute(
        query.where(table.run_id.between(runs[0].run_id, runs[-1].run_id)).order_by(table.entry_id)
    ):
        approvals[run_id].append(Approval(*approval))
    return approvals
