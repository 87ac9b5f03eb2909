"""The model of a year's defaults. Nothing here is random: `sampling.py` draws the years.

An obligor's latent variable is X = √g·G + √r·R + √s·S + √(1 − g − r − s)·ε, of independent standard normals. G is
common to all obligors, R to a region and S to a sector (MAR33.20). A position with T years to run is hit when
Φ(X) < 1 − (1 − PD)^T, and then loses `Claims.loss` at an LGD that depends on G.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri

from capital_engine.domain.columns import Floats, Texts
from capital_engine.domain.ima_settings import DefaultSettings

GLOBAL = 0  # the place of G among the factors
_NEXT_TO_NEVER = 1e-12  # for a PD of zero, which a rulebook with no floor allows, and whose threshold is infinite


@dataclass(frozen=True, eq=False)
class DefaultModel:
    pd: Floats  # by obligor, for one year
    loadings: sparse.csr_array  # obligors × factors
    own_loading: float  # on ε
    recovery_sensitivity: float

    @classmethod
    def of(cls, pd: Floats, region: Texts, sector: Texts, settings: DefaultSettings) -> Self:
        """The arrays are by obligor. Factors are numbered as obligors first need them."""
        shares = np.array([settings.global_pct, settings.region_pct, settings.sector_pct]) / 100
        places = {("global", ""): GLOBAL}
        factors = [
            places.setdefault(factor, len(places))
            for own_region, own_sector in zip(region.tolist(), sector.tolist(), strict=True)
            for factor in (("global", ""), ("region", own_region), ("sector", own_sector))
        ]
        obligor = np.repeat(np.arange(len(pd)), len(shares))
        loadings = sparse.csr_array((np.tile(np.sqrt(shares), len(pd)), (obligor, factors)), (len(pd), len(places)))
        own_loading = float(np.sqrt(1 - shares.sum()))
        return cls(np.maximum(pd, _NEXT_TO_NEVER), loadings, own_loading, settings.recovery_sensitivity)

    @cached_property
    def threshold(self) -> Floats:
        """By obligor: it defaults within the year if X is under this."""
        return default_threshold(self.pd, 1.0)

    def conditional_pd(self, systematic: Floats) -> Floats:
        """Obligors × economies: the PD once the systematic part of X, `loadings @ factors`, is known."""
        return np.asarray(ndtr((self.threshold[:, None] - systematic) / self.own_loading))

    def latent(self, systematic: Floats, own_probability: Floats) -> Floats:
        """X, given Φ(ε)."""
        return np.asarray(systematic + self.own_loading * ndtri(own_probability))

    def loss_given_default(self, mean_lgd: Floats, global_factor: Floats) -> Floats:
        """MAR33.31: Φ(Φ⁻¹(L)·√(1 + k²) − k·G), which is higher in a bad year, and L on average."""
        k = self.recovery_sensitivity
        return np.asarray(ndtr(ndtri(mean_lgd) * np.sqrt(1 + k**2) - k * global_factor))

    def global_factor_at(self, mean_lgd: Floats, lgd: Floats) -> Floats:
        """The G that gives this LGD."""
        k = self.recovery_sensitivity
        return np.asarray((ndtri(mean_lgd) * np.sqrt(1 + k**2) - ndtri(lgd)) / k)


def default_threshold(pd: Floats, years: Floats | float) -> Floats:
    """MAR33.28: the X under which an obligor defaults within so many years, at a constant hazard rate."""
    return np.asarray(ndtri(1 - (1 - pd) ** years))
