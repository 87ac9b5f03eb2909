"""Who uses the capital: each charge's shares by desk and by position."""

from collections.abc import Iterator

import numpy as np

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.columns import Floats
from capital_engine.explanation.phrases import Phrase, approach_name
from capital_engine.explanation.steps import Step, figure_step
from capital_engine.explanation.tracing import Tracer

_ROUNDING = 1e-9


def allocation_steps(run: StoredRun, tracer: Tracer) -> Iterator[Step]:
    result = run.result
    if not (allocation := result.allocation):
        return
    for approach, shares in allocation.by_approach.items():
        path, charge = f"allocation.{approach}", result.by_approach[approach].charge
        by_position = allocation.of_positions(approach, result.netted_quantity)
        earlier = _left_of(charge - shares.loaded_sensitivities, by_position)
        others = (
            Step(Phrase("Loaded sensitivities"), shares.loaded_sensitivities, figure=f"{path}.loaded_sensitivities"),
            Step(Phrase("Earlier days' books"), earlier),
        )
        positions = tracer.by_position(by_position)
        positions += tuple(each for each in others if each.value)
        parts = [Step(Phrase("By position"), charge, positions, f"{path}.positions")]
        if desks := [Step(desk, share) for desk, share in shares.books.items()]:
            largest = tracer.largest(
                np.array(list(shares.books.values())), desks.__getitem__, Phrase("the other desks")
            )
            parts.append(Step(Phrase("By desk"), charge - shares.unallocated, largest, f"{path}.books"))
        if shares.unallocated:
            parts.append(
                Step(Phrase("Of no desk that the book now has"), shares.unallocated, figure=f"{path}.unallocated")
            )
        label = Phrase("Shares of the {approach} charge", approach=approach_name(run.rulebook, approach))
        if result.apart:
            rest = Step(Phrase("The companies that net"), charge, tuple(parts))
            parts = [rest, *steps_apart(run, approach, f"{path}.charged_apart")]
        yield Step(label, result.charge_under(approach), tuple(parts), path)


def steps_apart(run: StoredRun, approach: str, path: str) -> Iterator[Step]:
    """Each company charged apart. Its own run explains its charge."""
    for each in (each for each in run.result.apart if each.approach == approach):
        label = Phrase("{company}, charged apart in run {run}", company=each.entity, run=each.run_id)
        yield Step(label, each.charge, figure=f"{path}.{each.entity}")


def desk_allocation_steps(run: StoredRun, desk: str, tracer: Tracer) -> Iterator[Step]:
    """`tracer` is the desk's. What its positions leave over comes from loaded sensitivities or earlier days."""
    if not (allocation := run.result.allocation):
        return
    for approach, shares in allocation.by_approach.items():
        by_position = allocation.of_positions(approach, tracer.quantity, desk)
        parts = tracer.by_position(by_position)
        if left := _left_of(shares.books[desk], by_position):
            of_what = Phrase("Loaded sensitivities") if shares.loaded_sensitivities else Phrase("Earlier days' books")
            parts += (Step(of_what, left),)
        label = Phrase(
            "Desk {desk}'s share of the {approach} charge", desk=desk, approach=approach_name(run.rulebook, approach)
        )
        yield figure_step(run, "allocation.{approach}.books.{desk}", label, *parts, approach=approach, desk=desk)


def _left_of(whole: float, by_position: Floats) -> float:
    left = whole - float(by_position.sum())
    return left if abs(left) > _ROUNDING * (abs(whole) + np.abs(by_position).sum()) else 0.0
