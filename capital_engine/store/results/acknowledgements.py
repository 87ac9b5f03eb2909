"""Acknowledged warnings. They are looked up when a run is read, so no stored run or fingerprint depends on them."""

import datetime as dt
from dataclasses import replace

import sqlalchemy as sa

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.acknowledgements import Acknowledgement, Acknowledgements
from capital_engine.domain.series import SeriesKey
from capital_engine.pricing.position_values import PositionValues
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.entries import Entry
from capital_engine.store.chain.known_chain import chain_of

ACKNOWLEDGE = "acknowledge"  # the action in the audit log


def add_acknowledgement(entry: Entry, code: str, about: str | None, until: dt.date, reason: str) -> None:
    entry.add(schema.acknowledgements, [{"code": code, "about": about, "until": until, "reason": reason}])


@reading_back("An acknowledgement")
def read_acknowledgements(connection: sa.Connection) -> list[Acknowledgement]:
    """The latest of each code and name, oldest first. The log says which there are, so none can be added or hidden."""
    chain = chain_of(connection)
    chain.catch_up(connection)
    logged = [link for link in chain.entries if (link.action, link.outcome) == (ACKNOWLEDGE, "done")]
    if not logged:
        return []
    stored = rows.records_by_entry(connection, schema.acknowledgements, [link.entry_id for link in logged])
    latest: dict[tuple[str, str | None], Acknowledgement] = {}
    for link in logged:
        [record] = stored[link.entry_id]
        found = Acknowledgement(**record, actor=link.actor, recorded_at=link.recorded_at)
        latest.pop((found.code, found.about), None)
        latest[found.code, found.about] = found
    return list(latest.values())


def with_acknowledgements(connection: sa.Connection, run: StoredRun) -> StoredRun:
    """The run, with those that now cover its date."""
    in_force = tuple(each for each in read_acknowledgements(connection) if run.record.date <= each.until)
    names = _names_in(connection, run) if any(each.about for each in in_force) else ()
    return replace(run, acknowledgements=Acknowledgements(in_force, names))


def _names_in(connection: sa.Connection, run: StoredRun) -> frozenset[str]:
    entry_id, positions = run.record.entry_id, run.result.positions
    if not len(positions):  # as in an outline
        positions = rows.read_columns(connection, schema.run_positions, entry_id, PositionValues)
    series = (SeriesKey(each["series"]).label for each in rows.read_records(connection, schema.run_series, entry_id))
    return frozenset((*positions.id.tolist(), *series, *(each.desk for each in run.result.desks)))
