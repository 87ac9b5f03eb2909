"""Any two runs: why the charges and ratios moved, and only what differs."""

from collections.abc import Iterator

from capital_engine.calculation.changes import CORRECTIONS
from capital_engine.calculation.setting_changes import in_words
from capital_engine.explanation.phrases import Phrase
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Field, Form, Link, Links, Note, Page, Row, TableBlock
from capital_engine.pages.causes import Causes, run_name
from capital_engine.pages.provenance import notice_tables
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.words import Words
from capital_engine.web.diff_rows import DiffRows
from capital_engine.web.trail_views import standing
from capital_engine.web.visit import Visit
from capital_engine.workspace.audit.differences import Diff


def diff(visit: Visit) -> Page:
    say, before, after = visit.say, visit.number("before"), visit.number("after")
    if before is None or after is None:
        return _choosing(visit, before, after)
    found = visit.reader.diff(before, after)
    run = RunBlocks(found.after, say.language, visit.reader.report_settings.units, linked=True)
    sides = (found.before, found.after)
    rows, causes = DiffRows(found, run, visit), Causes(found.before, run, found.charges)
    blocks = [
        *_opening(causes, rows),
        Links(
            [
                Link(f"{run_name(side, say)}: {standing(side.record, say)}", addresses.of_run(side.record.run_id))
                for side in sides
            ]
        ),
        *causes.waterfalls(),
        causes.table("charges", say("comparison.charge"), found.charges, run.amount),
        *_corrections(found, causes),
        *rows.ima_changes(),
        *rows.shares(),
        *rows.terms(),
        *_ratios(found, causes),
        *_settings_and_capital(found, run),
        *rows.quantities(),
        *rows.factors(),
        *notice_tables(found.warnings, say),
        *rows.other_figures(),
        causes.meanings(),
        _form(say, before, after),
    ]
    return Page(say("compare_title", before=before, after=after), run.subtitle, blocks)


def _choosing(visit: Visit, before: int | None, after: int | None) -> Page:
    """The form alone, filled in with the latest run and the one before it."""
    after = after or visit.reader.latest_run_id()
    if after and not before and (previous := visit.reader.outline(after).result.previous):
        before = previous.run_id
    return Page(visit.say("compare"), "", [Note(visit.say("compare_help")), _form(visit.say, before, after)])


def _form(say: Words, before: int | None, after: int | None) -> Form:
    given = {"before": before, "after": after}
    fields = [Field(name, say(f"run_{name}"), str(run_id or ""), "number") for name, run_id in given.items()]
    return Form("/diff", fields, say("compare"))


def _opening(causes: Causes, rows: DiffRows) -> Iterator[Block]:
    """The largest cause, and the position or quote that is most behind it."""
    text, largest = causes.in_a_sentence(), causes.largest()
    if not (chief := largest and rows.most_behind(*largest)):
        yield Note(text, "lead")
        return
    sentence, name, row = chief
    yield Note(f"{text} {causes.after.say(sentence, name=name)}", "lead")
    if row.href:
        yield Links([Link(f"{name}: {row.text}", row.href)])


def _corrections(found: Diff, causes: Causes) -> Iterator[Block]:
    """For each run of another version, its charges as stored and as calculated now; and what was corrected."""
    run, say, rows = causes.after, causes.after.say, []
    for side in {side.record.run_id: side for side in (found.before, found.after)}.values():
        if now := found.recalculated.get(side.record.run_id):
            as_stored = Phrase("As version {version} stored it", version=side.record.engine_version)
            as_now = Phrase("{charge}, as this version of the engine calculates it", charge=say("comparison.charge"))
            for label, charges in ((as_stored, side.record.charges), (as_now, now)):
                amounts = (run.amount(charges[approach]) for approach in found.charges)
                rows.append(Row([Cell(run_name(side, say)), Cell(say.step_label(label)), *amounts]))
    if rows:
        headings = say.each("common.run", "item", *(f"approaches.{approach}" for approach in found.charges))
        note = " ".join(each.message for each in found.warnings if each.code in ("engine_version", "corrected_since"))
        yield TableBlock("corrections", f"{causes.name(CORRECTIONS)}, {run.unit_name}", headings, rows, note)


def _ratios(found: Diff, causes: Causes) -> Iterator[Block]:
    say = causes.after.say
    if changes := {approach: ratios["car_pct"] for approach, ratios in found.ratios.items()}:
        yield causes.table("ratios", say("ratio_change"), changes, lambda value: say.figure(value, 4))


def _settings_and_capital(found: Diff, run: RunBlocks) -> Iterator[Block]:
    say = run.say
    rows = [
        Row([Cell(each.key), *(Cell(in_words(value), style="long") for value in (each.before, each.after))])
        for each in found.settings
    ]
    yield TableBlock("settings", say("settings_differ"), say.each("setting", "before", "after"), rows)
    rows = [
        Row([Cell(say.step_label(Phrase(each.item))), run.amount(each.before), run.amount(each.after)])
        for each in found.capital
    ]
    if rows:
        yield TableBlock("capital", say("capital_differs"), say.each("item", "before", "after"), rows)
