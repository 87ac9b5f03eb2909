"""European options on bonds. A call would deliver the bond, less its coupons up to expiry, against the strike.

Valuation scales each leg by the option's delta to it. The coupons and the strike are zeros on the curve, as the
financing of the bond would be, so the bond alone bears its issuer's risk.
"""

from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Floats, repeated
from capital_engine.domain.dates import days_between
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.instruments.debt import bond
from capital_engine.pricing.instruments.options import zero_at_expiry
from capital_engine.pricing.legs import AsOf, Flows, Resolved, leg, single_flows
from capital_engine.pricing.pricers.black import STRIKE
from capital_engine.pricing.pricers.bond_option import COUPONS, BondOption
from capital_engine.pricing.pricers.protocol import UNDERLYING
from capital_engine.pricing.schedule import accrual_periods


def bond_option(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """The terms and price are those of the bond."""
    [underlying] = bond(terms, as_of)
    pricer, argument = repeated(BondOption.name, len(terms)), repeated(UNDERLYING, len(terms))
    bonds = replace(underlying.legs, pricer=pricer, argument=argument, expiry=terms.expiry)
    flows, days_to_expiry = underlying.flows, days_between(as_of.today, terms.expiry)
    coupons = flows.take(flows.days <= days_to_expiry[flows.leg])

    accrued = _accrued_at_expiry(terms, as_of.today)
    accrued[coupons.leg[coupons.days == days_to_expiry[coupons.leg]]] = 0  # that day's coupon stays with the seller
    dirty_strike = terms.strike / 100 + accrued
    parts = [
        replace(underlying, legs=bonds),
        _as_zeros(coupons, terms, as_of.today),
        zero_at_expiry(terms, as_of, "strike", pricer=BondOption.name, argument=STRIKE, face=dirty_strike),
    ]
    return [replace(part, legs=replace(part.legs, contract_end=part.legs.expiry)) for part in parts]


def _accrued_at_expiry(terms: Instruments, today: np.datetime64) -> Floats:
    """Per unit of face, and the whole coupon if one falls due that day."""
    periods = accrual_periods(terms, today, terms.expiry)
    return terms.coupon_pct / 100 / terms.frequency * np.maximum(periods.length[periods.last], 0)


def _as_zeros(coupons: Flows, terms: Instruments, today: np.datetime64) -> Resolved:
    """A leg for each, so that it takes its own band of the ladder."""
    coupons = coupons.take(coupons.amount > 0)
    each, paid = terms.take(coupons.leg), today + coupons.days.astype("timedelta64[D]")
    zeros = leg(
        each,
        "coupon",
        single_flows(paid, today),
        paid,
        face=coupons.amount,
        pricer=BondOption.name,
        argument=COUPONS,
        expiry=each.expiry,
    )
    return zeros.of_instruments(coupons.leg)
