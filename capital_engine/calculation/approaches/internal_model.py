"""The internal model, as an approach: the day's VaR, joined to the official runs before it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from capital_engine.calculation.approaches.protocol import Approach, Concluded, Measured, Slopes, ValuedDay
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun, PriorVar, TrackRecord
from capital_engine.domain.columns import Floats, sum_by
from capital_engine.domain.errors import Notice, count_of, name_some
from capital_engine.domain.market import Series
from capital_engine.domain.series import ACTUAL_PNL
from capital_engine.internal_model.backtesting.hypothetical_pnl import next_day_pnl
from capital_engine.internal_model.backtesting.official import BacktestDay, official_backtest
from capital_engine.internal_model.charge import AveragedDay, InternalModelResult, Term, internal_model_charge
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS
from capital_engine.internal_model.factors.known_fits import KnownFits
from capital_engine.internal_model.figures import VarFigures
from capital_engine.internal_model.measurement import day_model, measure_var
from capital_engine.internal_model.stressed_var import stressed_var_of_each
from capital_engine.internal_model.unmodelled import unmodelled_notices
from capital_engine.revaluation.portfolio import portfolio_of
from capital_engine.revaluation.trials import Trials
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.equity import EquityRisk


@dataclass(frozen=True, eq=False)
class ModelDay:
    var: VarFigures
    specific_risk: float  # of debt and shares, which VaR does not cover
    fits_made: dict[str, str]


class InternalModel(Approach[ModelDay, InternalModelResult]):
    name = "internal_model"
    needs_all_sources = True
    desk_figures = ()  # a desk has no track record, so it has a VaR and no charge

    def measure(self, day: ValuedDay) -> Measured[ModelDay]:
        snapshot, quantity = day.snapshot, day.valuation.book.quantity
        fits = KnownFits(snapshot.known_fits)
        var, notices = measure_var(day.valuation, snapshot.market, snapshot.settings, snapshot.rulebook, fits)
        of_debt = float(day.specific_per_unit.for_quantity(quantity).charge.sum())
        shares = EquityRisk(day.valuation, snapshot.rulebook.equity)
        of_shares = sum(market.specific for market in shares.markets(quantity))
        per_unit = sum_by(day.specific_per_unit.instrument, day.specific_per_unit.charge, len(quantity))
        slopes = {
            "var": var.positions.marginal_var,
            "stressed_var": np.nan_to_num(var.positions.marginal_stressed_var),
            "specific": np.sign(quantity) * per_unit + shares.specific_slopes(quantity),
        }
        notices += tuple(unmodelled_notices(day.valuation, snapshot.settings))
        return Measured(ModelDay(var, of_debt + of_shares, fits.made), notices, slopes=Slopes(slopes))

    def conclude(self, figures: ModelDay, snapshot: Snapshot, record: TrackRecord) -> Concluded[InternalModelResult]:
        """From the day's VaR and the earlier runs to the charge, the backtest and their warnings."""
        earlier = [(run, run.var) for run in record.runs if run.var and _is_comparable(run.var, figures.var)]
        tested = _test_last_var(earlier, snapshot, record)
        model = _internal_model(snapshot, figures, earlier, tested, record)
        untested = _untested_losses(model.backtest.series, record.market.get(ACTUAL_PNL))
        return Concluded(model, (*_record_notices(model, earlier, tested, record), *untested), tested)

    def parts(self, result: InternalModelResult, rulebook: Rulebook) -> dict[str, float]:
        """The charge's specific risk, VaR term and any stressed VaR term, in the reporting currency."""
        stressed = {"stressed_var": result.stressed_term.charge} if result.stressed_term else {}
        return {"specific": result.specific_risk, "var": result.var_term.charge} | stressed

    def charge_on_record_of(self, figures: ModelDay | InternalModelResult, earlier: InternalModelResult) -> float:
        var, days = figures.var, earlier.averaged[:-1]
        charge = Term.of([*(day.var_10d for day in days), var.var_10d], earlier.multiplier).charge
        if var.stressed_var_10d is not None:
            stressed = [day.stressed_var_10d for day in days if day.stressed_var_10d is not None]
            charge += Term.of([*stressed, var.stressed_var_10d], earlier.multiplier).charge
        return charge + figures.specific_risk

    def figures_of_each(self, day: ValuedDay, trials: Trials, like: InternalModelResult) -> dict[str, Floats] | None:
        """The charge is as if each holding had been held throughout."""
        snapshot, valuation = day.snapshot, day.valuation
        settings, rulebook = snapshot.settings, snapshot.rulebook
        portfolio, per_unit = portfolio_of(valuation, settings)
        if not portfolio.exposures.series(settings.bank.currency):
            return None
        model = day_model(
            portfolio, valuation.market, snapshot.market, settings, rulebook, KnownFits(snapshot.known_fits)
        )
        holdings, quantities = trials.through(per_unit), trials.holdings()
        var_1d = model.method.var_of_each(holdings, model.confidence)
        if settings.internal_model.floor_at_equal_weights:  # a desk is measured by the method that binds the bank
            floor = model.equal_weights.var_of_each(holdings, model.confidence)
            var_1d = np.where((floor > var_1d)[trials.bank_row], floor, var_1d)
        stressed_1d = stressed_var_of_each(model, holdings, rulebook.stressed_var) if rulebook.stressed_var else 0.0

        of_debt = abs(quantities) @ sum_by(
            day.specific_per_unit.instrument, day.specific_per_unit.charge, quantities.shape[1]
        )
        specific = of_debt + EquityRisk(valuation, rulebook.equity).specific_charges(quantities)
        scaling = math.sqrt(like.var.holding_days)
        # Basel II para 718(Lxxvi). Held throughout, each average equals the day's own VaR.
        charge = max(like.multiplier, 1) * scaling * (var_1d + stressed_1d) + specific
        return {"internal_model_charge": charge, "var_1d": var_1d, "var_10d": scaling * var_1d}

    def weights_in_charge(self, result: InternalModelResult) -> dict[str, float]:
        """Each term, average and all, is shared by today's components of its own VaR."""
        var, stressed = result.var, result.stressed_term
        return {
            "var": result.var_term.charge / var.var_1d if var.var_1d else 0.0,
            "stressed_var": stressed.charge / var.stress.var_1d
            if stressed and var.stress and var.stress.var_1d
            else 0.0,
            "specific": 1.0,
        }

    def by_position(self, result: InternalModelResult, instruments: int) -> dict[str, Floats]:
        return {"component_var": result.var.positions.component_var}


def _is_comparable(prior: PriorVar, today: VarFigures) -> bool:
    return (prior.confidence, prior.holding_days) == (today.confidence, today.holding_days)


def _test_last_var(
    earlier: list[tuple[PriorRun, PriorVar]], snapshot: Snapshot, record: TrackRecord
) -> BacktestDay | None:
    if not earlier or earlier[-1][0] is not record.runs[-1] or record.portfolio is None:
        return None
    run, var = earlier[-1]
    outcome = next_day_pnl(record.portfolio, run.date, snapshot.date, record.market, snapshot.settings)
    return None if outcome is None else BacktestDay(outcome[0], var.var_1d, outcome[1])


def _internal_model(
    snapshot: Snapshot,
    figures: ModelDay,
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
        figures.var,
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
