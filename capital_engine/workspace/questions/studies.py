"""`value`, `diagnose` and `backtest`: questions about a date that store nothing."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.studies import BookDiagnosis, BookValues, plan_backtest
from capital_engine.catalogue.plain_json import Json, fields_of, plain, rows_by_id
from capital_engine.domain.book import Book
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.settings import ModelSettings
from capital_engine.internal_model.backtesting.frozen import (
    FrozenBacktest,
    StretchOutcome,
    frozen_backtest,
    run_stretch,
)
from capital_engine.internal_model.backtesting.remedies import REMEDIES
from capital_engine.internal_model.diagnosis import FactorDiagnosis
from capital_engine.workspace.context import Context
from capital_engine.workspace.runs.executors import Progress, Workers
from capital_engine.workspace.runs.run_summary import exceptions_json, statistics_json
from capital_engine.workspace.runs.snapshots import InputSource
from capital_engine.workspace.tables.holdings import holdings_of
from capital_engine.workspace.tables.shown import Shown
from capital_engine.workspace.tables.table import Tables
from capital_engine.workspace.tables.tabular import Tabular


@dataclass(frozen=True, eq=False)
class Values(Tabular):
    book: BookValues
    held: Book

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
        return {"positions": lambda: self.book.positions.arrays() | holdings_of(self.held)}


@dataclass(frozen=True, eq=False)
class Diagnostics(Shown):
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
class Backtest(Shown):
    date: dt.date
    currency: str
    outcomes: dict[str, FrozenBacktest]  # the settings' own model first
    entity: str | None = None  # the company; None for the group
    # By compared model: the floor or correction that it takes from the settings without naming it.
    inherited: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Every model's notices, each once. One that is not true of all the models names those it is true of."""
        notices = []
        for notice in dict.fromkeys(notice for outcome in self.outcomes.values() for notice in outcome.notices):
            models = [f"`{name}`" for name, outcome in self.outcomes.items() if notice in outcome.notices]
            whose = "" if len(models) == len(self.outcomes) else f"With {' and '.join(models)}: "
            notices.append(replace(notice, message=whose + notice.message))
        return tuple(notices)

    def to_json(self) -> Json:
        """The own model's outcome and daily series, with every model's under `methods`, as JSON."""
        methods = {
            name: _outcome_json(outcome) | {"inherited": list(self.inherited.get(name, ()))}
            for name, outcome in self.outcomes.items()
        }
        about = {"date": self.date, "entity": self.entity, "currency": self.currency, "warnings": self.warnings}
        return next(iter(methods.values())) | dict(plain(about)) | {"methods": methods}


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

    # Models that differ only in their remedies share one pass over the days: that of one with the floor, if any has it.
    models = {name: snapshot.settings.internal_model for name, snapshot in snapshots.items()}
    floored_first = sorted(models, key=lambda name: not models[name].floor_at_equal_weights)
    pass_of = {
        name: next(each for each in floored_first if _same_own_var(models[each], models[name])) for name in models
    }
    passes: dict[str, list[StretchOutcome]] = {name: [] for name in pass_of.values()}
    done = 0
    for name, finished in passes.items():
        for outcome in workers.in_order(run_stretch, plans[name][0]):
            finished.append(outcome)
            progress(done := done + len(outcome.series), days * len(passes))
    outcomes = {
        name: frozen_backtest(passes[pass_of[name]], notices, snapshots[name].settings, snapshots[name].rulebook)
        for name, (_, notices) in plans.items()
    }
    inherited = {variant: _inherited_by(variant, models[variant]) for variant in compare}
    return Backtest(date, own.settings.bank.currency, outcomes, own.entity, inherited)


def _same_own_var(one: ModelSettings, other: ModelSettings) -> bool:
    return one.model_dump(exclude=set(REMEDIES)) == other.model_dump(exclude=set(REMEDIES))


def _inherited_by(variant: str, model: ModelSettings) -> tuple[str, ...]:
    named = {override.partition("=")[0].strip() for override in _overrides_of(variant)}
    return tuple(key for key in REMEDIES if getattr(model, key) and f"internal_model.{key}" not in named)


def _overrides_of(variant: str) -> list[str]:
    """`historical`, or `volatility=ewma,tail=normal`."""
    parts = [part.strip().removeprefix("internal_model.") for part in variant.split(",")]
    return [f"internal_model.{part if '=' in part else f'method={part}'}" for part in parts]


def _outcome_json(outcome: FrozenBacktest) -> Json:
    span = {"first_day": outcome.series[0].date, "last_day": outcome.series[-1].date}
    verdict = {
        "confidence": outcome.confidence,
        "zone": outcome.zone,
        "worst_250_days_zone": outcome.worst_year_zone,
        "plus_factor": outcome.plus_factor,
        "mean_var_1d": outcome.mean_var_1d,
        "pinball_loss": outcome.pinball_loss,
        "days_at_floor": outcome.days_at_floor,
        "ten_day": outcome.ten_day,
        "warnings": outcome.notices,
    }
    series, correction = [fields_of(day, without=["actual_pnl"]) for day in outcome.series], None
    if corrections := outcome.corrections:
        correction = fields_of(corrections.last) | {"exception_dates": plain(corrections.exception_dates)}
        for day, factor in zip(series, corrections.daily_factors, strict=True):
            day["self_correction_factor"] = factor
    return (
        statistics_json(outcome.statistics)
        | dict(plain(span | verdict))
        | {"exception_days": exceptions_json(outcome.series), "self_correction": correction, "series": series}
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
