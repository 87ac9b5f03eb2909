"""VaR by simulation: every exposure is revalued in full in each scenario, with no passage of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Dates, Floats, Ints
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice
from capital_engine.internal_model.var_method import Breakdown, Scenario

MONTE_CARLO_DRAWS = 16_384
_SEED = 1996
_CELLS_AT_ONCE = 4_000_000


def quantile_ranks(count: int, confidence: float) -> tuple[Ints, Floats]:
    """The two losses, counted from the worst as 0, that NumPy's `weibull` quantile lies between, and their weights."""
    rank = min(max((count + 1) * (1 - confidence) - 1, 0), count - 1)
    worse = math.floor(rank)
    return np.array([worse, min(worse + 1, count - 1)]), np.array([1 - (rank - worse), rank - worse])


def var_from_losses(losses: Floats, confidence: float, count: int | None = None) -> Floats:
    """For each row. With `count`, the rows need hold only the worst of that many losses."""
    ranks, weights = quantile_ranks(count or losses.shape[-1], confidence)
    return np.maximum(-np.partition(-losses, ranks, axis=-1)[..., ranks] @ weights, 0)


def normal_draws(correlation: Floats) -> Floats:
    """Correlated standard normals. The symmetric root is unique, and exists when the matrix is singular."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    return _independent_draws(len(correlation)) @ (vectors * np.sqrt(np.maximum(eigenvalues, 0)) @ vectors.T)


@lru_cache(maxsize=2)
def _independent_draws(dimensions: int) -> Floats:
    from scipy.stats import qmc

    return np.asarray(qmc.MultivariateNormalQMC(np.zeros(dimensions), rng=_SEED).random(MONTE_CARLO_DRAWS))


@dataclass(frozen=True, eq=False)
class Simulation:
    loadings: sparse.csr_array
    moves: Floats  # scenarios × factors
    dates: Dates | None = None

    def losses(self, value: Floats) -> Floats:
        return np.concatenate([value @ unit_losses for unit_losses in self._unit_losses(1)])

    def var(self, value: Floats, confidence: float) -> float:
        return float(var_from_losses(self.losses(value), confidence))

    def var_of_each(self, holdings: sparse.csr_array, confidence: float) -> Floats:
        """Only each holding's worst losses are kept, so memory does not grow with the scenarios."""
        needed = int(quantile_ranks(len(self.moves), confidence)[0][1]) + 1
        worst = np.empty((holdings.shape[0], 0))
        for unit_losses in self._unit_losses(holdings.shape[0] // 4):
            worst = np.hstack([worst, holdings @ unit_losses])
            if worst.shape[1] > needed:
                worst = np.partition(worst, -needed, axis=1)[:, -needed:]
        return var_from_losses(worst, confidence, len(self.moves))

    def shortfall(self, value: Floats, confidence: float) -> float:
        """The mean of the losses at or beyond the quantile."""
        losses = self.losses(value)
        threshold = min(np.quantile(losses, confidence, method="weibull"), losses.max())
        return max(float(losses[losses >= threshold].mean()), 0.0)

    def breakdown(self, value: Floats, confidence: float) -> Breakdown:
        """A component is what it loses in the two scenarios behind the VaR."""
        losses = self.losses(value)
        ranks, weights = quantile_ranks(len(losses), confidence)
        behind = np.argsort(-losses, kind="stable")[ranks]
        scenarios = tuple(
            Scenario(None if self.dates is None else as_date(self.dates[index]), float(losses[index]), float(weight))
            for index, weight in zip(behind, weights, strict=True)
        )
        if losses[behind] @ weights < 0:
            weights = np.zeros(2)
        moves = self.moves[behind]
        growth = self.loadings @ moves.T
        # An exposure's loss is shared among its factors in proportion to their part in its log growth.
        curvature = np.divide(np.expm1(growth), growth, out=np.ones_like(growth), where=growth != 0)
        component = -(self.loadings.T @ (value[:, None] * curvature) * moves.T) @ weights
        return Breakdown(
            var=float(losses[behind] @ weights),
            per_unit_value=-np.expm1(growth) @ weights,
            standalone=self._standalone(value, confidence),
            marginal=-weights @ moves,
            component=component,
            scenarios=scenarios,
            notices=tuple(self._notices(confidence)),
        )

    def _unit_losses(self, other_rows: int) -> Iterator[Floats]:
        """Exposures × scenarios, a few scenarios at a time."""
        at_once = max(_CELLS_AT_ONCE // max(self.loadings.shape[0], other_rows, 1), 1)
        for first in range(0, len(self.moves), at_once):
            growth = self.loadings @ self.moves[first : first + at_once].T
            yield np.negative(np.expm1(growth, out=growth), out=growth)

    def _standalone(self, value: Floats, confidence: float) -> Floats:
        by_factor = self.loadings.tocsc()
        standalone = []
        for factor in range(by_factor.shape[1]):
            entries = slice(*by_factor.indptr[factor : factor + 2])
            alone = Simulation(sparse.csr_array(by_factor.data[entries, None]), self.moves[:, [factor]])
            standalone.append(alone.var(value[by_factor.indices[entries]], confidence))
        return np.array(standalone)

    def _notices(self, confidence: float) -> Iterator[Notice]:
        if (len(self.moves) + 1) * (1 - confidence) < 1 - 1e-9:
            message = (
                f"{len(self.moves)} scenarios cannot show a {confidence * 100:g}% quantile; the worst loss is used."
            )
            yield Notice("too_few_scenarios", message)
