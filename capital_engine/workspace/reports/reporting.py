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
    context: Context, first: dt.date, last: dt.date, language: str | None, template: Path | None, progress: Progress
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
        written.append(write_report(context, run, None, language, template))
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
    context: Context, run: StoredRun, out: Path | None = None, language: str | None = None, template: Path | None = None
) -> Report:
    stated = read_document(context.folder).report
    settings = ReportSettings.checked(stated.model_dump() | {"language": language or stated.language}, "--language")
    record = run.record
    with context.database.reading() as connection:
        used = loads_of_run(connection, record)
        excluded = tuple(
            (load.file_name, row) for load in used if load.date for row in loads.read_excluded(connection, load.load_id)
        )
        book = book_of_run(connection, run)
        inputs = ReportInputs(
            run=run,
            instruments=book.instruments,
            loads=tuple(used),
            excluded=excluded,
            chain_head=head(connection).hash,
            sensitivities=next(iter(tables_of_run(connection, run, book.instruments.id).get("sensitivities", ())), None)
            if run.result.frtb and not template
            else None,
            position_rows=book.rows if run.result.desks and not template else None,
            companies={} if template else company_runs(connection, run),
            trend=()
            if template
            else tuple(
                run_history(connection, record.date - _TREND_SPAN, record.date, record.entry_id, entity=record.entity)
            ),
        )
    path = out or default_path(context.folder, settings, stated.language, record, template.stem if template else "")
    inputs = inputs if template else replace(inputs, pnl=pnl_of_run(context.database, run, book))
    notices: tuple[Notice, ...] = (inputs.pnl,) if isinstance(inputs.pnl, Notice) else ()
    if template:
        from capital_engine.reports.template import fill_template

        notices = fill_template(inputs, template, path, settings.language)
    elif path.suffix.lower() == ".html":
        from capital_engine.workspace.reports.single_page import write_page

        write_page(context, inputs, path, settings.language, settings.units)
    else:
        from capital_engine.reports.workbook import write_workbook

        write_workbook(inputs, path, settings.language, settings.units)
    if record.superseded_by or record.is_out_of_date:
        why = (
            f"superseded by run {record.superseded_by}"
            if record.superseded_by
            else f"out of date: {'; '.join(record.out_of_date_because)}"
        )
        notices += (Notice("run_not_current", f"Run {record.run_id} is {why}."),)
    return Report(
        path=path, run_id=record.run_id, language=settings.language, chain_head=inputs.chain_head, warnings=notices
    )


def default_path(folder: Path, settings: ReportSettings, usual_language: str, record: RunRecord, form: str) -> Path:
    """Only the official run's usual workbook takes the plain name, so no other can overwrite it."""
    path = folder / settings.path_of(record.date, record.entity)
    marks = [
        f"run-{record.run_id}" if record.status != "official" else "",
        form,
        settings.language if settings.language != usual_language else "",
    ]
    return path.with_stem("-".join(filter(None, [path.stem, *marks])))
