"""The stress tests: each profit or loss, the ratios after it, and its parts by desk and by position."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from capital_engine.reports.builder import CapitalCells, WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot
from capital_engine.reports.formulas import ZERO, Formula, larger, lowest, total
from capital_engine.reports.labels import Labels
from capital_engine.reports.listings import ListedColumn
from capital_engine.reports.page import WHOLE_ROW, Page, Shading
from capital_engine.reports.sheets.positions import desk_column
from capital_engine.stress.shock import BASEL, WORST_SPELL
from capital_engine.stress.testing import StressOutcome, StressResult

_PNL = 4
_MOST_NAMED = 30
_RATIOS = {"cet1": "cet1_ratio", "tier1": "tier1_ratio", "total": "car"}  # by tier


def add_sheets(builder: WorkbookBuilder, stress: StressResult) -> None:
    page = builder.page("stress")
    names = _names(stress, page.say)
    pnl = _outcomes(page, builder, stress, names)
    _held_still(page, stress, names)
    if builder.capital:
        _ratios(builder, builder.capital, names, pnl)


def add_parts(builder: WorkbookBuilder, stress: StressResult) -> None:
    names = _names(stress, builder.labels.of("stress"))
    if any(outcome.books for outcome in stress.outcomes):
        _by_desk(builder, stress, names)
    _by_position(builder, stress, names)


def _names(stress: StressResult, say: Labels) -> list[str]:
    """Of the outcomes, in which the worst spells come last. A bank's own names stay as written."""
    scenarios = [say.term(each.name) if each.kind == BASEL else each.name for each in stress.scenarios]
    return scenarios + [say("spell", rank=rank) for rank in range(1, len(stress.worst_spells) + 1)]


def _outcomes(page: Page, builder: WorkbookBuilder, stress: StressResult, names: Sequence[str]) -> list[Formula]:
    say, pnl = page.say, []
    page.header(["scenario", "kind"], ["from", "to", "pnl"], of_sheet=True).text(say("remark"), style="centre")
    for outcome, name in zip(stress.outcomes, names, strict=True):
        row = page.row().text(name, say(outcome.kind)).show(outcome.first_day).show(outcome.last_day)
        pnl.append(row.input(outcome.pnl))
        row.text(_remark(outcome, say), style="centre")
    rows = page.rows[-len(names) :]
    largest = page.row("key").text(say("largest_loss"), span=_PNL)
    worst = lowest(pnl[: len(stress.scenarios)])
    builder.names["stress_loss"] = largest.formula(larger(ZERO, -worst).giving(stress.largest_loss()))
    largest.blank()
    page.note(say("note"))
    if any(outcome.pnl for outcome in stress.outcomes):
        plot = Plot(say("pnl"), page.column(_PNL, rows), [cell.value for cell in pnl], "main")
        page.chart(Chart(say("chart", units=builder.unit_name), page.column(0, rows), names, [plot]))
    return pnl


def _remark(outcome: StressOutcome, say: Labels) -> str:
    if outcome.held_still:
        return say("some_still", count=len(outcome.held_still))
    return say("moves_nothing") if outcome.moves_nothing else ""


def _held_still(page: Page, stress: StressResult, names: Sequence[str]) -> None:
    """Every worst spell holds the same factors still, so they have one row."""
    say = page.say
    still = {
        (say("every_spell") if outcome.kind == WORST_SPELL else name, outcome.held_still): None
        for outcome, name in zip(stress.outcomes, names, strict=True)
        if outcome.held_still
    }
    if still:
        page.heading("held_still")
    for name, factors in still:
        named = ", ".join(factors[:_MOST_NAMED])
        if len(factors) > _MOST_NAMED:
            named = say("and_more", named=named, count=say.number(len(factors) - _MOST_NAMED, 0))
        page.row().text(name).text(named, span=WHOLE_ROW)


def _ratios(builder: WorkbookBuilder, capital: CapitalCells, names: Sequence[str], pnl: Sequence[Formula]) -> None:
    page = builder.page("stress_ratios")
    say = page.say
    header = page.header(["stress.scenario"], ["stress.pnl"], of_sheet=True)
    minimums, before = page.row().text(say("minimum")).blank(), page.row("key").text(say("before")).blank()
    rows = [page.row().text(name) for name in names]
    outcomes = [row.formula(cell) for row, cell in zip(rows, pnl, strict=True)]
    for place, adequacy in enumerate(builder.result.adequacy):
        approach, rwa = say(f"approaches.{adequacy.approach}"), capital.total_rwa[place]
        required = {each.tier: each.minimum_pct for each in builder.inputs.run.requirements(adequacy)}
        for tier, ratio in _RATIOS.items():
            cells, held = page.column(len(header.cells), rows), capital.held[tier][place]
            header.text(f"{approach}:\n{say(ratio)}", style="right")
            if tier in required:
                page.shadings.append(Shading(cells, "under_minimum", minimums.input(required[tier] / 100, "percent")))
            else:
                minimums.text("–", style="right")
            before.formula(held / rwa, "percent")
            for row, outcome in zip(rows, outcomes, strict=True):
                row.formula((held + outcome) / rwa, "percent")
    page.gap()
    page.note(say("note"))


def _by_desk(builder: WorkbookBuilder, stress: StressResult, names: Sequence[str]) -> None:
    page = builder.page("stress_desks")
    page.header(["desk"], of_sheet=True).text(*names, style="right")
    rows = {desk: page.row().text(builder.desk_name(desk)) for desk in stress.outcomes[0].books}
    bank = page.row("key").text(page.say("bank"))
    for outcome in stress.outcomes:
        bank.formula(total([row.input(outcome.books[desk]) for desk, row in rows.items()]))


def _by_position(builder: WorkbookBuilder, stress: StressResult, names: Sequence[str]) -> None:
    moved, desks = np.unique(stress.positions.instrument), desk_column(builder)
    columns = [ListedColumn("id", builder.inputs.instruments.id[moved]), replace(desks, values=desks.values[moved])]
    for outcome, name in zip(stress.outcomes, names, strict=True):
        own, pnl = stress.positions_in(outcome), np.full(len(moved), np.nan)
        pnl[np.searchsorted(moved, own.instrument)] = own.pnl + 0.0
        columns.append(ListedColumn("pnl", pnl, "amount", totalled=True, heading=name))
    builder.listing("stress_positions", columns)
