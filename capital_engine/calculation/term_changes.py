"""What differs in the instruments that two books both hold, apart from their quantities and prices."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from capital_engine.calculation.routine_changes import before_routine_changes
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.book import Book
from capital_engine.domain.columns import among, is_given
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.schedules import Schedules

# Prices, quoted spreads and volatilities are market data, and a file's own figures serve only to check ours.
_NOT_TERMS = ("id", "file_row", "price", "spread_bp", "volatility_pct", "volatility_bp")

Term = str | float | dt.date | None


@dataclass(frozen=True)
class TermChange:
    id: str
    term: str  # a column of the positions file or of a schedule, or `desk`
    before: Term
    after: Term
    schedule_date: dt.date | None = None  # of the row, for a column of a schedule

    @property
    def texts(self) -> tuple[str, str]:
        """Its value before and after, as a file would have it."""
        return _as_text(self.before), _as_text(self.after)


def term_changes(old: Snapshot, new: Snapshot) -> tuple[TermChange, ...]:
    """In order of id, without what only moved on with time. Either book may be the later."""
    was, now = before_routine_changes(new, old), before_routine_changes(old, new)
    in_both = set(was.id.tolist()).intersection(now.id.tolist())
    changes = [
        *_of_columns(was.take(among(was.id, in_both)), now.take(among(now.id, in_both))),
        *_of_desks(old.book, new.book),
        *_of_schedules(old.tables.get("schedules"), new.tables.get("schedules"), in_both),
    ]
    return tuple(sorted(changes, key=lambda change: change.id))


def _of_columns(was: Instruments, now: Instruments) -> Iterator[TermChange]:
    """Both have the same ids."""
    for name, before in was.arrays().items():
        if name in _NOT_TERMS or name.startswith("stated_") or name.endswith("_tolerance"):
            continue
        after = getattr(now, name)
        rows = np.flatnonzero((before != after) & (is_given(before) | is_given(after)))
        for instrument, old, new in zip(was.id[rows], before[rows].tolist(), after[rows].tolist(), strict=True):
            yield TermChange(instrument, name, _or_none(old), _or_none(new))


def _of_desks(old: Book, new: Book) -> Iterator[TermChange]:
    was, now = _desks_by_id(old), _desks_by_id(new)
    for name in was.keys() & now.keys():
        if was[name] != now[name]:
            yield TermChange(name, "desk", ", ".join(was[name]) or None, ", ".join(now[name]) or None)


def _desks_by_id(book: Book) -> dict[str, list[str]]:
    held, desks = book.desk_positions.take(book.desk_positions.quantity != 0), defaultdict(list)
    for name, desk in zip(book.instruments.id[held.instrument].tolist(), held.desk.tolist(), strict=True):
        desks[name].append(book.desks[desk])
    return desks


def _of_schedules(old: Schedules | None, new: Schedules | None, ids: set[str]) -> Iterator[TermChange]:
    for column in ("repayment_pct", "redemption_price", "coupon_pct"):
        was, now = _by_id_and_date(old, column), _by_id_and_date(new, column)
        for name, date in sorted({key for key, _ in was.items() ^ now.items() if key[0] in ids}):
            yield TermChange(name, column, was.get((name, date)), now.get((name, date)), date)


def _by_id_and_date(schedules: Schedules | None, column: str) -> dict[tuple[str, dt.date], float]:
    if schedules is None:
        return {}
    rows = schedules.take(is_given(getattr(schedules, column)))
    return dict(
        zip(zip(rows.id.tolist(), rows.date.tolist(), strict=True), getattr(rows, column).tolist(), strict=True)
    )


def _as_text(value: Term) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _or_none(value: Any) -> Any:
    return None if value == "" or (isinstance(value, float) and np.isnan(value)) else value
