"""A credit default swap's quote: the spread that its price implies, and the figures that `value` shows."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Floats, Ints, among
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.contracts import Contracts
from capital_engine.pricing.pricers.default_swap import NOTIONAL, SPREAD, DefaultSwap


@dataclass(frozen=True, eq=False)
class SwapQuotes(Columns):
    """One row for each swap on a name that has not defaulted."""

    instrument: Ints
    price: Floats  # 100 less the points upfront
    accrued: Floats  # per 100 of notional
    spread_bp: Floats


def swap_quotes(contracts: Contracts, instrument: Ints) -> SwapQuotes:
    """`instrument` is by contract."""
    for pricer, places, arguments in contracts.by_pricer():
        if isinstance(pricer, DefaultSwap):
            accrued, value = pricer.accrued(arguments), contracts.values[places] / arguments[NOTIONAL]
            return SwapQuotes(
                instrument[places], 100 * (1 + value - accrued), 100 * accrued, arguments[SPREAD] * 10_000
            )
    return SwapQuotes.empty()


def with_implied_spreads(contracts: Contracts, instrument: Ints, terms: Instruments) -> Contracts:
    """A given price comes before a given spread. `instrument` is by contract."""
    priced = np.flatnonzero(among(contracts.held.pricer, [DefaultSwap.name]) & ~np.isnan(terms.price[instrument]))
    if not len(priced):
        return contracts
    [(_, _, arguments)] = contracts.take(priced).by_pricer()
    implied = np.full(len(contracts), np.nan)
    implied[priced] = DefaultSwap().spread_from_price(arguments, terms.price[instrument[priced]])
    if len(impossible := instrument[priced[np.isnan(implied[priced])]]):
        problem = "its price must be above its recovery rate, and at most 100 plus the present value of its coupons"
        raise Refusal(
            "swap_price_impossible",
            "No hazard rate gives the price of these credit default swaps:",
            [f"{terms.named(np.array([row]))}: {problem}, and is {terms.price[row]:g}" for row in impossible],
            of_instruments=dict.fromkeys(terms.id[impossible].tolist(), f"no hazard rate fits: {problem}"),
        )
    inputs = contracts.inputs
    is_implied = among(inputs.argument, [SPREAD]) & ~np.isnan(implied[inputs.contract])
    return contracts.with_inputs(value=np.where(is_implied, implied[inputs.contract], inputs.value))
