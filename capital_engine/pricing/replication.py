"""From legs to the contracts that pricers value, and back: each leg is scaled by its contract's delta to it.

The scaled legs replicate the contract today, so the ladder, VaR's mapping and FRTB's delta need know of no model.
"""

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.columns import Floats, Ints, group, group_rows, repeated
from capital_engine.domain.dates import DAYS_A_YEAR, day, days_between
from capital_engine.pricing.contracts import UNMOVED, ContractInputs, Contracts, HeldContracts
from capital_engine.pricing.legs import Flows, Legs
from capital_engine.pricing.pricers import PRICER_BY_NAME

LINEAR = -1  # the contract of a leg that has none


def contract_of_legs(legs: Legs) -> Ints:
    """The legs of one instrument that have a pricer and the same expiry are one contract."""
    contract, rows = np.full(len(legs), LINEAR), np.flatnonzero(~legs.is_linear)
    contract[rows] = group_rows(legs.instrument[rows], legs.expiry[rows])[1]
    return contract


def first_and_last_legs(contract: Ints) -> tuple[Ints, Ints]:
    """By contract, from each leg's."""
    rows = np.flatnonzero(contract != LINEAR)
    first, last = (own[np.unique(contract[own], return_index=True)[1]] for own in (rows, rows[::-1]))
    return first, last


def contracts_of(book: Book, legs: Legs, contract: Ints, flows: Flows, flow_values: Floats) -> Contracts:
    """`flow_values` are for one unit of each position, in the reporting currency, before any leg is scaled."""
    own = np.flatnonzero(contract[flows.leg] != LINEAR)
    inputs = [ContractInputs(contract[flows.leg[own]], legs.argument[flows.leg[own]], own, flow_values[own])]
    first = legs.take(first_and_last_legs(contract)[0])
    years = days_between(day(book.date), first.expiry) / DAYS_A_YEAR
    names, pricer = group(first.pricer)
    for number, name in enumerate(names.tolist()):
        places = np.flatnonzero(pricer == number)
        of_terms = PRICER_BY_NAME[name].arguments_from(book.instruments.take(first.instrument[places]), years[places])
        inputs += [
            ContractInputs(places, repeated(argument, len(places)), np.full(len(places), UNMOVED), values)
            for argument, values in of_terms.items()
        ]
    return Contracts(HeldContracts(first.pricer, book.quantity[first.instrument]), ContractInputs.concatenate(inputs))


def deltas_to_legs(contracts: Contracts, flows: Flows, legs: int) -> Floats:
    """By leg: how much of it replicates its contract. It is 1 for a linear leg."""
    delta, is_a_flow = np.ones(legs), contracts.inputs.moved_by != UNMOVED
    delta[flows.leg[contracts.inputs.moved_by[is_a_flow]]] = contracts.gradients[is_a_flow]
    return delta
