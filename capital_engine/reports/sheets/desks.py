"""Each desk standing alone, beside the bank."""

from collections.abc import Sequence

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.companies import names_apart

_SHOWN_IF_HELD = ("commodity", "gamma", "vega")


def add_sheet(builder: WorkbookBuilder) -> None:
    page, result = builder.page("desks"), builder.result
    columns: dict[str, Sequence[float | None]] = {}
    if len(builder.inputs.instruments):
        columns["market_value"] = [*(desk.market_value for desk in result.desks), result.market_value]
    for name, own in result.by_approach.items():
        for figure in APPROACH_BY_NAME[name].desk_figures:
            of_the_bank = own.charge if figure == name else getattr(own, figure)
            columns[figure] = [*(desk.figures.get(figure) for desk in result.desks), of_the_bank]
    for figure in _SHOWN_IF_HELD:
        if not any(columns.get(figure, ())):
            columns.pop(figure, None)
    if (model := result.internal_model) and model.var.desks:
        for key in ("standalone_var", "component_var"):
            columns[key] = [*(getattr(desk, key) for desk in model.var.desks), model.var.var_1d]

    page.header(["desk"], list(columns), of_sheet=True)
    rows = [page.row().text(builder.desk_name(desk.desk)) for desk in result.desks] + [
        page.row("key").text(page.say("bank"))
    ]
    for figures in columns.values():
        for row, amount in zip(rows, figures, strict=True):
            row.show(amount)
    page.gap()
    page.note(page.say("note" if result.standardised or result.internal_model else "frtb_note"))
    if names := names_apart(builder.inputs.run):
        page.note(page.say("companies.desks_note", names=names))
