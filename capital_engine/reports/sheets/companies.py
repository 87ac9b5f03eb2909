"""Each company standing alone, beside the group, and what netting saves."""

from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.companies import COLUMNS, RATIOS, Line, netting
from capital_engine.reports.formulas import ZERO, Formula, total
from capital_engine.reports.page import Row


def add_sheet(builder: WorkbookBuilder) -> None:
    tables = list(netting(builder.inputs.run, builder.inputs.companies, builder.labels))
    if not tables:
        return
    page = builder.page("companies")
    say = page.say
    page.header(["company"], ["run", *(f"comparison.{key}" for key in COLUMNS)], of_sheet=True).text(say("standing"))
    for table in tables:
        page.note(say(f"approaches.{table.approach}"), "section")
        charges = [_fill(page.row(), line) for line in table.companies]
        group = _fill(page.row("total"), table.group, builder.names[f"{table.approach}_charge"])
        if table.saving is None:
            page.note(say("no_saving", names=", ".join(table.doubtful)), "caution")
            continue
        alone = page.row().text(say("sum")).blank().formula(total(charges))
        page.row("key").text(say("saving")).blank().formula((alone - group).giving(table.saving))
    page.gap()
    page.note(say("note"))


def _fill(row: Row, line: Line, charge: Formula | None = None) -> Formula:
    """Returns the cell of the line's charge. `charge` is given if another sheet has it already."""
    row.text(line.name).show(line.run_id, "id")
    cell = ZERO
    for key, value in line.figures.items():
        if value is None:
            row.text("–", style="right")
        elif key == "charge":
            cell = row.input(value) if charge is None else row.formula(charge)
        elif key in RATIOS:
            row.show(value / 100, "percent")
        else:
            row.show(value)
    row.text(line.standing)
    return cell
