"""Workbooks from stored runs. Only the day's profit and loss is calculated afresh."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.plain_json import Json, fields_of
from capital_engine.domain.advice import entity_flag
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.provenance import LoadRecord, RunRecord
from capital_engine.reports.report_inputs import ReportInputs
from capital_engine.reports.stamp import BRIEF, is_brief_workbook, run_in_workbook
from capital_engine.store.browsing.searching import Wanted, search_runs
from capital_engine.store.chain.entries import head
from capital_engine.store.connecting.database import Connection
from capital_engine.store.inputs import loads, quotes
from capital_engine.store.inputs.input_tables import loads_of_book
from capital_engine.store.results import runs
from capital_engine.store.results.history import run_history
from capital_engine.workspace.config import ReportSettings, read_document
from capital_engine.workspace.context import Context
from capital_engine.workspace.reports.company_runs import company_runs
from capital_engine.workspace.reports.daily_pnl import pnl_of_run
from capital_engine.workspace.runs.book_source import book_of_run, tables_of_run
from capital_engine.workspace.runs.executors import Progress
from capital_engine.workspace.tables.shown import Shown

_TREND_SPAN = dt.timedelta(days=365)


@dataclass(frozen=True)
class Report(Shown):
    path: Path
    run_id: int
    language: str
    chain_head: str
    warnings: tuple[Notice, ...]
    brief: bool = False

    def to_json(self) -> Json:
        """The workbook's path and its run, as JSON."""
        return fields_of(self)


@dataclass(frozen=True)
class Reports(Shown):
    reports: tuple[Report, ...]
    warnings: tuple[Notice, ...]

    def to_json(self) -> Json:
        """Each workbook's path and its run, as JSON."""
        return fields_of(self)


def write_reports(
    context: Context,
    first: dt.date,
    last: dt.date,
    language: str | None,
    template: Path | None,
    progress: Progress,
    brief: bool = False,
) -> Reports:
    """The workbook of each date's official run."""
    with context.database.reading() as connection:
        official = [
            record
            for record in search_runs(connection, Wanted(first, last))
            if record.status == "official" and record.entity == context.entity
        ]
    if not official:
        whose = f" of {context.entity}" if context.entity else ""
        raise Refusal("unknown_run", f"There is no official run{whose} from {first} to {last}.")
    pattern = read_document(context.folder).report.file
    if len({pattern.format(date=record.date) for record in official}) < len(official):
        raise Refusal("usage", f"report.file is {pattern!r}, so these dates' workbooks would overwrite one another.")
    written: list[Report] = []
    for record in sorted(official, key=lambda record: record.date):
        with context.database.reading() as connection:
            run = runs.read_run(connection, record)
        written.append(write_report(context, run, None, language, template, brief))
        progress(len(written), len(official))
    return Reports(tuple(written), tuple(dict.fromkeys(notice for each in written for notice in each.warnings)))


def find_run(connection: Connection, date: dt.date | None, run_id: int | None, entity: str | None = None) -> StoredRun:
    if run_id is not None and date is None and entity is None:
        return runs.read_run(connection, runs.run_by_id(connection, run_id))
    if date is None or run_id is not None:
        raise Refusal(
            "usage",
            "Give --date for that day's official run, or --run for any run, but not both. Only --date takes --entity.",
        )
    record = runs.official_run(connection, date, entity)
    if record is None:
        whose, flag = (f" of {entity}", entity_flag(entity)) if entity else ("", "")
        raise Refusal(
            "unknown_run",
            f"There is no official run{whose} for {date}. Use `run --date {date}{flag}`, or --run N for a what-if.",
        )
    return runs.read_run(connection, record)


def loads_of_run(connection: Connection, record: RunRecord) -> list[LoadRecord]:
    return loads.loads_by_id(connection, ids_of_loads(connection, record))


def ids_of_loads(connection: Connection, record: RunRecord) -> list[int]:
    """Its book, its capital figures, its other tables, and every file that gave its series a quote."""
    book_date = loads.load_by_id(connection, record.book_load).date or record.date
    tables = loads_of_book(connection, record.book_load, record.date, book_date, record.entry_id)
    found = (record.book_load, record.capital_load, *(load.load_id for load in tables))
    used = list(dict.fromkeys(filter(None, found)))
    series = runs.series_of_run(connection, record.entry_id)
    return used + quotes.loads_behind(connection, series, max(record.date, book_date), record.entry_id)


