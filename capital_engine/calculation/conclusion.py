"""The cheap half of a run: the day's figures joined to the track record, giving charges and ratios."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from capital_engine.calculation.adequacy import capital_adequacy
from capital_engine.calculation.alerts import alerts
from capital_engine.calculation.day_figures import DayFigures, measure_day
from capital_engine.calculation.result import PreviousRun, RunResult
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun, PriorVar, TrackRecord
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Notice, Refusal, count_of, name_some
from capital_engine.domain.market import ACTUAL_PNL, Series
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.charge import AveragedDay, InternalModelResult, internal_model_charge
from capital_engine.internal_model.figures import VarFigures
from capital_engine.internal_model.history import LONGEST_GAP_DAYS
from capital_engine.internal_model.hypothetical_pnl import next_day_pnl
from capital_engine.internal_model.official_backtest import BacktestDay, official_backtest
from capital_engine.rules.rulebook import Rulebook


def calculate(snapshot: Snapshot, record: TrackRecord) -> RunResult:
    return conclude(snapshot, measure_day(snapshot), record)


def fingerprint(snapshot: Snapshot, record: TrackRecord) -> str:
    """A hash of the inputs, earlier runs' figures among them, the settings, the rulebook and the version."""
    return digest(snapshot.content_digest, repr(record.runs), record.is_full, record.exposures, record.market)


def require_official_horizon(settings: Settings, rulebook: Rulebook) -> None:
    for key in ("confidence", "holding_days"):
        chosen, prescribed = getattr(settings.internal_model, key), getattr(rulebook.internal_model, key)
        if chosen not in (None, prescribed):
            raise Refusal(
                "not_the_rulebooks_horizon",
                f"An official run needs the rulebook's internal_model.{key} of {prescribed}, "
                f"and capital.toml has {chosen}. "
                f"For a what-if, use --set internal_model.{key}={chosen}.",
            )


def conclude(snapshot: Snapshot, figures: DayFigures, record: TrackRecord) -> RunResult:
    rulebook = snapshot.rulebook
    model, tested, record_notices = None, None, list[Notice]()
    if figures.var:
        earlier = [(run, run.var) for run in record.runs if run.var and _is_comparable(run.var, figures.var)]
        tested = _test_last_var(earlier, snapshot, record)
        model = _internal_model(snapshot, figures, figures.var, earlier, tested, record)
        record_notices += _record_notices(model, earlier, tested, record)
        record_notices += _untested_losses(model.backtest.series, record.market.get(ACTUAL_PNL))

    results = {"standardised": figures.standardised, "internal_model": model, "frtb": figures.frtb}
    minimum = snapshot.settings.rules.minimum_car_pct or rulebook.capital.minimum_car_pct
    last = record.runs[-1] if record.runs else None
    raised = {notice.code for notice in figures.notices}
    result = RunResult(
        date=snapshot.date,
        book_date=snapshot.book.date,
        currency=snapshot.settings.bank.currency,
        market_value=figures.positions.total_market_value,
        positions=figures.positions,
        currency_positions=figures.currency_positions,
        specific=figures.specific,
        standardised=figures.standardised,
        internal_model=model,
        frtb=figures.frtb,
        tested=tested,
        desks=figures.desks,
        capital=snapshot.capital,
        adequacy=tuple(
            capital_adequacy(approach, found.charge, snapshot.capital, minimum, rulebook.capital)
            for approach, found in results.items()
            if found
        ),
        previous=PreviousRun(last.run_id, last.date, last.headlines) if last else None,
        notices=(*record_notices, *(n for n in snapshot.input_notices if n.code not in raised), *figures.notices),
    )
    return replace(result, notices=(*alerts(result, snapshot, last), *result.notices))


def _is_comparable(prior: PriorVar, today: VarFigures) -> bool:
    return (prior.confidence, prior.holding_days) == (today.confidence, today.holding_days)


