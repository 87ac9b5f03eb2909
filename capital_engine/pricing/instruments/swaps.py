"""Swaps, overnight swaps and single legs of swaps, with their margins and repayments."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from capital_engine.domain.columns import Dates, Ints, repeated, sum_by
from capital_engine.domain.dates import days_between
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.day_counts import year_fraction
from capital_engine.pricing.instruments.floating import after_todays_reset, ladder_coupon_pct, to_next_reset
from capital_engine.pricing.instruments.zeros import is_one_payment
from capital_engine.pricing.legs import AsOf, Flows, Resolved, leg, single_flows
from capital_engine.pricing.schedule import CouponGrid, accrual_periods, coupon_flows
from capital_engine.pricing.sinking_funds import BondSchedules

_NO_DATE = np.datetime64("NaT", "D")
_OVERNIGHT_DAY_COUNT = "ACT/360"
_ALL_COUPON_PCT = 100.0  # a margin has no principal, so it takes the ladder's column for high coupons

# The legs of swaps whose notionals stay whole until the dates given, which lie on their coupon dates.
_Bullets = Callable[[Instruments, AsOf, Dates], list[Resolved]]


def swap(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """MAR40.34: a positive quantity receives the fixed rate. A swap that has not started first resets at its start."""
    return _amortising(partial(_fixed_against, _floating_legs), terms, as_of)


def overnight_swap(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    return _amortising(partial(_fixed_against, _overnight_legs), terms, as_of)


def swap_leg(terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """One leg with its principal, received if positive. MAR40.35: a cross-currency swap is one in each ladder."""
    is_fixed = np.isnat(terms.next_reset)
    return [
        _with(part, is_cross_currency=np.ones(len(part.legs), np.bool_)).of_instruments(np.flatnonzero(chosen))
        for bullets, chosen in ((_fixed_leg, is_fixed), (_floating_legs, ~is_fixed))
        if chosen.any()
        for part in _amortising(bullets, terms.take(chosen), as_of)
    ]


def _amortising(bullets: _Bullets, terms: Instruments, as_of: AsOf) -> list[Resolved]:
    """A swap with a schedule is a set of swaps: one to each repayment date, on the notional that is repaid then."""
    if not (scheduled := BondSchedules.of(terms.id, as_of.schedules)):
        return bullets(terms, as_of, terms.maturity)
    whole, end, share = scheduled.repayments_after(as_of.today, terms.maturity)
    parts = []
    for part in bullets(terms.take(whole), as_of, end):
        bullet = part.legs.instrument
        parts.append(_with(part, face=part.legs.face * share[bullet], contract_end=end[bullet]).of_instruments(whole))
    return parts


def _fixed_against(floating_legs: _Bullets, terms: Instruments, as_of: AsOf, end: Dates) -> list[Resolved]:
    [fixed], [floating, *margin] = _fixed_leg(terms, as_of, end), floating_legs(terms, as_of, end)
    coupon_pct = np.where(terms.issue_date > as_of.today, fixed.legs.coupon_pct, floating.legs.coupon_pct)
    paid = [_with(floating, coupon_pct=coupon_pct), *margin]
    return [fixed, *(_with(part, face=-part.legs.face) for part in paid)]


def _fixed_leg(terms: Instruments, as_of: AsOf, end: Dates) -> list[Resolved]:
    coupons = coupon_flows(terms, terms.coupon_pct, as_of.today, redeemed=(end, np.ones(len(terms))))
    return [
        leg(
            terms,
            "fixed",
            coupons.flows,
            end,
            accrued=coupons.accrued,
            coupon_pct=ladder_coupon_pct(terms, coupons.flows),
            frequency=terms.frequency,
            is_derivative=True,
        )
    ]


def _floating_legs(terms: Instruments, as_of: AsOf, end: Dates) -> list[Resolved]:
    """Par and the coupon that is already fixed, at the next reset; and any margin."""
    today, running = as_of.today, after_todays_reset(replace(terms, maturity=end), as_of)
    reset = np.where(running.issue_date > today, running.issue_date, running.next_reset)
    flows, accrued = to_next_reset(running, running.floating_frequency, reset, today)
    floating = leg(
        terms, "floating", flows, reset, accrued=accrued, coupon_pct=running.floating_rate_pct, is_derivative=True
    )
    if not len(rows := _with_a_margin(terms)):
        return [floating]
    years = _periods_around(reset[rows], terms.take(rows), running.take(rows), today, end[rows])
    return [floating, _margin(terms.take(rows), end[rows], years).of_instruments(rows)]


def _overnight_legs(terms: Instruments, as_of: AsOf, end: Dates) -> list[Resolved]:
    """The rate is set afresh each day, so the leg is worth its notional and the interest so far, today."""
    today = as_of.today
    # A long first period is the fixed leg's, and the floating leg's too only if they pay together.
    first_coupon = np.where(terms.frequency == terms.floating_frequency, terms.first_coupon, _NO_DATE)
    terms = replace(terms, day_count=repeated(_OVERNIGHT_DAY_COUNT, len(terms)), first_coupon=first_coupon)
    reset = np.fmax(terms.issue_date, today)
    grid = CouponGrid.of(replace(terms, frequency=terms.floating_frequency))
    began = np.fmax(grid.date(grid.number_on_or_before(reset)), terms.issue_date)
    began = np.where(terms.first_coupon > today, terms.issue_date, began)
    rate_pct = np.nan_to_num(terms.floating_rate_pct)  # blank only while nothing has accrued
    accrued = rate_pct / 100 * year_fraction(_OVERNIGHT_DAY_COUNT, began, reset)
    flows = single_flows(reset, today, 1 + accrued)
    floating = leg(terms, "floating", flows, reset, accrued=accrued, coupon_pct=rate_pct, is_derivative=True)
    if not len(rows := _with_a_margin(terms)):
        return [floating]
    years = _periods_from(began[rows], terms.take(rows), today, end[rows])
    return [floating, _margin(terms.take(rows), end[rows], years).of_instruments(rows)]


def _with_a_margin(terms: Instruments) -> Ints:
    return np.flatnonzero(np.abs(terms.margin_bp) > 0)


def _margin(terms: Instruments, end: Dates, years: Flows) -> Resolved:
    """Fixed coupons on the floating leg's dates. The amounts in `years` are the lengths of their periods.

    Our choice: they never reprice, so they are slotted at the last of them, as a bond's are. The face is their sum.
    """
    life = sum_by(years.leg, years.amount, len(terms))
    return leg(
        terms,
        "margin",
        replace(
            years, amount=years.amount / life[years.leg], periods=years.years * terms.floating_frequency[years.leg]
        ),
        end,
        face=terms.margin_bp / 10_000 * life,
        coupon_pct=np.where(is_one_payment(years, len(terms)), 0.0, _ALL_COUPON_PCT),
        frequency=terms.floating_frequency,
        is_derivative=True,
    )


def _periods_around(reset: Dates, terms: Instruments, running: Instruments, today: np.datetime64, end: Dates) -> Flows:
    """The running period, which ends at the reset, and those after it."""
    at_100_pct = replace(running, floating_rate_pct=np.full(len(terms), 100.0))
    repaid, _ = to_next_reset(at_100_pct, terms.floating_frequency, reset, today)
    periods = [replace(repaid, amount=repaid.amount - 1).take(running.issue_date != reset)]
    if len(rows := np.flatnonzero(reset < end)):
        regular = replace(terms.take(rows), first_coupon=np.full(len(rows), _NO_DATE))
        later = _periods_from(reset[rows], regular, today, end[rows])
        periods.append(replace(later, leg=rows[later.leg]))
    joined = Flows.concatenate(periods)
    return joined.take(np.argsort(joined.leg, kind="stable"))


def _periods_from(start: Dates, terms: Instruments, today: np.datetime64, end: Dates) -> Flows:
    """A floating leg's periods from `start`, each as a payment of its length in years."""
    ahead = replace(terms, frequency=terms.floating_frequency, issue_date=start)
    periods = accrual_periods(ahead, today, end)
    length = periods.length / terms.floating_frequency[periods.bond]
    return Flows(periods.bond, days_between(today, periods.paid), length, periods.to_payment)


def _with(resolved: Resolved, **columns: Any) -> Resolved:
    return replace(resolved, legs=replace(resolved.legs, **columns))
