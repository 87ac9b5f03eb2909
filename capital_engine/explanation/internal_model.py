"""The internal-model charge, step by step."""

import numpy as np

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.standardised import specific_steps
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tracing import Tracer
from capital_engine.internal_model.attribution import FactorRisk
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.internal_model.figures import VarFigures


def model_steps(run: StoredRun, model: InternalModelResult, tracer: Tracer) -> Step:
    rulebook, var, backtest = run.rulebook, model.var, model.backtest
    rule = rulebook.internal_model.reference
    exceptions = tuple(
        Step(f"Loss beyond VaR on {day.date}, {' and '.join(day.exception_on)}", day.excess)
        for day in backtest.series
        if day.exception_on
    )
    label = f"Plus factor: {backtest.counts_in_words}, {backtest.zone} zone"
    plus = Step(
        label, backtest.plus_factor, exceptions, "internal_model.backtest", rulebook.backtesting.reference, "number"
    )
    label = f"Multiplier = {rulebook.internal_model.multiplier:g} + plus factor"
    multiplier = Step(label, model.multiplier, (plus,), "internal_model.multiplier", rule, "number")

    days = tuple(Step(f"{day.date}, run {day.run_id or run.record.run_id}", day.var_10d) for day in model.averaged)
    label = f"Average of {model.var_term.days} days from {model.averaged[0].date}"
    average = Step(label, model.var_term.average, tracer.latest(days), "internal_model.average_var_10d", rule)
    today = Step(
        f"VaR = √{var.holding_days} × one-day VaR",
        var.var_10d,
        (_one_day(run, var, tracer),),
        "internal_model.var_10d",
        rule,
    )
    parts = [
        Step(
            "The larger of VaR and multiplier × average", model.var_term.charge, (multiplier, average, today), rule=rule
        )
    ]

    if model.stressed_term and var.stress and rulebook.stressed_var:
        term, stress = model.stressed_term, var.stress
        stressed = (
            Step(
                f"Stressed VaR, from {stress.first_day} to {stress.last_day}",
                term.latest,
                figure="internal_model.stressed_var_10d",
            ),
            Step(f"Average of {term.days} days", term.average, figure="internal_model.average_stressed_var_10d"),
        )
        parts.append(
            Step(
                "The larger of stressed VaR and multiplier × average",
                term.charge,
                stressed,
                rule=rulebook.stressed_var.reference,
            )
        )

    debt = specific_steps(run, tracer)
    of_shares = model.specific_risk - (debt.value or 0.0)
    shares = (Step("Specific risk of shares", of_shares, rule=rulebook.equity.reference),) if of_shares else ()
    parts.append(
        Step(
            "Specific risk, which VaR does not cover",
            model.specific_risk,
            (debt, *shares),
            "internal_model.specific_risk",
        )
    )
    label = "Internal-model charge (provisional)" if model.provisional else "Internal-model charge"
    return Step(label, model.charge, tuple(parts), "internal_model.charge", rule)


def _one_day(run: StoredRun, var: VarFigures, tracer: Tracer) -> Step:
    method = var.method_that_binds(run.settings.internal_model.method)
    parts = [
        Step(f"Loss on {each.date or 'a drawn scenario'}, weight {each.weight:.2f}", each.loss)
        for each in var.scenarios
    ]
    if var.tail:
        parts += [
            Step("σ of the book", var.tail.sigma),
            Step(f"Multiple, {run.settings.internal_model.tail}", var.tail.multiple, unit="number"),
        ]
    factors = tuple(_factor(factor, var, tracer) for factor in var.factors if factor.exposure)
    positions = tracer.positions(np.arange(len(var.positions)), var.positions.component_var)
    parts += [
        Step("Components by factor", var.var_1d, factors, "internal_model.factors"),
        Step("Components by position", var.var_1d, positions, "internal_model.positions"),
    ]
    return Step(
        f"One-day VaR at {var.confidence * 100:g}%, {method}", var.var_1d, tuple(parts), "internal_model.var_1d"
    )


def _factor(factor: FactorRisk, var: VarFigures, tracer: Tracer) -> Step:
    path = f"internal_model.factors.{factor.name}"
    own = var.contributors.take(var.contributors.factor == factor.name)
    parts = (
        Step(
            f"Daily volatility, {factor.model}",
            100 * factor.volatility,
            tracer.sources.quote_of(factor.name) if tracer.only is None else (),
            unit="percent",
        ),
        Step(
            "Exposure to a unit rise",
            factor.exposure,
            tracer.positions(own.instrument, own.exposure, factor.exposure),
            f"{path}.exposure",
        ),
    )
    return Step(factor.name, factor.component_var, parts, path)
