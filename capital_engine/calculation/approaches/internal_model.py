"""The internal model, as an approach: the day's VaR, joined to the official runs before it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.calculation.approaches.desk_average import (
    STRESSED_VAR,
    VAR,
    Components,
    desk_record,
    shifts_by_desk,
)
from capital_engine.calculation.approaches.earlier_days import EarlierDays
from capital_engine.calculation.approaches.loaded_var import record_series
from capital_engine.calculation.approaches.protocol import Approach, Concluded, Gradients, Measured, ValuedDay
from capital_engine.calculation.approaches.var_record import APPROACH, record_notices, tested_in, var_record
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun, TrackRecord
from capital_engine.domain.book import Book
from capital_engine.domain.columns import Floats
from capital_engine.domain.errors import Notice, count_of
from capital_engine.domain.own_record import actual_pnl_keys
from capital_engine.domain.series import SeriesKey
from capital_engine.internal_model.charge import ChargeTerms, InternalModelResult, internal_model_charge
from capital_engine.internal_model.factors.known_fits import KnownFits
from capital_engine.internal_model.figures import VarFigures
from capital_engine.internal_model.measurement import day_model, measure_var
from capital_engine.internal_model.self_correction import SelfCorrection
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
    by_desk: Components


class InternalModel(Approach[ModelDay, InternalModelResult]):
    name = APPROACH
    backtests_last_book = True
    needs_all_sources = True
    desk_figures = ()  # a desk has no multiplier of its own, so it has a VaR and no charge

    def looks_back_first(self, snapshot: Snapshot) -> bool:
        return snapshot.settings.internal_model.self_correcting

    def prepared(self, snapshot: Snapshot, record: TrackRecord) -> Snapshot:
        correction = EarlierDays.of(snapshot, record).correction
        return replace(snapshot, var_correction=correction.factor if correction else 1.0)

    def prepared_like(self, snapshot: Snapshot, earlier: InternalModelResult) -> Snapshot:
        return replace(snapshot, var_correction=earlier.var.correction_factor)

    def measure(self, day: ValuedDay) -> Measured[ModelDay]:
        snapshot, quantity = day.snapshot, day.valuation.book.quantity
        fits = KnownFits(snapshot.known_fits)
        var, notices = measure_var(
            day.valuation, snapshot.market, snapshot.settings, snapshot.rulebook, fits, snapshot.var_correction
        )
        of_debt = float(day.specific_per_unit.for_quantity(quantity).charge.sum())
        shares = EquityRisk(day.valuation, snapshot.rulebook.equity)
        of_shares = sum(market.specific for market in shares.markets(quantity))
        gradients = {
            "var": var.positions.marginal_var,
            "stressed_var": np.nan_to_num(var.positions.marginal_stressed_var),
            "specific": day.specific_per_unit.gradients(quantity) + shares.specific_gradients(quantity),
        }
        notices += tuple(unmodelled_notices(day.valuation, snapshot.settings))
        book, components = day.valuation.book, {VAR: "var"} | ({STRESSED_VAR: "stressed_var"} if var.stress else {})
        by_desk = {figure: _by_desk(book, gradients[name]) for figure, name in components.items() if book.has_desks}
        return Measured(ModelDay(var, of_debt + of_shares, fits.made, by_desk), notices, gradients=Gradients(gradients))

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
        earlier = EarlierDays.of(snapshot, record)
        model = internal_model_charge(
            snapshot.date,
            replace(figures.var, correction=earlier.correction),
            earlier.averaged,
            earlier.backtest,
            figures.specific_risk,
            sum(each.run.is_carried for each in earlier.runs) + snapshot.is_carried,
            snapshot.rulebook,
        )
        in_backtest = {day.date for day in model.backtest.series}
        model = replace(model, loaded_days_tested=sum(day.date in in_backtest for day in earlier.loaded.tested))
        notices = (
            *record_notices(model, earlier.runs, earlier.tested, record, earlier.actual_pnl, snapshot.entity),
            *earlier.loaded.notices(model, snapshot.rulebook),
            *_correction_notices(earlier.correction),
        )
        lines = (*var_record(snapshot.date, figures.var, earlier.tested), *desk_record(snapshot.date, figures.by_desk))
        return Concluded(model, notices, lines, shifts_by_desk(model, figures.by_desk, record.runs))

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
            portfolio,
            valuation.market,
            snapshot.market,
            settings,
            rulebook,
            KnownFits(snapshot.known_fits),
            like.var.correction_factor,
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
        """Among positions, each term is shared by today's components of its own VaR, average and all."""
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


def _by_desk(book: Book, per_unit: Floats) -> dict[str, float]:
    return dict(zip(book.desks, (book.holdings_by_desk() @ per_unit).tolist(), strict=True))


def _correction_notices(correction: SelfCorrection | None) -> Iterator[Notice]:
    if correction and correction.factor > 1:
        yield Notice(
            "var_corrected",
            f"Self-correction multiplies the model's VaR by {correction.factor:.3f}, before any floor, after "
            f"{count_of(correction.exceptions, 'hypothetical exception')} in {count_of(correction.days, 'day')}.",
        )


def _days_of_record(rulebook: Rulebook) -> int:
    return max(rulebook.backtesting.days, rulebook.internal_model.average_days)
