"""The internal model's record: each day's VaR, and the outcome of the VaR before it."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from capital_engine.calculation.track_record import PriorRun, Recorded, TrackRecord, recorded
from capital_engine.domain.advice import entity_flag
from capital_engine.domain.errors import Notice, count_of, name_some
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS

APPROACH = "internal_model"
OF_THE_DAY = ("confidence", "holding_days", "var_1d", "var_10d", "stressed_var_10d")


class Horizon(NamedTuple):
    confidence: float
    holding_days: int


@dataclass(frozen=True)
class PriorVar:
    run: PriorRun
    confidence: float
    holding_days: float
    var_1d: float
    var_10d: float
    stressed_var_10d: float | None
    tested: BacktestDay | None  # the outcome, as that run found it, of the VaR before it

    def is_comparable_with(self, today: Horizon) -> bool:
        return (self.confidence, self.holding_days) == today


def var_record(date: dt.date, figures: object, tested: BacktestDay | None) -> tuple[Recorded, ...]:
    """`figures` has each of OF_THE_DAY as an attribute."""
    lines = recorded(APPROACH, date, {name: getattr(figures, name) for name in OF_THE_DAY})
    if tested:
        outcome = {"tested_var_1d": tested.var_1d, "hypothetical_pnl": tested.hypothetical_pnl}
        lines += recorded(APPROACH, tested.date, outcome)
    return tuple(lines)


def tested_in(record: Sequence[Recorded]) -> BacktestDay | None:
    """What one run's record adds to the backtest."""
    own = {each.figure: each for each in record if (each.approach, each.desk) == (APPROACH, None)}
    pnl = own.get("hypothetical_pnl")
    return BacktestDay(pnl.date, own["tested_var_1d"].value, pnl.value) if pnl else None


def prior_vars(runs: Sequence[PriorRun]) -> list[PriorVar]:
    """Of those that ran the model."""
    return [
        PriorVar(
            run=run,
            confidence=figures["confidence"],
            holding_days=figures["holding_days"],
            var_1d=figures["var_1d"],
            var_10d=figures["var_10d"],
            stressed_var_10d=figures.get("stressed_var_10d"),
            tested=tested_in(run.record),
        )
        for run in runs
        if (figures := run.figures_of(APPROACH))
    ]


def record_notices(
    model: InternalModelResult,
    earlier: Sequence[PriorVar],
    tested: BacktestDay | None,
    record: TrackRecord,
    actual: Mapping[dt.date, float],
    entity: str | None,
) -> Iterator[Notice]:
    """What the average and the backtest lack. `earlier` are the runs that they use."""
    if model.provisional:
        reasons = "; ".join(model.provisional_because)
        yield Notice("provisional", f"The internal-model charge is provisional: {reasons}.")
    if stale := [each.run.date for each in earlier if each.run.is_out_of_date]:
        yield Notice(
            "earlier_runs_out_of_date",
            f"The average and backtest use {count_of(len(stale), 'run')} whose inputs have since changed. "
            f"Bring them up to date with `run --from {stale[0]} --to {model.averaged[-1].date}{entity_flag(entity)}`.",
        )
    if others := sum(bool(run.figures_of(APPROACH)) for run in record.runs) - len(earlier):
        yield Notice(
            "earlier_runs_not_comparable",
            f"Left out of the average and backtest: {count_of(others, 'run')} at another confidence or holding period.",
        )
    if earlier and tested is None and not any(day.date > earlier[-1].run.date for day in model.backtest.series):
        yield Notice(
            "backtest_day_missing",
            f"The VaR of {earlier[-1].run.date} is not backtested: the next day's market data for its book is lacking.",
        )
    dates = [day.date for day in model.averaged]
    if gaps := [f"{a} to {b}" for a, b in pairwise(dates) if (b - a).days > LONGEST_GAP_DAYS]:
        yield Notice("gap_in_runs", f"The average spans a time with no official run: {name_some(gaps)}.")
    backtest = model.backtest
    if backtest.actual_exceptions is not None and (absent := [d.date for d in backtest.series if d.actual_pnl is None]):
        yield Notice(
            "actual_pnl_missing",
            f"No actual P&L is loaded for {count_of(len(absent), 'backtest day')}: {name_some(absent)}.",
        )
    yield from _untested_losses(backtest.series, actual)


def _untested_losses(series: tuple[BacktestDay, ...], actual: Mapping[dt.date, float]) -> Iterator[Notice]:
    """Such as on a home holiday, when foreign positions still move."""
    if series and actual:
        tested = {day.date for day in series}
        pairs = sorted((date, pnl) for date, pnl in actual.items() if series[0].date <= date <= series[-1].date)
        if losses := [f"{-pnl:,.0f} on {date}" for date, pnl in pairs if pnl < 0 and date not in tested]:
            message = f"Actual losses on days that the backtest does not have, and so not counted: {name_some(losses)}."
            yield Notice("actual_loss_not_tested", message)
