"""The internal model, as an approach: the day's VaR, joined to the official runs before it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.calculation.approaches.loaded_var import loaded_days, record_series
from capital_engine.calculation.approaches.protocol import Approach, Concluded, Gradients, Measured, ValuedDay
from capital_engine.calculation.approaches.var_record import (
    APPROACH,
    PriorVar,
    prior_vars,
    record_notices,
    tested_in,
    var_record,
)
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun, TrackRecord
from capital_engine.domain.columns import Floats
from capital_engine.domain.own_record import actual_pnl_in, actual_pnl_keys
from capital_engine.domain.series import SeriesKey
from capital_engine.internal_model.backtesting.hypothetical_pnl import next_day_pnl
from capital_engine.internal_model.backtesting.official import BacktestDay, official_backtest
from capital_engine.internal_model.charge import AveragedDay, ChargeTerms, InternalModelResult, internal_model_charge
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
    name = APPROACH
    backtests_last_book = True
    needs_all_sources = True
    desk_figures = ()  # a desk has no multiplier of its own, so it has a VaR and no charge

    def measure(self, day: ValuedDay) -> Measured[ModelDay]:
        snapshot, quantity = day.snapshot, day.valuation.book.quantity
        fits = KnownFits(snapshot.known_fits)
        var, notices = measure_var(day.valuation, snapshot.market, snapshot.settings, snapshot.rulebook, fits)
        of_debt = float(day.specific_per_unit.for_quantity(quantity).charge.sum())
        shares = EquityRisk(day.valuation, snapshot.rulebook.equity)
        of_shares = sum(market.specific for market in shares.markets(quantity))
        gradients = {
            "var": var.positions.marginal_var,
            "stressed_var": np.nan_to_num(var.positions.marginal_stressed_var),
            "specific": day.specific_per_unit.gradients(quantity) + shares.specific_gradients(quantity),
        }
        notices += tuple(unmodelled_notices(day.valuation, snapshot.settings))
        return Measured(ModelDay(var, of_debt + of_shares, fits.made), notices, gradients=Gradients(gradients))

    def runs_to_look_at(self, rulebook: Rulebook) -> int:
        """Twice the year, since some may have no VaR or no outcome."""
        return 2 * _days_of_record(rulebook)

    def loaded_record(self, snapshot: Snapshot) -> set[SeriesKey]:
        return {*record_series(snapshot.entity), *actual_pnl_keys(snapshot.entity)}

    def runs_needed(self, runs: Sequence[PriorRun], rulebook: Rulebook) -> int | None:
        tested, needed = [place for place, run in enumerate(runs) if tested_in(run.record)], _days_of_record(rulebook)
        return len(runs) - tested[-needed] if len(tested) >= needed else None

    def conclude(self, figures: ModelDay, snapshot: Snapshot, record: TrackRecord) -> Concluded[InternalModelResult]:
        """From the day's VaR and the earlier runs to the charge, the backtest and their warnings."""
        earlier = [each for each in prior_vars(record.runs) if each.is_comparable_with(figures.var)]
        tested = _outcome_of_last_var(earlier, snapshot, record)
        own_tests = [day for day in (*(each.tested for each in earlier), tested) if day]
        loaded = loaded_days(record.market, snapshot.entity, earlier, {day.date for day in own_tests}, figures.var)
        averaged = [
            AveragedDay(each.run.date, each.run.run_id, each.var_10d, each.stressed_var_10d) for each in earlier
        ]
        actual = actual_pnl_in(record.market, snapshot.entity)
        series = [replace(day, actual_pnl=actual.get(day.date)) for day in (*own_tests, *loaded.tested)]
        model = internal_model_charge(
            snapshot.date,
            figures.var,
            sorted((*averaged, *loaded.averaged), key=lambda day: day.date),
            official_backtest(sorted(series, key=lambda day: day.date), snapshot.rulebook),
            figures.specific_risk,
            sum(each.run.is_carried for each in earlier) + snapshot.is_carried,
            snapshot.rulebook,
        )
        in_backtest = {day.date for day in model.backtest.series}
        model = replace(model, loaded_days_tested=sum(day.date in in_backtest for day in loaded.tested))
        notices = (
            *record_notices(model, earlier, tested, record, actual, snapshot.entity),
            *loaded.notices(model, snapshot.rulebook),
        )
        return Concluded(model, notices, var_record(snapshot.date, figures.var, tested))

    def parts(self, result: InternalModelResult, rulebook: Rulebook) -> dict[str, float]:
        """The charge's specific risk, VaR term and any stressed VaR term, in the reporting currency."""
        stressed = {"stressed_var": result.stressed_term.charge} if result.stressed_term else {}
        return {"specific": result.specific_risk, "var": result.var_term.charge} | stressed

    def charge_on_record_of(self, figures: ModelDay | InternalModelResult, earlier: InternalModelResult) -> float:
        today = replace(
            earlier.averaged[-1], var_10d=figures.var.var_10d, stressed_var_10d=figures.var.stressed_var_10d
        )
        return ChargeTerms.of((*earlier.averaged[:-1], today), earlier.multiplier, figures.specific_risk).charge

    def lasting_charge(self, result: InternalModelResult) -> float:
        return result.charge_if_held_throughout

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
        rules = rulebook.stressed_var
        stressed_1d = stressed_var_of_each(model, holdings, rules) if rules else np.zeros(len(var_1d))

        of_debt = day.specific_per_unit.charges(quantities)
        specific = of_debt + EquityRisk(valuation, rulebook.equity).specific_charges(quantities)
        scaling = math.sqrt(like.var.holding_days)
        days = (
            replace(like.averaged[-1], var_10d=scaling * var, stressed_var_10d=scaling * stressed)
            for var, stressed in zip(var_1d, stressed_1d, strict=True)
        )
        charge = [ChargeTerms.of([day], like.multiplier, own).charge for day, own in zip(days, specific, strict=True)]
        return {"internal_model_charge": np.array(charge), "var_1d": var_1d, "var_10d": scaling * var_1d}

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


def _outcome_of_last_var(earlier: Sequence[PriorVar], snapshot: Snapshot, record: TrackRecord) -> BacktestDay | None:
    if not earlier or earlier[-1].run is not record.runs[-1] or record.portfolio is None:
        return None
    last = earlier[-1]
    outcome = next_day_pnl(record.portfolio, last.run.date, snapshot.date, record.market, snapshot.settings)
    return None if outcome is None else BacktestDay(outcome[0], last.var_1d, outcome[1])


def _days_of_record(rulebook: Rulebook) -> int:
    return max(rulebook.backtesting.days, rulebook.internal_model.average_days)
