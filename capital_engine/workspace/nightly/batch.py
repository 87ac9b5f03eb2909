"""The nightly batch: the day's loads and its run in one transaction, then the workbook."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.catalogue.run import acknowledged_json
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.input_kinds import INPUT_KINDS, Timing
from capital_engine.domain.provenance import Actor
from capital_engine.domain.severity import gravest_first
from capital_engine.inputs.readers import ReadFile, Request, read_file
from capital_engine.store.chain.entries import new_entry
from capital_engine.store.connecting.address import URL_VARIABLE
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads
from capital_engine.store.results.acknowledgements import with_acknowledgements
from capital_engine.workspace.config import Config
from capital_engine.workspace.context import Context
from capital_engine.workspace.loads import loading
from capital_engine.workspace.loads.loading import Load
from capital_engine.workspace.nightly.batch_settings import BatchSettings, files_of_batch
from capital_engine.workspace.nightly.calendar import Calendar
from capital_engine.workspace.nightly.repeated_warnings import with_repeats
from capital_engine.workspace.nightly.returns import write_returns_due
from capital_engine.workspace.reports.reporting import write_full_and_brief, write_report
from capital_engine.workspace.reports.returns import WrittenReturn
from capital_engine.workspace.reports.stale_workbooks import stale_workbook_notices
from capital_engine.workspace.runs.run_summary import Run
from capital_engine.workspace.runs.running import Runner
from capital_engine.workspace.tables.shown import Shown


@dataclass(frozen=True, eq=False)
class Batch(Shown):
    loads: tuple[Load, ...]
    run: Run
    workbook: Path
    warnings: tuple[Notice, ...]
    optional_files_absent: tuple[str, ...] = ()  # so what was stored already is used
    entities: Mapping[str, "Batch"] = field(default_factory=dict)  # each company's run and workbook, with no loads
    returns: tuple[WrittenReturn, ...] = ()  # those that were due
    brief_workbook: Path | None = None  # if `batch.brief` asks for one
    closed: ClassVar[bool] = False

    @property
    def unacknowledged_warnings(self) -> tuple[Notice, ...]:
        """Those that count for `--fail-on`, each company's among them."""
        of_companies = (notice for own in self.entities.values() for notice in own.unacknowledged_warnings)
        return (*self.run.stored.acknowledgements.unacknowledged(self.warnings), *of_companies)

    def to_json(self) -> Json:
        """The run's JSON, with the loads and the workbook's path."""
        own = {
            "loads": self.loads,
            "workbook": self.workbook,
            "brief_workbook": self.brief_workbook,
            "warnings": self.warnings,
        }
        own |= {"optional_files_absent": self.optional_files_absent, "closed": self.closed, "returns": self.returns}
        companies = {
            name: each.run.to_json() | plain({"workbook": each.workbook, "brief_workbook": each.brief_workbook})
            for name, each in self.entities.items()
        }
        return (
            self.run.to_json()
            | dict(plain(own))
            | acknowledged_json(self.run.stored, self.warnings)
            | {"entities": companies}
        )


@dataclass(frozen=True, eq=False)
class ClosedDay(Shown):
    """It reads as a `Batch` that loaded nothing. Asking for its run is refused, so no other day's can pass for it."""

    date: dt.date
    because: str
    warnings: tuple[Notice, ...] = ()
    loads: ClassVar[tuple[Load, ...]] = ()
    optional_files_absent: ClassVar[tuple[str, ...]] = ()
    entities: ClassVar[Mapping[str, Batch]] = {}
    returns: ClassVar[tuple[WrittenReturn, ...]] = ()
    brief_workbook: ClassVar[Path | None] = None
    closed: ClassVar[bool] = True

    @property
    def unacknowledged_warnings(self) -> tuple[Notice, ...]:
        """None counts for `--fail-on`, since a closed day always succeeds."""
        return ()

    @property
    def run(self) -> Run:
        """Refused, with the code `closed_day`."""
        raise self._has_no("run")

    @property
    def workbook(self) -> Path:
        """Refused, with the code `closed_day`."""
        raise self._has_no("workbook")

    def to_json(self) -> Json:
        """Only that the day is closed."""
        return {"closed": self.closed}

    def _has_no(self, what: str) -> Refusal:
        return Refusal("closed_day", f"{self.date} is a closed day ({self.because}), so its batch has no {what}.")


