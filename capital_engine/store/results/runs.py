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
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.domain.version import ENGINE_VERSION
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.catalogue import check_catalogue, check_later_runs
from capital_engine.store.chain.checking import check, check_where
from capital_engine.store.chain.damage import damaged, reading_back
from capital_engine.store.chain.entries import REASON_MARK, Entry, head
from capital_engine.store.chain.known_chain import chain_of
from capital_engine.store.inputs.withdrawals import withdrawn
from capital_engine.store.results.acknowledgements import with_acknowledgements
from capital_engine.store.results.result_tables import add_result, read_result
from capital_engine.store.results.scopes import is_official_of
from capital_engine.store.results.staleness import out_of_date_reasons

_runs = schema.runs.c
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
    check_catalogue(connection)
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
        "entity": snapshot.entity,
        "incomplete": result.incomplete,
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
    add_result(entry, result, basis.book_load)


def add_approval(entry: Entry, run_id: int, note: str) -> None:
    """An approval signs for the whole run, so all of it is checked first."""
    run_entry = entry.connection.scalars(sa.select(_runs.entry_id).where(_runs.run_id == run_id)).all()
    for table in schema.SEALED.values():
        check(entry.connection, table, run_entry)
    entry.add(schema.approvals, [{"run_id": run_id, "note": note}])


@reading_back("A stored run")
def find_runs(
    connection: sa.Connection, *conditions: sa.ColumnElement[bool], limit: int | None = None
) -> list[RunRecord]:
    """The latest `limit` that match, oldest first."""
    check_catalogue(connection)
    query = sa.select(schema.runs).where(*conditions).order_by(_runs.run_id.desc()).limit(limit)
    found = connection.execute(query).all()[::-1]
    if not found:
        return []
    check(connection, schema.runs, [run.entry_id for run in found])
    superseded_by = _successors(connection, found)
    current = [run for run in found if not run.is_what_if and run.run_id not in superseded_by]
    reasons = out_of_date_reasons(connection, current, head(connection).entry_id)
    withdrawn_loads = set(connection.scalars(withdrawn()))
    approaches = rows.records_by_entry(connection, schema.run_approaches, [run.entry_id for run in found])
    approvals = _approvals(connection, found[0].entry_id)
    entries = [chain_of(connection).entry(connection, run.entry_id) for run in found]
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
            logged.recorded_at,
            logged.actor,
            logged.account,
            {each["approach"]: each["charge"] for each in approaches[run.entry_id]},
            run.supersedes,
            superseded_by.get(run.run_id),
            reasons.get(run.run_id, ()),
            tuple(approvals[run.run_id]),
            run.book_load in withdrawn_loads,
            reason=logged.summary.partition(REASON_MARK)[2] or None,
            entity=run.entity,
            incomplete=bool(run.incomplete),
        )
        for run, logged in zip(found, entries, strict=True)
    ]


def run_by_id(connection: sa.Connection, run_id: int) -> RunRecord:
    found = find_runs(connection, _runs.run_id == run_id) if 0 < run_id <= _LARGEST_ID else []
    if not found:
        raise Refusal("unknown_run", f"There is no run {run_id}. `audit runs` lists them.")
    return found[0]


def official_run(connection: sa.Connection, date: dt.date, entity: str | None = None) -> RunRecord | None:
    check_where(connection, schema.runs, _runs.date == date)  # or a changed flag could hide it
    return next(iter(find_runs(connection, _runs.date == date, is_official_of(entity), limit=1)), None)


def what_if_run(connection: sa.Connection, date: dt.date, basis: RunBasis) -> RunRecord | None:
    check_where(connection, schema.runs, _runs.date == date)
    same = (
        _runs.fingerprint == basis.fingerprint,
        _runs.book_load == basis.book_load,
        _runs.overrides == json.dumps(basis.overrides),
    )
    return next(iter(find_runs(connection, _runs.date == date, _runs.is_what_if.is_(True), *same, limit=1)), None)


def read_run(connection: sa.Connection, record: RunRecord) -> StoredRun:
    with reading_back(f"Run {record.run_id}"):
        run = StoredRun(record, read_result(connection, record.entry_id), *read_rules(connection, record))
    return with_acknowledgements(connection, run)


def read_rules(connection: sa.Connection, record: RunRecord) -> tuple[Settings, Rulebook]:
    """The settings and rulebook that the run used."""
    [run] = rows.read_records(connection, schema.runs, record.entry_id)
    contents = _stored_documents(connection, [run["settings_sha256"], run["rulebook_sha256"]])
    if not {run["settings_sha256"], run["rulebook_sha256"]} <= contents.keys():
        raise damaged(f"The settings or rulebook of run {record.run_id} are gone from the table documents")
    settings = Settings.model_validate_json(contents[run["settings_sha256"]])
    return settings, Rulebook.model_validate_json(contents[run["rulebook_sha256"]])


def read_settings(connection: sa.Connection, sha256: str) -> Settings:
    """The settings that runs name by this hash."""
    contents = _stored_documents(connection, [sha256])
    if sha256 not in contents:
        raise damaged("The settings of a run are gone from the table documents")
    return Settings.model_validate_json(contents[sha256])


def series_of_run(connection: sa.Connection, entry_id: int) -> list[SeriesKey]:
    return [SeriesKey(record["series"]) for record in rows.read_records(connection, schema.run_series, entry_id)]


def _add_documents(entry: Entry, contents: dict[str, str]) -> dict[str, str]:
    """Settings and rulebooks seldom change, so each version is stored once and runs name its hash."""
    hashes = {kind: hashlib.sha256(content.encode()).hexdigest() for kind, content in contents.items()}
    stored = _stored_documents(entry.connection, hashes.values())
    entry.add(
        schema.documents,
        ({"kind": kind, "sha256": sha, "content": contents[kind]} for kind, sha in hashes.items() if sha not in stored),
    )
    return hashes


def _stored_documents(connection: sa.Connection, hashes: Collection[str]) -> dict[str, str]:
    """The content of each that is stored, by its hash."""
    documents = schema.documents.c
    check_where(connection, schema.documents, documents.sha256.in_(hashes))
    query = sa.select(documents.sha256, documents.content).where(documents.sha256.in_(hashes))
    return {document.sha256: document.content for document in connection.execute(query)}


def _successors(connection: sa.Connection, runs: Sequence[Any]) -> dict[int, int]:
    """By the id of each of these runs that is superseded, the id of the run that superseded it."""
    check_later_runs(connection, runs)
    query = sa.select(_runs.supersedes, _runs.run_id, _runs.entry_id).where(
        _runs.supersedes.between(runs[0].run_id, runs[-1].run_id), _runs.entry_id > runs[0].entry_id
    )
    later = connection.execute(query).all()
    check(connection, schema.runs, [run.entry_id for run in later])
    return {run.supersedes: run.run_id for run in later}


def _approvals(connection: sa.Connection, since: int) -> defaultdict[int, list[Approval]]:
    """By run, of those given after an entry."""
    table, approvals = schema.approvals.c, defaultdict(list)
    check_where(connection, schema.approvals, table.entry_id > since)
    for row in connection.execute(sa.select(schema.approvals).where(table.entry_id > since).order_by(table.entry_id)):
        logged = chain_of(connection).entry(connection, row.entry_id)
        approvals[row.run_id].append(Approval(logged.actor, logged.recorded_at, row.note))
    return approvals
