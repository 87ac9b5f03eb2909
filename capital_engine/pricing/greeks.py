"""The contracts that are options, as the rules see them: each with its volatility and Greeks, whatever the model."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Flags, Floats, Ints
from capital_engine.pricing.contracts import Contracts
from capital_engine.pricing.legs import Legs
from capital_engine.pricing.pricers.protocol import VOLATILITY, YEARS, OptionPricer
from capital_engine.pricing.replication import first_and_last_legs


@dataclass(frozen=True, eq=False)
class Options(Columns):
    """One row an option or caplet. Greeks are in the reporting currency, for one unit of its position."""

    contract: Ints
    instrument: Ints
    underlying_leg: Ints  # the first of them, for a swap
    numeraire_leg: Ints  # the strike, or the annuity
    is_on_a_rate: Flags
    years: Floats
    volatility: Floats  # as a fraction
    delta: Floats  # by a relative move in a price, or a unit rise in a forward rate; as is the next
    gamma: Floats
    vega: Floats  # by a unit rise in the volatility

    @property
    def vega_times_volatility(self) -> Floats:
        """The gain for a rise in volatility relative to itself."""
        return self.vega * self.volatility


def options_among(contracts: Contracts, legs: Legs, contract_of_leg: Ints) -> Options:
    """In the order of their contracts."""
    parts, (first, last) = [Options.empty()], first_and_last_legs(contract_of_leg)
    for pricer, places, arguments in contracts.by_pricer():
        if isinstance(pricer, OptionPricer):
            delta, gamma = pricer.delta_and_gamma(arguments)
            own = Options(
                contract=places,
                instrument=legs.instrument[first[places]],
                underlying_leg=first[places],
                numeraire_leg=last[places],
                is_on_a_rate=np.full(len(places), pricer.is_on_a_rate),
                years=arguments[YEARS],
                volatility=arguments[VOLATILITY],
                delta=delta,
                gamma=gamma,
                vega=pricer.gradients(arguments)[VOLATILITY],
            )
            parts.append(own)
    options = Options.concatenate(parts)
    return options.take(np.argsort(options.contract))
