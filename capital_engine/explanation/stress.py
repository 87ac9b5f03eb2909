"""Each stress, down to desks and positions."""

from collections.abc import Iterator

import numpy as np

from capital_engine.calculation.adequacy import ratio_after
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.phrases import Phrase, approach_name
from capital_engine.explanation.steps import Step, figure_step
from capital_engine.explanation.tracing import Tracer
from capital_engine.stress.shock import BASEL, WORST_SPELL
from capital_engine.stress.testing import StressOutcome, StressResult


def stress_steps(run: StoredRun, stress: StressResult, tracer: Tracer) -> Step:
    scenarios = tuple(_outcome(run, stress, each, path, tracer) for path, each in _paths(stress))
    return figure_step(run, "stress.largest_loss", Phrase("Stress tests: the largest loss in a scenario"), *scenarios)


def desk_stress_steps(stress: StressResult, desk: str, tracer: Tracer) -> Step:
    """`tracer` is the desk's."""
    parts = []
    for path, outcome in _paths(stress):
        own = stress.positions_in(outcome)
        own = own.take(np.flatnonzero(tracer.is_held[own.instrument]))
        positions = tracer.positions(own.instrument, own.unit_pnl * tracer.quantity[own.instrument])
        label = Phrase("{stress}, desk {desk}", stress=_name(outcome), desk=desk)
        parts.append(Step(label, outcome.books[desk], positions, f"{path}.books.{desk}"))
    label = Phrase("The largest loss of desk {desk} in a scenario", desk=desk)
    return Step(label, stress.largest_loss(desk), tuple(parts), f"books.{desk}.stress_loss")


def _name(outcome: StressOutcome) -> str:
    if outcome.kind == WORST_SPELL:
        return Phrase("{first} to {last}", first=str(outcome.first_day), last=str(outcome.last_day))
    return Phrase(outcome.name) if outcome.kind == BASEL else outcome.name


def _paths(stress: StressResult) -> Iterator[tuple[str, StressOutcome]]:
    yield from ((f"stress.scenarios.{each.name}", each) for each in stress.scenarios)
    yield from ((f"stress.worst_spells.{place}", each) for place, each in enumerate(stress.worst_spells))


def _outcome(run: StoredRun, stress: StressResult, outcome: StressOutcome, path: str, tracer: Tracer) -> Step:
    own, desks, capital = stress.positions_in(outcome), list(outcome.books), run.result.capital
    parts = [Step(Phrase("By position"), outcome.pnl, tracer.positions(own.instrument, own.pnl), f"{path}.pnl")]
    if desks:
        by_desk = tracer.largest(
            np.array(list(outcome.books.values())),
            lambda place: Step(desks[place], outcome.books[desks[place]]),
            Phrase("the other desks"),
        )
        parts.append(Step(Phrase("By desk"), outcome.pnl, by_desk, f"{path}.books"))
    for each in run.result.adequacy if capital else ():
        assert capital is not None
        terms = (
            Step(Phrase("Total capital"), capital.total_capital),
            Step(Phrase("Profit or loss"), outcome.pnl),
            Step(Phrase("Total RWA, unchanged"), each.total_rwa),
        )
        ratio = ratio_after(outcome.pnl, capital.total_capital, each.total_rwa)
        label = Phrase("CAR after it, {approach} approach", approach=approach_name(run.rulebook, each.approach))
        parts.append(Step(label, ratio, terms, f"{path}.car_pct.{each.approach}", unit="percent"))
    if outcome.held_still:
        label = Phrase("Held still, for want of history: {factors}", factors=", ".join(outcome.held_still))
        parts.append(Step(label, None))
    rule = run.rulebook.rate_shocks.reference if outcome.kind == BASEL else ""
    return Step(_name(outcome), outcome.pnl, tuple(parts), path, rule)
