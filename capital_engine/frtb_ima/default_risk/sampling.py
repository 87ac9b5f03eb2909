"""Drawing years of the model, mostly bad ones, each with the weight that undoes the bias (importance sampling).

A batch draws some *economies*, which are values of the factors, and several paths in each. A few economies are the
model's own, and the rest are shared among the tilts. A path's weight is its likelihood in the model over that in this
mixture, so the model's own economies put a bound on every weight, however poor the tilts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from capital_engine.domain.columns import Floats, Ints, sum_by
from capital_engine.frtb_ima.default_risk.loss_table import Defaults, ranges
from capital_engine.frtb_ima.default_risk.model import GLOBAL, DefaultModel
from capital_engine.frtb_ima.default_risk.tilt import PERIODS, Tilt

SEED = 3320
_ECONOMIES, _PLAIN_ECONOMIES = 64, 10  # in a batch
_FEWEST_PATHS, _MOST_PATHS = 4, 32  # in an economy
_DEFAULTS_AN_ECONOMY = 200  # a path costs only its defaults, so a book with few of them can afford more paths


@dataclass(frozen=True, eq=False)
class Batch:
    defaults: Defaults
    global_factor: Floats  # by path
    weight: Floats  # by path; 1 on average


class Sampler:
    """Batches are independent. Adding obligors at the end of the list changes no earlier one's random numbers."""

    def __init__(self, model: DefaultModel, tilts: list[Tilt]) -> None:
        self._model, self._paths_each = model, _paths_an_economy(tilts[0])
        self.paths = _ECONOMIES * self._paths_each  # in a batch
        # The mixture's first part is the model itself.
        self._part = np.append(np.zeros(_PLAIN_ECONOMIES, np.int64), _shared_among(len(tilts)) + 1)  # by economy
        self._sizes = np.bincount(self._part)
        self._shifts = np.column_stack([np.zeros(len(tilts[0].shift)), *(tilt.shift for tilt in tilts)])
        odds = np.array([np.ones_like(tilts[0].odds).T, *(tilt.odds.T for tilt in tilts)])  # part, obligor, period
        self._mean_odds, self._log_odds = odds.mean(axis=2), np.log(odds).reshape(len(odds), -1)
        by_end = np.cumsum(odds, axis=2).reshape(-1, PERIODS).T
        self._chance_by_end_of_period = by_end[:-1] / by_end[-1]  # of a default; across are parts and obligors

    def batch(self, number: int) -> Batch:
        for_factors, for_counts, for_paths, for_times = np.random.default_rng([SEED, number]).spawn(4)
        factors = self._economies(for_factors)
        systematic = self._model.loadings @ factors  # obligors × economies
        pd = self._model.conditional_pd(systematic)
        tilted = pd * self._mean_odds.T[:, self._part]
        cell, path = _defaults_drawn(tilted / (1 - pd + tilted), self._paths_each, for_counts, for_paths)
        obligor, economy = np.divmod(cell, _ECONOMIES)

        # The lower its ε, the earlier an obligor defaults, so a period is an equal share of the ε that mean default.
        for_period, within_period = for_times.random((len(cell), 2)).T
        period = self._periods(self._part[economy] * len(pd) + obligor, for_period)
        latent = self._model.latent(systematic.ravel()[cell], pd.ravel()[cell] * (period + within_period) / PERIODS)

        # By path and part: the log of the path's likelihood in that part over its likelihood in the model.
        log_ratios = self._by_path(factors.T @ self._shifts - np.sum(self._shifts**2, axis=0) / 2)
        for part in range(1, len(self._sizes)):
            log_ratios[:, part] += sum_by(path, self._log_odds[part][obligor * PERIODS + period], self.paths)
            log_ratios[:, part] -= self._by_path(np.log(1 - pd + pd * self._mean_odds[part][:, None]).sum(axis=0))
        weight = np.exp(-np.logaddexp.reduce(log_ratios + np.log(self._sizes / _ECONOMIES), axis=1))
        return Batch(Defaults(path, obligor, latent), self._by_path(factors[GLOBAL]), weight)

    def _economies(self, random: np.random.Generator) -> Floats:
        """Factors × economies. G matters most, so each part of the mixture spreads it evenly over its range."""
        evenly = np.concatenate([(np.arange(size) + random.random(size)) / size for size in self._sizes])
        factors = random.standard_normal((len(self._shifts), _ECONOMIES))
        factors[GLOBAL] = ndtri(evenly)
        return np.asarray(factors + self._shifts[:, self._part])

    def _periods(self, part_and_obligor: Ints, uniform: Floats) -> Ints:
        """By default: the part of the year in which it comes."""
        period = np.zeros(len(uniform), np.int8)
        for chance in self._chance_by_end_of_period:
            period += uniform > chance[part_and_obligor]
        return period.astype(np.int64)

    def _by_path(self, by_economy: Floats) -> Floats:
        return np.repeat(by_economy, self._paths_each, axis=0)


def _defaults_drawn(
    chance: Floats, paths_each: int, for_counts: np.random.Generator, for_paths: np.random.Generator
) -> tuple[Ints, Ints]:
    """By default: its cell of `chance`, which is obligors × economies, and its path.

    Only the defaults that happen are drawn. In an economy an obligor defaults on its expected number of paths, rounded
    up or down at random, and these follow on from a random one. So on each path it has the right chance.
    """
    count = (paths_each * chance + for_counts.random(chance.shape)).ravel()
    cells = np.flatnonzero(count >= 1)
    first = for_paths.integers(paths_each, size=len(cells))
    place, path = ranges(first, first + count[cells].astype(np.int64))
    return cells[place], (cells % _ECONOMIES * paths_each)[place] + path % paths_each


def _shared_among(tilts: int) -> Ints:
    """By tilted economy: its tilt."""
    economies = _ECONOMIES - _PLAIN_ECONOMIES
    return np.arange(economies) * tilts // economies


def _paths_an_economy(tilt: Tilt) -> int:
    is_held = (tilt.odds != 1).any(axis=0)
    defaults_a_path = max(tilt.outcomes[:-1, is_held].sum(), 1)
    return int(np.clip(2 ** np.round(np.log2(_DEFAULTS_AN_ECONOMY / defaults_a_path)), _FEWEST_PATHS, _MOST_PATHS))
