"""Who uses the capital: each position's size times the charge's derivative by it. The shares add up to the charge."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.approaches.protocol import Concluded, Gradients
from capital_engine.domain.book import Book
from capital_engine.domain.columns import Columns, Floats

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class MarginalCharges(Columns):
    """One row an instrument: what one more unit adds to each approach's charge. NaN for one that was not run."""

    standardised: Floats
    internal_model: Floats
    frtb: Floats


@dataclass(frozen=True)
class Shares:
    """Of one approach's charge. A hedge's is negative."""

    books: dict[str, float]  # with their loaded sensitivities
    loaded_sensitivities: float
    unallocated: float  # of the internal model's average: that of desks now closed, or of a book that is now flat


@dataclass(frozen=True)
class Allocation:
    by_approach: dict[str, Shares]
    marginal: MarginalCharges

    def of_positions(self, approach: str, quantity: Floats) -> Floats:
        """Each instrument's share, for the bank's quantities or a desk's."""
        shares: Floats = getattr(self.marginal, approach) * quantity + 0.0
        return shares


def allocate(book: Book, gradients: Mapping[str, Gradients], concluded: Mapping[str, Concluded[Any]]) -> Allocation:
    """Both are by approach."""
    marginal = {name: np.full(len(book.quantity), np.nan) for name in MarginalCharges.empty().arrays()}
    shares = {}
    for name in (name for name in concluded if name in gradients):
        own, result, shifts = gradients[name], concluded[name].result, concluded[name].desk_shifts
        weights, charge = APPROACH_BY_NAME[name].weights_in_charge(result), result.charge
        marginal[name] = np.sum([weights[figure] * gradient for figure, gradient in own.by_figure.items()], axis=0)
        by_desk = zip(book.desks, (book.holdings_by_desk() @ marginal[name]).tolist(), strict=True)
        books = {desk: share + own.loaded_by_desk.get(desk, 0.0) + shifts.get(desk, 0.0) for desk, share in by_desk}
        by_position, loaded = marginal[name] * book.quantity, float(sum(own.loaded_by_desk.values()))
        left = charge - float(by_position.sum()) - loaded - sum(shifts.values())
        is_rounding = abs(left) <= _ROUNDING * (charge + np.abs(by_position).sum())
        shares[name] = Shares(books if book.has_desks else {}, loaded, 0.0 if is_rounding else left)
    return Allocation(shares, MarginalCharges(**marginal))
