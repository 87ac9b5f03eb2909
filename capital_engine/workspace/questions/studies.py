"""`value`, `diagnose` and `backtest`: questions about a date that store nothing."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.studies import BookDiagnosis, BookValues, plan_backtest
from capital_engine.catalogue.plain_json import Json, fields_of, plain, rows_by_id
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.internal_model.backtesting.frozen import FrozenBacktest, frozen_backtest, run_stretch
from capital_engine.internal_model.diagnosis import FactorDiagnosis
from capital_engine.workspace.context import Context
from capital_engine.workspace.runs.executors import Progress, Workers
from capital_engine.workspace.runs.run_summary import exceptions_json, statistics_json
from capital_engine.workspace.runs.snapshots import InputSource
from capital_engine.workspace.tables.table import Tables
from capital_engine.workspace.tables.tabular import Tabular


@dataclass(frozen=True, eq=False)
class Values(Tabular):
    book: BookValues

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The notices raised in valuing the book."""
        return self.book.notices

    def to_json(self) -> Json:
        """The book's value and each instrument's figures, as JSON."""
        book, positions = self.book, self.book.positions
        totals = {
            "date": book.date,
            "entity": book.entity,
            "currency": book.currency,
            "market_value": positions.total_market_value,
            "warnings": book.notices,
        }
        return dict(plain(totals)) | {"instruments": rows_by_id(positions.id, positions)}

    def _tables(self) -> Tables:
        return {"positions": self.book.positions.arrays}


@dataclass(frozen=True, eq=False)
class Diagnostics:
    diagnosis: BookDiagnosis

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The notices raised in testing the risk factors."""
        return self.diagnosis.notices

    def to_json(self) -> Json:
        """Each risk factor's tests and chosen model, as JSON."""
        factors = {factor.name: _factor_json(factor) for factor in self.diagnosis.factors}
        return fields_of(self.diagnosis, without=["factors", "notices"]) | {
            "factors": factors,
            "warnings": plain(self.warnings),
        }


@dataclass(frozen=True, eq=False)
class Backtest:
    date: dt.date
    currency: str
    outcomes: dict[str, FrozenBacktest]  # the settings' own model first
    entity: str | None = None  # the company; None for the group

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Every model's notices, each once."""
        return tuple(dict.fromkeys(notice for outcome in self.outcomes.values() for notice in outcome.notices))

    def to_json(self) -> Json:
        """The own model's outcome and daily series, with every model's under `methods`, as JSON."""
        methods = {name: _outcome_json(outcome) for name, outcome in self.outcomes.items()}
        name, own = next(iter(self.outcomes.items()))
        series = [fields_of(day, without=["actual_pnl"]) for day in own.series]
        about = {"date": self.date, "entity": self.entity, "currency": self.currency, "warnings": self.warnings}
        return dict(plain(about)) | methods[name] | {"series": series, "methods": methods}


def snapshot_of(context: Context, date: dt.date, overrides: Sequence[str]) -> Snapshot:
    config = context.config(overrides)
    with context.database.reading() as connection:
        return InputSource(config.settings, config.rulebook, entity=config.entity).day(connection, date).snapshot


def backtest(
    context: Context,
    date: dt.date,
    days: int | None,
    overrides: Sequence[str],
    compare: Sequence[str],
    workers: Workers,
    progress: Progress,
) -> Backtest:
    """Backtest the book of `date` over `days` market days, by its own model and each of `compare`."""
    if days is not None and days < 1:
        raise Refusal("usage", "--days must be at least 1.")
    own = snapshot_of(context, date, overrides)
    model = own.settings.internal_model
    details: tuple[str, ...]
    if model.method == "variance-covariance":
        details = (model.volatility, model.tail)
    elif model.method == "historical":
        details = ()
    else:
        details = (model.volatility,)
    snapshots = {", ".join((model.method, *details)): own}
    snapshots |= {variant: snapshot_of(context, date, [*overrides, *_overrides_of(variant)]) for variant in compare}
    days = days or own.rulebook.backtesting.days
    plans = {name: plan_backtest(snapshot, days) for name, snapshot in snapshots.items()}

    outcomes, done = {}, 0
    for name, (stretches, notices) in plans.items():
        finished = []
        for outcome in workers.in_order(run_stretch, stretches):
            finished.append(outcome)
            progress(done := done + len(outcome.series), days * len(plans))
        outcomes[name] = frozen_backtest(finished, notices, snapshots[name].settings, snapshots[name].rulebook)
    return Backtest(date, own.settings.bank.currency, outcomes, own.entity)


def _overrides_of(variant: str) -> list[str]:
    """`historical`, or `volatility=ewma,tail=normal`."""
    parts = [part.strip().removeprefix("internal_model.") for part in variant.split(",")]
    return [f"internal_model.{part if '=' in part else f'method={part}'}" for part in parts]


def _outcome_json(outcome: FrozenBacktest) -> Json:
    span = {"first_day": outcome.series[0].date, "last_day": outcome.series[-1].date}
    verdict = {
        "confidence": outcome.confidence,
        "zone": outcome.zone,
        "plus_factor": outcome.plus_factor,
        "ten_day": outcome.ten_day,
    }
    return (
        statistics_json(outcome.statistics)
        | dict(plain(span | verdict))
        | {"exception_days": exceptions_json(outcome.series)}
    )


def _factor_json(factor: FactorDiagnosis) -> Json:
    candidates = [{"model": each.model.name, "aic": each.aic, "schwarz": each.schwarz} for each in factor.candidates]
    chosen = {
        "chosen": factor.chosen.model.name,
        "reason": factor.chosen.reason,
        "chosen_parameters": fields_of(factor.chosen.model),
    }
    return (
        fields_of(factor.tests)
        | fields_of(factor, without=["name", "tests", "candidates", "chosen"])
        | {"candidates": candidates}
        | chosen
    )
