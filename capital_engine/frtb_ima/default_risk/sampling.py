"""Drawing years of the model, mostly bad ones, each with the weight that undoes the bias (importance sampling).

A batch draws some *economies*, which are values of the factors, and several paths in each. Some economies are the
model's own, some have shifted factors, and the rest have tilted defaults too. A path's weight is its likelihood in the
model over that in this mixture, so the model's own economies keep every weight small, however poor the tilt.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtri

from capital_engine.domain.columns import Floats, Ints, sum_by
from capital_engine.frtb_ima.default_risk.loss_table import Defaults, ranges
from capital_engine.frtb_ima.default_risk.model import GLOBAL, DefaultModel
from capital_engine.frtb_ima.default_risk.tilt import PERIODS, Tilt

SEED = 3320
_PLAIN, _SHIFTED, _TILTED = _MIXTURE = (12, 20, 96)  # economies in a batch
_ECONOMIES = sum(_MIXTURE)
_PATHS_AN_ECONOMY = 4
PATHS_A_BATCH = _ECONOMIES * _PATHS_AN_ECONOMY


@dataclass(frozen=True, eq=False)
class Batch:
    defaults: Defaults
    global_factor: Floats  # by path
    weight: Floats  # by path; 1 on average


class Sampler:
    """Batches are independent. Adding obligors at the end of the list changes no earlier one's random numbers."""

    def __init__(self, model: DefaultModel, shift: Floats, tilt: Tilt) -> None:
        self._model, self._mean_odds, self._log_odds = model, tilt.odds.mean(axis=0), np.log(tilt.odds.T).ravel()
        self._shifts = np.column_stack([np.zeros(len(shift)), shift, tilt.shift])  # factors × parts of the mixture
        # Obligor by obligor, its number plus the tilted chance that its default comes by the end of each period.
        by_end = np.cumsum(tilt.odds, axis=0)
        self._by_end_of_period = (np.arange(len(model.pd)) + by_end / by_end[-1]).T.ravel()

    def batch(self, number: int) -> Batch:
        for_factors, for_counts, for_defaults = np.random.default_rng([SEED, number]).spawn(3)
        factors = self._economies(for_factors)
        systematic = self._model.loadings @ factors
        pd = self._model.conditional_pd(systematic)
        # The odds are multiplied, so this is what makes the chances of default and survival add up to 1 again.
        total = 1 - pd + pd * self._mean_odds[:, None]
        chance = pd.copy()
        chance[:, -_TILTED:] *= self._mean_odds[:, None] / total[:, -_TILTED:]

        # Only the defaults that happen are drawn. In each economy an obligor defaults on its expected number of paths,
        # rounded up or down at random, and these follow on from a random one. So each path has the right chance.
        count = (_PATHS_AN_ECONOMY * chance + for_counts.random(chance.shape)).astype(np.int64).ravel()
        cells = np.flatnonzero(count)
        first_path = for_defaults.spawn(1)[0].integers(_PATHS_AN_ECONOMY, size=len(cells))
        place, path = ranges(first_path, first_path + count[cells])
        cell = cells[place]
        obligor, economy = np.divmod(cell, _ECONOMIES)
        path = economy * _PATHS_AN_ECONOMY + path % _PATHS_AN_ECONOMY

        for_period, within_period = for_defaults.random((len(cell), 2)).T
        period = self._periods(obligor, economy, for_period)
        latent = self._model.latent(systematic.ravel()[cell], pd.ravel()[cell] * (period + within_period) / PERIODS)

        of_defaults = sum_by(path, self._log_odds[obligor * PERIODS + period], PATHS_A_BATCH)
        weight = self._weights(factors, of_defaults - _by_path(np.log(total).sum(axis=0)))
        return Batch(Defaults(path, obligor, latent), _by_path(factors[GLOBAL]), weight)

    def _economies(self, random: np.random.Generator) -> Floats:
        """Factors × economies. G matters most, so each part of the mixture spreads it evenly over its range."""
        evenly = np.concatenate([(np.arange(count) + random.random(count)) / count for count in _MIXTURE])
        factors = random.standard_normal((len(self._shifts), _ECONOMIES))
        factors[GLOBAL] = ndtri(evenly)
        return factors + np.repeat(self._shifts, _MIXTURE, axis=1)

    def _periods(self, obligor: Ints, economy: Ints, uniform: Floats) -> Ints:
        """By default: the part of the year in which it comes."""
        tilted = np.searchsorted(self._by_end_of_period, obligor + uniform) - obligor * PERIODS
        plain = (uniform * PERIODS).astype(np.int64)
        return np.where(economy < _PLAIN + _SHIFTED, plain, np.maximum(tilted, 0))

    def _weights(self, factors: Floats, log_ratio_of_defaults: Floats) -> Floats:
        """A log ratio is of a path's likelihood in one part of the mixture to that in the model."""
        log_ratios = _by_path(factors.T @ self._shifts - np.sum(self._shifts**2, axis=0) / 2)
        log_ratios[:, -1] += log_ratio_of_defaults
        return np.asarray(np.exp(-logsumexp(log_ratios + np.log(np.divide(_MIXTURE, _ECONOMIES)), axis=1)))


def _by_path(by_economy: Floats) -> Floats:
    return np.repeat(by_economy, _PATHS_AN_ECONOMY, axis=0)
