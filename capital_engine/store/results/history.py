"""The headline figures of the official runs over a span of dates, as they stood at any entry of the log."""

import datetime as dt
from typing import Any

import sqlalchemy as sa

from capital_engine.calculation.trend import Period, TrendDay, bank_day, desk_day, period_of
from capital_engine.domain.errors import Notice
from capital_engine.domain.own_record import actual_pnl_in, actual_pnl_keys
from capital_engine.domain.settings import Limits
from capital_engine.store import schema
from capital_engine.store.chain.catalogue import check_catalogue
from capital_engine.store.chain.checking import check_where
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.chain.entries import head
from capital_engine.store.chain.rows import read_records, records_by_entry
from capital_engine.store.inputs.quotes import read_series
from capital_engine.store.inputs.withdrawals import stands
from capital_engine.store.results.result_tables import read_outline
from capital_engine.store.results.runs import read_settings
from capital_engine.store.results.scopes import is_official_of
from capital_engine.store.results.staleness import out_of_date_reasons

_runs = schema.runs.c


@reading_back("A stored run")
def run_history(
    connection: sa.Connection,
    first: dt.date,
    last: dt.date,
    known_at: int,
    desk: str | None = None,
    entity: str | None = None,
) -> list[TrendDay]:
    """The official run in force on each date, oldest first, unless its book was withdrawn.

    `known_at` is an entry of the log, and counts itself. Actual P&L is as known then, even if loaded after its run.
    """
    found = _in_force(connection, entity, first, last, known_at)
    stale = out_of_date_reasons(connection, found, known_at)
    actual_pnl = (
        actual_pnl_in(read_series(connection, actual_pnl_keys(entity), known_at), entity) if desk is None else {}
    )
    limits: dict[str, Limits] = {}
    days = []
    for run in found:
        if run.settings_sha256 not in limits:
            limits[run.settings_sha256] = read_settings(connection, run.settings_sha256).limits
        of_run = (read_outline(connection, run.entry_id), limits[run.settings_sha256], run.run_id, run.run_id in stale)
        days.append(bank_day(*of_run, actual_pnl.get(run.date)) if desk is None else desk_day(*of_run, desk))
    return days


@reading_back("A stored run")
def headline_history(
    connection: sa.Connection, first: dt.date, last: dt.date, period: Period, entity: str | None = None
) -> list[TrendDay]:
    """The last of `run_history` in each period, with only its charges, CAR and VaR, which are far quicker to read."""
    known_at = head(connection).entry_id
    found = list(
        {period_of(run.date, period): run for run in _in_force(connection, entity, first, last, known_at)}.values()
    )
    stale, entry_ids = out_of_date_reasons(connection, found, known_at), [run.entry_id for run in found]
    approaches, var = (
        records_by_entry(connection, table, entry_ids) for table in (schema.run_approaches, schema.run_var)
    )
    return [
        TrendDay(
            date=run.date,
            run_id=run.run_id,
            currency=run.currency,
            provisional=run.provisional,
            incomplete=bool(run.incomplete),
            out_of_date=run.run_id in stale,
            charges={each["approach"]: each["charge"] for each in approaches[run.entry_id]},
            car_pct={each["approach"]: each["car_pct"] for each in approaches[run.entry_id]},
            var_1d=next((each["var_1d"] for each in var[run.entry_id]), None),
        )
        for run in found
    ]


@reading_back("A stored run")
def notices_of_run(connection: sa.Connection, run_id: int) -> list[Notice]:
    entry_id = connection.execute(sa.select(_runs.entry_id).where(_runs.run_id == run_id)).scalar_one()
    return [Notice(**record) for record in read_records(connection, schema.notices, entry_id)]


def _in_force(connection: sa.Connection, entity: str | None, first: dt.date, last: dt.date, known_at: int) -> list[Any]:
    check_catalogue(connection)
    in_span = (_runs.date.between(first, last), _runs.entry_id <= known_at)
    check_where(connection, schema.runs, *in_span)  # what-ifs too, or a changed flag could hide a run
    latest = sa.select(sa.func.max(_runs.entry_id)).where(*in_span, is_official_of(entity)).group_by(_runs.date)
    query = sa.select(schema.runs).where(_runs.entry_id.in_(latest), stands(_runs.book_load, known_at))
    return list(connection.execute(query.order_by(_runs.date)))
