"""The one routine from factor moves to profit and loss. Everything is revalued in full, and no time passes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, Ints
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.pricing.contracts import UNMOVED, Contracts
from capital_engine.revaluation.cores import map_on_threads
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.mapping import map_by_sensitivity
from capital_engine.revaluation.portfolio import Portfolio

_CELLS_AT_ONCE = 4_000_000
_REPRICINGS_ON_ONE_THREAD = 50_000
_POINTS_ON_A_PATH = 16


def unit_pnl_of_growth(log_growth: Floats, contracts: Contracts, price_return: Floats | None = None) -> Floats:
    """For a unit of each exposure and then of each contract, from exposures × scenarios.

    An exposure grows by exp(log_growth) × (1 + price_return). The return is that of a price with absolute changes,
    which can be below −100% and so has no logarithm.
    """
    gain = np.expm1(log_growth)
    if price_return is not None:
        gain += (1 + gain) * price_return
    return np.vstack([gain, _of_contracts(contracts, log_growth, price_return)]) if contracts else gain


def _of_contracts(contracts: Contracts, log_growth: Floats, price_return: Floats | None) -> Floats:
    rows, contracts = contracts.on_own_rows
    growth = np.exp(log_growth[rows])
    return contracts.unit_pnl(growth if price_return is None else growth * (1 + price_return[rows]))


@dataclass(frozen=True, eq=False)
class Revaluation:
    """`moves` is scenarios × factors. Profit is in the reporting currency, and a loss is negative."""

    loadings: sparse.csr_array  # exposures × factors: the logarithm of growth for a unit move
    contracts: Contracts = field(default_factory=Contracts)
    # By factor: one over its level if it is a price with absolute changes, and otherwise zero. None if there is none.
    return_per_move: Floats | None = None

    @classmethod
    def of(cls, portfolio: Portfolio, factors: Factors) -> "Revaluation":
        """What turns moves in these factors into the portfolio's P&L."""
        loadings = map_by_sensitivity(portfolio.exposures, factors).loadings
        if not factors.is_absolute.any():
            return cls(loadings, portfolio.contracts)
        _require_positive_underlyings(portfolio.contracts, loadings, factors)
        return cls(loadings, portfolio.contracts, np.nan_to_num(factors.unit) * factors.is_absolute)

    def growth(self, moves: Floats) -> tuple[Floats, Floats | None]:
        """The `log_growth` and `price_return` of `unit_pnl_of_growth`, for one scenario or many."""
        if self.return_per_move is None:
            return self.loadings @ moves.T, None
        return self.loadings @ (moves * (self.return_per_move == 0)).T, self.loadings @ (moves * self.return_per_move).T

    def per_unit_exposure(self, moves: Floats) -> Floats:
        """The moves, with each absolute change in a price given as a return on today's level."""
        if self.return_per_move is None:
            return moves
        return np.where(self.return_per_move == 0, moves, moves * self.return_per_move)

    def pnl(self, holdings: Floats | sparse.csr_array, moves: Floats) -> Floats:
        """By scenario, for one holding; or holdings × scenarios, for a matrix with a desk or position in each row."""
        return np.concatenate([holdings @ block for block in self.unit_pnl(moves)], axis=-1)

    def unit_pnl(self, moves: Floats, other_rows: int = 1, of_contracts: Floats | None = None) -> Iterator[Floats]:
        """For a unit of each exposure and contract, a few scenarios at a time; fewer if the caller has more rows.

        `of_contracts` is `unit_pnl_of_contracts` in the same moves, if the caller has it.
        """

        def in_scenarios(some: slice) -> Floats:
            log_growth, price_return = self.growth(moves[some])
            if of_contracts is None:
                return unit_pnl_of_growth(log_growth, self.contracts, price_return)
            return np.vstack([unit_pnl_of_growth(log_growth, Contracts(), price_return), of_contracts[:, some]])

        return map_on_threads(in_scenarios, self._blocks(len(moves), other_rows))

    def unit_pnl_of_contracts(self, moves: Floats) -> Floats:
        """Contracts × scenarios."""

        def in_scenarios(some: slice) -> Floats:
            return _of_contracts(self.contracts, *self.growth(moves[some]))

        return np.hstack(list(map_on_threads(in_scenarios, self._blocks(len(moves)))))

    def _blocks(self, scenarios: int, other_rows: int = 1) -> list[slice]:
        at_once = max(_CELLS_AT_ONCE // max(self.loadings.shape[0] + len(self.contracts), other_rows, 1), 1)
        if len(self.contracts) * scenarios > _REPRICINGS_ON_ONE_THREAD:
            at_once = math.ceil(scenarios / (2 * math.ceil(scenarios / at_once / 2)))  # an even number, of like size
        return [slice(first, first + at_once) for first in range(0, scenarios, at_once)]

    def pnl_by_factor(self, holding: Floats, move: Floats) -> Floats:
        """One scenario's profit, shared among the factors by what each adds on the straight path to it."""
        value, quantity = np.split(holding, [self.loadings.shape[0]])
        log_growth, price_return = self.growth(move)
        if price_return is not None:
            return self._pnl_by_factor_with_returns(holding, move, log_growth, price_return)
        mean_growth = np.divide(np.expm1(log_growth), log_growth, out=np.ones(len(value)), where=log_growth != 0)
        shares = (value * mean_growth) @ self.loadings * move
        if not self.contracts:
            return shares
        points, weights = _points_on_a_path()
        gradients = self.contracts.held_log_gradients(quantity, np.exp(points * log_growth))
        shares += weights @ gradients @ self.loadings * move
        return self._made_whole(shares, holding, move)

    def _pnl_by_factor_with_returns(
        self, holding: Floats, move: Floats, log_growth: Floats, price_return: Floats
    ) -> Floats:
        """Part of the way along the path, an exposure has grown by exp(point × log_growth) × (1 + point × return)."""
        value, quantity = np.split(holding, [self.loadings.shape[0]])
        points, weights = _points_on_a_path()
        price_growth = 1 + points * price_return
        growth = np.exp(points * log_growth) * price_growth
        gradients = value * growth + (self.contracts.held_log_gradients(quantity, growth) if self.contracts else 0)
        by_log_growth = weights @ gradients
        by_return = weights @ np.divide(gradients, price_growth, out=np.zeros(growth.shape), where=price_growth != 0)
        gradients = np.where(self.return_per_move == 0, by_log_growth @ self.loadings, by_return @ self.loadings)
        return self._made_whole(gradients * self.per_unit_exposure(move), holding, move)

    def _made_whole(self, shares: Floats, holding: Floats, move: Floats) -> Floats:
        """What the quadrature misses, at a kink, is spread in proportion."""
        missed = self.pnl(holding, move[None])[0] - shares.sum()
        return np.asarray(shares + missed * np.abs(shares) / (np.abs(shares).sum() or 1))

    def each_factor_alone(self) -> Iterator[tuple["Revaluation", Ints]]:
        """For each factor, a revaluation with that one column, and the places in a holding that it needs."""
        by_factor, exposures = self.loadings.tocsc(), self.loadings.shape[0]
        depends_on = self.contracts.log_gradients(np.ones(exposures)).tocsc()
        for factor in range(by_factor.shape[1]):
            entries = slice(*by_factor.indptr[factor : factor + 2])
            rows = by_factor.indices[entries]
            contracts = np.unique(depends_on[:, rows].indices) if self.contracts else np.empty(0, np.int64)
            per_move = None if self.return_per_move is None else self.return_per_move[[factor]]
            if not len(contracts):
                yield Revaluation(sparse.csr_array(by_factor.data[entries, None]), return_per_move=per_move), rows
            else:
                alone = Revaluation(by_factor[:, [factor]].tocsr(), self.contracts.take(contracts), per_move)
                yield alone, np.append(np.arange(exposures), exposures + contracts)


def _require_positive_underlyings(contracts: Contracts, loadings: sparse.csr_array, factors: Factors) -> None:
    """A scenario may end below zero, but an option's relative volatility means nothing if it starts there."""
    moved_by = contracts.inputs.moved_by
    is_underlying = np.isin(np.arange(len(factors)), loadings[moved_by[moved_by != UNMOVED]].indices)
    below = np.flatnonzero(is_underlying & factors.is_absolute & (factors.level < 0))
    if listed := name_some(f"{factors.name[column]} at {factors.level[column]:g}" for column in below):
        raise Refusal(
            "price_not_positive",
            f"An option cannot be valued on a day when its underlying is below zero: {listed}. "
            "Test a span of days that leaves it out, or withdraw the quote with `load withdraw-quote`.",
        )


@cache
def _points_on_a_path() -> tuple[Floats, Floats]:
    """A column of Gauss-Legendre points between 0 and 1, and their weights."""
    points, weights = np.polynomial.legendre.leggauss(_POINTS_ON_A_PATH)
    return (points[:, None] + 1) / 2, weights / 2
