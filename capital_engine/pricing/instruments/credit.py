"""Credit default swaps. One unit has sold protection on one unit of notional."""

from functools import partial

import numpy as np

from capital_engine.domain.dates import DAYS_A_YEAR
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.legs import AsOf, Flows, Resolved, leg, legs_of_some, single_flows
from capital_engine.pricing.premium_periods import PremiumPeriods
from capital_engine.pricing.pricers.default_swap import ISSUERS_ZERO, NOTIONAL, DefaultSwap
from capital_engine.pricing.pricers.strip import STRIP


def default_swap(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    is_triggered = terms.rating == "D"
    return [*legs_of_some(_running, terms, ~is_triggered, as_of), *legs_of_some(_triggered, terms, is_triggered, as_of)]


def _running(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """Once scaled, the issuer's zero has the swap's spread risk, and the three together its rate risk and value."""
    now = np.full(len(terms), as_of.today)
    periods = PremiumPeriods.of(now, terms.maturity)
    swap, period = np.nonzero(periods.exists.T)
    days = periods.end[period, swap]
    part = partial(leg, terms, pricer=DefaultSwap.name, expiry=terms.maturity, is_default_swap=True)
    at_maturity = single_flows(terms.maturity, as_of.today)
    return [
        part("credit", at_maturity, terms.maturity, argument=ISSUERS_ZERO, issuer_risk=True),
        part("premium", Flows(swap, days, np.ones(len(days)), days / DAYS_A_YEAR), terms.maturity, argument=STRIP),
        part("cash", single_flows(now, as_of.today), now, argument=NOTIONAL, clean_price=1.0, rate_risk=False),
    ]


def _triggered(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """The seller owes par, and gets the defaulted debt: worth the row's price, or else its recovery rate."""
    now = np.full(len(terms), as_of.today)
    part = partial(leg, terms, flows=single_flows(now, as_of.today), rate_risk=False, is_default_swap=True)
    recovered = np.where(np.isnan(terms.price), terms.recovery, terms.price / 100)
    return [
        part("defaulted", repricing=terms.maturity, clean_price=recovered, issuer_risk=True, is_defaulted=True),
        part("cash", repricing=now, face=-1.0, clean_price=1.0),
    ]
