"""What the books before today's held, and at which prices."""

import datetime as dt
from collections.abc import Collection, Iterator

import numpy as np
import sqlalchemy as sa

from capital_engine.domain.columns import among
from capital_engine.domain.companies import CompanyPrices
from capital_engine.domain.instruments import Instruments
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.inputs import loads
from capital_engine.store.inputs.withdrawals import stands

_NAMING_COLUMNS = ("id", "underlying", "volatility_series", "spread_series")


def books_before(connection: sa.Connection, date: dt.date) -> Iterator[tuple[dt.date, int]]:
    """The load in force of each earlier date's book, latest first."""
    known_at = loads.last_load_id(connection)
    while (load := loads.load_in_force(connection, "positions", date - dt.timedelta(1), known_at)) and load.date:
        date = load.date
        yield date, load.load_id


@reading_back("An earlier book")
def read_marks(
    connection: sa.Connection, load_id: int, *, with_terms: bool = True
) -> tuple[Instruments, CompanyPrices]:
    """Without their terms, the instruments may have only their ids and prices."""
    instruments = rows.read_columns(
        connection, schema.instruments, load_id, Instruments, None if with_terms else ("id", "price")
    )
    return instruments, loads.read_company_prices(connection, load_id)


def instruments_called(terms: Instruments, names: Collection[str]) -> Instruments:
    """Those that have one of the names as their id, or as that of their underlying or of a series."""
    return terms.take(np.logical_or.reduce([among(getattr(terms, column), names) for column in _NAMING_COLUMNS]))


def last_held(connection: sa.Connection, names: Collection[str], known_at: int) -> list[Instruments]:
    """The instruments of those names, from the last loaded book that has each. A withdrawn book does not count."""
    stored, books = schema.instruments.c, set()
    for name in names:
        has_it = sa.or_(*(stored[column] == name for column in _NAMING_COLUMNS))
        query = sa.select(stored.entry_id).where(has_it, stored.entry_id <= known_at, stands(stored.entry_id, known_at))
        books |= set(connection.scalars(query.order_by(stored.entry_id.desc()).limit(1)))
    # The search only says where to look. What counts is read against its seal.
    return [instruments_called(read_marks(connection, load_id)[0], names) for load_id in sorted(books)]
