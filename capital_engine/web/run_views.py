"""The overview, a run, and a run's explanation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.trend import Period
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tree import desks_named
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Field, Form, Link, Links, Note, Page, Row, TableBlock, Tree
from capital_engine.pages.first_screen import approaches, marks_of, reservations, summary
from capital_engine.pages.ima_blocks import ima_blocks, ima_summary
from capital_engine.pages.pnl_blocks import pnl_blocks
from capital_engine.pages.provenance import files_table, folded_settings, record_table
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.trends import trend_blocks
from capital_engine.pages.words import Words
from capital_engine.web.visit import Visit
from capital_engine.workspace.audit.explaining import POSITIONS_LISTED

_TREND_DAYS = (90, 365, 1825)  # the first is the usual span
_LONGER_LISTS = (25, 100)  # of the positions under each figure


def overview(visit: Visit) -> Page:
    say, run_id = visit.say, visit.reader.latest_run_id()
    if run_id is None:
        return Page(say("overview"), "", [Note(say("no_runs"))])
    run, days = visit.run_blocks(run_id), visit.number("days") or _TREND_DAYS[0]
    spans = [Link(say("trend_span", days=span), visit.here(days=span)) for span in _TREND_DAYS if span != days]
    period = "day" if visit.is_csv else _period_shown(days)
    trend, companies = visit.reader.trend(run.run.record.date, days, period), visit.reader.companies(run.run)
    blocks = [
        summary(run, companies),
        Links([*_changes(run.run, say), Link(say("open_run", run=run_id), addresses.of_run(run_id))]),
        *approaches(run),
        *trend_blocks(trend, run, say(f"trends_by_{period}", days=days), linked=True),
        *([Links(spans)] if run.run.result.previous else []),
        *run.companies(companies),
        *run.limits(),
        *run.ratios(),
        *ima_summary(run),
        *run.backtest(),
        *reservations(run),
    ]
    return Page(say("overview"), run.subtitle, blocks)


def one_run(visit: Visit, run_id: int) -> Page:
    run, here = visit.run_blocks(run_id), addresses.of_run(run_id)
    say, companies = run.say, visit.reader.companies(run.run)
    # Today's runs of the companies say nothing of a what-if, or of a run that no longer stands.
    companies = companies if run.run.record.status == "official" else {}
    links = [
        *_changes(run.run, say),
        Link(say("explain_all"), addresses.of_explanation(run_id)),
        Link(say("positions"), addresses.of_positions(run_id)),
        Link(say("its_files"), f"{here}/files"),
        Link(say("workbook"), f"{here}/report.xlsx"),
        Link(say("single_file"), f"{here}/report.html"),
    ]
    blocks = [
        summary(run, companies),
        Links(links),
        *approaches(run),
        *(run.companies(companies) if companies else ()),
        *run.comparison(),
        *run.limits(),
        *run.desks(),
        *run.stresses(),
        *ima_summary(run),
        *ima_blocks(run),
        *run.backtest(),
        *reservations(run),
        record_table(run.run, say),
        folded_settings(run.run, say),
    ]
    return Page(say("run_title", run=run_id), run.subtitle, blocks)


def run_files(visit: Visit, run_id: int) -> Page:
    run = visit.run_blocks(run_id)
    found = visit.reader.inputs_of(run.run.record, visit.window())
    table = replace(files_table(found.rows, visit.say, linked=True), pages=visit.pages(found))
    back = Link(visit.say("open_run", run=run_id), addresses.of_run(run_id))
    return Page(visit.say("files_of", run=run_id), run.subtitle, [Links([back]), table])


def latest_pnl(visit: Visit) -> Page:
    say, run_id = visit.say, visit.reader.latest_run_id()
    if run_id is None or not visit.reader.outline(run_id).result.previous:
        return Page(say("pnl.sheet"), "", [Note(say("no_runs") if run_id is None else f"{say('no_earlier_run')}.")])
    return daily_pnl(visit, run_id)


def daily_pnl(visit: Visit, run_id: int) -> Page:
    run, desk = visit.run_blocks(run_id), visit.text("book") or None
    say = run.say
    links = [Link(say("open_run", run=run_id), addresses.of_run(run_id))]
    links += [Link(say("pnl_of_all"), addresses.of_pnl(run_id))] if desk else []
    links += _desk_link(run, desk or "")
    blocks = [
        marks_of(run),
        *pnl_blocks(visit.reader.pnl(run.run, desk), run, linked=True, every_position=visit.is_csv),
        Links(links),
    ]
    return Page(say("pnl_of_desk", desk=desk) if desk else say("pnl.sheet"), run.subtitle, blocks)


def explanation(visit: Visit, run_id: int) -> Page:
    """In whole units of currency, since it goes down to single positions."""
    run = visit.reader.outline(run_id)
    whole = RunBlocks(run, visit.say.language, "units", linked=True)
    say = whole.say
    figure, instrument = visit.text("figure") or None, visit.text("instrument") or None
    top = visit.number("top")
    top = POSITIONS_LISTED if top is None else top
    title = say("explain_title", run=run_id)
    steps = visit.reader.explain(run_id, figure, instrument, top).steps
    if visit.is_csv:
        headings = say.each("level", "common.step", "value", "unit", "rule", "common.file", "rows", "common.figure")
        return Page(
            title, "", [TableBlock("explanation", say("explanation"), headings, list(_step_rows(steps, 0, say)))]
        )

    links = [Link(say("open_run", run=run_id), addresses.of_run(run_id))]
    choices = {str(count): str(count) for count in sorted({POSITIONS_LISTED, *_LONGER_LISTS, top})}
    fields = [
        visit.field("instrument", "instrument"),
        visit.field("figure", "common.figure", "hidden"),
        Field("top", say("listed"), str(top), choices=choices),
    ]
    named = [each.desk for each in desks_named(run, figure or "")[-1:]]
    desks = [say("desk_named", desk=desk or say("desks.no_desk")) for desk in named]
    links += [link for desk in named for link in _desk_link(whole, desk)]
    note = say("explanation_note", units=whole.unit_name)
    blocks: list[Block] = [
        marks_of(whole),
        Links(links),
        Form(visit.path, fields, say("show")),
        # The path to one instrument is short, so all of it is shown.
        Tree(
            ", ".join(filter(None, (*desks, instrument))) or say("explanation"),
            steps,
            note,
            99 if instrument else 1,
            run_id,
        ),
    ]
    return Page(title, whole.subtitle, blocks)


def _desk_link(run: RunBlocks, desk: str) -> list[Link]:
    return [Link(run.say("desk_named", desk=desk), href)] if (href := run.desk(desk).href) else []


def _period_shown(days: int) -> Period:
    """A long span shows fewer of its runs, so that it takes no longer than a short one."""
    if days <= _TREND_DAYS[0]:
        return "day"
    return "week" if days <= _TREND_DAYS[1] else "month"


def _changes(run: StoredRun, say: Words) -> Iterator[Link]:
    record, previous = run.record, run.result.previous
    if previous:
        yield Link(
            say("why_moved", date=say.labels.date(previous.date)), addresses.of_diff(previous.run_id, record.run_id)
        )
        yield Link(say("where_made"), addresses.of_pnl(record.run_id))
    if record.supersedes:
        yield Link(say("why_corrected", run=record.supersedes), addresses.of_diff(record.supersedes, record.run_id))
    if record.superseded_by:
        yield Link(say("open_run", run=record.superseded_by), addresses.of_run(record.superseded_by))


def _step_rows(steps: Sequence[Step], level: int, say: Words) -> Iterator[Row]:
    for step in steps:
        file, rows = (step.origin.file, step.origin.rows) if step.origin else ("", ())
        rest = (step.unit, step.rule, file, rows[0] if len(rows) == 1 else " ".join(map(str, rows)), step.figure)
        yield Row([say.figure(level, 0), Cell(say.step_label(step.label)), say.figure(step.value), *map(Cell.of, rest)])
        yield from _step_rows(step.parts, level + 1, say)
