"""What each position is and which desks hold it. A run stores neither, so they come from its book."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.book import Book
from capital_engine.store.connecting.database import Database
from capital_engine.workspace.runs.book_source import book_of_run
from capital_engine.workspace.tables.table import NamedColumns

_BETWEEN_DESKS = "; "
_NO_DESK = "(no desk)"  # beside others that have a name


def holdings_of(book: Book) -> NamedColumns:
    """`desk`, `type` and `currency` by instrument. `desk` lists, by name, every desk that has a row of it."""
    held = book.desk_positions
    holders: list[list[str]] = [[] for _ in range(len(book.instruments))]
    for desk, instrument in zip(held.desk.tolist(), held.instrument.tolist(), strict=True):
        holders[instrument].append(book.desks[desk])
    desks = [_BETWEEN_DESKS.join(name or _NO_DESK for name in names) if any(names) else "" for names in holders]
    return {"desk": np.array(desks, object), "type": book.instruments.type, "currency": book.instruments.currency}


@dataclass(frozen=True, eq=False)
class StoredHoldings:
    """A run's, read only when its table of positions is asked for."""

    database: Database
    run: StoredRun

    def __call__(self) -> NamedColumns:
        with self.database.reading() as connection:
            loaded = book_of_run(connection, self.run)
        return holdings_of(Book.from_rows(self.run.result.book_date, loaded.instruments, loaded.rows))

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        """A run that is copied or sent to another process takes the columns with it, and not the database."""
        return partial, (dict, self())
