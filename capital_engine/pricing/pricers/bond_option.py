"""Black's formula on a bond's forward dirty price.

`underlying` is today's value of the whole bond, and `coupons` that of those which it pays up to expiry, and which a
call therefore does not deliver. `strike` includes the interest accrued at expiry.
"""

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.pricing.pricers.black import STRIKE, Black
from capital_engine.pricing.pricers.protocol import UNDERLYING, Arguments, OptionPricer

COUPONS = "coupons"
_LEAST_FORWARD = 1e-12  # as a share of the strike: a scenario may leave a bond worth less than its next coupons
_BLACK = Black()


class BondOption(OptionPricer):
    name = "bond_option"
    price_is_premium = False

    def value(self, arguments: Arguments) -> Floats:
        return _BLACK.value(_ex_coupons(arguments))

    def gradients(self, arguments: Arguments) -> Arguments:
        gradients = _BLACK.gradients(_ex_coupons(arguments))
        return {**gradients, COUPONS: -gradients[UNDERLYING]} if COUPONS in arguments else gradients

    def delta_and_gamma(self, arguments: Arguments) -> tuple[Floats, Floats]:
        """By a relative move in the whole bond's value."""
        delivered = _ex_coupons(arguments)
        (delta, gamma), gearing = _BLACK.delta_and_gamma(delivered), arguments[UNDERLYING] / delivered[UNDERLYING]
        return delta * gearing, gamma * gearing**2

    def jump_to_default(self, arguments: Arguments) -> Floats:
        """The option's own value. What a put then pays rests on the rulebook's recovery, so FRTB takes that off."""
        return self.value(arguments)


def _ex_coupons(arguments: Arguments) -> Arguments:
    delivered = arguments[UNDERLYING] - arguments.get(COUPONS, 0.0)
    return {**arguments, UNDERLYING: np.maximum(delivered, _LEAST_FORWARD * arguments[STRIKE])}
