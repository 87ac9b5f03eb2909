"""A return with no template, laid out to be read and printed: a sheet for each table, and one for the warnings."""

import io
import re
from collections.abc import Iterator

from xlsxwriter import Workbook

from capital_engine.reports.companies import whose
from capital_engine.reports.labels import Labels, template_file
from capital_engine.reports.page import Page, Row
from capital_engine.reports.styles import Formats
from capital_engine.reports.typesetting import typeset
from capital_engine.reports.units import SCALES, Units
from capital_engine.returns.definition import Cell
from capital_engine.returns.filling import FilledReturn, FilledTable
from capital_engine.returns.marks import marks

_LONGEST_SHEET_NAME = 31
_MOST_COLUMNS_UPRIGHT, _MOST_WIDE_COLUMNS = 3, 8
_LONGEST_LETTER_CODE = 4  # a longer word, such as `total`, names a row that the form does not number
_NO_BREAK_SPACE = "\u00a0"
_WHOLE_FROM = 1000  # a return whose amounts are all smaller than this shows two decimals


class _ReturnPage(Page):
    """Its name and title come from the return, and not from the labels."""

    def __init__(self, name: str, labels: Labels, widths: list[int]) -> None:
        self.key, self.name, self.say = name, name, labels
        self.rows, self.shadings, self.frozen_rows, self.repeated_row = [], [], 0, None
        self.layout = {"widths": widths, "landscape": len(widths) > 2 + _MOST_COLUMNS_UPRIGHT, "least_scale": 0.45}

    def headings(self) -> Row:
        self.repeated_row = len(self.rows)
        return self.row("header")


def laid_out(filled: FilledReturn, language: str, scale: str, chain_head: str) -> bytes:
    """Amounts are written in `scale`, as a template's are."""
    layout, record = _Layout(filled, language, scale), filled.run.record
    pages = [*map(layout.table_page, filled.sheets), layout.last_page()]
    footer = layout.labels("common.footer", run=record.run_id, date=record.date, head=chain_head)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        formats = Formats(workbook, Units("units", layout.decimals), layout.labels)
        formats.layouts = formats.layouts | {"sheets": {page.key: page.layout for page in pages}}
        for page in pages:
            typeset(workbook, workbook.add_worksheet(page.name), page, formats, footer)
        workbook.set_properties({"title": filled.definition.stated.title, "comments": footer})
    return content.getvalue()


