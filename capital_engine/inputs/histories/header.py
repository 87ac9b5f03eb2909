"""Which row of a history file is its header, among its titles and a publisher's rows of notes."""

from collections.abc import Sequence
from functools import partial

from capital_engine.inputs.histories.notes import is_labelled_as_a_note
from capital_engine.inputs.histories.tenor_wording import unit_labelled
from capital_engine.inputs.tables.cells import Cell, heading_key, key_of, text_of
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.layout import Header, Layout, Rows
from capital_engine.inputs.tables.numbers import looks_like_number

DATE_HEADINGS = (
    "Dates",
    "Tanggal",
    "Tgl",
    "基準日",
    "日付",
    "observation_date",
    "time period",
    "datetime",
    "as of date",
    "trade date",
)
DATE_KEYS = frozenset({"date", *map(key_of, DATE_HEADINGS)})
_EXPECTED = "a date column; a heading other than Date or Tanggal needs columns.date in a [formats.NAME] table"
_NAMED_SCORE = 1000  # a header that names its dates beats any that does not

_Row = Sequence[Cell]


def history_layout(form: FileFormat) -> Layout:
    return Layout(partial(_find_header, form=form), _EXPECTED, looks_like_date)


def _find_header(rows: Rows, form: FileFormat) -> Header | None:
    """The row that heads a column of dates. A title may hold a date, or the word, but not both in a column."""
    date_keys = frozenset({heading_key(form.columns["date"])}) if "date" in form.columns else DATE_KEYS
    filled = [(index, row) for index, row in enumerate(rows) if any(row)]
    named = [
        (index, row, place)
        for index, row in filled
        for place, cell in enumerate(row)
        if cell and _heads_dates(cell, row, date_keys) and len(row) > 1 and not any(map(looks_like_date, row))
    ]
    # Of `months:` over `years:`, the lower row is the header.
    named = [each for each in named if not _is_over_a_label(rows, each[0], each[2])]
    for index, row, place in named:
        below = [other[place] for later, other in filled if later > index and place < len(other)][:3]
        if any(looks_like_date(cell, or_serial=True) for cell in below):
            return Header(index, _NAMED_SCORE + sum(map(bool, row)))
    start = _first_row_of_quotes([row for _, row in filled])
    if start is None:
        return Header(named[0][0], 1) if named else None
    figures = _columns_of_figures([row for _, row in filled[start:]])
    header = _among_notes(dict(filled[:start]), figures, [index for index, _, _ in named], form)
    return None if header is None else Header(header, sum(map(bool, rows[header])))


def _first_row_of_quotes(rows: Rows) -> int | None:
    """A row that starts with a date, or has one under no heading. The first days may have no figure."""
    dated = [looks_like_date(next(cell for cell in row if cell)) for row in rows]
    for index, row in enumerate(rows):
        if dated[index] and any(map(looks_like_number, row[1:])) and index:
            while index and dated[index - 1]:
                index -= 1
            return index
    for index, row in enumerate(rows[1:-1], start=1):
        for over, cell, under in zip(rows[index - 1], row, rows[index + 1], strict=False):
            is_dated = not over and looks_like_date(cell) and looks_like_date(under)
            if is_dated and any(map(looks_like_number, row)) and sum(map(bool, rows[index - 1])) > 1:
                return index
    return None


def _columns_of_figures(rows: Rows) -> set[int]:
    return {
        place for row in rows for place, cell in enumerate(row) if looks_like_number(cell) and not looks_like_date(cell)
    }


def _among_notes(above: dict[int, _Row], figures: set[int], named: list[int], form: FileFormat) -> int | None:
    """Of the rows above the quotes, the one that tells the series apart.

    That is the one whose headings the format uses, or that names the dates. Otherwise it is the last row, unless that
    is a note, and then the first: a publisher names its series before it describes them.
    """
    stated = {key_of(heading) for heading in (*form.tenors, *form.columns.values())}
    undated = [index for index, row in above.items() if not any(map(looks_like_date, row))]
    unlabelled = [index for index in undated if not is_labelled_as_a_note(above[index])]
    last = max(above, default=None)
    telling = [index for index in unlabelled if _tells_apart(above[index], figures)]
    preferred = [
        *(index for index in reversed(telling) if stated & {key_of(cell) for cell in above[index] if cell}),
        *(index for index in named if index in above and _tells_apart(above[index], figures)),
        *(index for index in telling if index == last),
        *telling,
    ]
    if preferred:
        return preferred[0]
    # No row heads every column, as when the names stand over the dates.
    wide = [index for index in unlabelled if sum(map(bool, above[index])) > 1]
    return wide[-1] if wide and last not in unlabelled else last if last in undated else None


def _tells_apart(row: _Row, figures: set[int]) -> bool:
    headings = [row[place] if place < len(row) else "" for place in figures]
    return all(headings) and len(set(headings)) == len(headings)


def _heads_dates(cell: Cell, row: _Row, date_keys: frozenset[str]) -> bool:
    """The Bank of England heads its dates `years:`, for the bare numbers beside it."""
    if heading_key(cell) in date_keys:
        return True
    is_first = cell == next(filter(None, row))
    return is_first and unit_labelled(text_of(cell)) is not None and any(map(looks_like_number, row))


def _is_over_a_label(rows: Rows, index: int, place: int) -> bool:
    pair = [row[place] for row in rows[index : index + 2] if place < len(row)]
    return len(pair) == 2 and all(unit_labelled(text_of(cell)) for cell in pair)
