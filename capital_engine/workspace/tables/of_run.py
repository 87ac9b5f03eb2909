"""A stored run as tables. It has only those that its approaches and settings give."""

from collections.abc import Callable
from dataclasses import asdict

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.limits import LimitUse
from capital_engine.calculation.result import RunResult
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.columns import sum_by
from capital_engine.domain.severity import gravest_first, severity_of
from capital_engine.internal_model.attribution import FactorRisk
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.standardised.ladder import Band
from capital_engine.workspace.tables import of_ima, of_stress
from capital_engine.workspace.tables.table import NamedColumns, Tables, by_approach, table_of_records, table_of_rows


def run_tables(run: StoredRun) -> Tables:
    result = run.result
    tables: dict[str, Callable[[], NamedColumns]] = {
        "adequacy": lambda: table_of_records(Adequacy, result.adequacy),
        "positions": lambda: _positions(result),
        "desks": lambda: _desks(result),
        "limits": lambda: table_of_records(LimitUse, run.limits),
        "warnings": lambda: _warnings(result),
    }
    if standardised := result.standardised:
        tables["bands"] = lambda: table_of_records(Band, standardised.bands)
    if model := result.internal_model:
        tables["factors"] = lambda: table_of_records(FactorRisk, model.var.factors)
        tables["backtest"] = lambda: table_of_records(BacktestDay, model.backtest.series)
    if frtb := result.frtb:
        tables["sensitivities"] = lambda: frtb.sensitivities.arrays() | {"measure": frtb.sensitivities.measures}
        tables["issuers"] = frtb.issuers.arrays
    if ima := result.frtb_ima:
        tables["ima_desks"] = lambda: of_ima.desks(ima)
        tables["ima_classes"] = lambda: of_ima.classes(ima.day.modellable)
        tables["ima_failed_factors"] = lambda: of_ima.failed_factors(ima.day.non_modellable)
        tables["ima_obligors"] = ima.day.default_risk.obligors.arrays
    if stress := result.stress:
        tables["stress"] = lambda: of_stress.scenarios(stress, result.capital, result.adequacy)
        tables["stress_desks"] = lambda: of_stress.desks(stress)
        tables["stress_positions"] = lambda: of_stress.positions(stress, result.positions.id)
    return tables


def _positions(result: RunResult) -> NamedColumns:
    positions, specific = result.positions, result.specific
    table = positions.arrays() | {"specific_charge": sum_by(specific.instrument, specific.charge, len(positions))}
    if model := result.internal_model:
        table |= model.var.positions.arrays()
    if allocation := result.allocation:
        shares = {name: allocation.of_positions(name, result.netted_quantity) for name in allocation.by_approach}
        table |= by_approach("allocation", shares)
    return table


def _desks(result: RunResult) -> NamedColumns:
    risks = {each.desk: asdict(each) for each in result.internal_model.var.desks} if result.internal_model else {}
    shares = result.allocation.by_approach if result.allocation else {}
    rows = (
        {"desk": each.desk, "market_value": each.market_value, **each.figures}
        | risks.get(each.desk, {})
        | by_approach("allocation", {name: own.books.get(each.desk) for name, own in shares.items()})
        for each in result.desks
    )
    return table_of_rows(rows, ["desk", "market_value"])


def _warnings(result: RunResult) -> NamedColumns:
    rows = (asdict(each) | {"severity": severity_of(each.code)} for each in gravest_first(result.notices))
    return table_of_rows(rows, ["severity", "code", "message"])