def run_batch(context: Context, date: dt.date, reason: str | None) -> Batch | ClosedDay:
    config, actor = context.config(), context.actor
    if config.batch is None:
        raise Refusal(
            "bad_settings",
            'capital.toml has no [batch]. The least it needs is positions = "incoming/positions-{date}.csv".',
        )
    if config.calendar and (because := config.calendar.why_closed(date)):
        return _log_closed_day(context, date, because, reason)
    runner = Runner(config, actor, reason=reason)
    files, absent = _read_all(context.folder, date, config, config.batch)
    with context.database.writing() as connection:
        notices = _if_database_is_new(context, connection)
        loaded = []
        while files:  # each is let go once stored, as a large book is about to be read back
            loaded.append(_store_unless_seen(connection, files.pop(0), config, actor, reason))
        with _naming_empty_files(loaded):
            done = _run_every_scope(connection, runner, date)
    run = done.pop(config.entity)
    workbook, brief = _write_workbooks(context, run, config.batch.brief)
    companies = {str(name): _of_company(context, own, config.batch.brief) for name, own in done.items()}
    returns, of_returns = write_returns_due(context, date, config.batch.returns, config.calendar)
    notices += of_returns
    notices += stale_workbook_notices(context, [date])
    notices += _nights_missed(run, config.calendar)
    raised = {notice.code for notice in run.warnings}
    notices += [notice for load in loaded for notice in load.warnings if notice.code not in raised or load.date is None]
    warnings = gravest_first(dict.fromkeys((*run.warnings, *notices)))
    run = with_repeats(context, run, notices, len(loaded))
    return Batch(tuple(loaded), run, workbook, warnings, tuple(absent), companies, tuple(returns), brief)


def _of_company(context: Context, run: Run, with_brief: bool) -> Batch:
    workbook, brief = _write_workbooks(context, run, with_brief)
    return Batch((), with_repeats(context, run), workbook, run.warnings, brief_workbook=brief)


def _run_every_scope(connection: Connection, runner: Runner, date: dt.date) -> dict[str | None, Run]:
    """By scope. The group goes as early as it can, so that the companies find their factors fitted."""
    source, done = runner.source, {}
    companies = [] if source.entity else list(source.settings.entities)
    for name in dict.fromkeys([*source.settings.charged_apart(source.entity), source.entity, *companies]):
        own = runner.of_company(name) if name and companies else runner
        try:
            run = own.publish(connection, own.inputs(connection, date))
        except Refusal as refusal:
            if own is runner:
                raise
            message = f"For {name} alone: {refusal.message}"
            raise type(refusal)(refusal.code, message, refusal.faults, refusal.fault_count) from None
        done[name] = replace(run, stored=with_acknowledgements(connection, run.stored))
    return {name: done[name] for name in (source.entity, *companies)}


@contextmanager
def _naming_empty_files(loaded: Sequence[Load]) -> Iterator[None]:
    """They are the likely cause of a refusal, which undoes their loads and so their warnings."""
    try:
        yield
    except Refusal as refusal:
        empty = [load.file for load in loaded if any(notice.code == "no_quotes" for notice in load.warnings)]
        if not empty:
            raise
        message = f"There were no quotes in {name_some(empty)}, and nothing was loaded. {refusal.message}"
        raise type(refusal)(refusal.code, message, refusal.faults, refusal.fault_count) from None


def _nights_missed(run: Run, calendar: Calendar | None) -> Iterator[Notice]:
    if calendar and (previous := run.stored.result.previous):
        between = (previous.date + dt.timedelta(days) for days in range(1, (run.date - previous.date).days))
        if missed := [day for day in between if not calendar.is_closed(day)]:
            yield Notice("days_skipped", f"The bank was open and has no run on {name_some(missed, 5)}.")


