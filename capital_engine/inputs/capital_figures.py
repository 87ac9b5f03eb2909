"""Reading a capital file: `item,amount,label,entity`."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from capital_engine.domain.capital import CAPITAL_ITEMS, OTHER_MARKET_CHARGE, CapitalFigures, CapitalItem
from capital_engine.domain.columns import group_rows
from capital_engine.domain.errors import Refusal
from capital_engine.domain.provenance import FileReport
from capital_engine.inputs.entities import OTHER_HEADINGS, read_entities
from capital_engine.inputs.tables.cells import key_of
from capital_engine.inputs.tables.fields import Vocabulary, apply_exclusions, field_of, find_header_by_names, locate
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.layout import Layout
from capital_engine.inputs.tables.reading import Reading, as_floats
from capital_engine.inputs.tables.table import read_table
from capital_engine.inputs.tables.words import one_of, parse_text

VOCABULARY: Vocabulary = {
    "item": ("Pos", "Komponen"),
    "amount": ("Jumlah", "Nilai"),
    "label": ("Keterangan",),
    "entity": OTHER_HEADINGS,
}
_ITEM_KEYS = {key_of(item) for item in CAPITAL_ITEMS}


@dataclass(frozen=True)
class CapitalFile:
    figures: CapitalFigures
    report: FileReport


def read_capital(path: Path, date: dt.date, form: FileFormat, companies: Collection[str] = ()) -> CapitalFile:
    """The capital figures for `date`, in units of the reporting currency, from a file of items and amounts."""
    layout = Layout(
        find_header_by_names(VOCABULARY, form, 2),
        "the columns item and amount",
        lambda cell: key_of(cell) in _ITEM_KEYS,
    )
    table = read_table(path, layout, form)
    located = locate(table, VOCABULARY, form)
    if not {"item", "amount"} <= set(located):
        raise Refusal("bad_columns", f"{table.name} needs the columns item and amount.")
    reading = Reading(apply_exclusions(table, located, form), form)
    faults = reading.faults
    item_field, amount_field, label_field, entity_field = (
        field_of(reading.table, name, located.get(name), form) for name in VOCABULARY
    )

    item, amount = item_field.parse(one_of(CAPITAL_ITEMS), faults), reading.amounts(amount_field)
    label = label_field.parse(parse_text, faults)
    entity = read_entities(entity_field, faults, companies, required=False)
    if not companies and len(set(entity.tolist())) == 1:  # a bank on its own, whatever its file calls it
        entity = np.full_like(entity, "")
    item_field.require(item, faults)
    amount_field.require(amount, faults, purpose="; write 0 for nothing")
    # CET1 alone can be negative. Deductions written as a negative would be added to capital.
    negative = (as_floats(amount).values < 0) & (item.values != "cet1")
    amount_field.fault(negative, "is below zero; deductions too are written as positive amounts", faults)
    repeated = np.ones(len(item.values), np.bool_)
    repeated[group_rows(entity, item.values)[0]] = False
    item_field.fault(repeated & item.given & (item.values != OTHER_MARKET_CHARGE), "is given twice", faults)
    faults.refuse_if_any()

    rows = zip(item.values, amount.values, label.values, reading.table.file_rows.tolist(), entity, strict=True)
    items = (CapitalItem(name, Decimal(text), note, row, whose or None) for name, text, note, row, whose in rows)
    figures = CapitalFigures(date, tuple(items))
    for own in filter(None, map(figures.of, figures.scopes)):
        _check_set(own, reading)
    return CapitalFile(figures, reading.report(len(figures.items), located))


def _check_set(figures: CapitalFigures, reading: Reading) -> None:
    """The group's rows, or one company's."""
    given, [entity] = {each.item for each in figures.items}, figures.scopes
    whose = f" for {entity}" if entity else ""
    if "cet1" not in given:
        reading.faults.of_file(f"there is no cet1 row{whose}, and a ratio without it would be wrong")
    if figures.amount("trading_book_credit_rwa") > figures.amount("credit_rwa"):
        reading.faults.of_file(f"trading_book_credit_rwa{whose} is a part of credit_rwa, and cannot be larger")
    reading.notices += figures.notices()
