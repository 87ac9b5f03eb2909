"""`report --return`: a supervisor's form, filled from stored runs and logged. Nothing is recalculated."""

import csv
import datetime as dt
import hashlib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capital_engine.catalogue.plain_json import Json, fields_of
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.severity import gravest_first
from capital_engine.reports.saving import replacing
from capital_engine.reports.units import Units
from capital_engine.store.browsing.searching import Wanted, search_log
from capital_engine.store.chain.entries import head, new_entry
from capital_engine.store.connecting.database import Connection
from capital_engine.workspace.config import Document, ReportSettings, read_document
from capital_engine.workspace.context import Context
from capital_engine.workspace.reports.archive import StoredRuns
from capital_engine.workspace.reports.reporting import default_path, find_run
from capital_engine.workspace.tables.files import csv_cell
from capital_engine.workspace.tables.shown import Shown

if TYPE_CHECKING:
    from capital_engine.returns.definition import Return
    from capital_engine.returns.filling import FilledReturn
    from capital_engine.returns.template import Template

RETURN = "return"  # the action in the audit log


@dataclass(frozen=True)
class ReturnRequest:
    name: str | Path
    date: dt.date | None = None
    run_id: int | None = None
    first: dt.date | None = None
    out: Path | None = None
    language: str | None = None


@dataclass(frozen=True)
class WrittenReturn(Shown):
    name: str
    path: Path
    run_id: int
    date: dt.date
    first: dt.date | None  # of its period, if it has figures over one
    entity: str | None
    currency: str
    units: str  # of the workbook. `cells` are whole amounts
    cells: dict[str, dict[str, dict[str, Any]]] = field(repr=False)  # by table, sheet and cell; None is a blank
    left_out: dict[str, str]  # why, by table
    run_ids: tuple[int, ...]  # every run that was read
    return_sha256: str
    template_sha256: str | None
    file_sha256: str
    entry_id: int  # in the audit log
    warnings: tuple[Notice, ...]

    def to_json(self) -> Json:
        """Every cell, unrounded and unscaled, with the runs and hashes that the log records."""
        return fields_of(self)


def write_return(context: Context, request: ReturnRequest) -> WrittenReturn:
    # Late, since they bring two spreadsheet libraries, and every command imports this file.
    from capital_engine.returns.filling import evaluator_of, fill
    from capital_engine.returns.layout import laid_out
    from capital_engine.returns.reading import read_return
    from capital_engine.returns.template import Template

    document = read_document(context.folder)
    definition, faults = read_return(request.name, context.folder, with_form=True)
    template = (
        Template(definition.template, definition.form, faults) if definition.template and definition.form else None
    )
    language = request.language or definition.stated.language or document.report.language
    settings = ReportSettings.checked(document.report.model_dump() | {"language": language}, "--language")
    with context.database.reading() as connection:
        run = find_run(connection, request.date, request.run_id, context.entity)
        evaluator = evaluator_of(definition, run, request.first, StoredRuns(connection, document.calendar))
        filled = fill(evaluator, faults, language)
        chain_head = head(connection).hash
    scale = definition.stated.units or ("units" if template else Units.for_result(run.result, settings.units).scale)
    path = _path(context.folder, request, filled, template, document, settings)
    warnings = filled.warnings
    if path.suffix.lower() == ".csv":
        content = _as_csv(filled)
    elif template:
        content = template.filled(filled, scale)
        warnings = gravest_first((*warnings, *template.notices(filled, path)))
    else:
        content = laid_out(filled, language, scale, chain_head)
    sha256, record = hashlib.sha256(content).hexdigest(), run.record
    summary = _summary(filled, template, path, sha256)
    with context.database.writing() as connection:  # so a file that cannot be written is not logged as written
        with new_entry(connection, context.actor, RETURN, record.date, summary) as entry:
            entry_id = entry.id
        with replacing(path, path.suffix.lower()) as partial:
            partial.write_bytes(content)
    return WrittenReturn(
        name=definition.name,
        path=path,
        run_id=record.run_id,
        date=record.date,
        first=filled.first,
        entity=record.entity,
        currency=run.result.currency,
        units=scale,
        cells=filled.cells(),
        left_out=filled.left_out,
        run_ids=tuple(each.run_id for each in filled.runs),
        return_sha256=definition.sha256,
        template_sha256=template.sha256 if template else None,
        file_sha256=sha256,
        entry_id=entry_id,
        warnings=warnings,
    )


def _path(
    folder: Path,
    request: ReturnRequest,
    filled: "FilledReturn",
    template: "Template | None",
    document: Document,
    settings: ReportSettings,
) -> Path:
    definition, suffix = filled.definition, template.suffix if template else ".xlsx"
    name = f"{definition.name}-from-{filled.first}" if filled.first else definition.name
    usual_language = definition.stated.language or document.report.language
    path = request.out or default_path(folder, settings, usual_language, filled.run.record, name).with_suffix(suffix)
    if path.suffix.lower() not in (suffix, ".csv"):
        raise Refusal("usage", f"{path} cannot hold this return; its name must end in {suffix} or .csv.")
    if template and path.exists() and path.samefile(template.path):
        raise Refusal("usage", f"{path} is the blank form itself. Give --out another name.")
    return path


def _summary(filled: "FilledReturn", template: "Template | None", path: Path, sha256: str) -> str:
    definition, record = filled.definition, filled.run.record
    parts = (
        f"{_logged_name(definition)} (SHA-256 {definition.sha256})",
        record.entity and f"of {record.entity}",
        filled.first and f"since {filled.first}",
        template and f"on {template.path.name} (SHA-256 {template.sha256})",
        f"from run{'s' if len(filled.runs) > 1 else ''} {filled.run_ids_in_words}",
        f"to {path.name} (SHA-256 {sha256})",
    )
    return " ".join(str(part) for part in parts if part)


def last_filled(connection: Connection, definition: "Return", record: RunRecord) -> tuple[int, str] | None:
    """The latest entry that logs this return as filled from that run, and the hash that its file then had."""
    summary = re.compile(rf"{re.escape(_logged_name(definition))} \(SHA-256 (\w+)\).* from runs? ([-0-9, ]+) to ")
    for entry in reversed(search_log(connection, Wanted(record.date, record.date, outcome="done"))):
        if entry.action == RETURN and (found := summary.match(entry.summary)):
            spans = (span.split("-") for span in found[2].split(", "))
            if any(int(span[0]) <= record.run_id <= int(span[-1]) for span in spans):
                return entry.entry_id, found[1]
    return None


def _logged_name(definition: "Return") -> str:
    return definition.name if definition.is_built_in else definition.file.name


def _as_csv(filled: "FilledReturn") -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([("table", "sheet", "cell", "row", "column", "value", "unit"), *_lines(filled)])
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _lines(filled: "FilledReturn") -> Iterator[tuple[Any, ...]]:
    """Codes are written bare, for programs. They can hold nothing that a spreadsheet would run."""
    for sheet in filled.sheets:
        for cell, value in sheet.values.items():
            unit = filled.definition.units[cell]
            names = (csv_cell(sheet.table.name), csv_cell(sheet.name), cell.name, cell.row, cell.column)
            yield *names, csv_cell(value), filled.run.result.currency if unit == "amount" else unit
