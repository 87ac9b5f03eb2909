"""Where a schedule contradicts the bond or swap that it is for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.columns import Flags, among
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Refusal
from capital_engine.domain.instruments import SWAPS, Instruments
from capital_engine.domain.schedules import Schedules
from capital_engine.pricing.instruments.debt import until_reset
from capital_engine.pricing.schedule import CouponGrid
from capital_engine.pricing.sinking_funds import BondSchedules

_SWAPS_AND_LEGS = (*SWAPS, "swap_leg")
_TAKE_A_SCHEDULE = ("bond", "linker", "frn", *_SWAPS_AND_LEGS)
# Systems publish a factor to four decimals or more.
_FACTOR_TOLERANCE = 1e-4


def check_schedules(book: Book, schedules: Schedules | None) -> None:
    """Refuses, naming the rows of both files. A schedule for an id that the book does not have is no fault."""
    if (scheduled := BondSchedules.of(book.instruments.id, schedules)) and (faults := list(_faults(book, scheduled))):
        own: dict[str, str] = {}
        for bond, place, problem in faults:
            said = f"{own[bond]}; " if bond in own else "its schedule contradicts its terms: "
            own[bond] = f"{said}{problem} ({place})"
        listed = [f"{bond} ({place}): {problem}" for bond, place, problem in faults]
        message = "These schedules contradict their positions' terms:"
        raise Refusal("schedule_conflict", message, listed, of_instruments=own)


def _faults(book: Book, scheduled: BondSchedules) -> Iterator[tuple[str, str, str]]:
    """Each as the bond's id, its place in both files, and the problem."""
    rows, terms = scheduled.rows, book.instruments.take(scheduled.bond)
    has_ended = terms.has_ended(day(book.date))  # a call may have cut its life short of its schedule

    def of_rows(wrong: Flags, problem: str) -> Iterator[tuple[str, str, str]]:
        for row in np.flatnonzero(wrong & ~has_ended):
            place = f"row {terms.file_row[row]} of the book; row {rows.file_row[row]} of its schedule"
            yield rows.id[row], place, problem.format(date=rows.date[row], type=terms.type[row])

    is_first, takes_one = np.diff(scheduled.bond, prepend=-1) > 0, among(terms.type, _TAKE_A_SCHEDULE)
    yield from of_rows(is_first & ~takes_one, "type {type} takes no schedule")
    yield from of_rows((terms.type == "frn") & ~np.isnan(rows.coupon_pct), "a floating-rate note's coupon has no steps")
    yield from of_rows(rows.date > terms.maturity, "{date} is after maturity")
    is_off_par = np.abs(rows.redemption_price - 100) > 0
    yield from of_rows(is_off_par & terms.ends_floating, "debt that floats can be repaid only at 100")
    is_swap = among(terms.type, _SWAPS_AND_LEGS)
    yield from of_rows(is_swap & ~np.isnan(rows.coupon_pct), "a swap's rate has no steps; enter a swap for each rate")
    yield from of_rows(is_swap & is_off_par, "a swap's notional has no redemption price")
    differs = (rows.date == terms.maturity) & (np.abs(rows.redemption_price - terms.redemption_price) > 0)
    yield from of_rows(differs, "the two give different redemption prices for its maturity, {date}")

    repays = takes_one & (rows.repayment_pct > 0) & (rows.date < terms.maturity)
    dates, bonds = rows.date[repays], terms.take(repays)
    on_a_coupon_date = np.zeros(len(rows), np.bool_)
    for grid in _grids(bonds):
        number = grid.number_on_or_before(dates)
        on_a_coupon_date[repays] |= (grid.date(number) == dates) & (number >= 0) & ~(dates < bonds.first_coupon)
    yield from of_rows(repays & ~on_a_coupon_date, "the repayment of {date} is not on a coupon date")
    is_fixed_past_it = (rows.date > day(book.date)) & (rows.date < terms.next_reset)
    yield from of_rows(repays & is_swap & is_fixed_past_it, "the repayment of {date} is before the next reset")
    yield from of_rows(repays & is_swap & (rows.date <= terms.issue_date), "{date} is not after the swap's start")

    left = scheduled.outstanding(scheduled.bond, np.full(len(rows), day(book.date)))
    is_live = is_first & takes_one & scheduled.has_repayments[scheduled.bond] & ~terms.is_defaulted
    yield from of_rows(is_live & (left < 1e-9), f"it is repaid in full by {book.date}, yet has not matured")
    for row in np.flatnonzero(is_live & (np.abs(terms.factor - left) > _FACTOR_TOLERANCE)):
        problem = f"its factor is {terms.factor[row]:g}, and its schedule leaves {left[row]:g} on {book.date}"
        yield from of_rows(np.arange(len(rows)) == row, problem)


def _grids(terms: Instruments) -> tuple[CouponGrid, CouponGrid]:
    """The dates that count back from maturity, and those that count back from the day when a bond starts to float."""
    is_swap = among(terms.type, _SWAPS_AND_LEGS)
    floats = (terms.type == "swap_leg") & ~np.isnat(terms.next_reset)
    terms = replace(
        terms,
        frequency=np.where(floats, terms.floating_frequency, terms.frequency),
        next_reset=np.where(is_swap, terms.maturity, terms.next_reset),
    )
    return CouponGrid.of(terms), CouponGrid.of(until_reset(terms))
