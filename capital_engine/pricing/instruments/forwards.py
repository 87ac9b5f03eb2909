"""FRAs, futures, FX forwards and repos.

A future is margined daily, so its two legs are equal in value and it is worth nothing.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from capital_engine.domain.columns import Dates, Floats
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.day_counts import year_fraction
from capital_engine.pricing.instruments.debt import bond
from capital_engine.pricing.instruments.spot import underlying_at_spot
from capital_engine.pricing.legs import AsOf, Resolved, leg, single_flows


def fra(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """A positive quantity receives the fixed rate (a sold FRA): it lends from `delivery` to `maturity`."""
    repaid = single_flows(terms.maturity, as_of.today, _with_interest(terms, terms.delivery))
    return [_start_of_loan(terms, as_of.today), leg(terms, "end", repaid, terms.maturity, is_derivative=True)]


def rate_future(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    repaid = single_flows(terms.maturity, as_of.today)
    end = leg(terms, "end", repaid, terms.maturity, is_derivative=True, matches_first_leg=True)
    return [_start_of_loan(terms, as_of.today), end]


def bond_future(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """The terms and price are those of the bond to be delivered."""
    [underlying] = bond(terms, as_of)
    paid = single_flows(terms.delivery, as_of.today)
    accrued = underlying.legs.accrued
    return [
        replace(underlying, legs=replace(underlying.legs, contract_end=terms.delivery)),
        leg(terms, "delivery", paid, terms.delivery, face=-1.0, accrued=accrued, matches_first_leg=True),
    ]


def price_future(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """MAR40.45, 40.71: the share or commodity at spot, against a zero of equal value at maturity."""
    paid = single_flows(terms.maturity, as_of.today)
    return [
        underlying_at_spot(terms, as_of, terms.maturity),
        leg(terms, "delivery", paid, terms.maturity, face=-1.0, matches_first_leg=True),
    ]


def fx_forward(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """A positive quantity buys `currency` and pays `forward_rate` of `counter_currency` for each unit."""
    flows = single_flows(terms.maturity, as_of.today)
    exchanged = partial(leg, terms, flows=flows, repricing=terms.maturity, is_derivative=True, is_cross_currency=True)
    return [exchanged("base"), exchanged("counter", currency=terms.counter_currency, face=-terms.forward_rate)]


def repo(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """The cash alone, negative when borrowed. The bond stays in the book as a row of its own."""
    repaid = single_flows(terms.maturity, as_of.today, _with_interest(terms, terms.issue_date))
    return [leg(terms, "cash", repaid, terms.maturity, is_derivative=True)]


def _start_of_loan(terms: Instruments, today: np.datetime64) -> Resolved:
    return leg(terms, "start", single_flows(terms.delivery, today), terms.delivery, face=-1.0, is_derivative=True)


def _with_interest(terms: Instruments, start: Dates) -> Floats:
    years = np.empty(len(terms))
    for day_count in set(terms.day_count.tolist()):
        these = terms.day_count == day_count
        years[these] = year_fraction(day_count, start[these], terms.maturity[these])
    return 1 + terms.coupon_pct / 100 * years
