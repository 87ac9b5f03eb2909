"""Five tables of a result, stored as one row an instrument.

Each of the five is a view, which works out what the row leaves out. It is sealed, and read back, as the view shows it.
A row that the view could not give back exactly, such as a swap's second leg, is stored in full beneath it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from capital_engine.calculation.allocation import MarginalCharges
from capital_engine.domain.columns import Columns, Flags, Floats, Ints, among, group_rows, is_blank, is_given
from capital_engine.internal_model.attribution import PositionRisk
from capital_engine.pricing.position_values import PositionValues
from capital_engine.standardised.slotting import LadderLegs
from capital_engine.standardised.specific_risk import SpecificCharges
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.entries import Entry

VIEW_OF: dict[Any, sa.Table] = {
    PositionValues: schema.run_positions,
    PositionRisk: schema.run_position_var,
    MarginalCharges: schema.run_marginal_charges,
    SpecificCharges: schema.run_specific_risk,
    LadderLegs: schema.run_ladder_legs,
}
_NO_LINE = -1


class _Part(NamedTuple):
    """What one table puts in the instruments' rows."""

    lines: Ints  # by instrument: the line of the table that its row holds, or `_NO_LINE`
    figures: rows.Arrays  # by instrument


def add_instrument_rows(entry: Entry, tables: Mapping[type, Any], book_load: int) -> None:
    """`tables` has those of `VIEW_OF` that the result has."""
    every = {kind: tables[kind] if kind in tables else kind.empty() for kind in VIEW_OF}
    values, charges, legs = every[PositionValues], every[SpecificCharges], every[LadderLegs]
    own = _plain_part(values, ~np.isnan(values.quantity), len(values))
    quantity, market_value = own.figures["quantity"], own.figures["market_value"]
    parts = {
        PositionValues: own,
        PositionRisk: _var_part(every[PositionRisk], quantity),
        MarginalCharges: _marginal_part(every[MarginalCharges], len(values)),
        SpecificCharges: _specific_part(charges, market_value),
        LadderLegs: _ladder_part(legs, market_value),
    }
    slot, slots = _slots(charges, parts[SpecificCharges].lines, legs, parts[LadderLegs].lines)
    figures = {name: array for part in parts.values() for name, array in part.figures.items() if not _is_null(array)}
    # A company's run numbers only its own instruments, so it cannot take their ids from the book.
    if not rows.is_sealed_as(entry.connection, schema.instruments, book_load, "id", values.id):
        figures["id"] = values.id
    entry.add_arrays(schema.run_instruments, figures | {"slot": slot})
    entry.add(schema.run_slots, slots)
    for kind, (lines, _) in parts.items():
        is_in_full = np.ones(len(every[kind]), np.bool_)
        is_in_full[lines[lines != _NO_LINE]] = False
        entry.add_to_view(VIEW_OF[kind], every[kind], is_in_full)


def _plain_part(table: Columns, is_shown: Flags, count: int) -> _Part:
    """Of a table of one row an instrument. A row with a figure that has no column, such as a delta, does not fit."""
    figures = {name: array for name, array in table.arrays().items() if name != "id"}
    rare = [is_given(array) for name, array in figures.items() if name not in schema.run_instruments.c]
    lines = _first_lines(np.arange(len(table)), is_shown & ~np.logical_or.reduce(rare), count)
    return _Part(lines, {name: _at(array, lines) for name, array in figures.items()})


def _var_part(risk: PositionRisk, quantity: Floats) -> _Part:
    """The view multiplies for the component. PostgreSQL refuses a product that overflows or underflows."""
    fits = np.zeros(len(risk), np.bool_)
    if len(risk) == len(quantity):
        with np.errstate(all="ignore"):
            product = risk.marginal_var * quantity
        is_in_range = np.isfinite(product) & ((product != 0) | (risk.marginal_var == 0) | (quantity == 0))
        fits = is_in_range & (product == risk.component_var) & ~np.isnan(risk.standalone_var)
    lines = _first_lines(np.arange(len(risk)), fits, len(quantity))
    kept = ("standalone_var", "marginal_var", "marginal_stressed_var")
    return _Part(lines, {name: _at(getattr(risk, name), lines) for name in kept})


def _marginal_part(charges: MarginalCharges, count: int) -> _Part:
    """The view shows the instruments that have any figure."""
    return _plain_part(charges, np.logical_or.reduce([is_given(each) for each in charges.arrays().values()]), count)


def _specific_part(charges: SpecificCharges, market_value: Floats) -> _Part:
    # A slot's text is escaped where a database could not hold it, and a bank's own rulebook names the categories.
    unchanged = [name for name in set(charges.category.tolist()) if rows.storable(name) == name]
    fits = among(charges.category, unchanged) & _are_given(charges.rate_pct, charges.net_value, charges.charge)
    lines = _first_lines(charges.instrument, fits, len(market_value))
    net_value = _unless_equal(_at(charges.net_value, lines), market_value)
    return _Part(
        lines, {"specific_offset": _offsets(lines), "net_value": net_value, "charge": _at(charges.charge, lines)}
    )


def _ladder_part(legs: LadderLegs, market_value: Floats) -> _Part:
    lines = _first_lines(legs.instrument, _are_given(legs.amount, legs.weighted), len(market_value))
    amount = _unless_equal(_at(legs.amount, lines), market_value)
    return _Part(lines, {"leg_offset": _offsets(lines), "amount": amount, "weighted": _at(legs.weighted, lines)})


def _slots(
    charges: SpecificCharges, specific_lines: Ints, legs: LadderLegs, leg_lines: Ints
) -> tuple[Ints, list[dict[str, Any]]]:
    """By instrument, its slot; and the slots, each a category and rate with a place in the ladder."""
    sides = ((charges, specific_lines, ("category", "rate_pct")), (legs, leg_lines, ("leg", "currency", "band")))
    keys = []
    for table, lines, names in sides:
        _, kind = group_rows(*(getattr(table, name) for name in names))
        keys.append(np.append(kind, _NO_LINE)[lines])
    examples, slot = group_rows(*keys)
    return slot, [
        {
            name: None if lines[example] == _NO_LINE else getattr(table, name)[lines[example]]
            for table, lines, names in sides
            for name in names
        }
        for example in examples
    ]


def _first_lines(instrument: Ints, fits: Flags, count: int) -> Ints:
    """By each of `count` instruments, the first of its rows that fits."""
    candidates = np.flatnonzero(fits & (instrument >= 0) & (instrument < count))
    instruments, first = np.unique(instrument[candidates], return_index=True)
    lines = np.full(count, _NO_LINE)
    lines[instruments] = candidates[first]
    return lines


def _are_given(*figures: Floats) -> Flags:
    """A row that lacks one is left for the table in full to refuse."""
    return np.asarray(~np.isnan(figures).any(axis=0))


def _offsets(lines: Ints) -> Ints:
    """From each instrument's own line. They are mostly zero, which takes no room."""
    return np.where(lines == _NO_LINE, 0, lines - np.arange(len(lines)))


def _at(column: NDArray[Any], lines: Ints) -> NDArray[Any]:
    return np.append(column, np.array([None], column.dtype))[lines]  # `_NO_LINE` picks the blank


def _unless_equal(figures: Floats, usual: Floats) -> Floats:
    return np.where(figures == usual, np.nan, figures)


def _is_null(array: NDArray[Any]) -> bool:
    return array.dtype.kind != "i" and is_blank(array)
