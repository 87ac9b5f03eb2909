"""The one routine from factor moves to profit and loss. Everything is revalued in full, and no time passes."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, Ints
from capital_engine.pricing.contracts import Contracts
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.mapping import map_by_sensitivity
from capital_engine.revaluation.portfolio import Portfolio

_CELLS_AT_ONCE = 4_000_000
_POINTS_ON_A_PATH = 16


def unit_pnl_of_growth(log_growth: Floats, contracts: Contracts) -> Floats:
    """For a unit of each exposure and then of each contract, from exposures × scenarios."""
    gain = np.expm1(log_growth)
    return np.vstack([gain, contracts.unit_pnl(np.exp(log_growth))]) if contracts else gain


@dataclass(frozen=True, eq=False)
class Revaluation:
    """`moves` is scenarios × factors. Profit is in the reporting currency, and a loss is negative."""

    loadings: sparse.csr_array  # exposures × factors: the logarithm of growth for a unit move
    contracts: Contracts = field(default_factory=Contracts)

    @classmethod
    def of(cls, portfolio: Portfolio, factors: Factors) -> "Revaluation":
        """What turns moves in these factors into the portfolio's P&L."""
        return cls(map_by_sensitivity(portfolio.exposures, factors).loadings, portfolio.contracts)

    def pnl(self, holdings: Floats | sparse.csr_array, moves: Floats) -> Floats:
        """By scenario, for one holding; or holdings × scenarios, for a matrix with a desk or position in each row."""
        return np.concatenate([holdings @ block for block in self.unit_pnl(moves)], axis=-1)

    def unit_pnl(self, moves: Floats, other_rows: int = 1) -> Iterator[Floats]:
        """For a unit of each exposure and contract, a few scenarios at a time; fewer if the caller has more rows."""
        at_once = max(_CELLS_AT_ONCE // max(self.loadings.shape[0] + len(self.contracts), other_rows, 1), 1)
        for first in range(0, len(moves), at_once):
            yield unit_pnl_of_growth(self.loadings @ moves[first : first + at_once].T, self.contracts)

    def pnl_by_factor(self, holding: Floats, move: Floats) -> Floats:
        """One scenario's profit, shared among the factors by what each adds on the straight path to it."""
        value, quantity = np.split(holding, [self.loadings.shape[0]])
        log_growth = self.loadings @ move
        mean_growth = np.divide(np.expm1(log_growth), log_growth, out=np.ones(len(value)), where=log_growth != 0)
        shares = (value * mean_growth) @ self.loadings * move
        if not self.contracts:
            return shares
        points, weights = np.polynomial.legendre.leggauss(_POINTS_ON_A_PATH)
        for point, weight in zip((points + 1) / 2, weights / 2, strict=True):
            gradients = quantity @ self.contracts.log_gradients(np.exp(point * log_growth))
            shares += weight * gradients @ self.loadings * move
        # What the quadrature misses, at a kink, is spread in proportion.
        missed = self.pnl(holding, move[None])[0] - shares.sum()
        return shares + missed * np.abs(shares) / (np.abs(shares).sum() or 1)

    def each_factor_alone(self) -> Iterator[tuple["Revaluation", Ints]]:
        """For each factor, a revaluation with that one column, and the places in a holding that it needs."""
        by_factor, exposures = self.loadings.tocsc(), self.loadings.shape[0]
        depends_on = self.contracts.log_gradients(np.ones(exposures)).tocsc()
        for factor in range(by_factor.shape[1]):
            entries = slice(*by_factor.indptr[factor : factor + 2])
            rows = by_factor.indices[entries]
            contracts = np.unique(depends_on[:, rows].indices) if self.contracts else np.empty(0, np.int64)
            if not len(contracts):
                yield Revaluation(sparse.csr_array(by_factor.data[entries, None])), rows
            else:
                alone = Revaluation(by_factor[:, [factor]].tocsr(), self.contracts.take(contracts))
                yield alone, np.append(np.arange(exposures), exposures + contracts)
