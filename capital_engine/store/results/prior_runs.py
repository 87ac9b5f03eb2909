"""The official runs of one scope before a date, as they stood at any entry of the log."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from capital_engine.calculation.track_record import Headline, PriorRun, Recorded
from capital_engine.pricing.contracts import ContractInputs, Contracts, HeldContracts
from capital_engine.revaluation.exposures import Exposures
from capital_engine.revaluation.portfolio import Portfolio
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.catalogue import check_catalogue
from capital_engine.store.chain.checking import check
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.known_chain import chain_of
from capital_engine.store.inputs.withdrawals import stands
from capital_engine.store.results.older_forms import contracts_from_options, record_from_var
from capital_engine.store.results.scopes import is_official_of
from capital_engine.store.results.staleness import out_of_date_reasons

_runs = schema.runs.c


@reading_back("An earlier run")
def prior_runs(
    connection: sa.Connection,
    entity: str | None,
    date: dt.date,
    count: int,
    known_at: int,
    read: dict[str, PriorRun] | None = None,
) -> list[PriorRun]:
    """The run in force on each of the last `count` dates, oldest first, unless its book was withdrawn.

    `read` keeps each under its entry's hash, which covers its figures, so that a range of dates reads it only once.
    """
    check_catalogue(connection)
    in_force = (
        sa.select(sa.func.max(_runs.entry_id))
        .where(is_official_of(entity), _runs.date < date, _runs.entry_id <= known_at)
        .group_by(_runs.date)
        .order_by(_runs.date.desc())
        .limit(count)
    )
    _check_in_force(connection, connection.scalars(in_force).all(), date, count, known_at)
    query = sa.select(schema.runs).where(_runs.entry_id.in_(in_force), stands(_runs.book_load, known_at))
    found = connection.execute(query.order_by(_runs.date)).all()
    stale, read = out_of_date_reasons(connection, found, known_at), {} if read is None else read
    by_hash = {chain_of(connection).entry(connection, run.entry_id).hash: run for run in found}
    unread = {key: run for key, run in by_hash.items() if key not in read}
    read.update(zip(unread, _with_figures(connection, list(unread.values())), strict=True))
    return [
        replace(read[key], is_out_of_date=True) if run.run_id in stale else read[key] for key, run in by_hash.items()
    ]


def _with_figures(connection: sa.Connection, found: Sequence[Any]) -> list[PriorRun]:
    entry_ids = [run.entry_id for run in found]
    tables = (schema.run_approaches, schema.run_records, schema.run_var)
    approaches, records, var = (rows.records_by_entry(connection, table, entry_ids) for table in tables)
    return [
        PriorRun(
            run_id=run.run_id,
            date=run.date,
            is_carried=run.book_date != run.date,
            is_incomplete=bool(run.incomplete),
            is_out_of_date=False,
            headlines=tuple(
                Headline(row["approach"], row["charge"], row["car_pct"]) for row in approaches[run.entry_id]
            ),
            record=tuple(Recorded(**row) for row in records[run.entry_id])
            or record_from_var(run.date, var[run.entry_id]),
        )
        for run in found
    ]


def portfolio_of_run(connection: sa.Connection, run_id: int) -> Portfolio:
    check_catalogue(connection)
    entry_id = connection.execute(sa.select(_runs.entry_id).where(_runs.run_id == run_id)).scalar_one()
    contracts = Contracts(
        rows.read_columns(connection, schema.run_contracts, entry_id, HeldContracts),
        rows.read_columns(connection, schema.run_contract_inputs, entry_id, ContractInputs),
    )
    exposures = rows.read_columns(connection, schema.run_exposures, entry_id, Exposures)
    return Portfolio(exposures, contracts or contracts_from_options(connection, entry_id))


def _check_in_force(connection: sa.Connection, chosen: Sequence[int], date: dt.date, count: int, known_at: int) -> None:
    """The chosen runs, and each that would have been chosen instead if it only poses as a what-if or as another's."""
    check(connection, schema.runs, chosen)
    query = sa.select(_runs.date, _runs.entry_id).where(_runs.date < date, _runs.entry_id <= known_at)
    if len(chosen) == count:
        query = query.where(_runs.date >= sa.select(_runs.date).where(_runs.entry_id == chosen[-1]).scalar_subquery())
    candidates, is_chosen = connection.execute(query).all(), set(chosen)
    in_force = {day: entry_id for day, entry_id in candidates if entry_id in is_chosen}
    check(connection, schema.runs, [entry_id for day, entry_id in candidates if entry_id > in_force.get(day, 0)])