def _test_last_var(
    earlier: list[tuple[PriorRun, PriorVar]], snapshot: Snapshot, record: TrackRecord
) -> BacktestDay | None:
    if not earlier or earlier[-1][0] is not record.runs[-1] or record.exposures is None:
        return None
    run, var = earlier[-1]
    outcome = next_day_pnl(record.exposures, run.date, snapshot.date, record.market, snapshot.settings)
    return None if outcome is None else BacktestDay(outcome[0], var.var_1d, outcome[1])


def _internal_model(
    snapshot: Snapshot,
    figures: DayFigures,
    var: VarFigures,
    earlier: list[tuple[PriorRun, PriorVar]],
    tested: BacktestDay | None,
    record: TrackRecord,
) -> InternalModelResult:
    loaded = record.market.get(ACTUAL_PNL)
    actual = dict(zip(loaded.dates.tolist(), loaded.values[:, 0].tolist(), strict=True)) if loaded else {}
    series = [
        replace(day, actual_pnl=actual.get(day.date))
        for day in (*(prior.tested for _, prior in earlier), tested)
        if day
    ]
    return internal_model_charge(
        snapshot.date,
        var,
        [AveragedDay(run.date, run.run_id, prior.var_10d, prior.stressed_var_10d) for run, prior in earlier],
        official_backtest(series, snapshot.rulebook),
        figures.specific_risk,
        sum(run.is_carried for run, _ in earlier) + snapshot.is_carried,
        snapshot.rulebook,
    )


def _record_notices(
    model: InternalModelResult,
    earlier: list[tuple[PriorRun, PriorVar]],
    tested: BacktestDay | None,
    record: TrackRecord,
) -> Iterator[Notice]:
    if model.provisional:
        yield Notice(
            "provisional", f"The internal-model charge is provisional: {'; '.join(model.provisional_because)}."
        )
    if stale := [run.date for run, _ in earlier if run.is_out_of_date]:
        yield Notice(
            "earlier_runs_out_of_date",
            f"The average and backtest use {count_of(len(stale), 'run')} whose inputs have since changed. "
            f"Bring them up to date with `run --from {stale[0]} --to {model.averaged[-1].date}`.",
        )
    if others := sum(run.var is not None for run in record.runs) - len(earlier):
        message = (
            f"Left out of the average and backtest: {count_of(others, 'run')} at another confidence or holding period."
        )
        yield Notice("earlier_runs_not_comparable", message)
    if earlier and tested is None:
        message = (
            f"The VaR of {earlier[-1][0].date} is not backtested: the next day's market data for its book is lacking."
        )
        yield Notice("backtest_day_missing", message)
    dates = [day.date for day in model.averaged]
    if gaps := [f"{a} to {b}" for a, b in pairwise(dates) if (b - a).days > LONGEST_GAP_DAYS]:
        yield Notice("gap_in_runs", f"The average spans a time with no official run: {name_some(gaps)}.")
    backtest = model.backtest
    if backtest.actual_exceptions is not None and (absent := [d.date for d in backtest.series if d.actual_pnl is None]):
        yield Notice(
            "actual_pnl_missing",
            f"No actual P&L is loaded for {count_of(len(absent), 'backtest day')}: {name_some(absent)}.",
        )


def _untested_losses(series: tuple[BacktestDay, ...], actual: Series | None) -> Iterator[Notice]:
    """Such as on a home holiday, when foreign positions still move."""
    if series and actual:
        span, tested = actual.between(series[0].date, series[-1].date), {day.date for day in series}
        pairs = zip(span.dates.tolist(), span.values[:, 0].tolist(), strict=True)
        if losses := [f"{-pnl:,.0f} on {date}" for date, pnl in pairs if pnl < 0 and date not in tested]:
            message = f"Actual losses on days that the backtest does not have, and so not counted: {name_some(losses)}."
            yield Notice("actual_loss_not_tested", message)
