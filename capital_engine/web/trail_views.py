"""The lists of runs, loads and log entries, and the check of the chain."""

import re

from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.domain.provenance import RunRecord
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Field, Form, Note, Page, Row, TableBlock
from capital_engine.pages.provenance import facts_table
from capital_engine.pages.words import Words
from capital_engine.reports.companies import scope_name
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import SCALES, Units
from capital_engine.store.browsing.searching import Wanted
from capital_engine.store.chain.damage import DamagedData
from capital_engine.web.visit import Visit
from capital_engine.workspace.listed_runs import ListedRun

_HASH = re.compile(r"(?<=SHA-256 )([0-9a-f]{8})[0-9a-f]{56}")


def runs(visit: Visit) -> Page:
    say, found = visit.say, visit.reader.runs(_wanted(visit), visit.window())
    settings, currency = visit.reader.report_settings, visit.reader.currency
    units = Units.for_amounts((charge for run in found.rows for charge in run.record.charges.values()), settings.units)

    def name(run: ListedRun, approach: str) -> str:
        return Labels.under(run.rulebook, say.language)(f"approaches.{approach}")

    def charges(run: ListedRun) -> dict[str, Cell]:
        return {
            name(run, approach): Cell(
                say.labels.number(charge / SCALES[units.scale], units.decimals),
                addresses.of_explanation(run.record.run_id, f"{approach}.charge"),
                charge,
            )
            for approach, charge in run.record.charges.items()
        }

    rows, charged = [], list(map(charges, found.rows))
    names = list(dict.fromkeys(each for own in charged for each in own))
    for run, own in zip(found.rows, charged, strict=True):
        record, here = run.record, addresses.of_run(run.record.run_id)
        breaches = "; ".join(map(say.labels.warning, run.breaches))
        cells = [
            Cell.of(record.run_id, here),
            Cell.of(record.date, here),
            say.percent(run.leading.car_pct),
            Cell(breaches, style="breach wraps") if breaches else Cell(say("none"), style="info"),
            Cell(standing(record, say), style="wraps"),
            Cell(name(run, run.leading.approach)),
            *(own.get(each, say.figure(None)) for each in names),
            Cell(record.actor),
        ]
        rows.append(Row([*cells, Cell(record.recorded_at)] if visit.is_csv else cells))
    headings = [*say.each("common.run", "common.date", "car", "breaches", "status", "car_under"), *names, say("actor")]
    headings += say.each("recorded_at") if visit.is_csv else []
    table = TableBlock(
        "runs", say("ratio_and_charges"), headings, rows, say("runs_note") if rows else "", visit.pages(found)
    )
    search = _search(visit, visit.choice("kind", "provenance.kind", "official", "what-if"))
    return Page(say("runs"), say("amounts_in", units=units.name(currency, say.labels)), [search, table])


def loads(visit: Visit) -> Page:
    say, found = visit.say, visit.reader.loads(_wanted(visit), visit.window())
    changes = visit.reader.later_changes(found.rows[-1].load_id) if found.rows else {}
    has_status = visit.is_csv or any(load.load_id in changes for load in found.rows)
    rows = [
        Row(
            [
                Cell.of(load.load_id, addresses.of_load(load.load_id)),
                Cell(say.name(load.kind)),
                Cell.of(load.date),
                Cell(load.file_name, addresses.of_load(load.load_id), style="long"),
                say.figure(load.rows_loaded, 0),
                say.figure(load.rows_excluded, 0),
                *([Cell(later_change(changes.get(load.load_id), say))] if has_status else []),
                Cell(load.actor),
                Cell(load.recorded_at),
            ]
        )
        for load in found.rows
    ]
    headings = say.each("provenance.load", "provenance.kind", "common.date", "common.file", "rows")
    headings += say.each("provenance.rows_left_out", *(["status"] if has_status else []), "actor", "recorded_at")
    table = TableBlock("loads", say("provenance.files"), headings, rows, pages=visit.pages(found))
    return Page(say("loads"), "", [_search(visit, visit.choice("kind", "provenance.kind", *INPUT_KINDS)), table])


