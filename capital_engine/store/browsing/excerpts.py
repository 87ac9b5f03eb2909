"""A run and its inputs, with only the rows of one instrument or of one desk. They are checked as `picking` says.

An excerpt's instruments are numbered afresh from 0, so it can be used as a small book's run is. Its totals are still
the bank's.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from capital_engine.calculation.allocation import MarginalCharges
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Columns
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.provenance import LoadedTable
from capital_engine.frtb.default_risk import IssuerDefaults
from capital_engine.frtb.factors import Sensitivities
from capital_engine.frtb.result import FrtbLegs
from capital_engine.internal_model.attribution import Contributors, PositionRisk
from capital_engine.pricing.contracts import ContractInputs, HeldContracts
from capital_engine.pricing.position_values import CurrencyPositions, PositionValues
from capital_engine.revaluation.exposures import Exposures
from capital_engine.standardised.slotting import LadderLegs
from capital_engine.standardised.specific_risk import SpecificCharges
from capital_engine.store import schema
from capital_engine.store.browsing.picking import columns_at, columns_where, is_among, lines_with
from capital_engine.store.chain.damage import reading_back
from capital_engine.store.inputs.input_tables import tables_of_book
from capital_engine.store.results.result_tables import TABLE_OF, RunTables, read_result
from capital_engine.stress.testing import StressPositions

_ONE_ROW_AN_INSTRUMENT = (PositionValues, PositionRisk, MarginalCharges)
_NOT_EXPLAINED = (Exposures, HeldContracts, ContractInputs, FrtbLegs)
_NOT_OF_A_DESK = (
    CurrencyPositions,
    SpecificCharges,
    LadderLegs,
    Contributors,
    Sensitivities,
    IssuerDefaults,
    StressPositions,
)
_BY_ISSUER = ("csr", "equity", "securitisation")

_positions = schema.positions.c


@dataclass(frozen=True, eq=False)
class Excerpt:
    result: RunResult
    instruments: Instruments
    rows: PositionRows
    tables: Mapping[str, tuple[LoadedTable, ...]]


@reading_back("A stored run")
def of_instrument(connection: sa.Connection, run: StoredRun, name: str) -> Excerpt:
    """It has no instrument if the run's book has none of that name."""
    lines = lines_with(connection, schema.instruments, run.record.book_load, id=name)
    return _excerpt(connection, run, is_among(_positions.instrument, lines), [])


@reading_back("A stored run")
def of_desk(connection: sa.Connection, run: StoredRun, desk: str) -> Excerpt:
    """It has no stresses, since a desk's rows of those are scattered among many times the book's."""
    excerpt = _excerpt(connection, run, _positions.desk == desk, [desk])
    return replace(excerpt, result=replace(excerpt.result, stress=None))


def _excerpt(connection: sa.Connection, run: StoredRun, is_wanted: sa.ColumnElement[bool], desks: list[str]) -> Excerpt:
    record = run.record
    rows = columns_where(connection, schema.positions, record.book_load, PositionRows, is_wanted)
    lines = np.unique(rows.instrument).tolist()
    instruments = columns_at(connection, schema.instruments, record.book_load, Instruments, lines)
    its_tables = _ExcerptTables(connection, run, lines, set(instruments.issuer.tolist()), desks)

    def its_rows(connection: sa.Connection, table: sa.Table, load_id: int, kind: type[Columns]) -> Columns:
        keys = {"id": instruments.id.tolist(), "desk": desks}
        is_its = next((is_among(table.c[key], values) for key, values in keys.items() if key in table.c), sa.true())
        return columns_where(connection, table, load_id, kind, is_its)

    return Excerpt(
        result=read_result(connection, record.entry_id, its_tables),
        instruments=instruments,
        rows=_renumbered(rows, lines),
        tables=tables_of_book(connection, instruments.id, record.date, run.result.book_date, record.entry_id, its_rows),
    )


class _ExcerptTables(RunTables):
    """Leaves empty what the explanation does not read. A table with no instrument, desk or issuer is read whole."""

    def __init__(
        self, connection: sa.Connection, run: StoredRun, lines: list[int], issuers: set[str], desks: list[str]
    ) -> None:
        super().__init__(connection, run.record.entry_id)
        self._lines, self._issuers, self._desks = lines, issuers, desks
        self._stresses = range(len(run.result.stress.outcomes) if run.result.stress else 0)

    def fetch(self, kind: Any) -> Any:
        columns = TABLE_OF[kind].c
        if kind in _NOT_EXPLAINED or (self._desks and kind in _NOT_OF_A_DESK):
            return kind.empty()
        if kind in _ONE_ROW_AN_INSTRUMENT:
            return self._at(kind, self._lines)
        if kind is StressPositions:
            keys = ({"outcome": stress, "instrument": line} for stress in self._stresses for line in self._lines)
            return _renumbered(self._with(kind, keys), self._lines)
        if "instrument" in columns:
            return _renumbered(self._where(kind, is_among(columns.instrument, self._lines)), self._lines)
        if "desk" in columns:
            return self._with(kind, ({"desk": desk} for desk in self._desks))
        if kind is IssuerDefaults:
            return self._where(kind, is_among(columns.issuer, self._issuers))
        if kind is Sensitivities:  # a curvature bucket's sum is not stored, so it needs all of its rows
            is_needed = columns.risk_class.not_in(_BY_ISSUER) | (columns.measure == "curvature")
            return self._where(kind, is_needed | is_among(columns.name, self._issuers))
        return super().fetch(kind)

    def _at(self, kind: Any, lines: Collection[int]) -> Any:
        return columns_at(self._connection, TABLE_OF[kind], self._entry_id, kind, lines)

    def _with(self, kind: Any, keys: Iterable[Mapping[str, Any]]) -> Any:
        spans = (lines_with(self._connection, TABLE_OF[kind], self._entry_id, **key) for key in keys)
        return self._at(kind, [line for span in spans for line in span])

    def _where(self, kind: Any, condition: sa.ColumnElement[bool]) -> Any:
        return columns_where(self._connection, TABLE_OF[kind], self._entry_id, kind, condition)


def _renumbered(table: Any, lines: list[int]) -> Any:
    return replace(table, instrument=np.searchsorted(lines, table.instrument))
