"""Floating rates, and notes that pay them. A floating leg is worth par, plus its fixed coupon, at its next reset."""

from dataclasses import replace

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Floats, Ints
from capital_engine.domain.dates import MONTHS_A_YEAR, add_months
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.instruments.debt import credit_leg
from capital_engine.pricing.instruments.zeros import is_one_payment
from capital_engine.pricing.legs import AsOf, Flows, Resolved, leg, single_flows
from capital_engine.pricing.schedule import CouponGrid, Periods, accrual_periods, coupon_flows


def note(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """Rate risk runs to the next reset. Issuer risk runs to maturity, with coupons at today's rate."""
    running = after_todays_reset(terms, as_of)
    to_reset, accrued = to_next_reset(running, terms.frequency, running.next_reset, as_of.today)
    to_maturity = coupon_flows(terms, running.floating_rate_pct, as_of.today, as_of.schedules)
    return [
        leg(
            terms,
            "floating",
            to_reset,
            running.next_reset,
            face=to_maturity.outstanding,
            clean_price=terms.price / 100,
            accrued=accrued,
            coupon_pct=running.floating_rate_pct,
            is_security=True,
        ),
        credit_leg(terms, to_maturity, accrued, quotes_yield=True),
    ]


def ladder_coupon_pct(terms: Instruments, fixed: Flows) -> Floats:
    """The coupon that slots a swap's fixed leg: nil if it is a single payment, as an FRA's is (MAR40.26).

    Our choice: it also slots the start of a swap that has not begun. The two columns weight one date differently, so
    with a leg in each, a short swap that starts years ahead would even take the wrong sign.
    """
    return np.where(is_one_payment(fixed, len(terms)), 0.0, terms.coupon_pct)


def periods_after_reset(terms: Instruments, reset: Dates, end: Dates, today: np.datetime64) -> Periods:
    """Those of floating legs whose rates are still to be fixed. Each leg must reset before its `end`."""
    unstated = np.full(len(terms), np.datetime64("NaT", "D"))
    ahead = replace(terms, frequency=terms.floating_frequency, issue_date=reset, first_coupon=unstated)
    return accrual_periods(ahead, today, end)


def current_period_start(terms: Instruments, frequency: Ints, reset: Dates) -> Dates:
    """One regular period before the reset, or the issue date if that is later."""
    grid = CouponGrid.of(replace(terms, maturity=reset, frequency=frequency))
    return np.asarray(np.fmax(grid.date(np.ones(len(terms), np.int64)), terms.issue_date))


def lacks_todays_fixing(terms: Instruments, today: np.datetime64) -> Flags:
    """A note's or swap's rate is set today, at a reset or at its start, and its row does not give it."""
    starts = (terms.issue_date == today) & (terms.next_reset > today) & (terms.type != "bond") & ~terms.is_defaulted
    return (terms.resets_on(today) | starts) & np.isnan(terms.floating_rate_pct)


def after_todays_reset(terms: Instruments, as_of: AsOf) -> Instruments:
    """The terms of the running period. One that begins today ends a period on, and may take the curve's rate."""
    today = as_of.today
    resets, unfixed = terms.resets_on(today), lacks_todays_fixing(terms, today)
    if not (resets | unfixed).any():
        return terms
    next_reset, rate_pct = terms.next_reset.copy(), terms.floating_rate_pct.copy()
    next_reset[resets] = _one_period_on(terms.take(resets), today)
    began, no_date = np.where(resets, today, terms.issue_date), np.full(len(terms), np.datetime64("NaT", "D"))
    running = replace(terms, next_reset=next_reset, issue_date=began, last_coupon=no_date)
    if unfixed.any():
        at_100_pct = replace(running, floating_rate_pct=np.full(len(terms), 100.0)).take(unfixed)
        repaid, _ = to_next_reset(at_100_pct, at_100_pct.floating_frequency, at_100_pct.next_reset, today)
        rate_pct[unfixed] = as_of.forward_rate_pct(at_100_pct, at_100_pct.next_reset, accrual=repaid.amount - 1)
    return replace(running, floating_rate_pct=rate_pct)


def _one_period_on(terms: Instruments, today: np.datetime64) -> Dates:
    """On the dates that count back from maturity if today is one of them, so that 28 February can lead to 31 May."""
    grid, now = CouponGrid.of(replace(terms, frequency=terms.floating_frequency)), np.full(len(terms), today)
    number = grid.number_on_or_before(now)
    off_the_grid = add_months(now, MONTHS_A_YEAR // terms.floating_frequency)
    return np.minimum(np.where(grid.date(number) == today, grid.date(number - 1), off_the_grid), terms.maturity)


def to_next_reset(terms: Instruments, frequency: Ints, reset: Dates, today: np.datetime64) -> tuple[Flows, Floats]:
    """The current period as a bond of one coupon, and its accrued interest."""
    # A reset more than a period away accrues from today.
    start = np.minimum(current_period_start(terms, frequency, reset), today)
    period = replace(terms, maturity=reset, frequency=frequency, issue_date=start, first_coupon=reset)
    coupon = coupon_flows(period, np.where(terms.issue_date >= reset, 0, terms.floating_rate_pct), today)
    return single_flows(reset, today, coupon.flows.amount), coupon.accrued
