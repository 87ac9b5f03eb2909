"""Edits to a sheet's cells: new values in, and the saved results of formulas out."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from capital_engine.reports.forms.addresses import Address, Area
from capital_engine.reports.forms.dates import Dates
from capital_engine.reports.forms.markup import Edit, Element, escaped, new_element, spelt
from capital_engine.reports.forms.sheet import Sheet

Value = float | str | dt.date | None  # None empties the cell
_LONGEST_TEXT = 32_767


def why_not_value(value: Value, dates: Dates) -> str | None:
    if isinstance(value, str):
        too_long = length_in_excel(value) > _LONGEST_TEXT
        return f"cannot hold a text of more than {_LONGEST_TEXT:,} characters" if too_long else None
    if isinstance(value, dt.date):
        too_early = value.toordinal() < dates.earliest.toordinal()
        return f"cannot hold {value}, since this workbook's dates start at {dates.earliest}" if too_early else None
    return None if value is None or math.isfinite(value) else f"cannot hold {value}, which is not a number"


def length_in_excel(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def writing(sheet: Sheet, values: Mapping[Address, Value], dates: Dates) -> Iterator[Edit]:
    new_cells: dict[int, dict[int, bytes]] = defaultdict(dict)
    for address, value in sorted(values.items()):
        if cell := sheet.cell(address):
            attributes, content = _stored(value, sheet.style(address), cell.prefix, dates)
            yield holding(cell, attributes, content)
        elif value is not None:
            style, prefix = sheet.style(address), sheet.data.prefix
            attributes, content = _stored(value, style, prefix, dates)
            attributes = {"r": address, "s": style or None} | attributes
            new_cells[address.row][address.column] = new_element(f"{prefix}c", attributes, content)
    new_rows = {}
    for number, cells in new_cells.items():
        if row := sheet.rows.get(number):
            yield from _inserting(row, sheet.cells_of_row[number], cells, {"spans": None})
        else:
            new_rows[number] = new_element(f"{sheet.data.prefix}row", {"r": number}, b"".join(cells.values()))
    if new_rows:
        yield from _inserting(sheet.data, sheet.rows, new_rows, {})
    yield from _widening(sheet, [Address(row, column) for row, cells in new_cells.items() for column in cells])


def forgetting_results(sheet: Sheet) -> Iterator[Edit]:
    """LibreOffice, and any viewer, shows a formula's saved result however stale it is. So none is kept."""
    for address, cell in sheet.cells():
        results = cell.all("v") + cell.all("is")
        if results and sheet.is_calculated(address):
            yield cell.changing({"t": None, "vm": None})
            yield from (result.replacing(b"") for result in results)


def holding(cell: Element, attributes: Mapping[str, object], content: bytes) -> Edit:
    extensions = b"".join(each.written({}) for each in cell.all("extLst"))
    return cell.replacing(cell.written({"t": None, "vm": None, "cm": None, **attributes}, content + extensions))


def _stored(value: Value, style: int, prefix: str, dates: Dates) -> tuple[dict[str, object], bytes]:
    """A cell's attributes and content. Text goes in the cell itself, so the shared strings stay as they are."""
    if value is None:
        return {}, b""
    if isinstance(value, str):
        text = new_element(f"{prefix}t", {"xml:space": "preserve"}, escaped(spelt(value)))
        return {"t": "inlineStr"}, new_element(f"{prefix}is", {}, text)
    if isinstance(value, dt.date):
        if (shown_as := dates.style_like(style)) is None:
            return _stored(value.isoformat(), style, prefix, dates)
        return {"s": shown_as}, new_element(f"{prefix}v", {}, b"%d" % dates.serial(value))
    number = repr(float(value) or 0.0).removesuffix(".0")  # `or` turns −0 into 0
    return {}, new_element(f"{prefix}v", {}, number.encode())


def _inserting(
    parent: Element, present: Mapping[int, Element], new: Mapping[int, bytes], changes: Mapping[str, object]
) -> Iterator[Edit]:
    """Puts new rows or cells in order among those that are present."""
    if not present:
        yield parent.replacing(parent.written(changes, b"".join(new.values()) + parent.content))
        return
    yield parent.changing(changes)
    for number, element in new.items():
        later = next((each for place, each in present.items() if place > number), None)
        yield later.preceding(element) if later else present[max(present)].following(element)


def _widening(sheet: Sheet, added: list[Address]) -> Iterator[Edit]:
    """Some readers look no further than the range that a sheet declares."""
    for dimension in sheet.root.all("dimension"):
        declared = Area.of(dimension.get("ref"))
        if not all(map(declared.covers, added)):
            rows, columns = zip(*declared, *added, strict=True)
            yield dimension.changing({"ref": Area(Address(min(rows), min(columns)), Address(max(rows), max(columns)))})
