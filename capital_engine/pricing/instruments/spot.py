"""Shares, commodities and cash: worth their price today, with no rate risk."""

from typing import Any

import numpy as np

from capital_engine.domain.columns import Dates, among, is_blank, look_up
from capital_engine.domain.instruments import SHARES, SPOT, Instruments
from capital_engine.pricing.legs import AsOf, Resolved, leg, single_flows


def share(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    now = np.full(len(terms), as_of.today)
    return [
        leg(
            terms,
            "share",
            single_flows(now, as_of.today),
            now,
            clean_price=terms.price,
            rate_risk=False,
            share_risk=True,
        )
    ]


def cash(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    now = np.full(len(terms), as_of.today)
    return [leg(terms, "cash", single_flows(now, as_of.today), now, clean_price=1.0, rate_risk=False)]


def commodity(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    now = np.full(len(terms), as_of.today)
    flows = single_flows(now, as_of.today)
    return [leg(terms, "commodity", flows, now, clean_price=terms.price, rate_risk=False, commodity_risk=True)]


def prices_in(terms: Instruments) -> dict[str, float]:
    """The prices that a book gives for shares and commodities, if it has any derivative of one."""
    if is_blank(terms.underlying):
        return {}
    is_priced = among(terms.type, SPOT) & ~np.isnan(terms.price)
    return dict(zip(terms.id[is_priced].tolist(), terms.price[is_priced].tolist(), strict=True))


def underlying_at_spot(terms: Instruments, as_of: AsOf, delivered: Dates, **others: Any) -> Resolved:
    """The share or commodity of some derivatives, which are all of one type.

    An underlying has one price, so that a hedge cancels: the book's if it gives one, and otherwise the loaded one.
    """
    flows, is_share = single_flows(np.full(len(terms), as_of.today), as_of.today), terms.type[0] in SHARES
    return leg(
        terms,
        "underlying",
        flows,
        delivered,
        clean_price=look_up(terms.underlying, as_of.spot_prices),
        rate_risk=False,
        share_risk=is_share,
        commodity_risk=not is_share,
        **others,
    )
