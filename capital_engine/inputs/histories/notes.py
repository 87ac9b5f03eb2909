"""A publisher's rows of notes, above or below its quotes. They are left out, but a unit that they give is heeded."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from capital_engine.domain.currencies import is_currency_code
from capital_engine.domain.errors import Notice, name_some
from capital_engine.inputs.histories.tenor_wording import unit_labelled
from capital_engine.inputs.tables.cells import Cell, is_missing_value, key_of, text_of
from capital_engine.inputs.tables.dates import looks_like_date
from capital_engine.inputs.tables.fields import field_of, ignored_positions
from capital_engine.inputs.tables.layout import Rows
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.reading import Reading
from capital_engine.inputs.tables.table_rows import Table, shown
from capital_engine.inputs.tables.units import scale_word

_UNIT = r"units?|unités?|unidad(?:es)?|einheit|satuan"
_MULTIPLIER = r"multiplier|mult|magnitude|dimension|scale|exponente?"
_OTHER_NOTES = (
    r"sources?|quelle|fuente|sumber|notes?|notas?|comments?|kommentar|frequency|fréquence|frecuencia|méthode|method"
    r"|decimals|dezimalstellen|format|updated?|currency|devise|category|kategorie"
)
_UNIT_LABEL, _MULTIPLIER_LABEL, _NOTE_LABEL = (
    re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])", re.IGNORECASE)
    for words in (_UNIT, _MULTIPLIER, f"{_UNIT}|{_MULTIPLIER}|{_OTHER_NOTES}")
)
# A multiplier of one, in words, as a factor or as a power of ten.
_TIMES_ONE = re.compile(rf"(?:one|eins|{_UNIT})?[01]?")
_BASIS_POINTS = re.compile(r"bps?|basis ?(?:points?|punkte)|points de base|puntos básicos", re.IGNORECASE)
_NAMED_CURRENCY = re.compile(r"\D+\(([A-Z]{3})\)")
_WORDS_OF_A_UNIT = 4  # more is prose, which may speak of millions without scaling anything


def is_labelled_as_a_note(row: Sequence[Cell]) -> bool:
    """Whether its first cell says that it gives a unit, a source or the like, and so cannot be the header."""
    return bool(row) and bool(_NOTE_LABEL.search(text_of(row[0])))


def without_notes(table: Table, date_column: int) -> tuple[Table, Rows]:
    """The table from its first date to its last, and the notes that stood between the header and the first."""
    if unit_labelled(table.headings[date_column]):
        table = _without_leftovers(table)
    count = len(table)
    leading = list(takewhile(lambda row: _is_note(table.row(row), date_column), range(count)))
    if len(leading) == count:
        return table, []  # there is no date at all, which is a fault of each row
    trailing = list(takewhile(lambda row: _is_closing_note(table.row(row), date_column), reversed(range(count))))
    if not (rows := [*leading, *reversed(trailing)]):
        return table, []
    notes = [table.row(row) for row in leading]
    listed = name_some(f"row {table.file_rows[row]} ({shown(table.row(row))[:60]})" for row in rows)
    notice = Notice("footnote", f"Taken for a note and not loaded: {listed}.")
    units = [
        " ".join(filter(None, [*table.units[place : place + 1], *_units_said(notes, date_column, place)]))
        for place in range(len(table.columns))
    ]
    rest = table.without(np.isin(np.arange(count), rows), "note")
    return replace(rest, units=units, notices=(*table.notices, notice)), notes


def check_multipliers(reading: Reading) -> None:
    """An SDMX file, such as Norges Bank's, gives each row's power of ten in `UNIT_MULT`: 2 for a rate per hundred."""
    table, form = reading.table, reading.form
    for place, heading in enumerate(table.headings):
        if key_of(heading) == "unitmult" and place not in ignored_positions(table, form):
            field = field_of(table, heading, place, form)
            if form.scale is None or len(field.column.cells) > 1:
                field.fault(
                    field.column.where(text_of(cell) not in ("", "0") for cell in field.column.cells),
                    "is a power of ten that the quote is scaled by; load the rows of each power on their own, with "
                    "`exclude` and `scale` in a [formats.NAME] table",
                    reading.faults,
                )


def _is_note(row: Sequence[Cell], date_column: int) -> bool:
    """Words where the date is due. A row that may hold a quote stays, to be checked as data."""
    label = text_of(row[date_column])
    numbers = [text_of(cell) for cell in row if looks_like_number(cell)]
    if is_missing_value(label):
        is_words = not numbers and not any(map(looks_like_date, row))
        return is_words and any(isinstance(cell, str) and not is_missing_value(cell) for cell in row)
    if not isinstance(row[date_column], str) or not any(map(str.isalpha, label)) or any(map(str.isdigit, label)):
        return False
    # `Decimals,2` and `last update,2024-12-31` are notes. `#REF!,100` has lost its date.
    if label.startswith("#") or (numbers and any(map(looks_like_date, row))):
        return False
    is_labelled = label.endswith(":") or bool(_NOTE_LABEL.search(label))
    return is_labelled or not numbers or (" " in label and all(map(str.isdigit, numbers)))


def _is_closing_note(row: Sequence[Cell], date_column: int) -> bool:
    return bool(_NOTE_LABEL.search(text_of(row[date_column]))) and not any(map(_is_figure, row))


def _units_said(notes: Rows, date_column: int, place: int) -> Iterable[str]:
    """What the notes say of one column's unit, for the same check as a row of units gets."""
    for note in notes:
        label, said = text_of(note[date_column]), text_of(note[place])
        if place == date_column or is_missing_value(said):
            continue
        if _MULTIPLIER_LABEL.search(label):
            yield "" if _TIMES_ONE.fullmatch(key_of(said)) else f"multiplier {said}"
        elif _UNIT_LABEL.search(label):
            named = _NAMED_CURRENCY.fullmatch(said)
            yield named[1] if named and is_currency_code(named[1]) and not scale_word(said) else said
        elif len(said.split()) <= _WORDS_OF_A_UNIT and (scale_word(said) or _BASIS_POINTS.fullmatch(said)):
            yield said


def _without_leftovers(table: Table) -> Table:
    """A workbook's leftovers, such as `Refresh`, between a labelled header and the first date. They hold no figure."""
    has_data = np.zeros(len(table), np.bool_)
    for column in table.columns:
        has_data |= column.where(map(_is_figure, column.cells))
    return table.without(np.cumsum(has_data) == 0, "no quote")


def _is_figure(cell: Cell) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)
