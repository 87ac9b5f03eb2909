"""A valuation with its gaps filled, for a bank whose approaches did not need every curve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Flags
from capital_engine.domain.errors import Notice
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.yields import rate_from_price


def without_gaps(valuation: Valuation) -> Valuation:
    """A priced leg with no curve earns its own yield. A derivative with no value counts at face, and earns nothing.

    Either then moves with its exchange rate alone, as in the standardised approach's open position.
    """
    legs, flows, at_face = valuation.legs, valuation.flows, ~valuation.is_valued[valuation.legs.instrument]
    is_gap = _lacks_a_curve(valuation) | at_face
    if not is_gap.any():
        return valuation
    price = np.where(at_face, 1.0, valuation.dirty_price)
    own_yield = np.nan_to_num(rate_from_price(flows.leg, flows.amount, flows.years, price)[0])
    # A future is taken to be financed at what its underlying earns.
    own_yield = np.where(legs.matches_first_leg & legs.held, own_yield[legs.first_of_instrument], own_yield)
    own_yield[at_face] = 0.0
    weights = flows.amount * np.exp(-own_yield[flows.leg] * flows.years)
    shared_out = weights * (price / valuation.by_leg(weights))[flows.leg]
    return replace(
        valuation,
        source=np.where(is_gap, "", valuation.source),
        dirty_price=price,
        spread=np.where(is_gap, own_yield, valuation.spread),
        present_value=np.where(is_gap[flows.leg], shared_out, valuation.present_value),
    )


def gap_notices(valuation: Valuation) -> Iterator[Notice]:
    terms, is_valued = valuation.book.instruments, valuation.is_valued
    if (at_yield := (valuation.by_instrument(_lacks_a_curve(valuation).astype(np.float64)) > 0) & is_valued).any():
        message = "With no curve, time is at the position's own yield, and what rates did to its price is in marks"
        yield Notice("pnl_incomplete", f"{message}: {terms.named(at_yield)}.")
    if not is_valued.all():
        message = "With no curve to value them, these have only the move in exchange rates on their face"
        yield Notice("pnl_incomplete", f"{message}: {terms.named(~is_valued)}.")


def _lacks_a_curve(valuation: Valuation) -> Flags:
    """By leg."""
    return np.isnan(valuation.by_leg(valuation.present_value))
