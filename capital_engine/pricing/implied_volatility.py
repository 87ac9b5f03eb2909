"""The volatility at which an option is worth its price. A cap has one for all its periods."""

import numpy as np

from capital_engine.domain.columns import Floats, Ints, sum_by
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.contracts import Contracts
from capital_engine.pricing.pricers.protocol import VOLATILITY, Arguments, OptionPricer

_HALVINGS = 60
_PRICE_ROUNDING = 1e-9  # as a share of the strike, or of the annuity


def with_implied_volatilities(
    contracts: Contracts, instrument: Ints, terms: Instruments, exchange_rate: Floats, size: Floats, linear: Floats
) -> Contracts:
    """A given price comes before a given volatility. Amounts are in the reporting currency.

    By contract: its `instrument`, the `exchange_rate` of its price's currency, and the `size` of its strike or annuity.
    By instrument: `linear` is the value of its other legs, such as a cap's period that is already fixed.
    """
    is_priced, implied = ~np.isnan(terms.price[instrument]), np.full(len(contracts), np.nan)
    if not is_priced.any():
        return contracts
    priced, faults = np.flatnonzero(is_priced), {}
    for pricer, places, arguments in contracts.take(priced).by_pricer():
        if isinstance(pricer, OptionPricer):
            own = priced[places]
            per_value = (100 if pricer.is_on_a_rate else 1) / exchange_rate[own]
            prices = _Prices(pricer, arguments, instrument[own], per_value, linear)
            faults |= prices.faults(terms, _PRICE_ROUNDING * size[own])
            implied[own] = prices.volatility_at(terms.price[prices.instruments])
    if faults:
        message = "No volatility gives these prices. Check each one's terms and underlying:"
        listed = [f"{terms.named(np.array([row]))}: {problem}" for row, problem in faults.items()]
        by_id = {terms.id[row]: f"no volatility fits: {problem}" for row, problem in faults.items()}
        raise Refusal("option_price_impossible", message, listed, of_instruments=by_id)
    inputs = contracts.inputs
    is_implied = (inputs.argument == VOLATILITY) & ~np.isnan(implied[inputs.contract])
    return contracts.with_inputs(value=np.where(is_implied, implied[inputs.contract], inputs.value))


class _Prices:
    """Those of the instruments of one pricer, as functions of their volatilities."""

    def __init__(
        self, pricer: OptionPricer, arguments: Arguments, instrument: Ints, per_value: Floats, linear: Floats
    ) -> None:
        self.instruments, first, self._place = np.unique(instrument, return_index=True, return_inverse=True)
        self._pricer, self._arguments = pricer, arguments
        self._per_value, self._linear = per_value[first], linear[self.instruments]
        self._highest = np.full(len(first), pricer.highest_volatility)

    def at(self, volatility: Floats) -> Floats:
        values = self._pricer.value({**self._arguments, VOLATILITY: volatility[self._place]})
        return (sum_by(self._place, values, len(volatility)) + self._linear) * self._per_value

    def faults(self, terms: Instruments, rounding: Floats) -> dict[int, str]:
        """By instrument, where no volatility gives its price. Each contract may be out by its `rounding`."""
        given, least, most = terms.price[self.instruments], self.at(0 * self._highest), self.at(self._highest)
        allowed = sum_by(self._place, rounding, len(given)) * self._per_value
        return {
            int(self.instruments[row]): f"its price of {given[row]:g} is not between {least[row]:g} and {most[row]:g}"
            for row in np.flatnonzero((given < least - allowed) | (given > most + allowed))
        }

    def volatility_at(self, price: Floats) -> Floats:
        """By contract. It is found by halving, as the value rises with the volatility."""
        low = 0 * self._highest
        high = np.where(price <= self.at(low), 0.0, self._highest)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_too_dear = self.at(middle) > price
            low, high = np.where(is_too_dear, low, middle), np.where(is_too_dear, middle, high)
        return low[self._place]
