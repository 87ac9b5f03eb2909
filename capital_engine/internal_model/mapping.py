"""Cash-flow mapping: how a unit of value in each exposure moves with each factor."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, Ints, look_up
from capital_engine.domain.market import FX
from capital_engine.internal_model.exposures import Exposures
from capital_engine.internal_model.factors import Factors
from capital_engine.pricing.curves import interpolation_weights


@dataclass(frozen=True, eq=False)
class Mapping:
    """Both have a row an exposure and a column a factor."""

    shares: sparse.csr_array  # of the value, allotted to the factor
    loadings: sparse.csr_array  # gain per unit of value for a unit move


def map_by_sensitivity(exposures: Exposures, factors: Factors) -> Mapping:
    """A flow at time t loses t per unit rise in its own rate, shared by the interpolation weights.

    These loadings are exact in the logarithm of value, so full revaluation uses them too.
    """
    rows, lower, upper, weight = _neighbours(exposures, factors)
    years = exposures.years[rows]
    return _assemble(exposures, factors, rows, (lower, weight, years), (upper, 1 - weight, years))


def map_by_variance(exposures: Exposures, factors: Factors, volatility: Floats, correlation: Floats) -> Mapping:
    """RiskMetrics: value is split so as to keep its interpolated price volatility."""
    rows, lower, upper, linear = _neighbours(exposures, factors)
    price_volatility = volatility * factors.years
    weight = variance_weight(price_volatility[lower], price_volatility[upper], correlation[lower, upper], linear)
    outside = lower == upper
    lower_years = np.where(outside, exposures.years[rows], factors.years[lower])
    weight = np.where(outside, 1.0, weight)
    return _assemble(exposures, factors, rows, (lower, weight, lower_years), (upper, 1 - weight, factors.years[upper]))


def variance_weight(lower: Floats, upper: Floats, correlation: Floats, linear: Floats) -> Floats:
    """The lower vertex's share: the root in [0, 1] nearer the linear weight, or that weight if there is none."""
    target = linear * lower + (1 - linear) * upper
    a = lower**2 + upper**2 - 2 * correlation * lower * upper
    b = 2 * correlation * lower * upper - 2 * upper**2
    c = upper**2 - target**2
    with np.errstate(all="ignore"):
        # The form that keeps its digits when a or c is nearly zero.
        q = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
        roots = np.stack([q / a, c / q])
    any_weight_fits = a <= 1e-12 * (lower**2 + upper**2)
    distance = np.where((roots > -1e-9) & (roots < 1 + 1e-9) & ~any_weight_fits, np.abs(roots - linear), np.inf)
    nearer = np.where(distance[0] <= distance[1], roots[0], roots[1])
    return np.where(np.isfinite(distance.min(axis=0)), np.clip(nearer, 0, 1), linear)


def _neighbours(exposures: Exposures, factors: Factors) -> tuple[Ints, Ints, Ints, Floats]:
    """The exposures on a curve, the factors either side of each, and the lower one's weight."""
    count = len(exposures)
    lower, upper, weight = np.full(count, -1), np.full(count, -1), np.zeros(count)
    for key in set(factors.source[factors.is_rate].tolist()):
        rows, columns = exposures.source == key, np.flatnonzero(factors.source == key)
        below, above, weight[rows] = interpolation_weights(factors.years[columns], exposures.years[rows])
        lower[rows], upper[rows] = columns[below], columns[above]
    on_curve = np.flatnonzero(lower >= 0)
    return on_curve, lower[on_curve], upper[on_curve], weight[on_curve]


def _assemble(exposures: Exposures, factors: Factors, rows: Ints, *vertices: tuple[Ints, Floats, Floats]) -> Mapping:
    """Add shares and exchange rates, which load one for one, to each vertex's (factor, share, years)."""
    entries = [(rows, column, share, -share * years) for column, share, years in vertices]
    prices = {factors.source[column]: float(column) for column in np.flatnonzero(~factors.is_rate)}
    for keys in (exposures.source, FX + exposures.currency) if prices else ():
        column = look_up(keys, prices)
        found = np.flatnonzero(~np.isnan(column))
        entries.append((found, column[found].astype(np.int64), np.ones(len(found)), np.ones(len(found))))
    row, factor, shares, loadings = (np.concatenate(arrays) for arrays in zip(*entries, strict=True))
    shape = (len(exposures), len(factors))
    return Mapping(sparse.csr_array((shares, (row, factor)), shape), sparse.csr_array((loadings, (row, factor)), shape))
