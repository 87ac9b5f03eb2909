"""Pillar 3 tables MR1, MR3 and MR4, in their 2015 layout."""

from collections.abc import Mapping

from capital_engine.reports.builder import ChargeCells, VarHistory, WorkbookBuilder
from capital_engine.reports.companies import names_apart
from capital_engine.reports.formulas import ZERO, Formula, added, average, highest, lowest, total
from capital_engine.reports.headlines import exception_counts
from capital_engine.reports.labels import template_file
from capital_engine.reports.page import Page


def add_sheet(builder: WorkbookBuilder, parts: Mapping[str, ChargeCells], rwa_multiplier: Formula) -> None:
    """`parts` has the cells of each approach's charge."""
    standardised, history, chart = parts.get("standardised"), builder.var_history, builder.backtest_chart
    if not (standardised or history):
        return
    page, model = builder.page("disclosure"), builder.result.internal_model
    if standardised:
        _mr1(page, standardised, rwa_multiplier, builder.result.charged_apart("standardised"))
    if model and history:
        _mr3(page, history, page.say.number(100 * model.var.confidence), model.var.holding_days)
        page.note(
            page.say("mr3_note", days=len(model.averaged), first=model.averaged[0].date, last=model.averaged[-1].date)
        )
    if model and (names := names_apart(builder.inputs.run)):
        page.note(page.say("companies.model_note", names=names))
    if model and chart:
        page.heading("mr4")
        page.chart(chart)
        page.note(page.say("mr4_note", counts=exception_counts(model.backtest, page.say)))


def _mr1(page: Page, charges: ChargeCells, rwa_multiplier: Formula, apart: Mapping[str, float]) -> None:
    page.heading("mr1")
    page.header(["row", "risk"], ["rwa"])
    cells = []
    lines = template_file("layouts.toml")["sheets"]["disclosure"]["mr1"]
    for number, (key, parts) in enumerate(lines.items(), start=1):
        row = page.row().text(str(number), page.say(key))
        if parts:
            cells.append(row.formula(rwa_multiplier * added(charges.get(part, ZERO) for part in parts)))
        else:
            row.text("–", style="right")
    for company, charge in apart.items():
        row = page.row().blank().text(page.say("companies.line_apart", company=company))
        cells.append(row.input(rwa_multiplier.value * charge))
    page.row("key").text(str(len(lines) + 1), page.say("total")).formula(total(cells))
    page.note(page.say("mr1_note"))


def _mr3(page: Page, history: VarHistory, confidence: str, days: int) -> None:
    page.heading("mr3")
    page.header(["row", "figure"], ["amount"])
    number = 0
    for key, cells in (("var", history.var), ("stressed", history.stressed)):
        if cells:
            page.note(page.say(key, days=days, confidence=confidence), "section")
            figures = {
                "maximum": highest(cells),
                "mean": average(cells),
                "minimum": lowest(cells),
                "period_end": cells[-1],
            }
            for number, (name, formula) in enumerate(figures.items(), start=number + 1):  # noqa: B020
                page.row().text(str(number), page.say(name)).formula(formula)
