"""Reading a positions file: the whole book on one date."""

import datetime as dt
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Flags, Ints, Texts, repeated
from capital_engine.domain.companies import LoadedBook
from capital_engine.domain.currencies import is_currency_code
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import FileReport
from capital_engine.domain.set_aside import set_aside_notices
from capital_engine.inputs.entities import read_entities
from capital_engine.inputs.positions.checks import check_terms
from capital_engine.inputs.positions.columns import ALWAYS_REQUIRED, VOCABULARY
from capital_engine.inputs.positions.frequencies import frequency_column
from capital_engine.inputs.positions.indexation import with_index_ratios
from capital_engine.inputs.positions.money_market import warn_of_doubtful_signs
from capital_engine.inputs.positions.netting import one_row_an_id
from capital_engine.inputs.positions.quantities import Quantities, read_quantities
from capital_engine.inputs.positions.setting_aside import read_without_faulty_rows
from capital_engine.inputs.positions.stated_figures import checked_columns, with_stated_figures
from capital_engine.inputs.positions.terms import read_terms
from capital_engine.inputs.positions.unread_columns import RowsAsRead, check_unread_columns
from capital_engine.inputs.tables.cells import BadCell, Cell
from capital_engine.inputs.tables.fields import (
    Field,
    Vocabulary,
    apply_exclusions,
    field_of,
    find_header_by_names,
    locate,
    misspelt_headings,
)
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.layout import Layout
from capital_engine.inputs.tables.numbers import parse_number
from capital_engine.inputs.tables.reading import Reading
from capital_engine.inputs.tables.table import TOTAL_ROW, Table, read_table
from capital_engine.inputs.tables.words import parse_text
from capital_engine.inputs.unread import report_with_unread, unread_fields

_NO_POSITIONS = {"section label", "row of units", "repeated header", "repeated title"}
_OF_TRADES = {**VOCABULARY, "group": ("trade", "package")}
_DIRTY = re.compile(r"dirty|kotor", re.IGNORECASE)
_CURRENCY_SIGNS = {"Rp": "IDR", "US$": "USD", "€": "EUR", "£": "GBP"}
_CURRENCY = re.compile(r"US\$|[€£]|(?<![A-Za-z])(?:Rp|[A-Z]{3})(?![A-Za-z])")


@dataclass(frozen=True, eq=False, kw_only=True)
class PositionsFile(LoadedBook):
    report: FileReport
    groups: Texts | None = None  # by row, in a file of trades


# What the settings have against some instruments: the column, those rows, and the problem.
Objections = Callable[[Instruments], Iterable[tuple[str, Flags, str]]]


def read_positions(
    path: Path,
    date: dt.date,
    form: FileFormat,
    *,
    may_be_empty: bool = False,
    held: Instruments | None = None,
    set_aside: int = 0,
    objections: Objections = lambda terms: (),
    companies: Collection[str] = (),
    needs_company: bool = True,
) -> PositionsFile:
    """The book held on `date`. A file with a header and no rows is refused, unless it `may_be_empty`.

    With the instruments that are `held`, it is a file of trades to add to them, which may come in groups. Up to
    `set_aside` faulty rows are left out. With `companies`, a row may name no other, and must name one if it
    `needs_company`.
    """
    vocabulary, required = (VOCABULARY, ALWAYS_REQUIRED) if held is None else (_OF_TRADES, ("id", "quantity"))
    expected = (
        "columns such as id, type, currency and quantity; other headings need `columns` in a [formats.NAME] table"
    )
    table = read_table(path, Layout(find_header_by_names(vocabulary, form, 2), expected, lambda cell: False), form)
    located = _locate(table, vocabulary, form)
    if absent := [name for name in required if name not in located and name not in form.defaults]:
        raise Refusal(
            "bad_columns",
            f"{table.name} has no column for {', '.join(absent)} in its header on row {table.read_as['header_row']}. "
            "Add or rename it, or give it under `columns` or `defaults` in a [formats.NAME] table and use --format.",
        )
    table = apply_exclusions(table, located, form)
    if not len(table):
        _require_flat(table, may_be_empty)

    def read(rows: Table) -> PositionsFile:
        reading = Reading(rows, form, allow_empty=may_be_empty)
        return _read_rows(reading, dict(located), date, held, objections, companies, needs_company)

    file, left_out = read_without_faulty_rows(read, table, located, set_aside)
    report = replace(file.report, notices=(*set_aside_notices(left_out), *file.report.notices))
    return replace(file, report=report, set_aside=left_out, set_aside_allowed=set_aside)


