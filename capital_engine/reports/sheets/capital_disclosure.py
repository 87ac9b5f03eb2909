"""Pillar 3 tables MR1 and MR3 as DIS50 has them: FRTB and the simplified approach, in capital and not RWA."""

from collections.abc import Mapping

from capital_engine.calculation.result import RunResult
from capital_engine.reports.builder import ChargeCells, WorkbookBuilder
from capital_engine.reports.formulas import ZERO, Formula, added, total
from capital_engine.reports.labels import template_file
from capital_engine.reports.page import Page


def add_sheet(builder: WorkbookBuilder, parts: Mapping[str, ChargeCells]) -> None:
    """`parts` has the cells of each approach's charge."""
    frtb, simplified = builder.result.frtb, builder.result.standardised
    if not (frtb or simplified):
        return
    page, layout = builder.page("capital_disclosure"), template_file("layouts.toml")["sheets"]["capital_disclosure"]
    if frtb:
        _mr1(page, layout["mr1"], builder.frtb_by_class, builder.result, len(layout["mr3_columns"]))
        page.note(page.say("mr1_note"))
        if builder.result.frtb_ima:
            page.note(page.say("mr1_with_models"))
    if simplified:
        _mr3(page, layout["mr3"], layout["mr3_columns"], parts["standardised"], builder.result)
        page.note(page.say("mr3_note"))
    page.note(page.say("note"))


def _mr1(page: Page, lines: Mapping[str, str], by_class: ChargeCells, result: RunResult, span: int) -> None:
    page.heading("mr1")
    page.header(["row"]).text(page.say("risk"), span=span).text(page.say("capital"), style="right")
    cells = []
    for number, (key, risk_class) in enumerate(lines.items(), start=1):
        row = page.row().text(str(number)).text(page.say(key), span=span)
        if risk_class:
            cells.append(row.formula(by_class.get(risk_class, ZERO)))
        else:
            row.text("–", style="right")
    cells += _companies_apart(page, result.charged_apart("frtb"), span)
    last = page.row("key").text(str(len(lines) + 1)).text(page.say("total"), span=span)
    last.formula(total(cells).giving(result.charge_under("frtb")))


def _mr3(
    page: Page,
    lines: Mapping[str, Mapping[str, list[str]]],
    columns: list[str],
    charges: ChargeCells,
    result: RunResult,
) -> None:
    page.heading("mr3")
    page.header(["row", "risk"], columns)
    cells: dict[str, list[Formula]] = {column: [] for column in columns}
    for number, (key, parts_by_column) in enumerate(lines.items(), start=1):
        row = page.row().text(str(number), page.say(key))
        for column in columns:
            if parts := parts_by_column.get(column):
                cells[column].append(row.formula(added(charges.get(part, ZERO) for part in parts)))
            else:
                row.text("–", style="right")
    last, totals = page.row("key").text(str(len(lines) + 1), page.say("total")), []
    for own in cells.values():
        if own:
            totals.append(last.formula(total(own)))
        else:
            last.text("–", style="right")
    apart = _companies_apart(page, result.charged_apart("standardised"), len(columns))
    # This refuses a layout that leaves out a part of the charge.
    whole = added([*totals, *apart]).giving(result.charge_under("standardised"))
    if apart:
        page.row("key").blank().text(page.say("companies.whole"), span=len(columns)).formula(whole)


def _companies_apart(page: Page, charges: Mapping[str, float], span: int) -> list[Formula]:
    return [
        page.row().blank().text(page.say("companies.line_apart", company=company), span=span).input(charge)
        for company, charge in charges.items()
    ]
