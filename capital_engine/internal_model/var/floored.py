"""Variance-covariance VaR sees only an option's delta, so with options it is floored at a simulation's."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, sum_by
from capital_engine.internal_model.var.method import Breakdown, VarMethod


@dataclass(frozen=True, eq=False)
class Floored:
    """A holding with an option takes the larger of the two, be it the bank's, a desk's or one position's.

    Any other has the VaR that it would have in a book of its own.
    """

    linear: VarMethod
    floor: VarMethod
    first_contract: int  # the place in a holding at which its options begin

    def applies_to(self, holding: Floats) -> bool:
        return bool(holding[self.first_contract :].any())

    def var(self, holding: Floats, confidence: float) -> float:
        return max(method.var(holding, confidence) for method in self._methods(holding))

    def var_of_each(self, holdings: sparse.csr_array, confidence: float, beside: Floats | None = None) -> Floats:
        linear, floor = (method.var_of_each(holdings, confidence, beside) for method in (self.linear, self.floor))
        return np.where(self._options_in_each(holdings, beside) > 0, np.maximum(linear, floor), linear)

    def shortfall(self, holding: Floats, confidence: float) -> float:
        return max(method.shortfall(holding, confidence) for method in self._methods(holding))

    def breakdown(self, holding: Floats, confidence: float) -> Breakdown:
        binding = max(self._methods(holding), key=lambda method: method.var(holding, confidence))
        return binding.breakdown(holding, confidence)

    def _methods(self, holding: Floats) -> tuple[VarMethod, ...]:
        return (self.linear, self.floor) if self.applies_to(holding) else (self.linear,)

    def _options_in_each(self, holdings: sparse.csr_array, beside: Floats | None) -> Floats:
        own = holdings[:, self.first_contract :].tocoo()
        already = np.zeros(own.shape[1]) if beside is None else beside[self.first_contract :]
        opened = np.sign(np.abs(already[own.col] + own.data)) - np.sign(np.abs(already[own.col]))
        return np.count_nonzero(already) + sum_by(own.row, opened, own.shape[0])