class _Layout:
    def __init__(self, filled: FilledReturn, language: str, scale: str) -> None:
        self._filled, self._stated, self._scale = filled, filled.definition.stated, scale
        self.labels = Labels.under(filled.run.rulebook, language)
        self._words: dict[str, str] = template_file(f"returns/words/{language}.toml")
        self._sheet_names = {"history"}  # which Excel keeps for itself
        largest = max(map(abs, filled.amounts()), default=0)
        self.decimals = 2 if 0 < largest < _WHOLE_FROM * SCALES[scale] else 0

    def table_page(self, sheet: FilledTable) -> _ReturnPage:
        stated = sheet.table.stated
        member = self._words["all"] if sheet.member is None else sheet.member or self.labels("desks.no_desk")
        name = f"{stated.name} {member}" if stated.each else stated.name
        width = 17 if len(stated.columns) <= _MOST_WIDE_COLUMNS else 12
        widths = [7, 64 if len(stated.columns) == 1 else 30, *[width] * len(stated.columns)]
        page = self._page(name, widths if stated.rows else [9, 64, 20])
        page.note("  ·  ".join(filter(None, [stated.name, stated.title, stated.each and member])), "heading")
        (self._grid if stated.rows else self._list)(page, sheet)
        page.gap()
        for note in filter(None, (*stated.notes, *self._stated.notes, self._stated.edition)):
            page.note(note)
        return page

    def last_page(self) -> _ReturnPage:
        """Where the figures came from, and every warning in full."""
        filled, words = self._filled, self._words
        page = self._page(words["sources"], [30, 76])
        page.note(words["sources"], "heading")
        page.row().text(words["return"], f"{filled.definition.file.name}, SHA-256 {filled.definition.sha256}")
        page.row().text(words["rulebook"], filled.run.rulebook.name)
        page.row().text(words["runs"], filled.run_ids_in_words)
        if filled.left_out:
            page.row().text(words["left_out"], ", ".join(filled.left_out))
        if filled.warnings:
            page.gap()
            page.note(words["warnings"], "heading")
        for notice in filled.warnings:
            page.row().text(self.labels.warning(notice.code), notice.message)
        return page

    def _page(self, name: str, widths: list[int]) -> _ReturnPage:
        run, labels = self._filled.run, self.labels
        page = _ReturnPage(self._unused(name), labels, widths)
        when = labels.date(run.record.date)
        if self._filled.first:
            when = self._words["period"].format(first=labels.date(self._filled.first), last=when)
        units = Units(self._scale, 0).name(run.result.currency, labels)
        about = labels("common.subtitle", bank=whose(run, labels), date=when, units=units)
        page.note(self._stated.title, "title")
        page.note(f"{about}  ·  {labels('common.run')} {run.record.run_id}", "subtitle")
        if caution := " ".join(self._marks()):
            page.note(caution, "caution")
        page.gap()
        return page

    def _marks(self) -> Iterator[str]:
        filled = self._filled
        yield from marks(filled.run, filled.warnings, self.labels)
        if filled.warnings:
            yield self._words["see_warnings"].format(count=len(filled.warnings), sheet=self._words["sources"])

    def _grid(self, page: _ReturnPage, sheet: FilledTable) -> None:
        stated = sheet.table.stated
        headings = (f"{column.label}\n({code})".lstrip() for code, column in stated.columns.items())
        page.headings().text(self._words["row"], "").text(*headings, style="centre")
        cells = {(cell.row, cell.column): cell for cell in sheet.values}
        for code, stated_row in stated.rows.items():
            if code not in sheet.rows:
                continue
            label = 4 * stated_row.indent * _NO_BREAK_SPACE + stated_row.label
            if stated_row.heading:
                page.note(label, "section")
                continue
            is_word = code.isalpha() and code.islower() and len(code) > _LONGEST_LETTER_CODE
            row = page.row("key" if stated_row.total else "line").text("" if is_word else code, label)
            for column in stated.columns:
                if cell := cells.get((code, column)):
                    self._show(row, cell, sheet)
                else:
                    row.text("–", style="right")

    def _list(self, page: _ReturnPage, sheet: FilledTable) -> None:
        page.headings().text(self._words["cell"], self.labels("common.figure")).text(
            self._words["value"], style="right"
        )
        for cell in sheet.values:
            self._show(page.row().text(cell.name, cell.text), cell, sheet)

    def _show(self, row: Row, cell: Cell, sheet: FilledTable) -> None:
        value, unit = self._filled.as_written(sheet, cell, self._scale), self._filled.definition.units[cell]
        if isinstance(value, str):
            row.text(value, style="right")
        elif unit == "percent" and isinstance(value, int | float):
            row.show(value / 100, "percent")
        elif unit == "number" and isinstance(value, int | float):
            row.show(value, "count" if isinstance(value, int) else "number" if round(value, 2) == value else "precise")
        else:
            row.show(value)

    def _unused(self, name: str) -> str:
        """As Excel allows a sheet to be named."""
        allowed = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "-", name)
        endings = ("", *(f" ({count})" for count in range(2, len(self._sheet_names) + 2)))
        names = (allowed[: _LONGEST_SHEET_NAME - len(ending)] + ending for ending in endings)
        found = next(each for each in names if each.lower() not in self._sheet_names)
        self._sheet_names.add(found.lower())
        return found
