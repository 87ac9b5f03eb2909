"""What one unit of each instrument adds to the cells of a charge, such as the bands of each currency's ladder."""

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, Ints, Texts, group
from capital_engine.standardised.gradients import Rule, gradients_of, value_of


class LongAndShortCells:
    """Cells come in named groups of equal width. Longs and shorts are kept apart, and both are positive.

    `holdings` is always holders × instruments.
    """

    def __init__(self, instruments: int, instrument: Ints, name: Texts, cell: Ints, width: int, amount: Floats) -> None:
        self.names, place = group(name)
        self._width, cells, shape = width, (instrument, place * width + cell), (instruments, len(self.names) * width)
        self._gains, self._owes = (sparse.csr_array((np.maximum(side, 0), cells), shape) for side in (amount, -amount))

    def totals(self, holdings: sparse.csr_array) -> tuple[Floats, Floats]:
        """The longs and the shorts, with a row for each holder and name."""
        bought, sold = holdings.maximum(0), (-holdings).maximum(0)
        long = (bought @ self._gains).toarray() + (sold @ self._owes).toarray()
        short = (bought @ self._owes).toarray() + (sold @ self._gains).toarray()
        return long.reshape(-1, self._width), short.reshape(-1, self._width)

    def charges(self, rule: Rule, holdings: sparse.csr_array) -> Floats:
        """By holder. `rule` charges one name from its longs and shorts."""
        if not len(self.names):
            return np.zeros(holdings.shape[0])
        return value_of(rule, *self.totals(holdings)).reshape(holdings.shape[0], len(self.names)).sum(axis=1)

    def gradients(self, rule: Rule, quantity: Floats) -> Floats:
        """By instrument. One that nets to nothing could go either way, and each way counts half."""
        if not len(self.names):
            return np.zeros(len(quantity))
        by_long, by_short = (each.ravel() for each in gradients_of(rule, *self.totals(one_holder(quantity))))
        if_bought = self._gains @ by_long + self._owes @ by_short
        if_sold = -(self._gains @ by_short + self._owes @ by_long)
        gradients: Floats = (if_bought + if_sold + np.sign(quantity) * (if_bought - if_sold)) / 2
        return gradients


def one_holder(quantity: Floats) -> sparse.csr_array:
    return sparse.csr_array(quantity[None])


def netting(instruments: int, instrument: Ints, cell: Ints, cells: int, amount: Floats) -> sparse.csr_array:
    """Instruments × cells, for amounts that simply net."""
    return sparse.csr_array((amount, (instrument, cell)), (instruments, cells))
