"""`history`: the official figures day by day, for the bank or a desk. Nothing is calculated or stored."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any

from capital_engine.calculation.trend import NO_DESK_PNL, TrendDay
from capital_engine.catalogue.plain_json import Json, fields_of, plain
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store.chain.entries import head
from capital_engine.store.connecting.database import Connection
from capital_engine.store.results import runs
from capital_engine.store.results.history import run_history
from capital_engine.store.results.result_tables import read_outline
from capital_engine.workspace.context import Context
from capital_engine.workspace.tables.files import write_tables
from capital_engine.workspace.tables.table import Tables, by_approach, table_of_rows
from capital_engine.workspace.tables.tabular import Tabular

_STATISTICS: dict[str, Callable[[list[float]], float]] = {"lowest": min, "mean": fmean, "highest": max}
_NOT_FIGURES = ("date", "run_id", "currency", "provisional", "out_of_date", "incomplete")
_OF_THE_BANK_ONLY = ("stressed_var_10d", "previous_var_1d", "hypothetical_pnl", "actual_pnl")


@dataclass(frozen=True, eq=False)
class History(Tabular):
    book: str | None  # None for the bank
    days: tuple[TrendDay, ...]  # oldest first, and never empty
    warnings: tuple[Notice, ...]
    entity: str | None = None  # the company; None for the group
    rulebook: Rulebook | None = field(default=None, repr=False)  # the last day's, which names the approaches

    @property
    def currency(self) -> str:
        """The reporting currency."""
        return self.days[-1].currency

    def to_json(self) -> Json:
        """Each day's figures and use of limits, and under `summary` their lowest, mean and highest."""
        days = [
            fields_of(day, without=["currency"])
            | {"limits": {use.key: fields_of(use, without=["key", "desk"]) for use in day.limits}}
            for day in self.days
        ]
        figures = [{name: value for name, value in day.items() if name not in _NOT_FIGURES} for day in days]
        summary = {name: _summarised(figures, statistic) for name, statistic in _STATISTICS.items()}
        about = {"entity": self.entity, "book": self.book, "currency": self.currency}
        return about | {"days": days, "summary": summary, "warnings": plain(self.warnings)}

    def save(self, file: str | PathLike[str]) -> None:
        """Write both tables to an .xlsx file. A .csv holds only the days, so NAME.summary.csv is written beside it."""
        super().save(file)
        if summary := summary_beside(Path(file)):
            write_tables(summary, {"summary": self._tables()["summary"]})

    def _tables(self) -> Tables:
        return {
            "days": lambda: table_of_rows(map(self._row, self.days)),
            "summary": lambda: table_of_rows(self._summary_rows()),
        }

    def _summary_rows(self) -> Iterator[dict[str, Any]]:
        rows = [
            {name: value for name, value in self._row(day).items() if name not in _NOT_FIGURES} for day in self.days
        ]
        return ({"statistic": name} | _summarised(rows, statistic) for name, statistic in _STATISTICS.items())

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


def summary_beside(file: Path) -> Path | None:
    return file.with_suffix(f".summary{file.suffix}") if file.suffix.lower() == ".csv" else None


def _summarised(values: Sequence[Any], statistic: Callable[[list[float]], float]) -> Any:
    """In the shape of one day's figures. Each is of the days that have it, and words are left out."""
    given = [value for value in values if value is not None]
    if not given or not isinstance(given[0], dict):
        return statistic(given) if given else None
    names = dict.fromkeys(name for each in given for name, value in each.items() if not isinstance(value, str))
    return {name: _summarised([each.get(name) for each in given], statistic) for name in names}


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
        _, rulebook = runs.read_rules(connection, runs.run_by_id(connection, days[-1].run_id))
    if len(currencies := sorted({day.currency for day in days})) > 1:
        raise Refusal("nothing_in_common", f"The runs are in {' and '.join(currencies)}. Ask for the dates of one.")
    return History(desk, tuple(days), tuple(_notices(days, desk)), context.entity, rulebook)


def _desks_of(connection: Connection, day: TrendDay) -> str:
    desks = read_outline(connection, runs.run_by_id(connection, day.run_id).entry_id).desks
    return f"That of {day.date} has {name_some(each.desk for each in desks) or 'no desks'}."


def _notices(days: Sequence[TrendDay], desk: str | None) -> Iterator[Notice]:
    if stale := [day.date for day in days if day.out_of_date]:
        message = f"Out of date on {count_of(len(stale), 'day')}: {name_some(stale, 5)}. `audit runs` says why."
        yield Notice("run_not_current", message)
    if desk is not None:
        yield NO_DESK_PNL
