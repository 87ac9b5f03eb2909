"""The tables. docs/database.md says what each holds.

Every row belongs to one entry of the audit log and is numbered within it, from 0. There are no foreign
keys: an entry is written last, when its rows can be hashed, and `audit verify` finds any row without one.
"""

import datetime as dt
from dataclasses import fields
from typing import Any

import sqlalchemy as sa

from capital_engine.calculation.allocation import MarginalCharges
from capital_engine.domain.columns import Columns, Dates, Flags, Floats, Ints, Texts, is_added_later
from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.domain.instruments import Instruments
from capital_engine.frtb.aggregation import ChargeLines
from capital_engine.frtb.default_risk import DefaultLines, DeskIssuers
from capital_engine.frtb.result import DeskSensitivities, ResidualLines
from capital_engine.frtb_ima.default_risk.figures import Obligors
from capital_engine.frtb_ima.desks.standing import RecordDays
from capital_engine.frtb_ima.figures import ModelShares
from capital_engine.pricing.contracts import ContractInputs, HeldContracts
from capital_engine.standardised.charge import PriceLegs
from capital_engine.standardised.delta_plus import OptionImpacts
from capital_engine.stress.testing import StressPositions

metadata = sa.MetaData()
_views = sa.MetaData()  # those that are sealed as tables are
IN_FULL: dict[str, sa.Table] = {}  # by each such view, the table of its rows that are stored whole

_TYPES: dict[Any, Any] = {
    str: sa.Text,
    int: sa.Integer,
    float: sa.Double,
    bool: sa.Boolean,
    dt.date: sa.Date,
    bytes: sa.LargeBinary,
}
Date = dt.date


def _columns(types: dict[str, Any]) -> list[sa.Column[Any]]:
    """From `name=int` or `name=int | None`."""
    optional = {python | None: sql for python, sql in _TYPES.items()}
    return [
        sa.Column(name, optional.get(kind) or _TYPES[kind], nullable=kind in optional) for name, kind in types.items()
    ]


def _sealed(name: str, among: sa.MetaData = metadata, /, **types: Any) -> sa.Table:
    key = [sa.Column(column, sa.Integer, primary_key=True, autoincrement=False) for column in ("entry_id", "line")]
    return sa.Table(name, among, *key, *_columns(types), sqlite_with_rowid=False)


def _sealed_view(name: str, /, **types: Any) -> sa.Table:
    """It shows its part of `run_instruments`, and every row of its table `IN_FULL`, which its seal thus covers."""
    IN_FULL[name] = _sealed(f"{name}_in_full", **types)
    return _sealed(name, _views, **types)


def _as_declared(table: type[Columns]) -> dict[str, Any]:
    """A number or a date may be missing. So may anything in a column that was added later."""
    of_array = {Texts: str, Ints: int, Flags: bool, Floats: float | None, Dates: Date | None}
    return {
        each.name: of_array[each.type] | None if is_added_later(each) else of_array[each.type]  # type: ignore[index]
        for each in fields(table)
    }


def _figures(*names: str) -> dict[str, Any]:
    return dict.fromkeys(names, float)


def _optional_figures(*names: str) -> dict[str, Any]:
    return dict.fromkeys(names, float | None)


# The chain

