"""Columns of a positions file that are not read, though passing over them would change what the book means."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Flags, Ints, Texts, among
from capital_engine.domain.errors import Notice
from capital_engine.domain.instruments import DEBT, Instruments
from capital_engine.inputs.positions.directions import PAID_OR_RECEIVED, check_direction, kinds_of
from capital_engine.inputs.positions.meanings import RULES, SIZE_RULES, Rule, is_blank
from capital_engine.inputs.positions.quantities import Quantities
from capital_engine.inputs.positions.ratings import parse_rating
from capital_engine.inputs.positions.several_days import check_days, check_ignored_days
from capital_engine.inputs.tables.cells import BadCell, Cell, heading_key, is_missing_text, text_of
from capital_engine.inputs.tables.fields import Field, ignored_positions
from capital_engine.inputs.tables.numbers import parse_number
from capital_engine.inputs.tables.reading import Reading, as_floats
from capital_engine.inputs.toml_text import quoted
from capital_engine.inputs.unread import field_at, unread_fields

_CURRENT_FACE = re.compile("(current|curr?|factored)(face|par|notional)(value|amount|amt)?|sisapokok")
_WAYS_OUT = "In a [formats.NAME] table, {}, or name it under `ignore` to load them as they are"


@dataclass(frozen=True, eq=False)
class RowsAsRead:
    """How each row of the file is understood, by way of the distinct wordings of terms."""

    terms: Instruments  # by wording
    readable: Flags  # by wording
    wording: Ints  # by row
    ids: Texts  # by instrument
    instrument: Ints  # by row
    quantities: Quantities


def check_unread_columns(reading: Reading, located: Mapping[str, int], rows: RowsAsRead, date: dt.date) -> None:
    """Add a fault for each row that such a column contradicts. One that only gives some rows' sign is checked too."""
    table, form, quantities = reading.table, reading.form, rows.quantities
    kind, rules = kinds_of(rows.terms)[rows.wording], RULES if form.quantity_times else (*RULES, *SIZE_RULES)
    read = [place for name, place in located.items() if not name.startswith("negate.")]
    for field in unread_fields(table, read, form):
        _check_rules(reading, field, rows, rules)
        check_days(reading, field, rows.ids, rows.instrument, date)
        _check_direction(reading, field, kind, rows)
        if _CURRENT_FACE.fullmatch(heading_key(field.heading)):
            _check_current_face(reading, field, rows)
        elif "rating" not in located and field.position not in quantities.marked and holds_ratings(field):
            message = (
                f"The column {field.heading!r} is ignored, so its positions are unrated. If it means rating, rename it."
            )
            reading.notices.append(Notice("column_ignored", message))
    # A swap may say `payer` where an option has its call_put, or in a type that the format translates.
    for place in (located[name] for name in ("type", "call_put") if name in located):
        _check_direction(reading, field_at(table, place).only(among(kind, PAID_OR_RECEIVED)), kind, rows)
    for place in sorted(ignored_positions(table, form)):
        check_ignored_days(reading, field_at(table, place), date)


def telling_cells(field: Field) -> list[Cell]:
    """The cells of an unread column that would have some kind of row refused."""
    if _CURRENT_FACE.fullmatch(heading_key(field.heading)):
        return [cell for cell in field.column.cells if not is_blank(cell)]
    rules = [rule for rule in (*RULES, *SIZE_RULES) if rule.covers(field.heading)]
    return [cell for cell in field.column.cells if any(rule.is_said_by(cell) for rule in rules)]


def holds_ratings(field: Field) -> bool:
    """Whether every cell is a rating, and not all could be mere letters."""
    cells = field.column.cells
    if not all(is_missing_text(cell) or _is_rating(cell) for cell in cells):
        return False
    return any(len(text_of(cell)) > 1 and not is_missing_text(cell) for cell in cells)


def _check_rules(reading: Reading, field: Field, rows: RowsAsRead, rules: Sequence[Rule]) -> None:
    column, refused = field.column, np.zeros(len(field.file_rows), np.bool_)
    for rule in (rule for rule in rules if rule.covers(field.heading)):
        said = np.flatnonzero(column.where(map(rule.is_said_by, column.cells)) & rows.readable[rows.wording] & ~refused)
        # Each distinct pair of terms and cell is judged once.
        pairs, pair = np.unique(rows.wording[said] * len(column.cells) + column.codes[said], return_inverse=True)
        wordings, codes = np.divmod(pairs, len(column.cells))
        wrong = np.zeros_like(refused)
        wrong[said] = rule.contradicts([column.cells[code] for code in codes.tolist()], rows.terms.take(wordings))[pair]
        ways_out = _WAYS_OUT.format(rule.way_out.format(heading=quoted(field.heading)))
        field.fault(wrong, f"{rule.problem}. {ways_out}", reading.faults)
        refused |= wrong


def _check_direction(reading: Reading, field: Field, kind: Texts, rows: RowsAsRead) -> None:
    marked = None if field.position is None else rows.quantities.marked.get(field.position)
    check_direction(field, kind, rows.quantities.signed, marked, reading.faults)


def _check_current_face(reading: Reading, field: Field, rows: RowsAsRead) -> None:
    """A current face that differs from the quantity is a pool factor by another name."""
    faces = np.full(len(field.column.cells), np.nan)
    for place, cell in enumerate(field.column.cells):
        with suppress(BadCell):
            faces[place] = float(parse_number(cell, reading.read_as.get("decimal", "."), allow_percent=False))
    face = np.abs(faces[field.column.codes]) * float(reading.form.scale or 1)
    quantity = np.abs(as_floats(rows.quantities.sized).values)
    outstanding = quantity * np.nan_to_num(rows.terms.factor, nan=1)[rows.wording]
    is_nominal = among(rows.terms.type, DEBT) & (rows.terms.type != "linker")
    differs = (np.abs(face - outstanding) > 1e-4 * quantity) & is_nominal[rows.wording]
    ways_out = _WAYS_OUT.format("map the column, `exclude` such rows")
    problem = f"is not what is read as outstanding: the quantity, times any factor. {ways_out}"
    field.fault(differs, problem, reading.faults)


def _is_rating(cell: Cell) -> bool:
    try:
        return bool(parse_rating(cell))
    except BadCell:
        return False
