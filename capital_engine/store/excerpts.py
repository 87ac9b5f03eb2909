"""A run and its inputs, with only the rows of one instrument or of one desk. They are checked as `picking` says.

An excerpt's instruments are numbered afresh from 0, so it can be used as a small book's run is. Its totals are still
the bank's.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from capital_engine.calculation.allocation import MarginalCharges
from capital_engine.calculation.result import RunResult
from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Columns, Ints
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import LoadedTable, RunRecord
from capital_engine.frtb.default_risk import IssuerDefaults
from capital_engine.frtb.factors import Sensitivities
from capital_engine.frtb.result import FrtbLegs
from capital_engine.internal_model.attribution import Contributors, PositionRisk
from capital_engine.pricing.position_values import CurrencyPositions, PositionValues
from capital_engine.revaluation.exposures import Exposures
from capital_engine.revaluation.option_pricer import ContractFlows, Contracts
from capital_engine.standardised.slotting import LadderLegs
from capital_engine.standardised.specific_risk import SpecificCharges
from capital_engine.store import schema
from capital_engine.store.damage import reading_back
from capital_engine.store.input_tables import tables_of_book
from capital_engine.store.loaded_rows import find_instrument
from capital_engine.store.picking import columns_at, columns_where, is_among
from capital_engine.store.results import TABLE_OF, RunTables, read_result

_ONE_ROW_AN_INSTRUMENT = (PositionValues, PositionRisk, MarginalCharges)
# No explanation reads the first of these, and a desk's does not read the second, so they are left empty.
_NOT_EXPLAINED = (Exposures, Contracts, ContractFlows, FrtbLegs)
_OF_THE_BANK = (CurrencyPositions, SpecificCharges, LadderLegs, Contributors, Sensitivities, IssuerDefaults)
_BY_ISSUER = ("csr", "equity", "securitisation")

_positions = schema.positions.c


@dataclass(frozen=True, eq=False)
class Excerpt:
    result: RunResult
    instruments: Instruments
    rows: PositionRows
    tables: Mapping[str, tuple[LoadedTable, ...]]


def of_instrument(connection: sa.Connection, run: RunRecord, name: str) -> Excerpt:
    """It has no instrument if the run's book has none of that name."""
    found = find_instrument(connection, run.book_load, name)
    return _excerpt(connection, run, is_among(_positions.instrument, [found["line"]] if found else []), ())


def of_desk(connection: sa.Connection, run: RunRecord, desk: str) -> Excerpt:
    return _excerpt(connection, run, _positions.desk == desk, [desk])


@reading_back("A stored run")
def _excerpt(
    connection: sa.Connection, run: RunRecord, is_wanted: sa.ColumnElement[bool], desks: Collection[str]
) -> Excerpt:
    rows = columns_where(connection, schema.positions, run.book_load, PositionRows, is_wanted)
    lines = np.unique(rows.instrument)
    instruments = columns_at(connection, schema.instruments, run.book_load, Instruments, lines.tolist())
    result = read_result(connection, run.entry_id, _ExcerptTables(connection, run.entry_id, lines, instruments, desks))

    def own_rows(connection: sa.Connection, table: sa.Table, load_id: int, kind: type[Columns]) -> Columns:
        is_own = is_among(table.c.id, instruments.id.tolist()) if "id" in table.c else is_among(table.c.desk, desks)
        return columns_where(connection, table, load_id, kind, is_own)

    tables = tables_of_book(connection, instruments.id, run.date, result.book_date, run.entry_id, own_rows)
    return Excerpt(result, instruments, _renumbered(rows, lines), tables)


class _ExcerptTables(RunTables):
    def __init__(
        self, connection: sa.Connection, entry_id: int, lines: Ints, instruments: Instruments, desks: Collection[str]
    ) -> None:
        super().__init__(connection, entry_id)
        self._lines, self._issuers, self._desks = lines, set(instruments.issuer.tolist()), desks

    def fetch(self, kind: Any) -> Any:
        table = TABLE_OF[kind]
        if kind in _NOT_EXPLAINED or (self._desks and kind in _OF_THE_BANK):
            return kind.empty()
        if kind in _ONE_ROW_AN_INSTRUMENT:
            return columns_at(self._connection, table, self._entry_id, kind, self._lines.tolist())
        if "instrument" in table.c:
            return _renumbered(self._where(kind, is_among(table.c.instrument, self._lines.tolist())), self._lines)
        if "desk" in table.c:
            return self._where(kind, is_among(table.c.desk, self._desks))
        if kind is IssuerDefaults:
            return self._where(kind, is_among(table.c.issuer, self._issuers))
        if kind is Sensitivities:  # a curvature bucket's sum is not stored, so it needs all of its rows
            is_few = table.c.risk_class.not_in(_BY_ISSUER) | (table.c.measure == "curvature")
            return self._where(kind, is_few | is_among(table.c.name, self._issuers))
        return super().fetch(kind)

    def _where(self, kind: Any, condition: sa.ColumnElement[bool]) -> Any:
        return columns_where(self._connection, TABLE_OF[kind], self._entry_id, kind, condition)


def _renumbered(table: Any, lines: Ints) -> Any:
    return replace(table, instrument=np.searchsorted(lines, table.instrument))
