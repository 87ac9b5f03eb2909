"""The internal-model charge, step by step."""

import numpy as np

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.backtest import days_to_open
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.standardised import specific_steps
from capital_engine.explanation.steps import Step, figure_step
from capital_engine.explanation.tracing import Tracer
from capital_engine.internal_model.attribution import FactorRisk
from capital_engine.internal_model.charge import AveragedDay, InternalModelResult
from capital_engine.internal_model.figures import VarFigures


def model_steps(run: StoredRun, model: InternalModelResult, tracer: Tracer) -> Step:
    rulebook, var, backtest = run.rulebook, model.var, model.backtest
    rule = rulebook.internal_model.reference
    exceptions = days_to_open(backtest)
    label = Phrase(
        "Plus factor: {counts}, {zone} zone",
        counts=backtest.counts_in_words,
        zone=Phrase(backtest.zone),
        days=backtest.days,
        hypothetical=backtest.hypothetical_exceptions,
        actual=Phrase("not loaded") if backtest.actual_exceptions is None else backtest.actual_exceptions,
    )
    plus = Step(
        label, backtest.plus_factor, exceptions, "internal_model.backtest", rulebook.backtesting.reference, "number"
    )
    label = Phrase("Multiplier = {base:g} + plus factor", base=rulebook.internal_model.multiplier)
    multiplier = figure_step(run, "internal_model.multiplier", label, plus, rule=rule)

    days = tuple(_averaged(day, run, tracer) for day in model.averaged)
    label = Phrase("Average of {days} days from {first}", days=model.var_term.days, first=str(model.averaged[0].date))
    average = figure_step(run, "internal_model.average_var_10d", label, *tracer.latest(days), rule=rule)
    label = Phrase("VaR = √{days} × one-day VaR", days=var.holding_days)
    today = figure_step(run, "internal_model.var_10d", label, _one_day(run, var, tracer), rule=rule)
    label = Phrase("The larger of VaR and multiplier × average")
    parts = [Step(label, model.var_term.charge, (multiplier, average, today), rule=rule)]

    if (term := model.stressed_term) and (stress := var.stress) and rulebook.stressed_var:
        label = Phrase("Stressed VaR, from {first} to {last}", first=str(stress.first_day), last=str(stress.last_day))
        today = Step(label, term.latest, figure="internal_model.stressed_var_10d")
        label = Phrase("Average of {days} days", days=term.days)
        average = figure_step(run, "internal_model.average_stressed_var_10d", label)
        label = Phrase("The larger of stressed VaR and multiplier × average")
        parts.append(Step(label, term.charge, (today, average), rule=rulebook.stressed_var.reference))

    debt = specific_steps(run, tracer)
    of_shares = model.specific_risk - (debt.value or 0.0)
    shares = (Step(Phrase("Specific risk of shares"), of_shares, rule=rulebook.equity.reference),) if of_shares else ()
    label = Phrase("Specific risk, which VaR does not cover")
    parts.append(figure_step(run, "internal_model.specific_risk", label, debt, *shares))
    label = Phrase("Internal model charge (provisional)" if model.provisional else "Internal model charge")
    return figure_step(run, "internal_model.charge", label, *parts, rule=rule)


def _averaged(day: AveragedDay, run: StoredRun, tracer: Tracer) -> Step:
    if day.loaded_row:
        label = Phrase("{date}, from the loaded track record", date=str(day.date))
        return Step(label, day.var_10d, origin=tracer.sources.origin_of_loaded_var(day.loaded_row))
    return Step(Phrase("{date}, run {run}", date=str(day.date), run=day.run_id or run.record.run_id), day.var_10d)


def _one_day(run: StoredRun, var: VarFigures, tracer: Tracer) -> Step:
    method = var.method_that_binds(run.settings.internal_model.method)
    parts = []
    for each in var.scenarios:
        scenario = str(each.date) if each.date else Phrase("a drawn scenario")
        parts.append(
            Step(Phrase("Loss on {scenario}, weight {weight:.2f}", scenario=scenario, weight=each.weight), each.loss)
        )
    if var.tail:
        label = Phrase("Multiple, {tail}", tail=Phrase(run.settings.internal_model.tail))
        parts += [Step(Phrase("σ of the book"), var.tail.sigma), Step(label, var.tail.multiple, unit="number")]
    if own := var.correction:
        label = Phrase(
            "Self-correction before any floor, after {exceptions} exceptions in {days} days",
            exceptions=own.exceptions,
            days=own.days,
        )
        parts.append(figure_step(run, "internal_model.self_correction.factor", label))
    factors = tuple(_factor(each, var, tracer) for each in var.factors if each.exposure)  # by tenor along a curve
    positions = tracer.positions(np.arange(len(var.positions)), var.positions.component_var)
    parts += [
        Step(Phrase("Components by factor"), var.var_1d, factors, "internal_model.factors"),
        Step(Phrase("Components by position"), var.var_1d, positions, "internal_model.positions"),
    ]
    label = Phrase("One-day VaR at {confidence:g}%, {method}", confidence=var.confidence * 100, method=Phrase(method))
    return figure_step(run, "internal_model.var_1d", label, *parts)


def _factor(factor: FactorRisk, var: VarFigures, tracer: Tracer) -> Step:
    path = f"internal_model.factors.{factor.name}"
    own = var.contributors.take(var.contributors.factor == factor.name)
    parts = (
        *(tracer.sources.quote_of(factor.name) if tracer.only is None else ()),
        Step(Phrase("Daily volatility, {model}", model=Phrase(factor.model)), 100 * factor.volatility, unit="percent"),
        Step(
            Phrase("Exposure to a unit rise"),
            factor.exposure,
            tracer.positions(own.instrument, own.exposure, factor.exposure),
            f"{path}.exposure",
        ),
    )
    return Step(factor.name, factor.component_var, parts, path)
