"""The audit commands, as `Workspace.audit`."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from typing import TypedDict, Unpack

from capital_engine.calculation.alerts import breach_notices
from capital_engine.calculation.comparison import TOLERANCE
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.plain_json import Json, fields_of, plain
from capital_engine.domain.errors import Notice, Refusal, count_of
from capital_engine.domain.provenance import Actor, LoadRecord, RunRecord
from capital_engine.domain.set_aside import SetAsideRow
from capital_engine.domain.severity import left_out_or_filled_in
from capital_engine.reports.labels import Labels
from capital_engine.reports.left_out import set_aside_line
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store.browsing.searching import Backlog, LogEntry, Wanted, backlogs, search_log, search_runs
from capital_engine.store.chain.entries import new_entry
from capital_engine.store.connecting.database import Database
from capital_engine.store.results import runs
from capital_engine.store.results.runs import read_rules
from capital_engine.workspace.arguments import DateLike, as_date
from capital_engine.workspace.audit.acknowledging import Acknowledged, acknowledge
from capital_engine.workspace.audit.differences import Diff, diff_runs
from capital_engine.workspace.audit.explaining import Explanation, explain_run
from capital_engine.workspace.audit.recalculating import Replay, inputs_then, replay_run
from capital_engine.workspace.audit.verifying import Verdict, read_from_copy, verify_database
from capital_engine.workspace.context import Context
from capital_engine.workspace.reports.reporting import find_run, loads_of_run
from capital_engine.workspace.runs.run_summary import Run, record_json, with_holdings
from capital_engine.workspace.tables.shown import Shown


class Search(TypedDict, total=False):
    first: DateLike | None
    last: DateLike | None
    actor: str | None
    instrument: str | None
    limit: int | None


@dataclass(frozen=True)
class RunList(Shown):
    runs: tuple[RunRecord, ...]
    backlog: Backlog | None  # of all the runs of the group, or of the company that was asked for
    entity_backlogs: Mapping[str, Backlog] = field(default_factory=dict)  # of each company that has one
    rulebook: Rulebook | None = field(default=None, repr=False)  # the latest run's, which names the approaches

    def to_json(self) -> Json:
        """The runs found and the backlog, as JSON."""
        return {
            "runs": [record_json(record) for record in self.runs],
            "backlog": plain(self.backlog),
            "entity_backlogs": {name: plain(own) for name, own in self.entity_backlogs.items()},
        }


@dataclass(frozen=True)
class Log(Shown):
    entries: tuple[LogEntry, ...]

    def to_json(self) -> Json:
        """The entries found, as JSON."""
        return fields_of(self)


@dataclass(frozen=True, eq=False)
class RunDetails(Shown):
    run: Run
    loads: tuple[LoadRecord, ...]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings stored with the run."""
        return self.run.warnings

    def to_json(self) -> Json:
        """The run's JSON, with its loads, settings and rulebook."""
        stored = self.run.stored
        rules = {
            "settings": stored.settings.model_dump(mode="json"),
            "rulebook_tables": stored.rulebook.model_dump(mode="json"),
        }
        return self.run.to_json() | {"inputs": plain(self.loads)} | rules


@dataclass(frozen=True)
class SignOff(Shown):
    record: RunRecord
    breaches: tuple[Notice, ...]  # what the approver has signed for
    warnings: tuple[Notice, ...]
    left_out: tuple[Notice, ...] = ()  # the run's warnings of what it left out or filled in
    set_aside: tuple[SetAsideRow, ...] = ()

    def to_json(self) -> Json:
        """The approved run's record and all that was signed for, as JSON."""
        return record_json(self.record) | fields_of(self, without=["record"]) | {"incomplete": bool(self.set_aside)}


