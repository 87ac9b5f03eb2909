"""One desk's figures, standing alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capital_engine.calculation.result import DeskCharges
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.allocation import desk_allocation_steps
from capital_engine.explanation.frtb import FrtbSteps
from capital_engine.explanation.frtb_ima.charge import ima_desk_steps
from capital_engine.explanation.phrases import Phrase, joined
from capital_engine.explanation.standardised import standardised_steps
from capital_engine.explanation.steps import Step
from capital_engine.explanation.stress import desk_stress_steps
from capital_engine.explanation.tracing import Tracer
from capital_engine.pricing.position_values import currency_positions


def desk_steps(run: StoredRun, desk: DeskCharges, of_the_bank: Tracer) -> Iterator[Step]:
    result, name, tracer = run.result, desk.desk, of_the_bank.of_desk(desk.desk)
    path, sources = f"books.{name}", tracer.sources
    values = tracer.by_position(sources.valuation.unit_value * tracer.quantity, desk.market_value)
    parts = [Step(Phrase("Market value"), desk.market_value, values, f"{path}.market_value")]
    if (pv01 := desk.figures.get("pv01")) is not None:
        parts.append(Step("PV01", pv01, tracer.by_position(sources.unit_pv01 * tracer.quantity, pv01), f"{path}.pv01"))
    if result.standardised:
        parts.append(_standardised(run, desk, tracer.netted))
    if result.frtb and result.frtb.desks:
        frtb = FrtbSteps(run, result.frtb, tracer.netted, name)
        yield (charge := frtb.charge())
        yield from frtb.by_measure()
        parts.append(replace(charge, figure=f"{path}.frtb"))
    parts += ima_desk_steps(run, name, tracer.netted)
    parts += _var(run, name, tracer.netted)
    parts += [desk_stress_steps(result.stress, name, tracer)] if result.stress else []
    parts += desk_allocation_steps(run, name, tracer.netted)
    yield Step(Phrase("Desk {desk}", desk=name), None, tuple(parts), path)


def _standardised(run: StoredRun, desk: DeskCharges, tracer: Tracer) -> Step:
    """Only a desk's totals are stored, so its ladders are filled again from the run's inputs."""
    sources, quantity, stored = tracer.sources, tracer.quantity, desk.figures["standardised"]
    alone, per_unit = sources.standardised.charge(quantity), sources.specific_per_unit
    held = per_unit.for_quantity(quantity)
    held = held.take(tracer.is_held[held.instrument])
    as_a_run = replace(
        run.result,
        standardised=alone,
        specific=held,
        specific_categories=held.by_category(),
        currency_positions=currency_positions(sources.valuation, quantity, run.result.currency),
    )
    steps = _under(standardised_steps(replace(run, result=as_a_run), alone, tracer), f"books.{desk.desk}")
    steps = replace(steps, value=alone.charge)  # the catalogue's charge is the whole bank's
    if not np.isclose(alone.charge, stored, rtol=1e-6):
        now = replace(steps, label=Phrase("{charge}, as this version of the engine calculates it", charge=steps.label))
        steps = Step(Phrase("As version {version} stored it", version=run.record.engine_version), stored, (now,))
    return replace(steps, figure=f"books.{desk.desk}.standardised")


def _under(step: Step, path: str) -> Step:
    figure = step.figure and path + step.figure.removeprefix("standardised")
    return replace(step, figure=figure, parts=tuple(_under(part, path) for part in step.parts))


def _var(run: StoredRun, desk: str, tracer: Tracer) -> Iterator[Step]:
    if not (model := run.result.internal_model):
        return
    for own in (each for each in model.var.desks if each.desk == desk):
        path = f"internal_model.books.{desk}"
        positions = tracer.by_position(model.var.positions.marginal_var * tracer.quantity)
        fall: str = Phrase("What the bank's VaR would fall by without it")
        # Read off scenarios, a quantile of a sum can exceed the sum of the quantiles.
        if model.var.scenarios and own.marginal_var > own.standalone_var * (1 + 1e-9):
            fall = joined(", ", fall, Phrase("which can exceed its own VaR, as their worst days differ"))
        parts = (
            Step(fall, own.marginal_var, figure=f"{path}.marginal_var"),
            Step(Phrase("Its component of the bank's VaR"), own.component_var, positions, f"{path}.component_var"),
        )
        yield Step(Phrase("One-day VaR, standing alone"), own.standalone_var, parts, f"{path}.standalone_var")
