"""Who uses the capital: each position's size times the charge's derivative by it. The shares add up to the charge."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.approaches.protocol import Concluded, Gradients
from capital_engine.domain.book import Book
from capital_engine.domain.columns import ADDED_LATER, Columns, Floats

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class MarginalCharges(Columns):
    """One row an instrument: what one more unit adds to each approach's charge. NaN for one that was not run."""

    standardised: Floats
    internal_model: Floats
    frtb: Floats
    frtb_ima: Floats = field(metadata=ADDED_LATER)  # on a desk that is not modelled
    on_modelled_desk: Floats = field(metadata=ADDED_LATER)
    modelled_quantity: Floats = field(metadata=ADDED_LATER)  # what those desks hold


@dataclass(frozen=True)
class Shares:
    """Of one approach's charge. A hedge's is negative."""

    books: dict[str, float]  # with their loaded sensitivities
    loaded_sensitivities: float
    unallocated: float  # of a model's average: that of desks now closed, or of a book that is now flat
    modelled_desks: tuple[str, ...] = field(default=(), metadata=ADDED_LATER)  # of a charge that models only some


@dataclass(frozen=True)
class Allocation:
    by_approach: dict[str, Shares]
    marginal: MarginalCharges

    def of_positions(self, approach: str, quantity: Floats, desk: str | None = None) -> Floats:
        """Each instrument's share, for the bank's quantities or a desk's."""
        marginal, modelled_desks = self.marginal, self.by_approach[approach].modelled_desks
        per_unit: Floats = marginal.on_modelled_desk if desk in modelled_desks else getattr(marginal, approach)
        if desk is None and modelled_desks:
            return per_unit * quantity + (marginal.on_modelled_desk - per_unit) * marginal.modelled_quantity + 0.0
        return per_unit * quantity + 0.0


def allocate(book: Book, gradients: Mapping[str, Gradients], concluded: Mapping[str, Concluded[Any]]) -> Allocation:
    """Both are by approach."""
    marginal = {name: np.full(len(book.quantity), np.nan) for name in MarginalCharges.empty().arrays()}
    holdings, shares = book.holdings_by_desk(), {}
    for name in (name for name in concluded if name in gradients):
        own, result, shifts = gradients[name], concluded[name].result, concluded[name].desk_shifts
        weights, charge = APPROACH_BY_NAME[name].weights_in_charge(result), result.charge
        marginal[name] = _weighted(own.by_figure, weights)
        of_positions, modelled_desks = holdings @ marginal[name], own.modelled.desks if own.modelled else ()
        if own.modelled:
            marginal["on_modelled_desk"] = _weighted(own.modelled.by_figure, weights)
            marginal["modelled_quantity"] = own.modelled.quantity
            is_modelled = [desk in modelled_desks for desk in book.desks]
            of_positions = np.where(is_modelled, holdings @ marginal["on_modelled_desk"], of_positions)
        loaded = defaultdict[str, float](float)
        for figure, by_desk in own.loaded.items():
            for desk, share in by_desk.items():
                loaded[desk] += weights[figure] * share

        by_desk = dict(zip(book.desks, of_positions.tolist(), strict=True))
        books = {desk: share + loaded[desk] + shifts.get(desk, 0.0) for desk, share in by_desk.items()}
        left = charge - sum(books.values())
        is_rounding = abs(left) <= _ROUNDING * (charge + (abs(holdings) @ np.abs(marginal[name])).sum())
        unallocated = 0.0 if is_rounding else left
        shares[name] = Shares(books if book.has_desks else {}, float(sum(loaded.values())), unallocated, modelled_desks)
    return Allocation(shares, MarginalCharges(**marginal))


def _weighted(by_figure: Mapping[str, Floats], weights: Mapping[str, float]) -> Floats:
    return np.asarray(np.sum([weights[figure] * gradient for figure, gradient in by_figure.items()], axis=0))
