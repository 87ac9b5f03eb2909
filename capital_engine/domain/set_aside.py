"""Rows of a book that were left out for their faults, so that the rest could be charged."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from capital_engine.domain.book import Book, PositionRows
from capital_engine.domain.columns import ADDED_LATER, among
from capital_engine.domain.errors import Notice, Refusal, count_of
from capital_engine.domain.schedules import Schedules

ROWS_SET_ASIDE = "rows_set_aside"


@dataclass(frozen=True)
class SetAsideRow:
    file_row: int
    id: str  # as the file has it, as is the next
    quantity: str
    fault: str
    entity: str | None = field(default=None, metadata=ADDED_LATER)  # as the file has it


def set_aside_notices(rows: Sequence[SetAsideRow]) -> tuple[Notice, ...]:
    """It names every row, since the allowance already bounds how many there are."""
    listed = " ".join(
        f"Row {row.file_row}, {row.id or 'with no id'}, quantity {row.quantity or 'not given'}: {row.fault}."
        for row in rows
    )
    message = f"The book is incomplete: {count_of(len(rows), 'faulty row')} set aside, and in no figure. {listed}"
    return (Notice("rows_set_aside", message),) if rows else ()


def rows_kept(rows: PositionRows, set_aside: Sequence[SetAsideRow]) -> PositionRows:
    return rows.take(~np.isin(rows.file_row, [row.file_row for row in set_aside]))


def without_schedules_set_aside(
    schedules: Schedules | None, book: Book, set_aside: Sequence[SetAsideRow]
) -> Schedules | None:
    """A schedule that contradicts its bond may be the very fault for which the bond's rows were set aside."""
    if schedules is None or not set_aside:
        return schedules
    gone = {row.id for row in set_aside} - set(book.instruments.id[book.is_open].tolist())
    return schedules.take(~among(schedules.id, gone))


def beyond_allowance(refusal: Refusal, allowed: int) -> Refusal:
    """The refusal that there would have been anyway, saying why the allowance did not help."""
    if not allowed:
        return refusal
    message = f"More rows are faulty than the {allowed:,} that may be set aside. {refusal.message}"
    return Refusal(refusal.code, message, refusal.faults, refusal.fault_count)