def _read_rows(
    reading: Reading,
    located: dict[str, int],
    date: dt.date,
    held: Instruments | None,
    objections: Objections,
    companies: Collection[str],
    needs_company: bool,
) -> PositionsFile:
    table, form, vocabulary = reading.table, reading.form, VOCABULARY if held is None else _OF_TRADES
    fields = {name: field_of(table, name, located.get(name), form) for name in vocabulary}
    quantity_field, desk_field = fields.pop("quantity"), fields.pop("book")
    uplift_field, type_field = fields.pop("inflation_uplift"), fields["type"]
    groups = None if held is None else fields.pop("group").parse(parse_text, reading.faults).values
    entity = read_entities(fields["entity"], reading.faults, companies, required=needs_company)
    if not companies:
        del fields["entity"]
    located |= checked_columns(reading)

    # A large book repeats each instrument's terms on many rows, so each distinct wording is read once.
    examples, wording = _distinct_rows(fields)
    fields = {name: field.take(examples) for name, field in fields.items()}
    fields.pop("entity", None)
    terms, readable = read_terms(reading, fields, date, held)
    check_terms(reading, fields, terms, readable, date)
    for name, wrong, problem in objections(terms):
        fields[name].fault(wrong & readable, problem, reading.faults)
    marked_by = entity[examples] if companies and held is None else repeated("", len(examples))
    instruments, instrument, prices = one_row_an_id(reading.faults, fields, terms, readable, marked_by)

    quantities = read_quantities(reading, quantity_field, located, terms.type[wording])
    located |= quantities.columns
    warn_of_doubtful_signs(reading, type_field, quantities.signed)
    reading.notices += misspelt_headings(table, vocabulary, located, form)
    desk = desk_field.parse(parse_text, reading.faults)
    instruments = with_index_ratios(reading, uplift_field, instruments, instrument[wording], quantities)
    instruments = with_stated_figures(reading, instruments, instrument[wording], quantities)
    as_read = RowsAsRead(
        terms=terms,
        readable=readable,
        wording=wording,
        ids=instruments.id,
        instrument=instrument[wording],
        quantities=quantities,
    )
    check_unread_columns(reading, located, as_read, date)
    _check_price_heading(reading, fields["price"], terms)
    reading.faults.refuse_if_any()
    _note_what_is_left_out(reading, quantity_field, quantities)
    rows = PositionRows(reading.table.file_rows, as_read.instrument, quantities.signed, desk.values, entity)
    return PositionsFile(
        instruments, rows, prices, report=report_with_unread(reading, len(rows), located), groups=groups
    )


def _locate(table: Table, vocabulary: Vocabulary, form: FileFormat) -> dict[str, int]:
    """A contract's size is not also a term, though it may be headed `Size` or `Factor`."""
    sizes = (form.quantity_times,) if form.quantity_times else ()
    located = locate(table, vocabulary, form.model_copy(update={"ignore": (*form.ignore, *sizes)}))
    if "frequency" not in located:
        place = frequency_column(unread_fields(table, located.values(), form))
        located |= {} if place is None else {"frequency": place}
    return located


def _require_flat(table: Table, may_be_empty: bool) -> None:
    """An export that failed looks just like a book with nothing in it."""
    if not may_be_empty:
        reasons = name_some(dict.fromkeys(row.reason for row in table.excluded))
        left_out = f" after {count_of(len(table.excluded), 'row')} left out ({reasons})" if reasons else ""
        raise Refusal(
            "no_rows",
            f"{table.name} has no data rows{left_out}, so nothing was loaded. "
            "If the book is flat, say so with --empty, or with `empty = true` for positions under [batch].",
        )


def _check_price_heading(reading: Reading, field: Field, terms: Instruments) -> None:
    if _DIRTY.search(field.heading):
        reading.faults.of_file(f"column {field.label}: a price must be clean, without accrued interest")
    named = (_CURRENCY_SIGNS.get(word, word) for word in _CURRENCY.findall(field.heading))
    if currency := next(filter(is_currency_code, named), None):
        problem = f"is in {currency} by its heading, and a price is read in its row's own currency"
        field.fault((terms.currency != currency) & ~np.isnan(terms.price), problem, reading.faults)


def _distinct_rows(fields: Mapping[str, Field]) -> tuple[Ints, Ints]:
    """The first row of each distinct combination of cells, in file order, and each row's combination."""
    combined, size = np.zeros(len(fields["id"].file_rows), np.int64), 1
    for field in fields.values():
        if size * len(field.column.cells) >= 2**62:
            distinct, combined = np.unique(combined, return_inverse=True)
            size = len(distinct)
        if len(field.column.cells) > 1:
            combined, size = (combined * len(field.column.cells) + field.column.codes, size * len(field.column.cells))
    _, first, combination = np.unique(combined, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[combination]


def _note_what_is_left_out(reading: Reading, field: Field, quantities: Quantities) -> None:
    table = reading.table
    reasons = {row.reason for row in table.excluded if row.reason != TOTAL_ROW}
    reading.note_rows_left_out()
    if reasons <= _NO_POSITIONS and len(table.totals) == 1 and field.position is not None:
        _compare_with_total(reading, table.totals[0][field.position], quantities)


def _compare_with_total(reading: Reading, cell: Cell, quantities: Quantities) -> None:
    """A total that the rows do not add up to is the one sign that some were lost on the way."""
    try:
        stated = parse_number(cell, reading.read_as.get("decimal", "."), allow_percent=False)
    except BadCell:
        return  # the row totals some other column
    total, written = float(stated) * float(reading.form.scale or 1), quantities.written.values.astype(np.float64)
    found, net = float(written.sum()), float(np.where(quantities.is_reversed, -written, written).sum())
    if not any(math.isclose(total, each, rel_tol=1e-6, abs_tol=0.5) for each in (found, net)):
        message = f"The total row says {total:,.2f}, but the quantities add up to {found:,.2f}. Are rows missing?"
        reading.notices.append(Notice("total_differs", message))
