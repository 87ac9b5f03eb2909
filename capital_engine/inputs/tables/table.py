"""The one table reader: a file's header and data rows, apart from its titles, totals and footnotes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from capital_engine.domain.columns import Flags, Ints
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.inputs.tables.cells import Cell, is_missing_value, key_of, text_of
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.delimited import read_delimited
from capital_engine.inputs.tables.file_format import FileFormat, how_to_state
from capital_engine.inputs.tables.frames import is_frame, read_frame
from capital_engine.inputs.tables.grid import Grid
from capital_engine.inputs.tables.labels import is_units_row, repeated_titles, section_labels
from capital_engine.inputs.tables.layout import ROWS_SEARCHED, Layout
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.sheets import read_sheet
from capital_engine.inputs.tables.table_rows import Table, shown
from capital_engine.inputs.tables.unpacking import unpack
from capital_engine.inputs.tables.wholeness import checked_for_a_cut, refuse_second_copy

__all__ = ["TOTAL_ROW", "Table", "read_table"]

SET_ASIDE = "set aside as faulty"
TOTAL_ROW = "total row"
_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|jumlah|sum|合計)\b", re.IGNORECASE)
_NOTE_MARK = re.compile(
    r"[*#※†]|(sources?|notes?|sumber|catatan|keterangan|generated|printed|exported|dicetak)\b", re.IGNORECASE
)
_CURRENCY = re.compile(r"[A-Z]{3}")


def read_table(path: Path, layout: Layout, form: FileFormat) -> Table:
    """The table in a file, under the header that `layout` finds. One cut off or appended twice is refused."""
    file = unpack(path)
    if is_frame(file):
        grid, read_as = read_frame(file)
    else:
        grid, read_as = (read_sheet if file.is_workbook else read_delimited)(file, layout, form)
    top = [grid.row(index) for index in range(min(len(grid.widths), ROWS_SEARCHED))]
    header = layout.find_header(top)
    if header is None:
        first = next((shown(row) for row in top if any(row)), None)
        seen = f"Its first row is: {first[:200]}" if first else "It is empty."
        if first and "separator" in read_as:
            seen += f" If another character separates its cells, {how_to_state('separator', 'CHARACTER')}."
        raise Refusal("no_header", f"{file.name} has no header row with {layout.expected}. {seen}")

    rows = np.flatnonzero(np.logical_or.reduce([column.filled for column in grid.columns]))
    below = rows[rows > header.row]
    rows, notices = _without_footnotes(grid, below, sum(map(bool, top[header.row])), layout)
    if merged := [name for name, first, last in grid.merged if np.ptp(np.searchsorted(rows, [first, last + 1])) > 1]:
        message = f"{file.name} has cells merged across data rows, so all but the first would be read as empty"
        raise Refusal("merged_cells", f"{message}: {name_some(merged)}. Unmerge them, and fill in each row.")
    table = Table(
        file.name,
        file.sha256,
        read_as | {"header_row": str(header.row + 1)},
        above=top[: header.row],
        headings=[" ".join(text_of(cell).split()) for cell in top[header.row]],
        columns=[column.take(rows) for column in grid.columns],
        file_rows=rows + 1,
        widths=None if file.is_workbook else grid.widths[rows],
        header_width=int(grid.widths[header.row]),
        notices=notices,
        footnotes=tuple(shown(grid.row(row)) for row in below[len(rows) :]),
    )
    headers = _repeats_header(table)
    header_rows = table.file_rows[headers]
    titles = repeated_titles(table.columns, table.above, headers)
    table = table.without(headers, "repeated header").without(titles[~headers], "repeated title")
    table = _without_labels(_without_totals(_without_units(table, layout)), layout)
    refuse_second_copy(table, header_rows)
    return checked_for_a_cut(table, grid, layout)


def _without_units(table: Table, layout: Layout) -> Table:
    if len(table) < 2 or not is_units_row(table.columns, layout):
        return table
    units = table.row(0)
    # Each page of a printed report gives them again.
    rows = np.logical_and.reduce([column.codes == column.codes[0] for column in table.columns])
    said = ["" if is_missing_value(cell) else text_of(cell) for cell in units]
    return replace(table.without(rows, "row of units"), units=said)


def _without_labels(table: Table, layout: Layout) -> Table:
    rows = section_labels(table.columns, layout)
    if not rows.any():
        return table
    labels = tuple((int(table.file_rows[row]), shown(table.row(row))) for row in np.flatnonzero(rows).tolist())
    listed = name_some(f"row {row} ({words[:60]})" for row, words in labels)
    notice = Notice("section_label", f"Taken for a section label and not loaded: {listed}.")
    return replace(table.without(rows, "section label"), labels=labels, notices=(*table.notices, notice))


def _without_footnotes(grid: Grid, rows: Ints, headings: int, layout: Layout) -> tuple[Ints, tuple[Notice, ...]]:
    end = len(rows)
    while end and _is_footnote([cell for cell in grid.row(rows[end - 1]) if cell], headings, layout):
        end -= 1
    notes = [f"row {row + 1} ({shown(grid.row(row))[:60]})" for row in rows[end:]]
    return rows[:end], (
        Notice("footnote", f"Taken for a footnote and not loaded: {name_some(notes)}."),
    ) if notes else ()


def _is_footnote(cells: list[Cell], headings: int, layout: Layout) -> bool:
    """Prose at the foot. Anything with a figure of its own, and no note's mark, stays to be checked as data."""
    first = cells[0]
    if is_missing_value(first) and any(map(looks_like_date, cells)):
        return False  # `#N/A` under a series that has ended, beside one that has not
    if not isinstance(first, str) or layout.is_data(first) or not any(map(str.isalpha, first)):
        return len(cells) == 1 and not key_of(first)  # a ruled line
    if _NOTE_MARK.match(first) or first.endswith(":"):
        return len(cells) <= max(headings // 2, 3) and not (len(cells) == headings > 2)
    is_prose = " " in first or first.isalpha()
    return is_prose and len(cells) <= max(headings // 3, 1) and not any(map(looks_like_number, cells))


def _repeats_header(table: Table) -> Flags:
    same = np.ones(len(table), np.bool_)
    for heading, column in zip(table.headings, table.columns, strict=True):
        if same.any():
            same &= column.where(cell == heading for cell in column.cells)
    return same


def _without_totals(table: Table) -> Table:
    rows = list(_total_rows(table))
    if not rows:
        return table
    notice = Notice(
        "total_row", f"Taken for a total and not loaded: {name_some(f'row {table.file_rows[r]}' for r in rows)}."
    )
    rest = table.without(np.isin(np.arange(len(table)), rows), TOTAL_ROW)
    return replace(rest, totals=[table.row(row) for row in rows], notices=(*table.notices, notice))


def _total_rows(table: Table) -> Iterator[int]:
    """A row that says Total, and holds nothing else but figures: a bond issued by Total also has a type."""
    if not len(table):
        return
    says_total = np.zeros(len(table), np.bool_)
    for column in table.columns:
        says_total |= column.where(
            isinstance(cell, str) and cell[:1] in "GgSsTtJj合" and bool(_TOTAL.match(cell)) for cell in column.cells
        )
    for row in np.flatnonzero(says_total).tolist():
        label, *others = (cell for cell in table.row(row) if not is_missing_value(cell))
        if _TOTAL.match(text_of(label)) and all(
            looks_like_number(c) or _CURRENCY.fullmatch(text_of(c)) for c in others
        ):
            yield row
