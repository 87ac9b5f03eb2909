"""Bachelier's formula, for an option on a forward swap rate whose changes are normal.

`underlying` is today's value of the payer's forward swap, and `annuity` that of a rate of 1 over the swap's periods. So
their ratio is the forward rate less the strike.
"""

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.pricing.pricers.normal import (
    density,
    density_per_deviation,
    deviation_of,
    in_deviations,
    probability,
)
from capital_engine.pricing.pricers.protocol import SIGN, UNDERLYING, VOLATILITY, YEARS, Arguments, OptionPricer

ANNUITY = "annuity"


class Bachelier(OptionPricer):
    name = "bachelier"
    is_on_a_rate = True
    highest_volatility = 0.5

    def value(self, arguments: Arguments) -> Floats:
        by_swap, by_annuity = _deltas(arguments)
        return by_swap * arguments[UNDERLYING] + by_annuity * arguments[ANNUITY]

    def gradients(self, arguments: Arguments) -> Arguments:
        by_swap, by_annuity = _deltas(arguments)
        vega = arguments[ANNUITY] * density(_d(arguments)) * np.sqrt(arguments[YEARS])
        return {UNDERLYING: by_swap, ANNUITY: by_annuity, VOLATILITY: vega}

    def delta_and_gamma(self, arguments: Arguments) -> tuple[Floats, Floats]:
        annuity, (by_swap, _) = arguments[ANNUITY], _deltas(arguments)
        return annuity * by_swap, annuity * density_per_deviation(_d(arguments), deviation_of(arguments))

    def jump_to_default(self, arguments: Arguments) -> Floats:
        """A swap rate has no issuer."""
        return np.zeros(arguments[ANNUITY].shape)


def _d(arguments: Arguments) -> Floats:
    return in_deviations(arguments[UNDERLYING] / arguments[ANNUITY], deviation_of(arguments))


def _deltas(arguments: Arguments) -> tuple[Floats, Floats]:
    sign, d = arguments[SIGN], _d(arguments)
    return sign * probability(sign * d), deviation_of(arguments) * density(d)