def log(visit: Visit) -> Page:
    say, found = visit.say, visit.reader.log(_wanted(visit), visit.window())
    rows = []
    for entry in found.rows:
        of_load = addresses.of_load(entry.entry_id) if entry.file_name else ""
        cells = [
            Cell.of(entry.entry_id),
            Cell(entry.recorded_at),
            Cell(entry.actor),
            Cell(entry.action, addresses.of_run(entry.run_id) if entry.run_id else of_load),
            Cell.of(entry.date),
            Cell(say.name(entry.outcome), style="" if entry.outcome == "done" else "warning"),
            Cell(entry.summary if visit.is_csv else _HASH.sub(r"\1…", entry.summary), style="long"),
        ]
        rows.append(Row([*cells, Cell(entry.account), Cell(entry.hash)] if visit.is_csv else cells))
    headings = say.each("entry", "recorded_at", "actor", "action", "common.date", "outcome", "details")
    headings += say.each("account", "sha256") if visit.is_csv else []
    search = _search(
        visit,
        visit.choice("kind", "action", "load", "run", "approve", "acknowledge", "withdraw", "batch", "return"),
        visit.choice("outcome", "outcome", "done", "refused", "failed"),
    )
    table = TableBlock("log", say("entries"), headings, rows, pages=visit.pages(found), style="entries")
    try:
        visit.reader.check_lists()
    except DamagedData as damage:  # the log is where to look into it, but a download could not carry the warning
        if visit.is_csv:
            raise
        return Page(say("log"), "", [Note(say("broken"), "breach"), Note(str(damage), "caution"), search, table])
    return Page(say("log"), "", [search, table])


def chain(visit: Visit) -> Page:
    say, verdict = visit.say, visit.reader.audit.verify(visit.text("head") or None)
    found = verdict.verification
    counts = {"entries": say.labels.number(found.entries, 0), "rows": say.labels.number(found.rows, 0)}
    blocks: list[Block] = [Note(say("intact", **counts), "good") if verdict.ok else Note(say("broken"), "breach")]
    blocks += [Note(each.message, "caution") for each in verdict.warnings]
    if kept := found.head_found:
        blocks.append(Note(say("head_found", entry=kept.entry_id, at=kept.recorded_at or "–")))
    if rows := [
        Row([Cell(each.table), Cell.of(each.entry_id), Cell(each.message, style="long")]) for each in found.findings
    ]:
        blocks.append(TableBlock("findings", say("findings"), say.each("table", "entry", "details"), rows))
    facts = {"provenance.chain_head": found.head, "entries": counts["entries"], "rows": counts["rows"]}
    blocks.append(facts_table("chain", say("chain"), facts.items(), say, say("chain_help")))
    blocks.append(Form(visit.path, [visit.field("head", "provenance.chain_head")], say("check")))
    return Page(say("chain_title"), "", blocks)


def standing(run: RunRecord, say: Words) -> str:
    flags = {
        "provisional": run.provisional,
        "incomplete": run.incomplete,
        "out_of_date": run.is_out_of_date,
        "approved": run.approvals,
    }
    marks = ", ".join([say.name(run.status), *(say.name(flag).lower() for flag, is_so in flags.items() if is_so)])
    return f"{scope_name(run.entity, say.labels)}: {marks}" if run.entity else marks


def later_change(change: tuple[int, bool] | None, say: Words) -> str:
    if change is None:
        return ""
    entry, is_withdrawal = change
    return say("withdrawn_by" if is_withdrawal else "replaced_by", entry=entry)


def _wanted(visit: Visit) -> Wanted:
    first, last = (visit.date(end) or visit.date("date") for end in ("from", "to"))
    outcome = visit.text("outcome")
    return Wanted(first, last, visit.text("actor"), text=visit.text("q"), kind=visit.text("kind"), outcome=outcome)


def _search(visit: Visit, *choices: Field) -> Form:
    ends = (("from", "first"), ("to", "last"))
    dates = (Field(name, visit.say(label), visit.text(name) or visit.text("date"), "date") for name, label in ends)
    fields = [visit.field("q", "search", "search"), *dates, visit.field("actor", "actor"), *choices]
    return Form(visit.path, fields, visit.say("show"), visit.say("search"), any(each.value for each in fields))
