"""`history`: the official figures day by day, for the bank or a desk. Nothing is calculated or stored."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from capital_engine.calculation.trend import NO_DESK_PNL, TrendDay
from capital_engine.catalogue.plain_json import Json, fields_of, plain
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.store.chain.entries import head
from capital_engine.store.connecting.database import Connection
from capital_engine.store.results import runs
from capital_engine.store.results.history import run_history
from capital_engine.store.results.result_tables import read_outline
from capital_engine.workspace.context import Context
from capital_engine.workspace.tables.table import Tables, by_approach, table_of_rows
from capital_engine.workspace.tables.tabular import Tabular

_OF_THE_BANK_ONLY = ("stressed_var_10d", "previous_var_1d", "hypothetical_pnl", "actual_pnl")


@dataclass(frozen=True, eq=False)
class History(Tabular):
    book: str | None  # None for the bank
    days: tuple[TrendDay, ...]  # oldest first, and never empty
    warnings: tuple[Notice, ...]
    entity: str | None = None  # the company; None for the group

    @property
    def currency(self) -> str:
        """The reporting currency."""
        return self.days[-1].currency

    def to_json(self) -> Json:
        """Each day's figures and use of limits."""
        days = [
            fields_of(day, without=["currency"])
            | {"limits": {use.key: fields_of(use, without=["key", "desk"]) for use in day.limits}}
            for day in self.days
        ]
        about = {"entity": self.entity, "book": self.book, "currency": self.currency}
        return about | {"days": days, "warnings": plain(self.warnings)}

    def _tables(self) -> Tables:
        return {"days": lambda: table_of_rows(map(self._row, self.days))}

    def _row(self, day: TrendDay) -> dict[str, Any]:
        row: dict[str, Any] = {}
        for name, value in vars(day).items():
            if isinstance(value, dict):
                row |= by_approach("charge" if name == "charges" else name, value)
            elif name != "limits" and (self.book is None or name not in _OF_THE_BANK_ONLY):
                row[name] = value
        for use in day.limits:
            row |= {f"limit_{use.key}": use.limit, f"use_pct_{use.key}": use.use_pct}
        return row


def read_history(context: Context, first: dt.date, last: dt.date, desk: str | None) -> History:
    if first > last:
        raise Refusal("usage", f"--from {first} is after --to {last}.")
    with context.database.reading() as connection:
        days = run_history(connection, first, last, head(connection).entry_id, desk, context.entity)
        if not days:
            if context.entity:  # one that has left the group keeps its history, so only now is the name checked
                context.config()
            whose = f" of {context.entity}" if context.entity else ""
            raise Refusal(
                "unknown_run", f"There is no official run{whose} from {first} to {last}. `audit runs` lists the runs."
            )
        if all(day.market_value is None for day in days):
            raise Refusal(
                "unknown_desk", f"No run of those dates has a desk {desk!r}. {_desks_of(connection, days[-1])}"
            )
    if len(currencies := sorted({day.currency for day in days})) > 1:
        raise Refusal("nothing_in_common", f"The runs are in {' and '.join(currencies)}. Ask for the dates of one.")
    return History(desk, tuple(days), tuple(_notices(days, desk)), context.entity)


def _desks_of(connection: Connection, day: TrendDay) -> str:
    desks = read_outline(connection, runs.run_by_id(connection, day.run_id).entry_id).desks
    return f"That of {day.date} has {name_some(each.desk for each in desks) or 'no desks'}."


def _notices(days: Sequence[TrendDay], desk: str | None) -> Iterator[Notice]:
    if stale := [day.date for day in days if day.out_of_date]:
        message = f"Out of date on {count_of(len(stale), 'day')}: {name_some(stale, 5)}. `audit runs` says why."
        yield Notice("run_not_current", message)
    if desk is not None:
        yield NO_DESK_PNL
