"""A day's positions and standardised charges by risk, with the instruments whose rows cancel out."""

from dataclasses import replace

import numpy as np

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.book import DeskPositions
from capital_engine.domain.columns import Flags
from capital_engine.domain.errors import Refusal
from capital_engine.standardised import by_risk
from capital_engine.standardised.charge import StandardisedApproach, StandardisedResult
from capital_engine.standardised.sides import BookSides
from capital_engine.standardised.specific_risk import SpecificCharges, specific_charges_per_unit


def tree_by_risk(
    snapshot: Snapshot, slotted: StandardisedApproach, result: StandardisedResult, specific: SpecificCharges
) -> by_risk.Tree:
    """See `standardised.by_risk`. `closed_not_valued` counts the instruments that are missing from all positions."""
    book, methods, rulebook = snapshot.book, snapshot.settings.standardised, snapshot.rulebook
    sides, is_closed, not_valued = slotted.sides(book), (book.held_both_ways > 0) & ~book.is_open, 0
    if is_closed.any():
        if closed := _sides_of_closed(snapshot, is_closed):
            sides += closed
        else:
            not_valued = int(is_closed.sum())
    return {
        "rates": by_risk.rates_by_currency(sides, result, specific, methods.method, rulebook),
        "equity": by_risk.equity_by_market(sides.equity, result, rulebook),
        "fx": by_risk.fx_by_currency(sides.fx, result, rulebook),
        "commodity": by_risk.commodities_by_group(sides.commodity, result, methods.commodity_method, rulebook),
        "closed_not_valued": not_valued,
    }


def _sides_of_closed(snapshot: Snapshot, is_closed: Flags) -> BookSides | None:
    """A run values only what some desk holds, so these are valued apart. None if the market data are lacking."""
    book, settings, rulebook = snapshot.book, snapshot.settings, snapshot.rulebook
    closed, quantity = np.flatnonzero(is_closed), book.held_both_ways * is_closed
    held = DeskPositions(np.zeros(len(closed), np.int64), closed, quantity[closed])
    try:
        as_if_held = replace(snapshot, book=replace(book, quantity=quantity, desk_positions=held))
        valuation = as_if_held.valuation(need_all_sources=False)
    except Refusal:
        return None
    specific = specific_charges_per_unit(valuation, settings, rulebook)
    sides = StandardisedApproach(valuation, specific, settings, rulebook).sides(book)
    return sides if sides.is_valued else None
