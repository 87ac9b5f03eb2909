"""Each desk standing alone, beside the bank."""

from collections.abc import Sequence

from capital_engine.reports.binder import Binder


def add_sheet(binder: Binder) -> None:
    page, result = binder.page("desks"), binder.result
    columns: dict[str, Sequence[float | None]] = {
        "market_value": [*(desk.market_value for desk in result.desks), result.market_value]
    }
    if own := result.standardised:
        for part in ("specific", "general", "equity", "fx"):
            columns[part] = [getattr(each, part) for each in (*result.desks, own)]
        columns["standardised"] = [*(desk.standardised for desk in result.desks), own.charge]
    if result.frtb:
        columns["frtb"] = [*(desk.frtb for desk in result.desks), result.frtb.charge]
    if (model := result.internal_model) and model.var.desks:
        for key in ("standalone_var", "component_var"):
            columns[key] = [*(getattr(desk, key) for desk in model.var.desks), model.var.var_1d]

    page.header(["desk"], list(columns), of_sheet=True)
    rows = [page.row().text(desk.desk or page.say("no_desk")) for desk in result.desks] + [
        page.row("key").text(page.say("bank"))
    ]
    for figures in columns.values():
        for row, figure in zip(rows, figures, strict=True):
            row.show(figure)
    page.gap()
    page.note(page.say("note"))
