"""VaR by simulation: every exposure is revalued in full in each scenario, with no passage of time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Dates, Floats, Ints
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice
from capital_engine.internal_model.var.method import Breakdown, Scenario
from capital_engine.revaluation.pnl import Revaluation

MONTE_CARLO_DRAWS = 16_384
_SEED = 1996
_REPRICINGS_KEPT = 25_000_000


def quantile_ranks(count: int, confidence: float) -> tuple[Ints, Floats]:
    """The two losses, counted from the worst as 0, that NumPy's `weibull` quantile lies between, and their weights."""
    rank = min(max((count + 1) * (1 - confidence) - 1, 0), count - 1)
    worse = math.floor(rank)
    return np.array([worse, min(worse + 1, count - 1)]), np.array([1 - (rank - worse), rank - worse])


def var_from_losses(losses: Floats, confidence: float, count: int | None = None) -> Floats:
    """For each row. With `count`, the rows need hold only the worst of that many losses."""
    ranks, weights = quantile_ranks(count or losses.shape[-1], confidence)
    return np.maximum(-np.partition(-losses, ranks, axis=-1)[..., ranks] @ weights, 0)


def shortfall_from_losses(losses: Floats, confidence: float) -> float:
    """The mean of the worst `1 − confidence` of the losses. The last of them counts for its fraction."""
    tail = len(losses) * (1 - confidence)
    share_in_tail = np.clip(tail - np.arange(len(losses)), 0, 1)
    return max(float(np.sort(losses)[::-1] @ share_in_tail / tail), 0.0)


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
    revaluation: Revaluation
    moves: Floats  # scenarios × factors
    dates: Dates | None = None
    _last_losses: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)  # by holding

    def losses(self, holding: Floats) -> Floats:
        """By scenario: the holding's loss in the reporting currency. A gain is negative."""
        if (key := holding.tobytes()) not in self._last_losses:  # a day's figures ask several times for the book's
            self._last_losses.clear()
            self._last_losses[key] = -np.concatenate([holding @ block for block in self._unit_pnl()])
        return self._last_losses[key].copy()

    def var(self, holding: Floats, confidence: float) -> float:
        return float(var_from_losses(self.losses(holding), confidence))

    def var_of_each(self, holdings: sparse.csr_array, confidence: float, beside: Floats | None = None) -> Floats:
        """Only each holding's worst losses are kept, so memory does not grow with the scenarios."""
        needed = int(quantile_ranks(len(self.moves), confidence)[0][1]) + 1
        worst = np.empty((holdings.shape[0], 0))
        for unit_pnl in self._unit_pnl(holdings.shape[0] // 4):
            pnl = holdings @ unit_pnl if beside is None else holdings @ unit_pnl + beside @ unit_pnl
            worst = np.hstack([worst, np.negative(pnl, out=pnl)])
            if worst.shape[1] > needed:
                worst = np.partition(worst, -needed, axis=1)[:, -needed:]
        return var_from_losses(worst, confidence, len(self.moves))

    def shortfall(self, holding: Floats, confidence: float) -> float:
        return shortfall_from_losses(self.losses(holding), confidence)

    def breakdown(self, holding: Floats, confidence: float) -> Breakdown:
        """A component is what it loses in the two scenarios behind the VaR."""
        losses, behind, weights = self._behind_the_var(holding, confidence)
        scenarios = tuple(
            Scenario(None if self.dates is None else as_date(self.dates[index]), float(loss), float(weight))
            for index, loss, weight in zip(behind, losses, weights, strict=True)
        )
        weights = weights * (losses @ weights >= 0)
        moves = self.moves[behind]
        return Breakdown(
            var=float(losses @ weights) + 0.0,
            per_unit_value=-np.hstack(list(self.revaluation.unit_pnl(moves))) @ weights,
            standalone=self._standalone(holding, confidence),
            marginal=-weights @ self.revaluation.per_unit_exposure(moves),
            component=-weights @ [self.revaluation.pnl_by_factor(holding, move) for move in moves],
            scenarios=scenarios,
            notices=tuple(self._notices(confidence)),
        )

    def var_and_components(self, holding: Floats, confidence: float) -> tuple[float, Floats]:
        """The cheap part of `breakdown`: its `var` and its `per_unit_value`."""
        losses, behind, weights = self._behind_the_var(holding, confidence)
        weights = weights * (losses @ weights >= 0)
        return float(losses @ weights) + 0.0, -np.hstack(list(self.revaluation.unit_pnl(self.moves[behind]))) @ weights

    def _unit_pnl(self, other_rows: int = 1) -> Iterator[Floats]:
        return self.revaluation.unit_pnl(self.moves, other_rows, self._of_contracts)

    @cached_property
    def _of_contracts(self) -> Floats | None:
        """Repricing them is most of the work, and the bank, its desks and its positions each need it."""
        fits_in_memory = 0 < len(self.revaluation.contracts) * len(self.moves) <= _REPRICINGS_KEPT
        return self.revaluation.unit_pnl_of_contracts(self.moves) if fits_in_memory else None

    def _behind_the_var(self, holding: Floats, confidence: float) -> tuple[Floats, Ints, Floats]:
        """The two losses that the quantile lies between, their scenarios, and their weights."""
        losses = self.losses(holding)
        ranks, weights = quantile_ranks(len(losses), confidence)
        behind = np.argsort(-losses, kind="stable")[ranks]
        return losses[behind], behind, weights

    def _standalone(self, holding: Floats, confidence: float) -> Floats:
        return np.array(
            [
                Simulation(alone, self.moves[:, [factor]]).var(holding[places], confidence)
                for factor, (alone, places) in enumerate(self.revaluation.each_factor_alone())
            ]
        )

    def _notices(self, confidence: float) -> Iterator[Notice]:
        if (len(self.moves) + 1) * (1 - confidence) < 1 - 1e-9:
            message = (
                f"{len(self.moves)} scenarios cannot show a {confidence * 100:g}% quantile; the worst loss is used."
            )
            yield Notice("too_few_scenarios", message)
