"""The normal distribution, as option formulas use it."""

import math

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.pricing.pricers.protocol import VOLATILITY, YEARS, Arguments

# Stands in for a deviation of zero: d is then 0 at the money and vast elsewhere, which are the right limits.
_TINY = 1e-100


def deviation_of(arguments: Arguments) -> Floats:
    """σ√T."""
    return arguments[VOLATILITY] * np.sqrt(arguments[YEARS])


def in_deviations(distance: Floats, deviation: Floats) -> Floats:
    return distance / np.maximum(deviation, _TINY)


def probability(d: Floats) -> Floats:
    """N(d)."""
    from scipy.special import ndtr  # late, as a book with no options need not wait for it

    return np.asarray(ndtr(d))


def density(d: Floats) -> Floats:
    """φ(d)."""
    return np.exp(-d * d / 2) / math.sqrt(2 * math.pi)


def density_per_deviation(d: Floats, deviation: Floats) -> Floats:
    """φ(d) / σ√T, which is the heart of a gamma; nil for an option that has no time or volatility left."""
    return np.divide(density(d), deviation, out=np.zeros(d.shape), where=deviation > 0)
