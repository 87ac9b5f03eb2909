"""Yields, durations and spreads from prices."""

import numpy as np

from capital_engine.domain.columns import Floats, Ints
from capital_engine.pricing.legs import SIMPLE, Flows

_TOLERANCE = 1e-14
_MOST_STEPS = 60
_LEGS_AT_ONCE = 1024  # few enough for their flows to stay in the processor's cache


def rate_from_price(leg: Ints, amount: Floats, time: Floats, price: Floats) -> tuple[Floats, Floats]:
    """For each leg, the x at which Σ amount·exp(−x·time) is its price, and the flows' mean time at that x.

    Newton's method on the logarithm of the price, which is convex and almost straight, so it converges
    from zero whatever the price. The rate is NaN where the price is, and where no payment lies ahead.
    """
    count = np.bincount(leg, minlength=len(price))
    rate, mean_time = np.empty(len(price)), np.empty(len(price))
    for first in range(0, len(price), _LEGS_AT_ONCE):
        legs, flows = slice(first, first + _LEGS_AT_ONCE), slice(*np.searchsorted(leg, [first, first + _LEGS_AT_ONCE]))
        rate[legs], mean_time[legs] = _solve(count[legs], amount[flows], time[flows], price[legs])
    return rate, mean_time


def _solve(count: Ints, amount: Floats, time: Floats, price: Floats) -> tuple[Floats, Floats]:
    first = np.cumsum(count) - count
    rate, moving = np.zeros(len(price)), np.ones(len(price), np.bool_)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            discounted = np.repeat(-rate, count)
            discounted *= time
            np.exp(discounted, out=discounted)
            discounted *= amount
            value = np.add.reduceat(discounted, first)
            discounted *= time
            mean_time = np.add.reduceat(discounted, first) / value
            gap = np.log(value / price)
            # A leg stops when it has converged, so its answer does not depend on its neighbours.
            moving &= np.abs(gap) > _TOLERANCE
            if not moving.any():
                break
            rate = np.where(moving, rate + gap / mean_time, rate)
    solved = (np.abs(gap) < 1e-10) & (mean_time > 0)
    return np.where(solved, rate, np.nan), mean_time


def yield_and_duration_from_price(flows: Flows, frequency: Ints, dirty_price: Floats) -> tuple[Floats, Floats]:
    """The yield, compounded at the leg's frequency or simple, and the modified duration."""
    rate, mean_periods = rate_from_price(flows.leg, flows.amount, flows.periods, dirty_price)
    due_now = np.bincount(flows.leg, flows.periods, len(frequency)) == 0
    with np.errstate(all="ignore"):
        period_years = np.where(frequency == SIMPLE, mean_periods, 1 / frequency)
        log_growth = np.where(frequency == SIMPLE, rate * mean_periods, rate)
        macaulay = mean_periods / np.maximum(frequency, 1)
        return np.expm1(log_growth) / period_years, np.where(due_now, 0.0, macaulay * np.exp(-log_growth))
