"""Setting aside the rows that cannot be valued, out of what is left of their load's allowance."""

from collections.abc import Callable
from dataclasses import replace

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.book import Book, PositionRows
from capital_engine.domain.columns import among
from capital_engine.domain.errors import Refusal
from capital_engine.domain.set_aside import ROWS_SET_ASIDE, SetAsideRow, beyond_allowance, rows_kept, set_aside_notices
from capital_engine.pricing.valuation_checks import valuation_notices


def without_unvalued_rows(snapshot: Snapshot, rows_of_book: Callable[[], PositionRows], allowed: int) -> Snapshot:
    """Their instruments stay in the book with no quantity, so that its rows still match the stored ones."""
    apart = snapshot.settings.charged_apart(snapshot.entity)
    while faults := _own_faults(snapshot):
        book, rows = snapshot.book, rows_of_book()
        faulty = rows.take(among(book.instruments.id, faults.of_instruments)[rows.instrument])
        faulty = rows_kept(faulty, snapshot.set_aside)
        ids = book.instruments.id[faulty.instrument]
        more = [
            SetAsideRow(row, id, quantity, faults.of_instruments[id], entity or None)
            for row, id, quantity, entity in zip(
                faulty.file_row.tolist(), ids, faulty.quantity, faulty.entity, strict=True
            )
        ]
        set_aside = tuple(sorted((*snapshot.set_aside, *more), key=lambda row: row.file_row))
        if not more:
            raise faults
        if len(set_aside) > allowed:
            raise beyond_allowance(faults, allowed)
        others = (notice for notice in snapshot.input_notices if notice.code != ROWS_SET_ASIDE)
        snapshot = replace(
            snapshot,
            book=Book.from_rows(book.date, book.instruments, rows_kept(rows, set_aside), apart).with_desks(book.desks),
            set_aside=set_aside,
            input_notices=(*set_aside_notices(set_aside), *others),
        )
    return snapshot


def _own_faults(snapshot: Snapshot) -> Refusal | None:
    """Any other refusal, such as for a missing curve, is left for the run to meet."""
    try:
        valuation_notices(snapshot.valuation(need_all_sources=False), snapshot.settings)
    except Refusal as refusal:
        return refusal if refusal.of_instruments else None
    return None
