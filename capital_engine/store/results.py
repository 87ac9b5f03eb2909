"""A run's result to and from the database: its tables as SQL tables, and the rest as one JSON document."""

import dataclasses
import datetime as dt
import json
import types
import typing
from decimal import Decimal
from functools import cache
from typing import Any

import sqlalchemy as sa

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.result import RunResult
from capital_engine.domain.columns import Columns
from capital_engine.domain.errors import Notice
from capital_engine.frtb.aggregation import Sensitivities
from capital_engine.frtb.charge import FrtbLegs
from capital_engine.frtb.default_risk import IssuerDefaults
from capital_engine.internal_model.attribution import Contributors, FactorRisk, PositionRisk
from capital_engine.internal_model.exposures import Exposures
from capital_engine.pricing.position_values import CurrencyPositions, PositionValues
from capital_engine.standardised.ladder import Band
from capital_engine.standardised.slotting import LadderLegs
from capital_engine.standardised.specific_risk import SpecificCharges
from capital_engine.store import rows, schema
from capital_engine.store.chain import Entry

# Each of these types occurs once in a result. A field added later needs a default, so that old runs still load.
TABLE_OF: dict[Any, sa.Table] = {
    PositionValues: schema.run_positions,
    CurrencyPositions: schema.run_currency_positions,
    SpecificCharges: schema.run_specific_risk,
    LadderLegs: schema.run_ladder_legs,
    Exposures: schema.run_exposures,
    PositionRisk: schema.run_position_var,
    Contributors: schema.run_factor_positions,
    Sensitivities: schema.run_frtb_sensitivities,
    IssuerDefaults: schema.run_frtb_issuers,
    FrtbLegs: schema.run_frtb_legs,
    tuple[Band, ...]: schema.run_bands,
    tuple[FactorRisk, ...]: schema.run_factors,
    tuple[Adequacy, ...]: schema.run_approaches,
    tuple[Notice, ...]: schema.notices,
}


def add_result(entry: Entry, result: RunResult) -> None:
    document = json.dumps(_encode(result, entry), allow_nan=False, separators=(",", ":"))
    entry.add(schema.run_details, [{"document": document}])


def read_result(connection: sa.Connection, entry_id: int) -> RunResult:
    [record] = rows.read_records(connection, schema.run_details, entry_id)
    result: RunResult = _decode(RunResult, json.loads(record["document"]), connection, entry_id)
    return result


@cache
def _field_types(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _encode(value: Any, entry: Entry) -> Any:
    if value is None or isinstance(value, float | int | str):
        return value
    if isinstance(value, tuple):
        return [_encode(item, entry) for item in value]
    if isinstance(value, dt.date | Decimal):
        return str(value)
    document = {}
    owner: type = type(value)
    for name, kind in _field_types(owner).items():
        content = getattr(value, name)
        if (table := TABLE_OF.get(kind)) is not None:
            entry.add(table, content if isinstance(content, Columns) else map(vars, content))
        document[name] = _encode(content, entry) if table is None else f"table {table.name}"
    return document


def _decode(kind: Any, data: Any, connection: sa.Connection, entry_id: int) -> Any:
    if data is None:
        return None
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind in TABLE_OF:
        if origin is tuple:
            return tuple(arguments[0](**record) for record in rows.read_records(connection, TABLE_OF[kind], entry_id))
        return rows.read_columns(connection, TABLE_OF[kind], entry_id, kind)
    if origin is types.UnionType:
        return _decode(arguments[0], data, connection, entry_id)
    if origin is tuple:
        return tuple(_decode(arguments[0], item, connection, entry_id) for item in data)
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        return kind(
            **{name: _decode(_field_types(kind)[name], item, connection, entry_id) for name, item in data.items()}
        )
    return dt.date.fromisoformat(data) if kind is dt.date else Decimal(data) if kind is Decimal else data
