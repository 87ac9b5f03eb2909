"""A single payment is a zero-coupon bond, whatever instrument it belongs to, so it has a bill's yield and duration."""

from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Dates, Flags
from capital_engine.domain.dates import DAYS_A_YEAR, is_month_end, month_and_day
from capital_engine.pricing.legs import SIMPLE, Flows, Resolved
from capital_engine.pricing.schedule import CouponGrid

_SEMIANNUAL = 2


def is_one_payment(flows: Flows, legs: int) -> Flags:
    """By leg."""
    return np.bincount(flows.leg, minlength=legs) == 1


def with_bills_yields(resolved: Resolved, today: np.datetime64) -> Resolved:
    """Up to a year a single payment's yield is simple. Beyond, it is that of a semiannual bond with no coupon.

    A bond in its last period keeps the yield by which it is quoted.
    """
    legs, flows = resolved.legs, resolved.flows
    is_zero = is_one_payment(flows, len(legs)) & (~legs.is_security | (legs.frequency == SIMPLE))
    if not is_zero.any():
        return resolved
    payments = np.flatnonzero(is_zero[flows.leg])
    days = flows.days[payments]
    half_years = _half_years_back_from(today + days)
    is_long, periods, frequency = days > DAYS_A_YEAR, flows.periods.copy(), legs.frequency.copy()
    periods[payments] = np.where(is_long, half_years.periods_to_maturity(np.full(len(days), today)), days / DAYS_A_YEAR)
    frequency[is_zero] = np.where(is_long, _SEMIANNUAL, SIMPLE)
    return Resolved(replace(legs, frequency=frequency), replace(flows, periods=periods))


def _half_years_back_from(paid: Dates) -> CouponGrid:
    month, day_of_month = month_and_day(paid)
    return CouponGrid(month, np.where(is_month_end(paid), 31, day_of_month), np.full(len(paid), 6))
