"""Striking options again on another market, so that each is as far in or out of the money as it is today.

Moneyness is the forward price over the strike, or the forward rate less the strike. Quantities stay, so a hedge in the
underlying still hedges.
"""

from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Floats, among, repeated
from capital_engine.pricing.contracts import ContractInputs, Contracts
from capital_engine.pricing.pricers.american import STRIKE_TODAY
from capital_engine.pricing.pricers.bachelier import ANNUITY
from capital_engine.pricing.pricers.black import STRIKE
from capital_engine.pricing.pricers.bond_option import COUPONS
from capital_engine.pricing.pricers.protocol import UNDERLYING, Arguments, OptionPricer


def at_moneyness_of(today: Contracts, moved: Contracts) -> Contracts:
    """`moved` holds today's contracts on another market. Those that are not options come back as they are."""
    if not today:
        return moved
    strike_multiple, strike_rate_rise = np.ones(len(today)), np.zeros(len(today))
    for (pricer, places, now), (_, _, then) in zip(today.by_pricer(), moved.by_pricer(), strict=True):
        if not isinstance(pricer, OptionPricer):
            continue
        if pricer.is_on_a_rate:
            strike_rate_rise[places] = then[UNDERLYING] / then[ANNUITY] - now[UNDERLYING] / now[ANNUITY]
        else:
            strike_multiple[places] = _ratio(_forward_over_strike(then), _forward_over_strike(now))

    inputs = moved.inputs
    is_strike = among(inputs.argument, [STRIKE, STRIKE_TODAY])
    restruck = replace(inputs, value=inputs.value * np.where(is_strike, strike_multiple[inputs.contract], 1.0))
    # A higher strike rate makes the payer's swap pay that much more of its annuity.
    annuity = inputs.take(np.flatnonzero(among(inputs.argument, [ANNUITY]) & (strike_rate_rise[inputs.contract] != 0)))
    further_payments = replace(
        annuity, argument=repeated(UNDERLYING, len(annuity)), value=-strike_rate_rise[annuity.contract] * annuity.value
    )
    return Contracts(moved.held, ContractInputs.concatenate([restruck, further_payments]))


def _forward_over_strike(arguments: Arguments) -> Floats:
    return _ratio(arguments[UNDERLYING] - arguments.get(COUPONS, 0.0), arguments[STRIKE])


def _ratio(amount: Floats, base: Floats) -> Floats:
    """1 unless both are positive, as only then is there a moneyness to keep."""
    return np.asarray(np.divide(amount, base, out=np.ones(len(base)), where=(amount > 0) & (base > 0)))
