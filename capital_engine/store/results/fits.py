"""Volatility fits and tests, each stored by the first run of a month that made it."""

import datetime as dt
from collections.abc import Mapping

import sqlalchemy as sa

from capital_engine.store import schema
from capital_engine.store.chain.checking import checked_rows
from capital_engine.store.chain.entries import Entry

_runs, _fits = schema.runs.c, schema.run_fits.c


def fits_of_month(connection: sa.Connection, date: dt.date) -> dict[str, str]:
    """One that has been hidden from this search is only made again."""
    in_month = _runs.date.between(date.replace(day=1), date)
    with_fits = sa.select(_runs.entry_id).where(in_month, sa.exists().where(_fits.entry_id == _runs.entry_id))
    batches = checked_rows(connection, schema.run_fits, connection.scalars(with_fits).all())
    return {key: content for batch in batches for _, _, key, content in batch}


def add_fits(entry: Entry, date: dt.date, made: Mapping[str, str]) -> None:
    """Less any that another run has stored since these were made."""
    stored = fits_of_month(entry.connection, date) if made else {}
    entry.add(
        schema.run_fits, ({"sha256": key, "content": content} for key, content in made.items() if key not in stored)
    )
