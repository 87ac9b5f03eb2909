"""Putting a page on a worksheet: widths and heights that fit, and print set-up."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from typing import Any

from xlsxwriter.utility import quote_sheetname

from capital_engine.reports.charts import draw
from capital_engine.reports.formulas import Formula, WordFormula, within_excels_limits
from capital_engine.reports.page import WHOLE_ROW, Cell, Link, Page, Row, Shading
from capital_engine.reports.styles import Formats, text_width, write_text

WIDEST_TEXT = 48
PADDING = 3
_PIXELS_A_CHARACTER, _PIXELS_A_POINT = 7, 4 / 3
_TALLEST_ROW = 409
_LINE_SPACING = 1.3
_ROW_PADDING = 3  # points
# A sheet up to this much taller than its paper is shrunk to one page.
_MOST_SHRINKING = 1.7


def typeset(workbook: Any, sheet: Any, page: Page, formats: Formats, footer: str, widths: Sequence[float] = ()) -> None:
    """`widths` are those of a long table that will follow the page's own rows."""
    layout = formats.layouts["sheets"][page.key]
    fitted = _widths(page, formats, widths or layout["widths"])
    for column, width in enumerate(fitted):
        sheet.set_column(column, column, width)
    pixels = round(sum(fitted) * _PIXELS_A_CHARACTER)
    paper = formats.layouts["paper"]
    across, down = paper["points"][::-1] if layout.get("landscape") else paper["points"]
    points = pixels / _PIXELS_A_POINT
    pages_across = max(math.ceil(points * layout.get("least_scale", 0) / across), 1)
    first_page = fitted[: max(len(fitted) // pages_across, 1)]  # a note stays within it
    heights = [_height(row, first_page if _is_note(row) else fitted, formats) for row in page.rows]
    for row, height in zip(page.rows, heights, strict=True):
        sheet.set_row(row.index, height)
        for cell in row.cells:
            _write(sheet, page, row.index, cell, len(first_page), formats)
        if not row.cells:  # a row's height is kept only if it has a cell
            sheet.write_blank(row.index, 0, None, formats("text"))
        if row.chart:
            chart = draw(workbook, row.chart, formats, pixels, int(height * _PIXELS_A_POINT) - 4)
            sheet.insert_chart(row.index, 0, chart, {"description": row.chart.title})
    for shading in page.shadings:
        _shade(workbook, sheet, page, shading, formats)

    sheet.hide_gridlines(2)
    sheet.freeze_panes(page.frozen_rows, layout.get("frozen_columns", 0))
    printed_height = sum(heights) * min(across * pages_across / points, 1)
    is_one_page = not widths and printed_height < layout.get("most_shrinking", _MOST_SHRINKING) * down
    sheet.fit_to_pages(pages_across, 1 if is_one_page else 0)
    if pages_across > 1:
        sheet.repeat_columns(0)
    _set_up_printing(sheet, page, layout, paper, footer)


def _is_note(row: Row) -> bool:
    return any(cell.span == WHOLE_ROW for cell in row.cells)


def _shade(workbook: Any, sheet: Any, page: Page, shading: Shading, formats: Formats) -> None:
    rule = dict(formats.layouts["shading"][shading.rule])
    if "format" in rule:
        rule["format"] = workbook.add_format(rule["format"])
    if isinstance(shading.against, Formula):
        rule["value"] = re.sub(r"([A-Z]+)(\d+)", r"$\1$\2", _on_own_sheet(shading.against.text, page))
    elif shading.against:
        rule["value"] = f'"{shading.against}"'
    sheet.conditional_format(*shading.cells[1:], rule)


def _on_own_sheet(formula: str, page: Page) -> str:
    return formula.replace(f"{quote_sheetname(page.name)}!", "")


def _set_up_printing(sheet: Any, page: Page, layout: dict[str, Any], paper: dict[str, Any], footer: str) -> None:
    sheet.set_paper(paper["size"])
    sheet.set_margins(**paper["margins"])
    sheet.center_horizontally()
    # Two lines of one section, since a left and a right section would meet on a narrow sheet.
    sheet.set_footer(f"&C&8 &A, {page.say('page')} &P / &N\n{footer}")
    if layout.get("landscape"):
        sheet.set_landscape()
    if page.repeated_row is not None:
        sheet.repeat_rows(page.repeated_row)


def _widths(page: Page, formats: Formats, least: Sequence[float]) -> list[float]:
    cells = [cell for row in page.rows for cell in row.cells]
    count = max(len(least), *(cell.column + cell.span for cell in cells))
    widths = [*least, *[least[-1]] * (count - len(least))]
    for cell in cells:
        if cell.span != 1 or cell.value is None:
            continue
        if isinstance(cell.value, str):  # a heading wraps between words
            pieces = cell.value.split() if "header" in cell.styles else [cell.value]
            needed = min(max(map(text_width, pieces), default=0) * _size(cell, formats), WIDEST_TEXT)
        elif isinstance(cell.value, Link):
            needed = text_width(cell.value.sheet_name)
        elif isinstance(cell.value, WordFormula):
            needed = text_width(cell.value.value)
        else:
            needed = formats.characters(cell.value.value if isinstance(cell.value, Formula) else cell.value, cell.kind)
        widths[cell.column] = max(widths[cell.column], needed + PADDING)
    return widths


def _height(row: Row, widths: Sequence[float], formats: Formats) -> float:
    needed = [formats.layouts["row_heights"].get(row.styles[0], formats.layouts["row_heights"]["line"])]
    for cell in row.cells:
        if isinstance(cell.value, str):
            room = sum(widths[cell.column : cell.column + cell.span if cell.span != WHOLE_ROW else None]) - 2
            lines = lines_needed(cell.value, room / _size(cell, formats))
            font_size = formats.properties(*cell.styles)["font_size"]
            needed.append(lines * font_size * _LINE_SPACING + _ROW_PADDING)
    return float(min(max(needed), _TALLEST_ROW))


def lines_needed(text: str, room: float) -> int:
    lines = 0
    for paragraph in text.split("\n"):
        lines, used = lines + 1, 0.0
        for width in map(text_width, paragraph.split(" ")):
            if used and used + width > room:
                lines, used = lines + 1, 0.0
            full_lines, left_over = divmod(used + width, room + 1e-9)
            lines += int(full_lines)
            used = left_over + text_width(" ")
    return lines


def _size(cell: Cell, formats: Formats) -> float:
    """Of its letters, against the plain ones'."""
    own = formats.properties(*cell.styles)
    return float(own["font_size"] / formats.properties()["font_size"] * (1.04 if own.get("bold") else 1))


def _write(sheet: Any, page: Page, row: int, cell: Cell, columns: int, formats: Formats) -> None:
    cell_format, value = formats(cell.kind, *cell.styles), cell.value
    last = columns - 1 if cell.span == WHOLE_ROW else cell.column + cell.span - 1
    if last > cell.column:
        sheet.merge_range(row, cell.column, row, last, "", cell_format)
    if value is None or value == "":
        sheet.write_blank(row, cell.column, None, cell_format)
    elif isinstance(value, str):
        write_text(sheet, row, cell.column, value, cell_format)
    elif isinstance(value, Formula | WordFormula):
        text = within_excels_limits(f"={_on_own_sheet(value.text, page)}")
        sheet.write_formula(row, cell.column, text, cell_format, value.value if value.value != 0 else 0.0)  # never -0
    elif isinstance(value, Link):
        sheet.write_url(
            row, cell.column, f"internal:{quote_sheetname(value.sheet_name)}!A1", cell_format, value.sheet_name
        )
    elif isinstance(value, dt.date):
        sheet.write_datetime(row, cell.column, value, cell_format)
    else:
        sheet.write_number(row, cell.column, value + 0.0, cell_format)
