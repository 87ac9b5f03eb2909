"""The terms that move on by themselves between two books: resets, open deals, indexation and scheduled repayments."""

from dataclasses import replace
from typing import Any

import numpy as np

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.columns import Flags, among
from capital_engine.domain.dates import MONTHS_A_YEAR, add_months, day
from capital_engine.domain.instruments import CAPS, Instruments
from capital_engine.pricing.schedule import CouponGrid

# Our choices. A move beyond these is more likely a correction or an error, so it stays a changed term.
_LATEST_RESET_BEYOND_A_PERIOD = np.timedelta64(10, "D")  # for holidays and month ends
_MOST_INDEX_STEP, _MOST_INFLATION_A_YEAR = 0.05, 1.0  # as logarithms


def before_routine_changes(old: Snapshot, new: Snapshot) -> Instruments:
    """The new book's instruments, with each term that only moved on with time as the old book had it."""
    terms, first, last = new.book.instruments, day(old.book.date), day(new.book.date)
    if first >= last:
        return terms
    _, in_old, in_new = np.intersect1d(old.book.instruments.id, terms.id, assume_unique=True, return_indices=True)
    was, now = old.book.instruments.take(in_old), terms.take(in_new)
    has_reset = _has_reset(was, now, last)
    is_fixed_anew = has_reset | _has_new_fixing(was, first, last)
    routine = {
        "next_reset": has_reset,
        "floating_rate_pct": is_fixed_anew,
        "coupon_pct": is_fixed_anew & (now.type == "frn"),  # where a note's current rate may be given
        "maturity": _is_overnight(was, first) & _is_overnight(now, last),
        "index_ratio": _is_inflation(was, now, first, last),
        "factor": among(now.id, _repaying(old, first, last) & _repaying(new, first, last)) & (now.factor < was.factor),
    }
    earlier: dict[str, Any] = {}
    for name, is_routine in routine.items():
        if (chosen := is_routine & (was.type == now.type)).any():
            earlier[name] = getattr(terms, name).copy()
            earlier[name][in_new[chosen]] = getattr(was, name)[chosen]
    return replace(terms, **earlier)


def _has_reset(was: Instruments, now: Instruments, last: np.datetime64) -> Flags:
    """The reset fell due, and the next is no more than a period away."""
    has_moved_on = (was.next_reset <= last) & (now.next_reset > was.next_reset)
    months = MONTHS_A_YEAR // np.maximum(now.floating_frequency, 1)
    latest = add_months(np.full(len(now), last), months) + _LATEST_RESET_BEYOND_A_PERIOD
    return np.asarray(has_moved_on & (now.next_reset <= latest))


def _has_new_fixing(was: Instruments, first: np.datetime64, last: np.datetime64) -> Flags:
    """Without a reset date that moves: an overnight rate, a swap that began, and a cap whose period began."""
    found = (was.type == "ois") | ((was.issue_date >= first) & (was.issue_date <= last))
    if (is_cap := among(was.type, CAPS)).any():
        grid = CouponGrid.of(was.take(is_cap))
        found[is_cap] |= grid.date(grid.number_on_or_before(np.full(is_cap.sum(), last))) >= first
    return np.asarray(found)


def _is_overnight(terms: Instruments, today: np.datetime64) -> Flags:
    """An open repo, deposit or loan is read as maturing on the day after its book's."""
    return np.asarray((terms.type == "repo") & (terms.maturity == today + np.timedelta64(1, "D")))


def _is_inflation(was: Instruments, now: Instruments, first: np.datetime64, last: np.datetime64) -> Flags:
    years = (last - first) / np.timedelta64(365, "D")
    return np.asarray(
        abs(np.log(now.index_ratio / was.index_ratio)) <= _MOST_INDEX_STEP + _MOST_INFLATION_A_YEAR * years
    )


def _repaying(snapshot: Snapshot, first: np.datetime64, last: np.datetime64) -> set[str]:
    """The ids whose schedules repay something between the two dates."""
    if not (schedules := snapshot.tables.get("schedules")):
        return set()
    return set(
        schedules.id[(schedules.repayment_pct > 0) & (schedules.date > first) & (schedules.date <= last)].tolist()
    )