def _write_workbooks(context: Context, run: Run, with_brief: bool) -> tuple[Path, Path | None]:
    try:
        if with_brief:
            return write_full_and_brief(context, run.stored)
        return write_report(context, run.stored).path, None
    except Refusal as refusal:
        raise Refusal(
            refusal.code, f"Run {run.run_id} is stored, but its workbook is not written. {refusal.message}"
        ) from None


def _log_closed_day(context: Context, date: dt.date, because: str, reason: str | None) -> ClosedDay:
    summary = f"closed ({because}), so nothing was loaded or run"
    with (
        context.database.writing() as connection,
        new_entry(connection, context.actor, "batch", date, summary, reason=reason),
    ):
        return ClosedDay(date, because, tuple(_if_database_is_new(context, connection)))


def _if_database_is_new(context: Context, connection: Connection) -> list[Notice]:
    if not context.database.is_new or loads.last_load_id(connection):
        return []
    message = f"A new database was made, {context.database.address}. If the bank has one elsewhere, set {URL_VARIABLE}."
    return [Notice("new_database", message)]


def _read_all(folder: Path, date: dt.date, config: Config, batch: BatchSettings) -> tuple[list[ReadFile], list[str]]:
    """Every file and the names of the absent optional ones, or one refusal that lists all that is missing or faulty."""
    files, absent, missing, faulty = [], [], [], []
    for kind, dated, options in files_of_batch(batch):
        what = f"{kind.name} {options[kind.naming_option.name]}" if kind.naming_option else kind.name
        name = dated.file.format(date=date)
        if not (folder / name).exists():
            if dated.optional:
                absent.append(name)
            else:
                missing.append(f"the {what} file is missing: {name}")
            continue
        try:
            form = config.file_format(dated.format, {})
            day = date if kind.is_dated else dt.date.today()
            request = Request(folder / name, form, config.settings, day, options, config.refuses_unread)
            files.append(read_file(kind, request))
        except Refusal as refusal:
            faulty.append(str(refusal).replace("\n", "\n  "))
    if missing or faulty:
        raise Refusal(
            "batch_incomplete", f"The batch for {date} was not run, and nothing was loaded:", missing + faulty
        )
    return files, absent


def _store_unless_seen(
    connection: Connection, file: ReadFile, config: Config, actor: Actor, reason: str | None
) -> Load:
    """A batch must not undo a correction that someone has since loaded by hand."""
    report = file.content.report
    if withdrawn := loads.withdrawn_load_of(connection, file.kind, file.date, file.content_sha256):
        message = f"{report.name} is what load {withdrawn.load_id} was, which is withdrawn"
        if (
            file.date
            and INPUT_KINDS[file.kind].timing is Timing.ON_ITS_DATE
            and not loads.dates_loaded(connection, file.kind, file.date, file.date)
        ):
            raise Refusal("withdrawn_file", f"{message}. Replace the file, or `load` it by hand.")
        report = replace(report, notices=(Notice("correction_kept", f"{message}, so it is not loaded again."),))
        return loading.describe(file, report, withdrawn.load_id, unchanged=True)
    seen = loads.last_load_of_file(connection, file.kind, file.date, report.name) if file.date else None
    if file.date is None or seen is None or not loading.is_same_file(seen, file):
        return loading.store_file(connection, file, config, actor, keep_corrections=True, reason=reason)
    in_force = loads.load_in_force(connection, file.kind, file.date, loads.last_load_id(connection))
    if in_force == seen and not loading.leaves_same_unread(connection, seen, file):
        return loading.store_file(connection, file, config, actor, reason=reason)
    if in_force and in_force.content_sha256 != seen.content_sha256:
        message = (
            f"{report.name} was loaded before and then superseded by {in_force.file_name} (load "
            f"{in_force.load_id}), which stays in force."
        )
        report = replace(report, notices=(Notice("correction_kept", message),))
    return loading.describe(file, report, seen.load_id, unchanged=True)
