"""A run's result to and from the database: its tables as SQL tables, and the rest as one JSON document."""

import json
from collections.abc import Collection
from functools import cache
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.track_record import ChargeApart, Recorded
from capital_engine.domain.columns import Columns
from capital_engine.domain.errors import Notice
from capital_engine.frtb.aggregation import ChargeLines
from capital_engine.frtb.default_risk import DefaultLines, DeskIssuers, IssuerDefaults
from capital_engine.frtb.factors import Sensitivities
from capital_engine.frtb.result import DeskSensitivities, FrtbLegs, ResidualLines
from capital_engine.frtb_ima.default_risk.figures import Obligors
from capital_engine.frtb_ima.desks.standing import RecordDays
from capital_engine.frtb_ima.figures import ModelShares
from capital_engine.internal_model.attribution import Contributors, FactorRisk
from capital_engine.pricing.contracts import ContractInputs, HeldContracts
from capital_engine.pricing.position_values import CurrencyPositions, PositionValues
from capital_engine.revaluation.exposures import Exposures
from capital_engine.standardised.charge import PriceLegs
from capital_engine.standardised.delta_plus import OptionImpacts
from capital_engine.standardised.ladder import Band
from capital_engine.store import schema
from capital_engine.store.chain import rows
from capital_engine.store.chain.entries import Entry
from capital_engine.store.results.instrument_rows import VIEW_OF, add_instrument_rows
from capital_engine.stress.testing import StressPositions

# Each of these occurs once in a result.
TABLE_OF: dict[type, sa.Table] = {
    **VIEW_OF,
    CurrencyPositions: schema.run_currency_positions,
    Exposures: schema.run_exposures,
    Contributors: schema.run_factor_positions,
    Sensitivities: schema.run_frtb_sensitivities,
    IssuerDefaults: schema.run_frtb_issuers,
    FrtbLegs: schema.run_frtb_legs,
    ChargeLines: schema.run_frtb_desk_lines,
    DeskSensitivities: schema.run_frtb_desk_sensitivities,
    DefaultLines: schema.run_frtb_desk_defaults,
    DeskIssuers: schema.run_frtb_desk_issuers,
    ResidualLines: schema.run_frtb_desk_residuals,
    HeldContracts: schema.run_contracts,
    ContractInputs: schema.run_contract_inputs,
    OptionImpacts: schema.run_option_impacts,
    PriceLegs: schema.run_price_legs,
    StressPositions: schema.run_stress_positions,
    ModelShares: schema.run_ima_positions,
    Obligors: schema.run_ima_obligors,
    RecordDays: schema.run_ima_record,
    Band: schema.run_bands,
    FactorRisk: schema.run_factors,
    Adequacy: schema.run_approaches,
    ChargeApart: schema.run_charges_apart,
    Recorded: schema.run_records,
    Notice: schema.notices,
}


def add_result(entry: Entry, result: RunResult, book_load: int) -> None:
    tables = RunTables(entry.connection, entry.id)
    document = _adapter().dump_python(result, mode="json", context=tables)
    add_instrument_rows(entry, tables.kept, book_load)
    for kind, table in tables.kept.items():
        if kind not in VIEW_OF:
            entry.add(TABLE_OF[kind], table if isinstance(table, Columns) else map(vars, table))
    entry.add(schema.run_details, [{"document": json.dumps(document, allow_nan=False, separators=(",", ":"))}])


def read_result(connection: sa.Connection, entry_id: int) -> RunResult:
    [record] = rows.read_records(connection, schema.run_details, entry_id)
    return _adapter().validate_python(json.loads(record["document"]), context=RunTables(connection, entry_id))


def read_outline(connection: sa.Connection, entry_id: int) -> RunResult:
    """A result whose tables are all left empty but for its charges and ratios, so that a book's size costs nothing."""
    [record] = rows.read_records(connection, schema.run_details, entry_id)
    document = json.loads(record["document"])
    # A run made before the bank's PV01 was kept has it only by position.
    wanted = (Adequacy, ChargeApart) if document.get("pv01") is not None else (Adequacy, PositionValues)
    return _adapter().validate_python(document, context=RunTables(connection, entry_id, wanted))


@cache
def _adapter() -> TypeAdapter[RunResult]:
    return TypeAdapter(RunResult)


class RunTables:
    """Keeps one run's tables. Writing waits until pydantic is done, which would wrap a database's errors."""

    def __init__(self, connection: sa.Connection, entry_id: int, wanted: Collection[type] = TABLE_OF) -> None:
        self._connection, self._entry_id, self._wanted = connection, entry_id, wanted
        self.kept: dict[type, Any] = {}

    def keep(self, kind: type, table: Any) -> str:
        self.kept[kind] = table
        return f"table {TABLE_OF[kind].name}"

    def fetch(self, kind: type) -> Any:
        if kind not in self._wanted:
            return kind.empty() if issubclass(kind, Columns) else ()
        if issubclass(kind, Columns):
            return rows.read_columns(self._connection, TABLE_OF[kind], self._entry_id, kind)
        return tuple(kind(**record) for record in rows.read_records(self._connection, TABLE_OF[kind], self._entry_id))
