"""Finding the table in an export that no format describes yet, and what kind of file it is."""

import datetime as dt
from pathlib import Path

from capital_engine.domain.errors import Refusal
from capital_engine.inputs.histories.curve_tenors import TenorNames
from capital_engine.inputs.histories.curves import VOCABULARY as CURVE_VOCABULARY
from capital_engine.inputs.histories.curves import read_curve
from capital_engine.inputs.histories.history_table import read_history_table
from capital_engine.inputs.positions.reader import read_positions
from capital_engine.inputs.suggesting.draft import Draft
from capital_engine.inputs.suggesting.positions import HEADINGS, draft_positions
from capital_engine.inputs.tables import limits
from capital_engine.inputs.tables.cells import Cell, heading_key, is_missing_value, key_of
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.fields import find_header_by_names, locate
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.layout import Header, Layout, Rows
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.table import Table, read_table

_OF_A_BOOK = {key_of(word) for name in ("id", "quantity") for word in HEADINGS[name]}
_FEWEST_KNOWN = 3


def draft_format(path: Path, form: FileFormat, date: dt.date | None) -> Draft:
    """A format for a book or a curve. With the book's `date`, it is also tried."""
    if (history := _history_in(path, form)) is not None:
        return _draft_curve(path, history, form)
    table = read_table(path, Layout(_find_header, "two or more headings", lambda cell: False), form)
    draft = draft_positions(table, form)
    if date and not draft.missing:
        draft.remarks += _trial(path, date, form, draft)
    return draft


def _find_header(rows: Rows) -> Header | None:
    """By the headings that are known; failing that, the first of the fullest rows that hold only words."""
    if known := find_header_by_names(HEADINGS, FileFormat(), _FEWEST_KNOWN)(rows):
        return Header(known.row, known.score + limits.COLUMNS)
    words = [0 if any(map(_is_figure, row)) else sum(map(bool, row)) for row in rows]
    return Header(words.index(max(words)), max(words)) if max(words, default=0) >= 2 else None


def _is_figure(cell: Cell) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)


def _history_in(path: Path, form: FileFormat) -> Table | None:
    """The file's table if it is dates and figures, with at most a tenor and a curve's name in words."""
    try:
        table, located = read_history_table(path, CURVE_VOCABULARY, form)
    except Refusal:
        return None
    if not len(table) or _OF_A_BOOK & set(map(heading_key, table.headings)):
        return None
    others = (cell for place, cell in enumerate(table.row(len(table) - 1)) if place not in located.values())
    return table if all(is_missing_value(cell) or _is_figure(cell) for cell in others) else None


def _draft_curve(path: Path, table: Table, form: FileFormat) -> Draft:
    draft = Draft("curve", remarks=["It is taken for a curve's history, as it has dates and rates."])
    try:
        file = read_curve(path, "curve", form, dt.date.today())
    except Refusal as refusal:
        draft.remarks += ["As it stands, `load curve` refuses it:", *str(refusal).splitlines()]
        is_wide = "tenor" not in locate(table, CURVE_VOCABULARY, form)
        draft.unknown_tenors = [
            heading
            for heading, column in zip(table.headings, table.columns, strict=True)
            if is_wide
            and heading
            and TenorNames.of(form, None).length(heading) is None
            and _holds_rates(list(column.cells))
        ]
    else:
        draft.remarks.append(f"It loads as it is, with the tenors {', '.join(dict.fromkeys(file.quotes.tenor))}.")
        draft.remarks += [f"Warning ({notice.code}): {notice.message}" for notice in file.report.notices]
    return draft


def _holds_rates(cells: list[Cell]) -> bool:
    return any(map(looks_like_number, cells)) and not any(map(looks_like_date, cells))


def _trial(path: Path, date: dt.date, form: FileFormat, draft: Draft) -> list[str]:
    drafted = {"columns": draft.columns, "values": draft.values, "ignore": draft.ignore}
    suggested = form.model_copy(update=drafted | {"exclude": dict.fromkeys(draft.still_checked, ())})
    try:
        report = read_positions(path, date, suggested).report
    except Refusal as refusal:
        return [f"Tried for {date}:", *str(refusal).splitlines()]
    warnings = [f"Warning ({notice.code}): {notice.message}" for notice in report.notices]
    return [f"Tried for {date}: it loads. Rows: {report.rows_loaded:,}.", *warnings]
