"""A row's quantity, where a format takes its sign or its size from other columns."""

import decimal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.columns import Flags, Texts, among, texts
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import FUTURES, WITH_UNDERLYING
from capital_engine.inputs.tables.cells import Cell, cell_of, text_of
from capital_engine.inputs.tables.fields import Field, Parsed, field_of, positions_of
from capital_engine.inputs.tables.file_format import Scalar
from capital_engine.inputs.tables.reading import Reading, as_floats
from capital_engine.inputs.tables.units import scale_word
from capital_engine.inputs.tables.words import parse_text
from capital_engine.inputs.unread import field_at

_TRADED_IN_CONTRACTS = (*FUTURES, *WITH_UNDERLYING)


@dataclass(frozen=True, eq=False)
class Quantities:
    """By row, as decimal text."""

    written: Parsed  # in the quantity's own column, times the format's `scale`
    sized: Parsed  # and times any `quantity_times`
    signed: Texts  # and reversed by any `negate`: what the bank holds
    is_reversed: Flags
    marked: Mapping[int, Flags]  # by the place of each column of `negate`: the rows that it reverses
    columns: Mapping[str, int]  # the places of the columns that the format's keys name


def read_quantities(reading: Reading, field: Field, located: Mapping[str, int], kind: Texts) -> Quantities:
    """`kind` is each row's type. Each column of `negate` reverses a row once, so two of them cancel."""
    form, columns, marked = reading.form, {}, {}
    sized = written = reading.amounts(field)
    field.require(written, reading.faults)
    if form.quantity_times:
        size_field = _column_named(reading, "quantity_times", form.quantity_times)
        sized = replace(written, values=_products(written.values, _sizes(reading, size_field, kind)))
        columns["quantity_times"] = size_field.position

    is_reversed = np.zeros(len(kind), np.bool_)
    for name, words in form.negate.items():
        is_ours = name in located or name in form.defaults
        by = (
            field_of(reading.table, name, located.get(name), form)
            if is_ours
            else _column_named(reading, "negate", name)
        )
        rows = _rows_marked(reading, by, words, kind)
        is_reversed ^= rows
        if by.position is not None:
            columns[f"negate.{name}"], marked[by.position] = by.position, rows
        # Most systems sign an FRA the other way round, so reversing that whole type is no cause for doubt.
        is_doubtful = rows & (written.values.astype("U1") == "-") & ~((kind == "fra") & (name == "type"))
        message = f"A negative quantity is reversed by {by.label}; if the file's signs are right, drop `negate`"
        reading.warn("negative_reversed", message, field.file_rows[is_doubtful])

    signed = sized.values.copy()
    signed[is_reversed] = texts([_reversed(amount) for amount in signed[is_reversed].tolist()])
    places = {key: place for key, place in columns.items() if place is not None}
    return Quantities(written, sized, signed, is_reversed, marked, places)


def _column_named(reading: Reading, key: str, heading: str) -> Field:
    table = reading.table
    if len(places := positions_of(table, heading)) != 1:
        message = f"The format's `{key}` names {heading!r}, and {table.name} has {len(places) or 'no'} such columns."
        raise Refusal("bad_columns", message)
    return field_at(table, places[0])


def _sizes(reading: Reading, field: Field, kind: Texts) -> Texts:
    """A mixed book leaves the cell empty for its bonds and cash. Anywhere else an empty one is a size that was lost."""
    size = reading.numbers(field)
    is_needed = among(kind, {*_TRADED_IN_CONTRACTS, *kind[size.given].tolist()})
    field.require(size, reading.faults, is_needed, " to multiply the quantity by; write 1 if that is in units already")
    field.fault(as_floats(size).values <= 0, "is not above zero, so it is no contract's size", reading.faults)
    if word := scale_word(field.heading):
        reading.faults.of_file(f"column {field.label}: its heading says {word!r}; give each size in units")
    return size.values


def _rows_marked(reading: Reading, field: Field, words: Sequence[Scalar], kind: Texts) -> Flags:
    """A word counts as the file has it, or as the format's `values` translate it."""
    wanted = {_folded(cell_of(word)) for word in words}
    columns = [field.column, *([] if field.position is None else [reading.table.columns[field.position]])]
    rows: Flags = np.logical_or.reduce([each.where(_folded(c) in wanted for c in each.cells) for each in columns])
    # Where rows of a type say which way they go even when they are not reversed, an empty cell says neither.
    said = field.parse(parse_text, reading.faults)
    is_needed = among(kind, set(kind[said.given & ~rows].tolist())) & ~rows
    field.require(said, reading.faults, is_needed, " to tell the sign, as other rows of this type have one")
    return rows


def _folded(cell: Cell) -> str:
    return " ".join(text_of(cell).strip("'\"").casefold().split())


def _products(amounts: Texts, sizes: Texts) -> Texts:
    products, rows = amounts.copy(), (amounts != "") & (sizes != "")
    with decimal.localcontext(prec=decimal.MAX_PREC):
        pairs = zip(map(decimal.Decimal, amounts[rows]), map(decimal.Decimal, sizes[rows]), strict=True)
        products[rows] = texts([format((amount * size).normalize(), "f") for amount, size in pairs])
    return products


def _reversed(amount: str) -> str:
    is_nothing = not amount.strip("0.")
    return amount.removeprefix("-") if amount.startswith("-") or is_nothing else f"-{amount}"
