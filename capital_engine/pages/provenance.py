"""Tables of where figures come from: the run's record, its files, its settings and its warnings."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Notice
from capital_engine.domain.provenance import LoadRecord
from capital_engine.domain.severity import BREACH, INFO, gravest_first, severity_of
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Cell, Folded, Row, TableBlock
from capital_engine.pages.words import Words
from capital_engine.reports.report_inputs import settings_in_force


def facts_table(name: str, title: str, facts: Iterable[tuple[str, object]], say: Words, note: str = "") -> TableBlock:
    """Each fact is a label's key and a value. One with no value is left out."""
    rows = [
        Row([Cell(say(key)), value if isinstance(value, Cell) else Cell.of(value, style="long")])
        for key, value in facts
        if value not in (None, "")
    ]
    return TableBlock(name, title, say.each("item", "value"), rows, note)


def warnings_table(notices: Iterable[Notice], say: Words) -> TableBlock:
    rows = [
        Row(
            [
                Cell(say.labels.warning(each.code)),
                Cell(say.name(severity_of(each.code)), style=severity_of(each.code)),
                Cell(each.message, style="long"),
                Cell(each.code, style="code"),
            ]
        )
        for each in gravest_first(notices)
    ]
    headings = say.each("item", "severity", "details", "code")
    return TableBlock("warnings", say("provenance.warnings"), headings, rows, style="prose")


def notice_tables(notices: Iterable[Notice], say: Words) -> Iterator[TableBlock]:
    """Breaches and warnings, and then, under a title of its own, what is only information."""
    listed = list(notices)
    if grave := [each for each in listed if severity_of(each.code) != INFO]:
        has_breach = any(severity_of(each.code) == BREACH for each in grave)
        table = warnings_table(grave, say)
        yield replace(table, title=say("breaches_and_warnings")) if has_breach else table
    if information := [each for each in listed if severity_of(each.code) == INFO]:
        yield replace(warnings_table(information, say), name="information", title=say("for_information"))


def record_table(run: StoredRun, say: Words, chain_head: str = "") -> TableBlock:
    record = run.record
    facts = {
        "common.run": record.run_id,
        "companies.company": record.entity,
        "provenance.standing": say.name(record.status),
        "provenance.supersedes": record.supersedes,
        "provenance.superseded_by": record.superseded_by,
        "provenance.out_of_date": "; ".join(record.out_of_date_because),
        "provenance.valuation_date": record.date,
        "provenance.book_date": run.result.book_date,
        "provenance.run_by": f"{record.actor}, {record.recorded_at}",
        "provenance.reason": record.reason,
        "provenance.approved_by": "; ".join(
            ", ".join(filter(None, (each.actor, each.recorded_at, each.note))) for each in record.approvals
        ),
        "provenance.rulebook": f"{run.rulebook.name}: {run.rulebook.follows}",
        "provenance.version": record.engine_version,
        "provenance.fingerprint": record.fingerprint,
        "provenance.chain_head": chain_head,
    }
    note = say("how_to_check", run=record.run_id) if chain_head else ""
    return facts_table("record", say("provenance.title"), facts.items(), say, note)


def files_table(loads: Iterable[LoadRecord], say: Words, *, linked: bool) -> TableBlock:
    rows = [
        Row(
            [
                Cell(load.file_name, addresses.of_load(load.load_id) if linked else ""),
                Cell.of(load.load_id),
                Cell(say.name(load.kind)),
                say.figure(load.rows_loaded, 0),
                say.figure(load.rows_excluded, 0),
                Cell(load.sha256, style="long hash"),
            ]
        )
        for load in loads
    ]
    keys = (f"provenance.{key}" for key in ("load", "kind", "rows", "rows_left_out"))
    return TableBlock("files", say("provenance.files"), say.each("common.file", *keys, "sha256"), rows)


def folded_settings(run: StoredRun, say: Words) -> Folded:
    rows = [Row([Cell(key), Cell(value, style="long")]) for key, value in settings_in_force(run).items()]
    title = say("provenance.settings")
    return Folded(title, TableBlock("settings", title, say.each("setting", "value"), rows))
