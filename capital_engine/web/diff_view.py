"""Any two runs: why the charges and ratios moved, and only what differs."""

from collections.abc import Callable, Iterator, Mapping

from capital_engine.calculation.changes import CAUSES, CORRECTIONS, Change
from capital_engine.calculation.setting_changes import in_words
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.phrases import Phrase
from capital_engine.pages import addresses
from capital_engine.pages.blocks import Block, Cell, Charts, Field, Form, Link, Links, Note, Page, Row, TableBlock
from capital_engine.pages.charts import Bar, waterfall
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
    rows = DiffRows(found, run, visit)
    blocks = [
        *_opening(found, rows, run),
        Links(
            [
                Link(f"{_name(side, say)}: {standing(side.record, say)}", addresses.of_run(side.record.run_id))
                for side in sides
            ]
        ),
        *_waterfalls(found, run),
        *_corrections(found, run),
        *rows.ima_changes(),
        *rows.shares(),
        *rows.terms(),
        *_ratios(found, run.say),
        *_settings_and_capital(found, run),
        *rows.quantities(),
        *rows.factors(),
        *notice_tables(found.warnings, say),
        *rows.other_figures(),
        *_meanings(found, say),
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


def _name(run: StoredRun, say: Words) -> str:
    return say("run_of", run=run.record.run_id, date=run.record.date)


def _cause(cause: str, found: Diff, say: Words) -> str:
    if cause == "averaging" and "frtb_ima" in found.charges:
        return say("ima_averaging")
    return say("provenance.version") if cause == CORRECTIONS else say.name(cause)


def _opening(found: Diff, rows: DiffRows, run: RunBlocks) -> Iterator[Block]:
    """The largest cause in the official charge, or else in any, and the position or quote that is most behind it."""
    say = run.say
    approach, cause, part = max(
        ((approach, cause, part) for approach, change in found.charges.items() for cause, part in change.parts.items()),
        key=lambda each: (bool(each[2]) and each[0] == found.after.result.official, abs(each[2])),
    )
    if not part:
        yield Note(say("no_charge_moved"), "lead")
        return
    change = found.charges[approach]
    text = say(
        "largest_cause",
        approach=say(f"approaches.{approach}"),
        change=run.amount(change.after - change.before).signed().text,
        units=run.unit_name,
        cause=_cause(cause, found, say).lower(),
        amount=run.amount(part).signed().text,
    )
    if not (chief := rows.most_behind(approach, cause)):
        yield Note(text, "lead")
        return
    sentence, name, row = chief
    yield Note(f"{text} {say(sentence, name=name)}", "lead")
    if row.href:
        yield Links([Link(f"{name}: {row.text}", row.href)])


def _corrections(found: Diff, run: RunBlocks) -> Iterator[Block]:
    """For each run of another version, its charges as stored and as calculated now; and what was corrected."""
    say, rows = run.say, []
    for side in {side.record.run_id: side for side in (found.before, found.after)}.values():
        if now := found.recalculated.get(side.record.run_id):
            as_stored = Phrase("As version {version} stored it", version=side.record.engine_version)
            as_now = Phrase("{charge}, as this version of the engine calculates it", charge=say("comparison.charge"))
            for label, charges in ((as_stored, side.record.charges), (as_now, now)):
                amounts = (run.amount(charges[approach]) for approach in found.charges)
                rows.append(Row([Cell(_name(side, say)), Cell(say.step_label(label)), *amounts]))
    if rows:
        headings = say.each("common.run", "item", *(f"approaches.{approach}" for approach in found.charges))
        note = " ".join(each.message for each in found.warnings if each.code in ("engine_version", "corrected_since"))
        yield TableBlock("corrections", f"{_cause(CORRECTIONS, found, say)}, {run.unit_name}", headings, rows, note)


def _waterfalls(found: Diff, run: RunBlocks) -> Iterator[Block]:
    say, charts = run.say, []
    for approach, change in found.charges.items():
        first, last = (
            Bar(_name(side, say), 0, amount, run.amount(amount).text, "total")
            for side, amount in ((found.before, change.before), (found.after, change.after))
        )
        steps = (
            (_cause(cause, found, say), part, run.amount(part).signed().text)
            for cause, part in change.parts.items()
            if part
        )
        charts.append(waterfall(f"{say(f'approaches.{approach}')}, {run.unit_name}", first, steps, last))
    yield Charts(charts, say("charge_change"))
    yield Note(say("axis_cut"), "quiet")
    yield _by_cause("charges", say("comparison.charge"), found, found.charges, run.amount, say)


def _meanings(found: Diff, say: Words) -> Iterator[Block]:
    rows = []
    for cause in CAUSES:
        is_reworded = "frtb_ima" in found.charges and cause in ("market_data", "averaging")
        meaning = say(f"ima_cause_{cause}" if is_reworded else f"cause_{cause}")
        rows.append(Row([Cell(f"{_cause(cause, found, say)}: {meaning}", style="long")]))
    yield TableBlock("causes", say("causes_mean"), say.each("cause"), rows, style="prose")


def _ratios(found: Diff, say: Words) -> Iterator[Block]:
    if changes := {approach: ratios["car_pct"] for approach, ratios in found.ratios.items()}:
        yield _by_cause("ratios", say("ratio_change"), found, changes, lambda value: say.figure(value, 4), say)


def _by_cause(
    name: str, title: str, found: Diff, changes: Mapping[str, Change], cell: Callable[[float], Cell], say: Words
) -> TableBlock:
    listed = list(changes.values())
    rows = [
        Row([Cell(_name(found.before, say)), *(cell(each.before) for each in listed)], "key"),
        *(
            Row([Cell(_cause(cause, found, say)), *(cell(each.parts[cause]) for each in listed)])
            for cause in listed[0].parts
        ),
        Row([Cell(_name(found.after, say)), *(cell(each.after) for each in listed)], "key"),
    ]
    return TableBlock(name, title, say.each("cause", *(f"approaches.{approach}" for approach in changes)), rows)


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
