"""Black's formula, as the price of exchanging one present value for another.

`underlying` is today's value of what a call delivers, and `strike` that of what it pays. With a share less its
dividends this is Black-Scholes, and with a foreign zero it is Garman-Kohlhagen.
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

STRIKE = "strike"
_NEXT_TO_NOTHING = 1e-100


class Black(OptionPricer):
    name = "black"

    def value(self, arguments: Arguments) -> Floats:
        by_underlying, by_strike = _deltas(arguments)
        return by_underlying * arguments[UNDERLYING] + by_strike * arguments[STRIKE]

    def gradients(self, arguments: Arguments) -> Arguments:
        by_underlying, by_strike = _deltas(arguments)
        vega = arguments[UNDERLYING] * density(_d1(arguments)) * np.sqrt(arguments[YEARS])
        return {UNDERLYING: by_underlying, STRIKE: by_strike, VOLATILITY: vega}

    def delta_and_gamma(self, arguments: Arguments) -> tuple[Floats, Floats]:
        underlying, (by_underlying, _) = arguments[UNDERLYING], _deltas(arguments)
        return underlying * by_underlying, underlying * density_per_deviation(_d1(arguments), deviation_of(arguments))

    def jump_to_default(self, arguments: Arguments) -> Floats:
        """When the share falls to nothing an option loses its value, and a put gains its strike."""
        return self.value(arguments) - arguments[STRIKE] * (arguments[SIGN] < 0)


def _d1(arguments: Arguments) -> Floats:
    deviation = deviation_of(arguments)
    # An absolute change can take a price below zero. There a put is sure to be exercised, so parity still holds.
    moneyness = np.where(arguments[UNDERLYING] <= 0, _NEXT_TO_NOTHING, arguments[UNDERLYING] / arguments[STRIKE])
    return in_deviations(np.log(moneyness), deviation) + deviation / 2


def _deltas(arguments: Arguments) -> tuple[Floats, Floats]:
    sign, d1 = arguments[SIGN], _d1(arguments)
    d2 = d1 - deviation_of(arguments)
    return sign * probability(sign * d1), -sign * probability(sign * d2)
