"""Where to look for a book's tail. The choice affects only how many paths are needed, never what they converge to.

The factors' means are shifted, and the odds of each default are multiplied by exp(θ × its loss), as in Glasserman and
Li, "Importance Sampling for Portfolio Credit Risk" (2005). Here θ is one number, set so that the tilted years are about
as unlikely as the quantile. That serves a short book as well as a long one, and needs no trial run.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, rel_entr

from capital_engine.domain.columns import Floats
from capital_engine.frtb_ima.default_risk.loss_table import Defaults, LossTable
from capital_engine.frtb_ima.default_risk.model import GLOBAL, DefaultModel

PERIODS = 8  # equally likely parts of the year: a hedge that matures makes a default's loss depend on its time
_BAD_YEAR = -3.0  # a value of G
_ROUNDS = 5
_LOG_THETA_BOUNDS = (-12.0, 14.0)  # for losses as shares of the largest
_LARGEST_LOG_ODDS = 25.0


@dataclass(frozen=True, eq=False)
class Tilt:
    shift: Floats  # by factor
    odds: Floats  # periods × obligors: what the odds of a default are multiplied by
    outcomes: Floats  # the same and a last row for survival: the chance of each, in a typical tilted year

    def divergence_from(self, other: "Tilt") -> float:
        """Kullback and Leibler's: by how much, in logarithms, the other makes this one's years less likely."""
        return float(np.sum((self.shift - other.shift) ** 2) / 2 + rel_entr(self.outcomes, other.outcomes).sum())


@dataclass(frozen=True, eq=False)
class Stakes:
    """What one holding loses on each default, roughly."""

    loss: Floats  # periods × obligors, when G is 0
    by_global: Floats  # its change for each unit of G


def stakes_of(model: DefaultModel, table: LossTable, entries: Floats) -> list[Stakes]:
    """By holding. A period takes the larger of the losses at its two ends."""
    ends = np.linspace(1e-9, 1 - 1e-6, PERIODS + 1)
    obligor = np.tile(np.arange(len(model.pd)), len(ends))
    each_alone = Defaults(np.arange(len(obligor)), obligor, ndtri(np.outer(ends, model.pd)).ravel())

    def losses(global_factor: float) -> Floats:
        hits = table.hits(each_alone, np.full(len(obligor), global_factor))
        at_ends = (hits @ entries).T.reshape(-1, len(ends), len(model.pd))
        return np.asarray(np.maximum(at_ends[:, :-1], at_ends[:, 1:]))

    return [Stakes(usual, (bad - usual) / _BAD_YEAR) for usual, bad in zip(losses(0), losses(_BAD_YEAR), strict=True)]


def tilt_towards_tail(model: DefaultModel, stakes: Stakes, tail: float, *, factors_only: bool = False) -> Tilt:
    """`tail` is the chance of a loss beyond the quantile."""
    wanted = ndtri(tail) ** 2 / 2  # the divergence of a normal variable that is shifted to its quantile
    shift = np.zeros(model.loadings.shape[1])
    for _ in range(_ROUNDS):  # the best shift depends on the PDs, and they on the shift
        tilted = partial(_tilted, model, stakes, tail, shift, factors_only)

        def excess(log_theta: float, tilted: partial[tuple[Tilt, float]] = tilted) -> float:
            return float(np.log1p(tilted(log_theta)[1]) - np.log1p(wanted))

        lowest, highest = _LOG_THETA_BOUNDS
        tilt, _ = tilted(highest if excess(highest) <= 0 else brentq(excess, lowest, highest, xtol=0.01))
        shift = (shift + 2 * tilt.shift) / 3
    return tilt


def _tilted(
    model: DefaultModel, stakes: Stakes, tail: float, shift: Floats, factors_only: bool, log_theta: float
) -> tuple[Tilt, float]:
    """The tilt that one θ gives when the factors are near `shift`, and its divergence from the model."""
    loss = stakes.loss + stakes.by_global * shift[GLOBAL]
    theta = np.exp(log_theta) / (max(np.abs(loss).max(), np.abs(stakes.by_global).max()) or 1.0)
    distance = model.threshold - model.loadings @ shift
    pd, density = ndtr(distance), np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
    if factors_only:
        odds, by_pd = np.ones_like(loss), theta * loss.mean(axis=0)
        outcomes = _outcomes(pd, odds)
    else:
        odds = np.exp(np.clip(theta * loss, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
        # However large an obligor is, it defaults in at most PD / tail of the tail's years.
        rare = model.pd < tail
        highest_odds = model.pd[rare] / (tail - model.pd[rare]) * (1 - pd[rare]) / pd[rare]
        odds[:, rare] *= np.minimum(1, highest_odds / odds[:, rare].mean(axis=0))
        outcomes, mean_odds = _outcomes(pd, odds), odds.mean(axis=0)
        by_pd = (mean_odds - 1) / (1 - pd + pd * mean_odds)
    # The shift is the gradient of log E[exp(θ × loss)] by the factors, through the PDs and through the recoveries.
    best_shift = -(by_pd * density) @ model.loadings
    best_shift[GLOBAL] += theta * np.sum(outcomes[:-1] * stakes.by_global)
    of_defaults = np.sum(outcomes[:-1] * np.log(odds)) - np.log(1 - pd + pd * odds.mean(axis=0)).sum()
    return Tilt(best_shift, odds, outcomes), float(best_shift @ best_shift / 2 + of_defaults)


def _outcomes(pd: Floats, odds: Floats) -> Floats:
    chances = np.vstack([pd * odds / PERIODS, 1 - pd])
    return np.asarray(chances / chances.sum(axis=0))
