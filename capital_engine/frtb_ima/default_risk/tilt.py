"""Where to look for a book's tail. The choice affects only how many paths are needed, never what they converge to.

The factors' means are shifted, and the odds of each default are multiplied by exp(θ × its loss), as in Glasserman and
Li, "Importance Sampling for Portfolio Credit Risk" (2005). Here θ is one number, set so that the tilted years are about
as unlikely as the quantile. That serves a short book as well as a long one, and needs no trial run.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, rel_entr

from capital_engine.domain.columns import Flags, Floats
from capital_engine.frtb_ima.default_risk.loss_table import Defaults, LossTable
from capital_engine.frtb_ima.default_risk.model import GLOBAL, DefaultModel

PERIODS = 8  # equally likely parts of the year: a hedge that matures makes a default's loss depend on its time
_BAD_YEAR = -3.0  # a value of G
_ROUNDS = 4
_LOG_THETA_BOUNDS = (-10.0, 12.0)  # for losses as shares of the largest
_LARGEST_LOG_ODDS = 25.0


@dataclass(frozen=True, eq=False)
class Tilt:
    shift: Floats  # by factor
    odds: Floats  # periods × obligors: what the odds of a default are multiplied by
    outcomes: Floats  # the same and a last row for survival: the chance of each, in a typical tilted year
    is_giant: Flags  # by obligor: it seldom defaults, but its loss is so large that its odds had to be capped

    def divergence_from(self, other: "Tilt") -> float:
        """Kullback and Leibler's: by how much, in logarithms, the other makes this one's years less likely."""
        return float(np.sum((self.shift - other.shift) ** 2) / 2 + rel_entr(self.outcomes, other.outcomes).sum())


@dataclass(frozen=True, eq=False)
class Stakes:
    """What one holding loses on each default, roughly."""

    loss: Floats  # periods × obligors, when G is 0
    by_global: Floats  # its change for each unit of G: in a bad year recoveries are lower, and defaults come earlier

    def only(self, obligors: Flags) -> "Stakes":
        return Stakes(self.loss * obligors, self.by_global * obligors)


def stakes_of(model: DefaultModel, table: LossTable, entries: Floats) -> list[Stakes]:
    """By holding. A period takes the larger of the losses at its two ends."""
    ends = np.linspace(1e-9, 1 - 1e-6, PERIODS + 1)
    obligor = np.tile(np.arange(len(model.pd)), len(ends))

    def losses(global_factor: float) -> Floats:
        systematic = model.loadings[:, [GLOBAL]].toarray() * global_factor
        latent = model.latent(systematic, model.conditional_pd(systematic) * ends)
        each_alone = Defaults(np.arange(len(obligor)), obligor, latent.T.ravel())
        hits = table.hits(each_alone, np.full(len(obligor), global_factor))
        at_ends = (hits @ entries).T.reshape(-1, len(ends), len(model.pd))
        return np.asarray(np.maximum(at_ends[:, :-1], at_ends[:, 1:]))

    return [Stakes(usual, (bad - usual) / _BAD_YEAR) for usual, bad in zip(losses(0), losses(_BAD_YEAR), strict=True)]


def tilts_towards_tail(model: DefaultModel, stakes: Stakes, tail: float) -> list[Tilt]:
    """`tail` is the chance of a loss beyond the quantile.

    A book with giants has more than one way to get there: by a giant, by the rest, or by both. Each needs its own tilt.
    """
    whole = _best_tilt(model, stakes, tail)
    if not whole.is_giant.any():
        return [whole]
    return [whole, *(_best_tilt(model, stakes.only(part), tail) for part in (whole.is_giant, ~whole.is_giant))]


def _best_tilt(model: DefaultModel, stakes: Stakes, tail: float) -> Tilt:
    """The best shift depends on the PDs, and they on the shift, so it takes a few rounds."""
    wanted = ndtri(tail) ** 2 / 2  # the divergence of a normal variable that is shifted to its quantile
    shift = np.zeros(model.loadings.shape[1])
    for _ in range(_ROUNDS):
        tilt = _TiltsNear(shift, model, stakes, tail).with_divergence(wanted)
        shift = (shift + 2 * tilt.shift) / 3
    return tilt


class _TiltsNear:
    """The tilt for each θ, in years whose factors are near `shift`."""

    def __init__(self, shift: Floats, model: DefaultModel, stakes: Stakes, tail: float) -> None:
        loss = stakes.loss + stakes.by_global * shift[GLOBAL]
        largest = max(np.abs(loss).max(), np.abs(stakes.by_global).max()) or 1.0
        self._loss, self._by_global, self._loadings = loss / largest, stakes.by_global / largest, model.loadings.T
        distance = model.threshold - model.loadings @ shift
        self._pd, self._density = ndtr(distance), np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
        # However large an obligor is, it defaults in at most PD / tail of the tail's years.
        self._most_odds, rare = np.full(len(model.pd), np.inf), model.pd < tail
        odds_in_tail = model.pd[rare] / (tail - model.pd[rare])
        self._most_odds[rare] = np.maximum(odds_in_tail * (1 - self._pd[rare]) / self._pd[rare], 1)

    def with_divergence(self, wanted: float) -> Tilt:
        """Or the strongest, if none is so far from the model."""

        def excess(log_theta: float) -> float:
            return float(np.log1p(self._at(np.exp(log_theta))[1]) - np.log1p(wanted))

        lowest, highest = _LOG_THETA_BOUNDS
        return self._at(np.exp(highest if excess(highest) <= 0 else brentq(excess, lowest, highest, xtol=0.02)))[0]

    def _at(self, theta: float) -> tuple[Tilt, float]:
        """With its divergence from the model."""
        odds = np.exp(np.clip(theta * self._loss, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
        kept = np.minimum(1, self._most_odds / odds.mean(axis=0))
        odds *= kept
        pd, mean_odds = self._pd, odds.mean(axis=0)
        total = 1 - pd + pd * mean_odds
        defaults = odds * (pd / total / PERIODS)
        # The shift is the gradient of log E[exp(θ × loss)] by the factors, through the PDs and through the losses.
        shift = self._loadings @ (self._density * (1 - mean_odds) / total)
        shift[GLOBAL] += theta * np.sum((defaults * self._by_global).sum(axis=0), where=kept == 1)
        divergence = shift @ shift / 2 + np.sum(defaults * np.log(odds)) - np.log(total).sum()
        return Tilt(shift, odds, np.vstack([defaults, (1 - pd) / total]), kept < 1), float(divergence)
