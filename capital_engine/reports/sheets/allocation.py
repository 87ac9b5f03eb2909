"""Who uses the capital: each desk's share of each charge, beside its charge standing alone."""

from collections.abc import Sequence

from capital_engine.calculation.allocation import Allocation
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.formulas import Formula, total
from capital_engine.reports.page import Row


def add_sheet(builder: WorkbookBuilder, allocation: Allocation) -> None:
    page, desks = builder.page("allocation"), builder.result.desks
    say = page.say
    header = page.header(["desk"], of_sheet=True)
    rows = [page.row().text(builder.desk_name(each.desk)) for each in desks]
    has_remainder = any(shares.unallocated for shares in allocation.by_approach.values())
    if has_remainder:
        rows.append(page.row().text(say("unallocated")))
    companies = dict.fromkeys(each.entity for each in builder.result.apart)
    rows_apart = [page.row().text(say("companies.line_apart", company=name)) for name in companies]
    totals, benefits = page.row("key").text(say("common.total")), page.row().text(say("benefit"))

    for approach in builder.result.by_approach:
        shares, name = allocation.by_approach.get(approach), say(f"approaches.{approach}")
        charge = builder.names[f"{approach}_charge"]
        apart = [builder.result.charged_apart(approach)[company] for company in companies]
        if any(approach in each.figures for each in desks):
            header.text(say("alone", approach=name), style="right")
            alone = _inputs(rows, [each.figures.get(approach, 0.0) for each in desks]) + _inputs(rows_apart, apart)
            benefits.formula(totals.formula(total(alone)) - charge)
        if shares is None:  # its charge is not shared out
            continue
        header.text(say("allocated", approach=name), say("share"), style="right")
        amounts = [shares.books.get(each.desk, 0.0) for each in desks]
        allocated = _inputs(rows, [*amounts, shares.unallocated] if has_remainder else amounts)
        allocated += _inputs(rows_apart, apart)
        whole = totals.formula(total(allocated))
        for row, cell in zip([*rows, *rows_apart, totals], [*allocated, whole], strict=True):
            if charge.value and whole.value:
                row.formula(cell / whole, "rate")
            else:
                row.blank()
        benefits.blank(2)
    page.gap()
    page.note(say("note"))
    if builder.result.internal_model:
        page.note(say("model_note"))
    if builder.result.frtb_ima:
        page.note(say("ima_note"))


def _inputs(rows: Sequence[Row], amounts: Sequence[float]) -> list[Formula]:
    """One more column, left blank in any rows beyond the amounts."""
    for row in rows[len(amounts) :]:
        row.blank()
    return [row.input(amount) for row, amount in zip(rows, amounts, strict=False)]
