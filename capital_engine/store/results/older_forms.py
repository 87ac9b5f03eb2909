"""What the next run needs of one that release 0.2.0 or earlier stored, in today's form."""

import datetime as dt
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import sqlalchemy as sa

from capital_engine.calculation.approaches.var_record import var_record
from capital_engine.calculation.track_record import Recorded
from capital_engine.domain.columns import Columns, Flags, Floats, Ints, repeated
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.pricing.contracts import UNMOVED, ContractInputs, Contracts, HeldContracts
from capital_engine.pricing.pricers.bachelier import ANNUITY, Bachelier
from capital_engine.pricing.pricers.black import STRIKE, Black
from capital_engine.pricing.pricers.protocol import SIGN, UNDERLYING, VOLATILITY, YEARS
from capital_engine.store import schema
from capital_engine.store.chain import rows


@dataclass(frozen=True, eq=False)
class _Options(Columns):
    quantity: Floats
    sign: Floats
    is_normal: Flags
    deviation: Floats  # σ√T
    volatility_exposure: Ints


@dataclass(frozen=True, eq=False)
class _OptionFlows(Columns):
    contract: Ints
    is_underlying: Flags
    exposure: Ints
    value: Floats


def contracts_from_options(connection: sa.Connection, entry_id: int) -> Contracts:
    """Only σ√T was kept, and only it matters when no time passes, so it stands as the volatility of one year."""
    options = rows.read_columns(connection, schema.run_options, entry_id, _Options)
    flows = rows.read_columns(connection, schema.run_option_flows, entry_id, _OptionFlows)
    count, numeraire = len(options), np.where(options.is_normal, ANNUITY, STRIKE)[flows.contract]
    argument = np.where(flows.is_underlying, UNDERLYING, numeraire).astype(object)
    each, unmoved = np.arange(count), np.full(count, UNMOVED)
    inputs = [
        ContractInputs(flows.contract, argument, flows.exposure, flows.value),
        ContractInputs(each, repeated(VOLATILITY, count), options.volatility_exposure, options.deviation),
        ContractInputs(each, repeated(YEARS, count), unmoved, np.ones(count)),
        ContractInputs(each, repeated(SIGN, count), unmoved, options.sign),
    ]
    pricer = np.where(options.is_normal, Bachelier.name, Black.name).astype(object)
    return Contracts(HeldContracts(pricer, options.quantity), ContractInputs.concatenate(inputs))


def record_from_var(date: dt.date, rows_of_var: list[dict[str, Any]]) -> tuple[Recorded, ...]:
    """The internal model's was the only record, and was the run's row of `run_var`, if it has one."""
    for row in rows_of_var:
        tested = row["tested_date"] and BacktestDay(row["tested_date"], row["tested_var_1d"], row["hypothetical_pnl"])
        return var_record(date, SimpleNamespace(**row), tested)
    return ()