def write_report(
    context: Context,
    run: StoredRun,
    out: Path | None = None,
    language: str | None = None,
    template: Path | None = None,
    brief: bool = False,
) -> Report:
    stated, record = read_document(context.folder).report, run.record
    settings = ReportSettings.checked(stated.model_dump() | {"language": language or stated.language}, "--language")

    def usual_path(form: str) -> Path:
        return default_path(context.folder, settings, stated.language, record, form)

    if brief:
        path = out or usual_path(BRIEF).with_suffix(".xlsx")
        _require_brief_allowed(
            path, template, [usual_path(""), context.folder / stated.path_of(record.date, record.entity)]
        )
    else:
        path = out or usual_path(template.stem if template else "")
    inputs = _inputs(context, run, for_form=template is not None, brief=brief)
    return _write(context, inputs, path, settings, template, brief)


def write_full_and_brief(context: Context, run: StoredRun) -> tuple[Path, Path]:
    """Both in their usual places, with the day's profit and loss explained only once."""
    settings = read_document(context.folder).report
    full, brief = (default_path(context.folder, settings, settings.language, run.record, form) for form in ("", BRIEF))
    inputs = _inputs(context, run)
    return (
        _write(context, inputs, full, settings).path,
        _write(context, inputs, brief.with_suffix(".xlsx"), settings, brief=True).path,
    )


def _require_brief_allowed(path: Path, template: Path | None, places_of_full: list[Path]) -> None:
    if template:
        raise Refusal("usage", "A form has its own sheets, so --template takes no --brief.")
    if path.suffix.lower() == ".html":
        raise Refusal("usage", "The web page is a summary already, and has no brief form. Leave out --brief.")
    holds_full = run_in_workbook(path) is not None and not is_brief_workbook(path)
    if holds_full or path.resolve() in map(Path.resolve, places_of_full):
        raise Refusal("usage", f"{path} is a full workbook's file, which a brief one never takes. Give --out another.")


def _inputs(context: Context, run: StoredRun, *, for_form: bool = False, brief: bool = False) -> ReportInputs:
    """Only what that kind of report shows is read."""
    record = run.record
    with context.database.reading() as connection:
        used = [] if brief else loads_of_run(connection, record)
        excluded = tuple(
            (load.file_name, row) for load in used if load.date for row in loads.read_excluded(connection, load.load_id)
        )
        book = book_of_run(connection, run)
        inputs = ReportInputs(run, book.instruments, tuple(used), excluded, head(connection).hash)
        if for_form:
            return inputs
        tables = tables_of_run(connection, run, book.instruments.id) if run.result.frtb and not brief else {}
        trend = run_history(connection, record.date - _TREND_SPAN, record.date, record.entry_id, entity=record.entity)
        inputs = replace(
            inputs,
            sensitivities=next(iter(tables.get("sensitivities", ())), None),
            position_rows=book.rows if run.result.desks else None,
            companies=company_runs(connection, run),
            trend=tuple(trend),
        )
    return replace(inputs, pnl=pnl_of_run(context.database, run, book))


def _write(
    context: Context,
    inputs: ReportInputs,
    path: Path,
    settings: ReportSettings,
    template: Path | None = None,
    brief: bool = False,
) -> Report:
    record = inputs.run.record
    notices: tuple[Notice, ...] = (inputs.pnl,) if isinstance(inputs.pnl, Notice) else ()
    if template:
        from capital_engine.reports.template import fill_template

        notices = fill_template(inputs, template, path, settings.language)
    elif path.suffix.lower() == ".html":
        from capital_engine.workspace.reports.single_page import write_page

        write_page(context, inputs, path, settings.language, settings.units)
    else:
        from capital_engine.reports.workbook import write_workbook

        write_workbook(inputs, path, settings.language, settings.units, brief)
    if record.superseded_by or record.is_out_of_date:
        why = (
            f"superseded by run {record.superseded_by}"
            if record.superseded_by
            else f"out of date: {'; '.join(record.out_of_date_because)}"
        )
        notices += (Notice("run_not_current", f"Run {record.run_id} is {why}."),)
    return Report(path, record.run_id, settings.language, inputs.chain_head, notices, brief)


def default_path(folder: Path, settings: ReportSettings, usual_language: str, record: RunRecord, form: str) -> Path:
    """Only the official run's usual workbook takes the plain name, so no other can overwrite it."""
    path = folder / settings.path_of(record.date, record.entity)
    marks = [
        f"run-{record.run_id}" if record.status != "official" else "",
        form,
        settings.language if settings.language != usual_language else "",
    ]
    return path.with_stem("-".join(filter(None, [path.stem, *marks])))