class Audit:
    def __init__(self, context: Context) -> None:
        self._context = context

    def runs(self, *, entity: str | None = None, **wanted: Unpack[Search]) -> RunList:
        """The stored runs that match the search, or only those of the company `entity`, and the backlogs."""
        with self._audited() as database, database.reading() as connection:
            found = tuple(search_runs(connection, replace(_filter(**wanted), entity=entity)))
            behind = backlogs(connection)
            rulebook = read_rules(connection, max(found, key=lambda run: run.run_id))[1] if found else None
        if entity is not None and not found:
            self._context.of(entity).config()  # refuses a name that is not declared
        of_companies = {name: own for name, own in behind.items() if name and entity in (None, name)}
        return RunList(found, behind.get(entity), of_companies, rulebook)

    def log(self, **wanted: Unpack[Search]) -> Log:
        """The entries of the audit log that match the search."""
        with self._audited() as database, database.reading() as connection:
            return Log(tuple(search_log(connection, _filter(**wanted))))

    def show(self, run_id: int) -> RunDetails:
        """A stored run, with the loads behind it."""
        with self._audited() as database, database.reading() as connection:
            stored = find_run(connection, None, run_id)
            run = with_holdings(database, Run(stored, reused=True))
            return RunDetails(run, tuple(loads_of_run(connection, stored.record)))

    def explain(
        self, run_id: int, *, instrument: str | None = None, figure: str | None = None, top: int = 5, depth: int = 0
    ) -> Explanation:
        """`top` is how many positions or issuers to list under each figure, and `depth` how many levels; 0 is all."""
        _require_depth(depth)
        with self._audited() as database, database.reading() as connection:
            return explain_run(connection, find_run(connection, None, run_id), instrument, figure, top, depth)

    def explain_cell(
        self,
        run_id: int,
        name: str | PathLike[str],
        cell: str,
        *,
        first: DateLike | None = None,
        top: int = 5,
        depth: int = 0,
    ) -> Explanation:
        """From a `cell` of the return `name`, given as `TABLE.SHEET.CELL`. `first` starts the return's period."""
        from capital_engine.workspace.audit.explaining_cells import explain_cell  # late, as in `write_return`

        _require_depth(depth)
        since = None if first is None else as_date(first)
        with self._audited() as database, database.reading() as connection:
            run = find_run(connection, None, run_id)
            return explain_cell(connection, self._context.folder, run, fspath(name), cell, since, top, depth)

    def diff(self, run_id: int, other_id: int, *, top: int = 5, book: str | None = None) -> Diff:
        """What changed from `run_id` to `other_id` and why, with the `top` largest movers; in FRTB, of one `book`."""
        with self._audited() as database:
            return diff_runs(database, run_id, other_id, top, book)

    def replay(self, run_id: int, *, tolerance: float = TOLERANCE) -> Replay:
        """Calculate a run again from its inputs of the time, and compare within the relative `tolerance`."""
        if not 0 <= tolerance < 1:
            raise Refusal("usage", "--tolerance is relative, and must be at least 0 and under 1.")
        with self._audited() as database:
            return replay_run(database, run_id, tolerance)

    def verify(self, head: str | None = None) -> Verdict:
        """`head` is a hash from a workbook or an earlier check, which must still be in the chain."""
        return verify_database(self._context.database, head)

    def approve(self, run_id: int, *, note: str = "", accept_incomplete: bool = False) -> SignOff:
        """Record the actor's approval of an official, up-to-date run that someone else made.

        One that set rows aside needs `accept_incomplete` and a `note`.
        """
        actor = self._context.actor
        with self._context.attempt("approve"), self._context.database.writing() as connection:
            run = find_run(connection, None, run_id)
            _require_approvable(run.record, actor.name)
            if run.result.incomplete and not (accept_incomplete and note.strip()):
                raise _incomplete(run)
            # Nobody signs for a figure whose inputs are no longer as they were sealed.
            inputs_then(connection, run)
            of_rows = (notice for notice in run.result.notices if notice.code == "rows_set_aside")
            breaches = tuple(dict.fromkeys((*breach_notices(run.result, run.settings, run.rulebook), *of_rows)))
            if actor.name not in [approval.actor for approval in run.record.approvals]:
                summary = f"run {run_id}: {note}" if note else f"run {run_id}"
                if breaches:
                    summary += f"; signed for {', '.join(dict.fromkeys(breach.code for breach in breaches))}"
                with new_entry(connection, actor, "approve", run.record.date, summary) as entry:
                    runs.add_approval(entry, run_id, note)
            return SignOff(
                record=runs.run_by_id(connection, run_id),
                breaches=breaches,
                warnings=tuple(_doubts_about(run, actor)),
                left_out=left_out_or_filled_in(run.result.notices),
                set_aside=run.result.set_aside,
            )

    def acknowledge(self, code: str, *, until: DateLike, reason: str, about: str | None = None) -> Acknowledged:
        """Accept the warnings of a code, or those `about` one name, in runs dated up to `until`."""
        with self._context.attempt("acknowledge"):
            return acknowledge(self._context, code, about, as_date(until), reason)

    @contextmanager
    def _audited(self) -> Iterator[Database]:
        with self._context.database.for_audit() as database:
            yield database
        if database is not self._context.database:
            logging.getLogger(__name__).warning(read_from_copy(self._context.database).message)


def _require_depth(depth: int) -> None:
    if depth < 0:
        raise Refusal("usage", "--depth must be 0, for every level, or more.")


def _incomplete(run: StoredRun) -> Refusal:
    rows = run.result.set_aside
    return Refusal(
        "incomplete_run",
        f"Run {run.record.run_id} is incomplete, as it set aside {count_of(len(rows), 'row')}. Mend the book and run "
        "the date again, or approve it with --accept-incomplete and a --note that says why:",
        [set_aside_line(row, Labels.under(run.rulebook)) for row in rows],
    )


def _doubts_about(run: StoredRun, approver: Actor) -> Iterator[Notice]:
    record = run.record
    if any(notice.code == "earlier_runs_out_of_date" for notice in run.result.notices):
        yield Notice("earlier_runs_out_of_date", f"Run {record.run_id} averages runs that were out of date.")
    if approver.account == record.account:
        yield Notice("same_account", f"The run and its approval both came from the account {approver.account}.")
    if record.provisional:
        yield Notice("provisional", f"Run {record.run_id} is provisional, and approval does not change that.")


def _filter(
    first: DateLike | None = None,
    last: DateLike | None = None,
    actor: str | None = None,
    instrument: str | None = None,
    limit: int | None = None,
) -> Wanted:
    return Wanted(as_date(first) if first else None, as_date(last) if last else None, actor, instrument, limit or None)


def _require_approvable(record: RunRecord, approver: str) -> None:
    if approver.casefold() == record.actor.casefold():
        raise Refusal("own_run", f"Run {record.run_id} was made by {record.actor}, so someone else must approve it.")
    if record.status != "official":
        article = "a " if record.is_what_if else ""
        raise Refusal(
            "not_official",
            f"Run {record.run_id} is {article}{record.status}; only a date's official run can be approved.",
        )
    if record.is_out_of_date:
        raise Refusal(
            "out_of_date",
            f"Run {record.run_id} is out of date: {'; '.join(record.out_of_date_because)}. Run the date again first.",
        )
