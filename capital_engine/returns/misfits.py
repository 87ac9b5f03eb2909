"""What a form can take, and yet is probably a mistake in the return's file."""

from collections.abc import Collection, Iterator

from capital_engine.catalogue.entries import Unit
from capital_engine.domain.errors import Notice, name_some
from capital_engine.reports.forms.addresses import Address, Area
from capital_engine.reports.forms.form import Form
from capital_engine.reports.forms.percentages import percentage_styles
from capital_engine.reports.forms.sheet import Sheet
from capital_engine.reports.forms.wording import PLACEHOLDER, placeholders
from capital_engine.returns.faults import Faults
from capital_engine.returns.filling import FilledReturn

_FAR = Address(row=10, column=5)  # beyond the used area. A plain form leaves its nearer cells unformatted


def misfits(form: Form, filled: FilledReturn, faults: Faults) -> Iterator[Notice]:
    percentages, written = percentage_styles(form.workbook), set()
    areas = {title: sheet.used_area() for title, sheet in form.contents.items()}
    for cell in dict.fromkeys(cell for sheet in filled.sheets for cell in sheet.values):
        title, address = str(form.title_of(cell.table.sheet)), Address.of(cell.name)
        written.add(f"{title}!{address}")
        unit = filled.definition.units[cell]
        for doubt in (*_of_number(form.contents[title], address, unit, percentages), *_of_place(address, areas[title])):
            place = f"{faults.file_name}, {faults.place(cell.keys)}"
            yield Notice("template_cell_doubtful", f"{place}: {address} of {title!r} {doubt}.")
    if left := [f"{text} in {place}" for place, text in placeholders(form) if place not in written]:
        message = f"A return fills only the cells that its file lists, so the form still says {name_some(left)}."
        yield Notice("template_placeholder_left", message)


def _of_number(sheet: Sheet, address: Address, unit: Unit, percentages: Collection[int]) -> Iterator[str]:
    """Text may well replace a prompt, such as "Name of bank"."""
    if unit == "text":
        return
    if unit == "percent" and sheet.style(address) in percentages:
        yield "is formatted as a percentage, so shows this figure 100 times too large. Add * 0.01"
    if unit == "amount" and sheet.style(address) in percentages:
        yield "is formatted as a percentage, and is given an amount"
    words = sheet.text(cell).strip() if (cell := sheet.cell(address)) and sheet.string(cell) else ""
    if any(map(str.isalpha, PLACEHOLDER.sub("", words))):
        yield f"held the words {words[:60]!r}, which a number has replaced"


def _of_place(address: Address, used: Area | None) -> Iterator[str]:
    if used and (address.row > used.last.row + _FAR.row or address.column > used.last.column + _FAR.column):
        yield f"is far outside the form, which fills {used}"
