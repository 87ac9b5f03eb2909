"""Tables that may have a million rows: streamed, and continued on further sheets past a sheet's limit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xlsxwriter.utility import xl_range

from capital_engine.reports.charts import CellRange
from capital_engine.reports.page import Page
from capital_engine.reports.styles import Formats, text_width, write_text
from capital_engine.reports.typesetting import PADDING, lines_needed, typeset

ROWS_A_SHEET = 1_000_000  # a spreadsheet has 1,048,576, and the headings take a few
_SAMPLED = 200
_SUM_OF_VISIBLE = 109  # among SUBTOTAL's functions


@dataclass(frozen=True, eq=False)
class ListedColumn:
    key: str
    values: NDArray[Any]
    kind: str = "text"
    totalled: bool = False
    centred: bool = False  # for text that follows a figure, and would run into it
    heading: str = ""  # in place of the key's label

    @property
    def alignment(self) -> str:
        if self.kind != "text":
            return "right"
        return "centre" if self.centred else "plain"

    @property
    def is_empty(self) -> bool:
        return not (self.values != "").any() if self.kind == "text" else bool(np.isnan(self.values).all())


@dataclass(frozen=True, eq=False)
class Listing:
    key: str
    new_page: Callable[[], Page]
    columns: Sequence[ListedColumn]

    @cached_property
    def shown(self) -> list[ListedColumn]:
        return [column for column in self.columns if not column.is_empty]

    @property
    def sheet_names(self) -> list[str]:
        name, sheets = self.new_page().name, math.ceil(len(self.columns[0].values) / ROWS_A_SHEET)
        return [name, *(f"{name} {part}" for part in range(2, sheets + 1))]

    def cells(self, key: str, rows: slice) -> CellRange:
        """Some rows of a column that is shown, as a chart names them. The listing must fit one sheet."""
        page, place = self.new_page(), [column.key for column in self.shown].index(key)
        top = page.header([], of_sheet=True).index + 1
        return page.name, top + rows.start, place, top + rows.stop - 1, place

    def figures(self, key: str, rows: slice) -> list[float | None]:
        """What those cells hold, with None for a blank."""
        values = next(column.values for column in self.columns if column.key == key)
        return [None if math.isnan(value) else value for value in values[rows].tolist()]


def write_listing(workbook: Any, listing: Listing, formats: Formats, footer: str) -> None:
    columns = listing.shown
    widest = formats.layouts["sheets"][listing.key]["widest_text"]
    widths = [_width(column, formats, widest) + PADDING for column in columns]
    count = len(columns[0].values)
    for name, first in zip(listing.sheet_names, range(0, count, ROWS_A_SHEET), strict=True):
        page, last = listing.new_page(), min(first + ROWS_A_SHEET, count)
        if count > ROWS_A_SHEET:
            page.name = name
            page.note(
                page.say(
                    "part",
                    first=page.say.number(first + 1, 0),
                    last=page.say.number(last, 0),
                    count=page.say.number(count, 0),
                )
            )
        header = page.header([], of_sheet=True)
        for column in columns:
            header.text(column.heading or page.say(column.key), style=column.alignment)
        sheet = workbook.add_worksheet(page.name)
        typeset(workbook, sheet, page, formats, footer, widths)
        sheet.autofilter(header.index, 0, header.index + last - first, len(columns) - 1)
        on_sheet = [replace(column, values=column.values[first:last]) for column in columns]
        _write_rows(sheet, header.index + 1, on_sheet, formats, widest)
        if any(column.totalled for column in columns):
            label = page.say("total_of_sheet" if count > ROWS_A_SHEET else "common.total")
            _write_totals(sheet, header.index + 1, on_sheet, formats, label)


def _width(column: ListedColumn, formats: Formats, widest: float) -> float:
    if column.kind == "text":
        return min(max(map(text_width, sorted(set(column.values.tolist()), key=len)[-_SAMPLED:])), widest)
    extremes = [np.nanmin(column.values), np.nanmax(column.values)]
    if column.totalled:  # room for the total under any filter
        extremes.append(-np.nansum(np.abs(column.values)))
    return max(formats.characters(extreme.item(), column.kind) for extreme in extremes)


def _write_totals(sheet: Any, top: int, columns: Sequence[ListedColumn], formats: Formats, label: str) -> None:
    """Of the rows that a filter leaves."""
    row = top + len(columns[0].values)
    for place, column in enumerate(columns):
        if column.totalled:
            formula = f"=SUBTOTAL({_SUM_OF_VISIBLE},{xl_range(top, place, row - 1, place)})"
            sheet.write_formula(row, place, formula, formats(column.kind, "key"), float(np.nansum(column.values)))
        else:
            sheet.write(row, place, None if place else label, formats("text", "key"))


def _write_rows(sheet: Any, top: int, columns: Sequence[ListedColumn], formats: Formats, widest: float) -> None:
    """Whatever can be settled for a whole column is, since a choice made for each cell adds a tenth to the time."""
    plan = [
        (place, _writer(sheet, column), formats(column.kind, "line", column.alignment))
        for place, column in enumerate(columns)
    ]
    cells = [column.values.tolist() for column in columns]
    may_wrap = [
        place
        for place, column in enumerate(columns)
        if column.kind == "text" and 2 * max(map(len, cells[place])) > widest
    ]
    line = formats.layouts["row_heights"]["line"]
    for row, values in enumerate(zip(*cells, strict=True), start=top):
        for place in may_wrap:
            if 2 * len(values[place]) > widest:
                lines = max(lines_needed(values[each], widest + 1) for each in may_wrap)
                if lines > 1:
                    sheet.set_row(row, min(lines * line, 409))
                break
        for (place, write, cell_format), value in zip(plan, values, strict=True):
            write(row, place, value, cell_format)


def _writer(sheet: Any, column: ListedColumn) -> Callable[[int, int, Any, Any], None]:
    write: Callable[[int, int, Any, Any], None] = sheet.write_datetime if column.kind == "date" else sheet.write_number
    if column.kind == "text":
        write = partial(write_text, sheet)

    def write_or_leave_blank(row: int, place: int, value: Any, cell_format: Any) -> None:
        is_blank = value is None or value != value or value == ""
        (sheet.write_blank if is_blank else write)(row, place, value, cell_format)

    has_blanks = (column.values == "").any() if column.kind == "text" else np.isnan(column.values).any()
    return write_or_leave_blank if has_blanks else write
