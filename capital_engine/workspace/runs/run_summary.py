"""A run as programs see it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.entries import as_json
from capital_engine.catalogue.internal_model import EXCEPTION, STATISTICS
from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.catalogue.run import RECORD, RUN
from capital_engine.domain.errors import Notice
from capital_engine.domain.severity import gravest_first
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.store.connecting.database import Database
from capital_engine.workspace.tables.holdings import StoredHoldings
from capital_engine.workspace.tables.of_run import run_tables
from capital_engine.workspace.tables.table import NamedColumns, Tables
from capital_engine.workspace.tables.tabular import Tabular


@dataclass(frozen=True, eq=False)
class Run(Tabular):
    stored: StoredRun  # the engine's own types, which may change between releases
    reused: bool  # the same inputs had been run already, so nothing new was stored
    passing_warnings: tuple[Notice, ...] = ()  # about the workspace as it is now, and so not stored
    repeated_warnings: tuple[Notice, ...] = ()  # those of `warnings` that the day before had too
    holdings: Callable[[], NamedColumns] = dict  # each position's desk, type and currency

    @property
    def run_id(self) -> int:
        """The number by which reports and the audit commands find the run."""
        return self.stored.record.run_id

    @property
    def date(self) -> dt.date:
        """The valuation date."""
        return self.stored.record.date

    @property
    def provisional(self) -> bool:
        """Whether the run was stored as provisional."""
        return self.stored.record.provisional

    @property
    def charges(self) -> dict[str, float]:
        """By approach, of those that were run."""
        return {each.approach: each.charge for each in self.stored.result.adequacy}

    @property
    def car_pct(self) -> dict[str, float | None]:
        """By approach; None without capital figures."""
        return {each.approach: each.car_pct for each in self.stored.result.adequacy}

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The stored notices and those about the workspace as it is now, gravest first."""
        return gravest_first((*self.stored.result.notices, *self.passing_warnings))

    def to_json(self) -> Json:
        """The run as JSON: amounts in the reporting currency, `_pct` keys in percent."""
        return as_json(RUN, self.stored) | {"reused": self.reused, "warnings": plain(self.warnings)}

    def _tables(self) -> Tables:
        tables = run_tables(self.stored)
        return {**tables, "positions": lambda: tables["positions"]() | self.holdings()}


def with_holdings(database: Database, run: Run) -> Run:
    """The run as it is handed to a caller, who may ask for its table of positions."""
    return replace(run, holdings=StoredHoldings(database, run.stored))


record_json = partial(as_json, RECORD)
statistics_json = partial(as_json, STATISTICS)


def exceptions_json(series: tuple[BacktestDay, ...]) -> list[Json]:
    return [as_json(EXCEPTION, day) for day in series if day.excess > 0]
