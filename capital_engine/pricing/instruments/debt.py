"""Bonds with a fixed or real coupon, bills, and debt in default."""

from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Dates, Floats
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.legs import AsOf, Resolved, leg, legs_of_some, single_flows
from capital_engine.pricing.schedule import Coupons, coupon_flows
from capital_engine.pricing.sinking_funds import BondSchedules


def bond(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """Rate risk runs to maturity, or to the reset of a bond that then floats. A call is a second way for it to end."""
    resets = ~np.isnat(terms.next_reset)
    is_callable = (terms.call_date > as_of.today) & (terms.call_date <= np.fmin(terms.next_reset, terms.maturity))
    return [
        _fixed_leg(terms, as_of, "bond"),
        *legs_of_some(_called, terms, is_callable & (terms.call_date < terms.maturity), as_of),
        *legs_of_some(_issuer_risk_to_maturity, terms, resets, as_of),
    ]


def bill(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    flows, price = single_flows(terms.maturity, as_of.today, terms.redemption), terms.price / 100
    return [
        leg(
            terms,
            "bill",
            flows,
            terms.maturity,
            clean_price=price,
            issuer_risk=True,
            is_security=True,
            quotes_yield=True,
        )
    ]


def defaulted(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """It trades flat: no accrued interest, no yield, and no payment to discount."""
    now, outstanding = np.full(len(terms), as_of.today), np.ones(len(terms))
    if scheduled := BondSchedules.of(terms.id, as_of.schedules):
        # The last payment is the one that was missed. A factor, where there is one, knows better.
        paid_to = np.minimum(now, terms.maturity - np.timedelta64(1, "D"))
        outstanding = scheduled.outstanding(np.arange(len(terms)), paid_to)
    return [
        leg(
            terms,
            "defaulted",
            single_flows(now, as_of.today),
            terms.maturity,
            face=np.where(np.isnan(terms.factor), outstanding, terms.factor) * _indexation(terms),
            clean_price=terms.price / 100,
            coupon_pct=np.nan_to_num(np.fmax(terms.coupon_pct, terms.floating_rate_pct)),
            rate_risk=False,
            issuer_risk=True,
            is_security=True,
            is_defaulted=True,
        )
    ]


def until_reset(terms: Instruments) -> Instruments:
    """A bond that floats from its `next_reset` as one that matures then, so that its coupons count back from there."""
    resets = terms.next_reset < terms.maturity
    if not resets.any():
        return terms
    no_date = np.datetime64("NaT", "D")
    return replace(
        terms,
        maturity=np.fmin(terms.next_reset, terms.maturity),
        last_coupon=np.where(resets, no_date, terms.last_coupon),
    )


def credit_leg(terms: Instruments, to_maturity: Coupons, accrued: Floats, *, quotes_yield: bool) -> Resolved:
    """The issuer risk of something whose rate resets before it matures. It adds no value of its own."""
    return leg(
        terms,
        "credit",
        to_maturity.flows,
        terms.maturity,
        face=to_maturity.outstanding * _indexation(terms),
        accrued=accrued,
        frequency=terms.frequency,
        rate_risk=False,
        issuer_risk=True,
        is_security=True,
        quotes_yield=quotes_yield,
        matches_first_leg=True,
    )


def _fixed_leg(terms: Instruments, as_of: AsOf, name: str, called: tuple[Dates, Floats] | None = None) -> Resolved:
    fixed = until_reset(terms)
    coupons = coupon_flows(fixed, terms.coupon_pct, as_of.today, as_of.schedules, called)
    resolved = leg(
        terms,
        name,
        coupons.flows,
        fixed.maturity,  # our choice: neither a call nor a sinking fund moves a bond in the ladder
        face=coupons.outstanding * _indexation(terms),
        clean_price=terms.price / 100,
        accrued=coupons.accrued,
        coupon_pct=coupons.current_pct,
        frequency=terms.frequency,
        is_security=True,
        quotes_yield=True,
        is_call=called is not None,
    )
    return replace(resolved, legs=replace(resolved.legs, issuer_risk=np.isnat(terms.next_reset)))


def _called(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    return [_fixed_leg(terms, as_of, "called", (terms.call_date, np.nan_to_num(terms.call_price, nan=100) / 100))]


def _issuer_risk_to_maturity(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """What it will pay after the reset is not known, so its present coupon stands in."""
    accrued = coupon_flows(until_reset(terms), terms.coupon_pct, as_of.today, as_of.schedules).accrued
    to_maturity = coupon_flows(terms, terms.coupon_pct, as_of.today, as_of.schedules)
    return [credit_leg(terms, to_maturity, accrued, quotes_yield=False)]


def _indexation(terms: Instruments) -> Floats:
    return np.where(np.isnan(terms.index_ratio), 1.0, terms.index_ratio)
