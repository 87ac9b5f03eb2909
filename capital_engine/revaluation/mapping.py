"""Cash-flow mapping: how a unit of value in each exposure moves with each factor."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, Ints, look_up
from capital_engine.domain.series import FX, SPREAD
from capital_engine.pricing.contracts import Contracts
from capital_engine.pricing.curves import interpolation_weights
from capital_engine.revaluation.exposures import Exposures
from capital_engine.revaluation.factors import Factors


@dataclass(frozen=True, eq=False)
class Mapping:
    """Both have a row an exposure and a column a factor."""

    shares: sparse.csr_array  # of the value, allotted to the factor
    loadings: sparse.csr_array  # gain per unit of value for a unit move

    def with_contracts(self, contracts: Contracts) -> "Mapping":
        """With a further row for each contract, which maps as the exposures that replicate it today."""
        if not contracts:
            return self
        deltas = contracts.log_gradients(np.ones(self.loadings.shape[0]))
        return Mapping(*(sparse.vstack([rows, deltas @ rows], format="csr") for rows in (self.shares, self.loadings)))


def map_by_sensitivity(exposures: Exposures, factors: Factors) -> Mapping:
    """A flow at time t loses t per unit rise in its own rate, shared by the interpolation weights.

    These loadings are exact in the logarithm of value, so full revaluation uses them too.
    """
    rows, lower, upper, weight = neighbouring_vertices(exposures, factors)
    years = exposures.years[rows]
    return mapping_of(exposures, factors, rows, (lower, weight, years), (upper, 1 - weight, years))


def neighbouring_vertices(exposures: Exposures, factors: Factors) -> tuple[Ints, Ints, Ints, Floats]:
    """The exposures on a curve, the factors either side of each, and the lower one's weight."""
    count = len(exposures)
    lower, upper, weight = np.full(count, -1), np.full(count, -1), np.zeros(count)
    for key in set(factors.source[~np.isnan(factors.years)].tolist()):
        rows, columns = exposures.source == key, np.flatnonzero(factors.source == key)
        below, above, weight[rows] = interpolation_weights(factors.years[columns], exposures.years[rows])
        lower[rows], upper[rows] = columns[below], columns[above]
    on_curve = np.flatnonzero(lower >= 0)
    return on_curve, lower[on_curve], upper[on_curve], weight[on_curve]


def mapping_of(exposures: Exposures, factors: Factors, rows: Ints, *vertices: tuple[Ints, Floats, Floats]) -> Mapping:
    """Add prices, which load one for one, and spreads to each vertex's (factor, share, years)."""
    entries = [(rows, column, share, -share * years) for column, share, years in vertices]
    prices = {factors.source[column]: float(column) for column in np.flatnonzero(~factors.is_rate)}
    for keys in (exposures.source, FX.keys(exposures.currency)) if prices else ():
        column = look_up(keys, prices)
        found = np.flatnonzero(~np.isnan(column))
        entries.append((found, column[found].astype(np.int64), np.ones(len(found)), np.ones(len(found))))
    if spreads := {factors.source[column]: float(column) for column in np.flatnonzero(factors.of_kind(SPREAD))}:
        column = look_up(exposures.spread, spreads)
        found = np.flatnonzero(~np.isnan(column))
        entries.append((found, column[found].astype(np.int64), np.ones(len(found)), -exposures.years[found]))
    row, factor, shares, loadings = (np.concatenate(arrays) for arrays in zip(*entries, strict=True))
    shape = (len(exposures), len(factors))
    return Mapping(sparse.csr_array((shares, (row, factor)), shape), sparse.csr_array((loadings, (row, factor)), shape))