audit_log = sa.Table(
    "audit_log",
    metadata,
    sa.Column("entry_id", sa.Integer, primary_key=True, autoincrement=False),
    *_columns(
        {
            **dict.fromkeys(("recorded_at", "actor", "account", "action", "outcome"), str),
            "date": Date | None,
            **dict.fromkeys(("summary", "seals_sha256", "previous_hash", "hash"), str),
        }
    ),
)
seals = sa.Table(
    "seals",
    metadata,
    sa.Column("entry_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("table_name", sa.Text, primary_key=True),
    *_columns({"column_names": str, "row_count": int, "sha256": str, "row_checks": bytes}),
    *_columns({"version": int | None, "column_hashes": bytes | None}),
)
notices = _sealed("notices", code=str, message=str)

# Inputs

loads = _sealed(
    "loads",
    kind=str,
    date=Date | None,
    currency=str,
    file_name=str,
    sha256=str,
    content_sha256=str,
    rows_loaded=int,
    rows_excluded=int,
    read_as=str,
    supersedes=int | None,
)
load_entities = _sealed("load_entities", entity=str, content_sha256=str)
excluded_rows = _sealed("excluded_rows", file_row=int, reason=str, content=str)
instruments = _sealed("instruments", **_as_declared(Instruments))
# Loaded amounts are decimal text: SQLite would round a number of more than 15 digits.
positions = _sealed("positions", file_row=int, instrument=int, quantity=str, desk=str, entity=str | None)
company_prices = _sealed("company_prices", instrument=int, entity=str, price=float | None)
set_aside_rows = _sealed("set_aside_rows", file_row=int, id=str, quantity=str, fault=str, entity=str | None)
set_aside_allowances = _sealed("set_aside_allowances", most_rows=int)
capital_items = _sealed("capital_items", item=str, amount=str, label=str, file_row=int, entity=str | None)
quotes = _sealed("quotes", series=str, tenor=str, date=Date, value=str, file_row=int)
quote_spans = _sealed("quote_spans", series=str, first_line=int, last_line=int, first_date=Date, last_date=Date)
# By kind of input, for each kind that is one plain table.
INPUT_TABLES = {
    kind.name: _sealed(kind.name, **_as_declared(kind.table())) for kind in INPUT_KINDS.values() if kind.table
}

# Runs

documents = _sealed("documents", kind=str, sha256=str, content=str)
runs = _sealed(
    "runs",
    run_id=int,
    date=Date,
    is_what_if=bool,
    overrides=str,
    fingerprint=str,
    engine_version=str,
    settings_sha256=str,
    rulebook_sha256=str,
    book_load=int,
    book_date=Date,
    capital_load=int | None,
    earlier_runs_from=Date | None,
    supersedes=int | None,
    provisional=bool,
    currency=str,
    market_value=float,
    entity=str | None,
    incomplete=bool | None,
)
run_charges_apart = _sealed(
    "run_charges_apart", entity=str, run_id=int, approach=str, charge=float | None, provisional=bool
)
run_series = _sealed("run_series", series=str)
run_details = _sealed("run_details", document=str)
run_approaches = _sealed(
    "run_approaches",
    approach=str,
    **_figures("charge", "market_rwa", "minimum_car_pct"),
    **_optional_figures("total_rwa", "cet1_pct", "tier1_pct", "car_pct", "surplus"),
)
run_var = _sealed(
    "run_var",
    confidence=float,
    holding_days=int,
    **_figures("var_1d", "var_10d", "average_var_10d", "multiplier"),
    stressed_var_10d=float | None,
    tested_date=Date | None,
    **_optional_figures("tested_var_1d", "hypothetical_pnl"),
)
run_positions = _sealed_view(
    "run_positions",
    id=str,
    quantity=float,
    **_optional_figures(
        "clean_price", "accrued", "yield_pct", "modified_duration", "spread_bp", "market_value", "pv01"
    ),
    current_face=float | None,
    priced_to=Date | None,
    **_optional_figures("volatility_pct", "volatility_bp", "delta", "gamma", "vega", "netted_quantity"),
)
run_currency_positions = _sealed("run_currency_positions", instrument=int, currency=str, value=float)
run_specific_risk = _sealed_view(
    "run_specific_risk", instrument=int, category=str, **_figures("rate_pct", "net_value", "charge")
)
run_ladder_legs = _sealed_view(
    "run_ladder_legs", instrument=int, leg=str, currency=str, band=int, **_figures("amount", "weighted")
)
run_bands = _sealed(
    "run_bands",
    currency=str,
    band=int,
    zone=int,
    **_figures("weight_pct", "long", "short", "weighted_long", "weighted_short"),
)
run_exposures = _sealed("run_exposures", source=str, currency=str, days=int, value=float, spread=str | None)
run_contracts = _sealed("run_contracts", **_as_declared(HeldContracts))
run_contract_inputs = _sealed("run_contract_inputs", **_as_declared(ContractInputs))
run_records = _sealed("run_records", approach=str, desk=str | None, figure=str, date=Date | None, value=float | None)
run_option_impacts = _sealed("run_option_impacts", **_as_declared(OptionImpacts))
run_price_legs = _sealed("run_price_legs", **_as_declared(PriceLegs))
run_factors = _sealed(
    "run_factors",
    name=str,
    **_figures("level", "mapped_value", "exposure", "volatility", "standalone_var", "marginal_var", "component_var"),
    model=str,
    **_figures("omega", "alpha_1", "alpha_2", "beta_1", "beta_2", "mean_constant", "autoregression"),
    fallback=str,
)
run_position_var = _sealed_view(
    "run_position_var",
    **_figures("standalone_var", "marginal_var", "component_var"),
    marginal_stressed_var=float | None,
)
run_factor_positions = _sealed("run_factor_positions", factor=str, instrument=int, exposure=float)
run_frtb_sensitivities = _sealed(
    "run_frtb_sensitivities",
    risk_class=str,
    bucket=str,
    name=str,
    **_figures("tenor_years", "sensitivity", "weight_pct"),
    measure=str | None,
    kind=str | None,
    underlying_years=float | None,
)
run_frtb_issuers = _sealed(
    "run_frtb_issuers", bucket=str, issuer=str, **_figures("weight_pct", "net_long", "net_short")
)
run_frtb_legs = _sealed(
    "run_frtb_legs",
    instrument=int,
    currency=str,
    rate_sensitivity=float,
    bucket=str,
    **_figures("issuer_sensitivity", "jump_to_default"),
)
run_frtb_desk_lines = _sealed("run_frtb_desk_lines", **_as_declared(ChargeLines))
run_frtb_desk_sensitivities = _sealed("run_frtb_desk_sensitivities", **_as_declared(DeskSensitivities))
run_frtb_desk_defaults = _sealed("run_frtb_desk_defaults", **_as_declared(DefaultLines))
run_frtb_desk_issuers = _sealed("run_frtb_desk_issuers", **_as_declared(DeskIssuers))
run_frtb_desk_residuals = _sealed("run_frtb_desk_residuals", **_as_declared(ResidualLines))
run_marginal_charges = _sealed_view("run_marginal_charges", **_as_declared(MarginalCharges))
run_instruments = _sealed(
    "run_instruments",
    id=str | None,
    **_optional_figures("quantity", "clean_price", "accrued", "yield_pct", "modified_duration", "spread_bp"),
    **_optional_figures("market_value", "pv01", "current_face", "netted_quantity"),
    priced_to=Date | None,
    **_optional_figures("standalone_var", "marginal_var", "marginal_stressed_var"),
    **_optional_figures("standardised", "internal_model", "frtb", "net_value", "charge", "amount", "weighted"),
    specific_offset=int,
    leg_offset=int,
    slot=int,
)
run_slots = _sealed(
    "run_slots", category=str | None, rate_pct=float | None, leg=str | None, currency=str | None, band=int | None
)
run_stress_positions = _sealed("run_stress_positions", **_as_declared(StressPositions))
run_ima_positions = _sealed("run_ima_positions", **_as_declared(ModelShares))
run_ima_obligors = _sealed("run_ima_obligors", **_as_declared(Obligors))
run_ima_record = _sealed("run_ima_record", **_as_declared(RecordDays))
run_fits = _sealed("run_fits", sha256=str, content=str)
approvals = _sealed("approvals", run_id=int, note=str)
acknowledgements = _sealed("acknowledgements", code=str, about=str | None, until=Date | None, reason=str)

# Written only by earlier releases, whose rows must still verify

load_words = _sealed("load_words", words=str)
load_desks = _sealed("load_desks", desk=str)
run_loads = _sealed("run_loads", load_id=int)
run_explanations = _sealed("run_explanations", desk=str | None, sha256=str)
run_explanation_steps = _sealed("run_explanation_steps", steps=str)
run_options = _sealed(
    "run_options",
    **_optional_figures("quantity", "sign"),
    is_normal=bool,
    deviation=float | None,
    volatility_exposure=int,
)
run_option_flows = _sealed("run_option_flows", contract=int, is_underlying=bool, exposure=int, value=float | None)

sa.Index("loads_by_date", loads.c.kind, loads.c.date)
sa.Index("quote_spans_by_series", quote_spans.c.series)
sa.Index("documents_by_hash", documents.c.sha256, unique=True)
sa.Index("runs_by_id", runs.c.run_id, unique=True)
sa.Index("runs_by_date", runs.c.date)

# Whatever a seal can name.
SEALED = {
    name: table
    for name, table in (*metadata.tables.items(), *_views.tables.items())
    if "line" in table.c and table not in IN_FULL.values()
}


def payload(table: sa.Table) -> list[sa.Column[Any]]:
    """A sealed table's columns, less the entry and line."""
    return [column for column in table.c if not column.primary_key]
