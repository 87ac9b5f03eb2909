"""Coupon schedules and accrued interest.

Coupon dates are offsets from maturity, or from `last_coupon` if the last period is odd. They are not adjusted for
holidays.
"""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Dates, Floats, Ints, group
from capital_engine.domain.dates import MONTHS_A_YEAR, date_in_month, days_between, is_month_end, month_and_day
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.schedules import Schedules
from capital_engine.pricing.day_counts import year_fraction
from capital_engine.pricing.legs import Flows
from capital_engine.pricing.sinking_funds import BondSchedules

_LAST_DAY = 31


@dataclass(frozen=True, eq=False)
class CouponGrid(Columns):
    """Each bond's regular coupon dates, numbered back from the last, which is 0.

    Notional ones after it are negative.
    """

    last_month: Ints
    day_of_month: Ints
    months_apart: Ints

    @classmethod
    def of(cls, bonds: Instruments) -> "CouponGrid":
        """Each bond's regular coupon dates, counted back from its maturity."""
        last_regular = np.fmin(bonds.last_coupon, bonds.maturity)
        month, day_of_month = month_and_day(last_regular)
        month_ends = bonds.end_of_month & is_month_end(last_regular)
        return cls(month, np.where(month_ends, _LAST_DAY, day_of_month), MONTHS_A_YEAR // bonds.frequency)

    def date(self, number: Ints) -> Dates:
        """By bond: the coupon date `number` periods before maturity."""
        return date_in_month(self.last_month - number * self.months_apart, self.day_of_month)

    def dates_from(self, number: Ints, count: Ints) -> Dates:
        """`count` dates of each bond in turn, the first being its `number`th. Looked up, since there are millions."""
        month = self.last_month - number * self.months_apart
        earliest = month.min(initial=0)
        months = np.arange(earliest, (month + count * self.months_apart).max(initial=0) + 1)
        calendar = date_in_month(np.repeat(months, _LAST_DAY), np.tile(np.arange(1, _LAST_DAY + 1), len(months)))
        first_cell, step = (month - earliest) * _LAST_DAY + self.day_of_month - 1, self.months_apart * _LAST_DAY
        jumps, last_cell = np.repeat(step, count), first_cell + (count - 1) * step
        jumps[np.cumsum(count) - count] = first_cell - np.append(0, last_cell)[:-1]
        return calendar[np.cumsum(jumps, out=jumps)]

    def number_on_or_before(self, dates: Dates) -> Ints:
        """By bond: how many periods before maturity the last coupon on or before the date falls."""
        number = (self.last_month - month_and_day(dates)[0]) // self.months_apart
        return number + (self.date(number) > dates)

    def periods_to_maturity(self, dates: Dates) -> Floats:
        """Whole and part periods, each part in its own period's days: ACT/ACT ICMA, rule 251."""
        number = self.number_on_or_before(dates)
        start, end = self.date(number), self.date(number - 1)
        return number - days_between(start, dates) / days_between(start, end)


@dataclass(frozen=True, eq=False)
class Coupons:
    """Flows and accrued interest are per unit of the face that is outstanding today. The rest is by bond."""

    flows: Flows
    accrued: Floats
    current_pct: Floats  # the coupon of the period that is running
    outstanding: Floats  # as a share of the original face


@dataclass(frozen=True, eq=False)
class Periods:
    """Those still to be paid, in bond order. Lengths of time are in coupon periods."""

    bond: Ints
    start: Dates
    paid: Dates
    length: Floats
    to_payment: Floats  # from today
    first: Ints  # by bond, as are the next two
    last: Ints
    passed: Floats  # of the running period


def coupon_flows(
    bonds: Instruments,
    coupon_pct: Floats,
    today: np.datetime64,
    schedules: Schedules | None = None,
    redeemed: tuple[Dates, Floats] | None = None,
) -> Coupons:
    """The payments after today. `redeemed` ends each bond on a date before maturity, at a price per unit of face."""
    end, redemption = redeemed or (bonds.maturity, bonds.redemption)
    periods = accrual_periods(bonds, today, end)
    bond, first, last = periods.bond, periods.first, periods.last
    amount = (coupon_pct / 100 / bonds.frequency)[bond] * periods.length
    amount[last] += redemption
    current_pct, outstanding = coupon_pct, np.where(np.isnan(bonds.factor), 1.0, bonds.factor)

    if scheduled := BondSchedules.of(bonds.id, schedules):
        every, theirs = np.arange(len(bonds)), np.flatnonzero(scheduled.has_any[bond])
        own, start, paid = bond[theirs], periods.start[theirs], periods.paid[theirs]
        left_today = scheduled.outstanding(every, np.full(len(bonds), today))
        before, after = scheduled.outstanding(own, start), scheduled.outstanding(own, paid)
        interest = before * scheduled.coupon_pct(own, start, coupon_pct[own]) / 100 / bonds.frequency[own]
        unless_stated = np.where(paid == bonds.maturity[own], bonds.redemption[own], 1.0)
        instalment = (before - after) * scheduled.redemption(own, paid, unless_stated)
        principal = instalment + np.where(theirs == last[own], after * redemption[own], 0)
        amount[theirs] = (interest * periods.length[theirs] + principal) / left_today[own]
        current_pct = scheduled.coupon_pct(every, periods.start[first], coupon_pct)
        outstanding = np.where(scheduled.has_repayments, left_today, outstanding)

    accrued = current_pct / 100 / bonds.frequency * np.maximum(periods.passed, 0)
    flows = Flows(bond, days_between(today, periods.paid), amount, periods.to_payment)
    return Coupons(flows, accrued, current_pct, outstanding)


def accrual_periods(bonds: Instruments, today: np.datetime64, end: Dates) -> Periods:
    """A payment on each regular date before `end`, and one on it."""
    grid, settlement = CouponGrid.of(bonds), np.full(len(bonds), today)
    ahead, accrual_start = _remaining_coupons(bonds, grid, settlement)
    last_regular = np.maximum(grid.number_on_or_before(end - np.timedelta64(1, "D")), 0)
    count = np.maximum(ahead - last_regular, 0) + 1

    bond = np.repeat(np.arange(len(bonds)), count)
    last = np.cumsum(count) - 1
    first = last - count + 1
    paid = grid.dates_from(last_regular + count - 2, count)
    paid[last] = end
    start = np.roll(paid, 1)
    start[first] = accrual_start

    # ACT/ACT ICMA measures an odd period, first or last, in the notional periods that it overlaps.
    from_start, from_today, from_end = map(grid.periods_to_maturity, (accrual_start, settlement, end))
    place = np.repeat(last + last_regular - 1.0, count)
    place -= np.arange(len(bond), dtype=np.float64)
    place[last] = from_end
    length = np.ones(len(bond))
    length[last] = last_regular - from_end
    length[first] = from_start - place[first]
    passed, to_payment = from_start - from_today, np.repeat(from_today, count) - place

    for day_count in set(group(bonds.day_count)[0].tolist()) - {"ACT/ACT"}:
        these = bonds.day_count == day_count
        theirs = these[bond]
        length[theirs] = year_fraction(day_count, start[theirs], paid[theirs]) * bonds.frequency[bond[theirs]]
        passed[these] = year_fraction(day_count, accrual_start[these], settlement[these]) * bonds.frequency[these]
        to_payment[theirs] = _running_totals(length[theirs], count[these]) - passed[bond[theirs]]
    return Periods(bond, start, paid, length, to_payment, first, last, passed)


def _remaining_coupons(bonds: Instruments, grid: CouponGrid, settlement: Dates) -> tuple[Ints, Dates]:
    """How many regular dates lie ahead, and when the running period began to accrue."""
    count = np.maximum(grid.number_on_or_before(settlement), 0)
    dated = ~np.isnat(bonds.issue_date)
    stated = ~np.isnat(bonds.first_coupon)
    ever_paid = np.where(
        stated,
        grid.number_on_or_before(np.where(stated, bonds.first_coupon, settlement)) + 1,
        grid.number_on_or_before(np.where(dated, bonds.issue_date, settlement)),
    )
    in_first_period = dated & (ever_paid <= count)
    return np.where(in_first_period, ever_paid, count), np.where(in_first_period, bonds.issue_date, grid.date(count))


def _running_totals(lengths: Floats, counts: Ints) -> Floats:
    total = np.cumsum(lengths)
    first = np.cumsum(counts) - counts
    return total - np.repeat(total[first] - lengths[first], counts)
