"""The volatility at which an option is worth its price. A cap has one for all its periods."""

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, sum_by
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.contracts import Contracts
from capital_engine.pricing.pricers.protocol import VOLATILITY, YEARS, Arguments, OptionPricer

_HALVINGS = 60
_PRICE_ROUNDING = 1e-9  # as a share of the strike, or of the annuity
# An option and its underlying are seldom marked at the same moment, so a price may be this far under its lower bound:
# a share of the underlying's price, or what a move in the forward rate is worth.
SHORTFALL_OF_PRICE, SHORTFALL_OF_RATE = 0.005, 0.0005


def with_implied_volatilities(
    contracts: Contracts,
    instrument: Ints,
    terms: Instruments,
    exchange_rate: Floats,
    size: Floats,
    spot: Floats,
    linear: Floats,
) -> tuple[Contracts, Ints]:
    """A given price comes before a given volatility. Amounts are in the reporting currency.

    Also gives the instruments priced just under their lower bounds, which keep their stated volatility, or else none.

    By contract: its `instrument`, the `exchange_rate` of its price's currency, the `size` of its strike or annuity,
    and the `spot` price of its underlying.
    By instrument: `linear` is the value of its other legs, such as a cap's period that is already fixed.
    """
    is_priced, implied = ~np.isnan(terms.price[instrument]), np.full(len(contracts), np.nan)
    is_under_bound = np.zeros(len(terms), np.bool_)
    if not is_priced.any():
        return contracts, np.flatnonzero(is_under_bound)
    priced, faults = np.flatnonzero(is_priced), dict[int, str]()
    for pricer, places, arguments in contracts.take(priced).by_pricer():
        if isinstance(pricer, OptionPricer) and pricer.price_is_premium:
            own = priced[places]
            per_value = (100 if pricer.is_on_a_rate else 1) / exchange_rate[own]
            prices = _Prices(pricer, arguments, instrument[own], per_value, linear)
            given, rounding = terms.price[prices.instruments], prices.as_price(_PRICE_ROUNDING * size[own])
            shortfall = SHORTFALL_OF_RATE * size[own] if pricer.is_on_a_rate else SHORTFALL_OF_PRICE * spot[own]
            faults |= prices.faults(given, below=rounding + prices.as_price(shortfall), above=rounding)
            is_under_bound[prices.instruments] = is_under = prices.has_time_left & (given < prices.least - rounding)
            implied[own] = prices.volatility_at(given, rounding, where=prices.has_time_left & ~is_under)
    if faults:
        message = "No volatility gives these prices. Check each one's terms and underlying:"
        listed = [f"{terms.named(np.array([row]))}: {problem}" for row, problem in faults.items()]
        by_id = {terms.id[row]: f"no volatility fits: {problem}" for row, problem in faults.items()}
        raise Refusal("option_price_impossible", message, listed, of_instruments=by_id)
    inputs = contracts.inputs
    is_implied = (inputs.argument == VOLATILITY) & ~np.isnan(implied[inputs.contract])
    values = np.where(is_implied, implied[inputs.contract], inputs.value)
    return contracts.with_inputs(value=values), np.flatnonzero(is_under_bound)


class _Prices:
    """Those of the instruments of one pricer, as functions of their volatilities."""

    def __init__(
        self, pricer: OptionPricer, arguments: Arguments, instrument: Ints, per_value: Floats, linear: Floats
    ) -> None:
        self.instruments, first, self._place = np.unique(instrument, return_index=True, return_inverse=True)
        self._pricer, self._arguments = pricer, arguments
        self._per_value, self._linear = per_value[first], linear[self.instruments]
        self._highest = np.full(len(first), pricer.highest_volatility)
        self.least, self.most = self.at(0 * self._highest), self.at(self._highest)
        self.has_time_left = sum_by(self._place, arguments[YEARS], len(first)) > 0  # or its price tells nothing

    def at(self, volatility: Floats) -> Floats:
        values = self._pricer.value({**self._arguments, VOLATILITY: volatility[self._place]})
        return (sum_by(self._place, values, len(volatility)) + self._linear) * self._per_value

    def as_price(self, values: Floats) -> Floats:
        """From an amount for each contract to their sum for each instrument, in the unit of its price."""
        return sum_by(self._place, values, len(self.instruments)) * self._per_value

    def faults(self, given: Floats, below: Floats, above: Floats) -> dict[int, str]:
        """By instrument, where its price is further than allowed from any that a volatility gives."""
        least, most = self.least, self.most
        return {
            int(self.instruments[row]): f"its price of {given[row]:g} is not between {least[row]:g} and {most[row]:g}"
            for row in np.flatnonzero(self.has_time_left & ((given < least - below) | (given > most + above)))
        }

    def volatility_at(self, price: Floats, rounding: Floats, where: Flags) -> Floats:
        """By contract, and NaN outside `where`. It is found by halving, as the value rises with the volatility."""
        low = 0 * self._highest
        high = np.where(price <= self.least, 0.0, self._highest)
        if self._pricer.has_early_exercise:
            # Every volatility up to some level gives the intrinsic value. Take the one nearest to that stated.
            stated, is_at_bound = np.empty(len(low)), price <= self.least + rounding
            stated[self._place] = self._arguments[VOLATILITY]
            high, price = np.where(is_at_bound, stated, high), np.where(is_at_bound, self.least + rounding, price)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_too_dear = self.at(middle) > price
            low, high = np.where(is_too_dear, low, middle), np.where(is_too_dear, middle, high)
        return np.where(where, low, np.nan)[self._place]
