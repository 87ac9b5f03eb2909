"""Calculations on a snapshot that store nothing: valuation, diagnostics and the frozen backtest."""

import datetime as dt
from dataclasses import dataclass, replace

from capital_engine.calculation.history_warnings import Period, history_warnings
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.internal_model.backtesting.frozen import Stretch, plan_stretches
from capital_engine.internal_model.diagnosis import Diagnosis, diagnose_model
from capital_engine.internal_model.measurement import day_model, measure_var, span_of
from capital_engine.internal_model.unmodelled import unmodelled_notices
from capital_engine.pricing.position_values import PositionValues, position_values
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.valuation_checks import valuation_notices
from capital_engine.revaluation.portfolio import portfolio_of


@dataclass(frozen=True, eq=False)
class BookValues:
    date: dt.date
    currency: str
    positions: PositionValues
    notices: tuple[Notice, ...]
    entity: str | None = None  # the company; None for the group


@dataclass(frozen=True, eq=False)
class BookDiagnosis(Diagnosis):
    entity: str | None = None


def value_snapshot(snapshot: Snapshot) -> BookValues:
    """Each position's value on the snapshot's date, with warnings about the inputs and prices."""
    valuation = snapshot.valuation(need_all_sources=False)
    notices = valuation_notices(valuation, snapshot.settings)
    raised = {notice.code for notice in notices}
    notices = (*(notice for notice in snapshot.input_notices if notice.code not in raised), *notices)
    notices += history_warnings(snapshot)
    return BookValues(
        snapshot.date, snapshot.settings.bank.currency, position_values(valuation), notices, snapshot.entity
    )


def diagnose_snapshot(snapshot: Snapshot) -> BookDiagnosis:
    """The tests of each risk factor of the book that the model charges. Refuses a book that has none."""
    valuation = snapshot.netted.valuation(need_all_sources=True)
    portfolio, _ = portfolio_of(valuation, snapshot.settings)
    if not portfolio.exposures.series(snapshot.settings.bank.currency):
        raise Refusal("nothing_to_diagnose", "No rate or price moves this book, so there is no factor to diagnose.")
    model = day_model(portfolio, valuation.market, snapshot.market, snapshot.settings, snapshot.rulebook)
    diagnosis = diagnose_model(model)
    window, fitted = span_of(model.window), span_of(model.fit_window)
    periods = [
        Period(window.first_day, window.last_day, names_price_jumps=True),
        Period(fitted.first_day, fitted.last_day),
    ]
    notices = (*_left_apart(snapshot), *diagnosis.notices, *history_warnings(snapshot.netted, periods))
    return BookDiagnosis(**vars(replace(diagnosis, notices=notices)), entity=snapshot.entity)


def plan_backtest(snapshot: Snapshot, days: int) -> tuple[list[Stretch], tuple[Notice, ...]]:
    """A frozen-book backtest of the last `days` daily changes, as monthly stretches to run, with warnings."""
    valuation = snapshot.netted.valuation(need_all_sources=True)
    notices = (*_left_apart(snapshot), *valuation_notices(valuation, snapshot.settings))
    portfolio, _ = portfolio_of(valuation, snapshot.settings)
    stretches, more = plan_stretches(
        portfolio, valuation.market, snapshot.market, days, snapshot.settings, snapshot.rulebook
    )
    # Each day's VaR looks back over its own window, which starts before the days that are tested.
    earliest = stretches[0].changes.observations.end
    periods = [
        Period(as_date(earliest[0]), snapshot.date),
        Period(as_date(earliest[-stretches[0].days]), snapshot.date, names_price_jumps=True),
    ]
    notices += tuple(unmodelled_notices(valuation, snapshot.settings))
    notices += (*more, *history_warnings(snapshot.netted, periods))
    raised = {notice.code for notice in notices}
    of_a_run = (*snapshot.input_notices, *_var_notices(snapshot, valuation))
    return stretches, (*notices, *(notice for notice in of_a_run if notice.code not in raised))


def _var_notices(snapshot: Snapshot, valuation: Valuation) -> tuple[Notice, ...]:
    """What a run would say of the date's VaR. Stressed VaR is not backtested, so it is left out."""
    model = snapshot.settings.internal_model.model_copy(update={"stress_from": None, "stress_to": None})
    settings = snapshot.settings.model_copy(update={"internal_model": model})
    rulebook = snapshot.rulebook.model_copy(update={"stressed_var": None})
    try:
        _, notices = measure_var(valuation, snapshot.market, settings, rulebook)
    except Refusal as refusal:
        return (Notice("run_would_be_refused", f"A run on {snapshot.date} would be refused. {refusal}"),)
    # Whether a floor binds a run's corrected VaR depends on the official backtest, which is not read here.
    unknown = ("floor_applied", "option_floor_applied") if model.self_correcting else ()
    return tuple(notice for notice in notices if notice.code not in unknown)


def _left_apart(snapshot: Snapshot) -> tuple[Notice, ...]:
    apart = name_some(snapshot.settings.charged_apart(snapshot.entity), 10)
    message = (
        f"Charged alone, and so left out: {apart}. This tests the rest, which is the book that the group's model "
        "charges. Use --entity to test one company."
    )
    return (Notice("charged_apart", message),) if apart else ()
