"""The whole tree of a run: its ratios, each over its charge, and the part of it that was asked for."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.not_calculated import STRESS
from capital_engine.calculation.result import DeskCharges
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.errors import Refusal
from capital_engine.explanation.adequacy import RatioSteps
from capital_engine.explanation.allocation import allocation_steps, steps_apart
from capital_engine.explanation.backtest import day_asked_for
from capital_engine.explanation.by_risk import by_risk_steps
from capital_engine.explanation.desks import desk_steps
from capital_engine.explanation.frtb import FrtbSteps
from capital_engine.explanation.frtb_ima.charge import ima_steps, opened_for
from capital_engine.explanation.internal_model import model_steps
from capital_engine.explanation.paths import named_steps, step_named, step_of_json
from capital_engine.explanation.phrases import Phrase, charge_name
from capital_engine.explanation.sources import Sources
from capital_engine.explanation.standardised import standardised_steps
from capital_engine.explanation.steps import Step, figure_step
from capital_engine.explanation.stress import stress_steps
from capital_engine.explanation.tracing import Tracer, place_of
from capital_engine.frtb.buckets import GOLD_BUCKET, GOLD_NAME

AsJson = Callable[[], Mapping[str, Any]]  # the run's JSON, for a figure that has no steps of its own

# An approach that is not here is explained down to the parts of its charge.
_STEPS_OF: dict[str, Callable[[StoredRun, Any, Tracer], Step]] = {
    "standardised": standardised_steps,
    "internal_model": model_steps,
    "frtb": lambda run, result, tracer: FrtbSteps(run, result, tracer).charge(),
    "frtb_ima": ima_steps,
}


def explain(
    run: StoredRun, sources: Sources, instrument: str | None, figure: str | None, top: int, as_json: AsJson
) -> tuple[Step, ...]:
    """All of the run, or only what leads from one `figure` or to one `instrument`. `top` of 0 lists every position."""
    steps: tuple[Step, ...]
    if figure and (day := day_asked_for(run, sources, figure, instrument, top)):
        steps = (day,)  # it is of an earlier book, which may hold an instrument that this one does not
    else:
        tracer = Tracer(sources, place_of(instrument, sources, run.record.run_id), top)
        if figure is None:
            ratios = _ratios(run, tracer, run.result.by_approach)
            steps = tuple(_chief_trees(run, tracer, ratios, instrument is not None))
        else:
            steps = (_find_figure(run, list(_trees_around(run, figure, tracer)), figure, as_json),)
    return steps if instrument is None else tuple(filter(None, (step.leading_to_instruments() for step in steps)))


def desks_named(run: StoredRun, figure: str) -> list[DeskCharges]:
    """Those that the figure could belong to. A name can hold a dot, so there may be more than one."""
    paths = (f"{figure}.", f"{figure.replace('/', '.')}.")
    return [each for each in run.result.desks if any(f"books.{each.desk}." in path for path in paths)]


def _find_figure(run: StoredRun, trees: Sequence[Step], figure: str, as_json: AsJson) -> Step:
    """A path may have slashes for dots."""
    gold = f"commodity.{GOLD_NAME}", f"commodity.{GOLD_BUCKET}"
    dotted, named = figure.replace("/", "."), named_steps(trees)
    named |= {
        step.figure: step for root in _limits(run, named) for step in root.walk() if step.figure.startswith("limits.")
    }
    for path in (figure, dotted, dotted.replace(*gold)):
        if found := step_named(named, path):
            return found
    try:
        return step_of_json(named, as_json(), figure)
    except Refusal:
        return step_of_json(named, as_json(), dotted)


def _trees_around(run: StoredRun, figure: str, tracer: Tracer) -> Iterator[Step]:
    """Only the trees that the figure could be in are built."""
    if desks := desks_named(run, figure):
        yield from (step for desk in desks for step in desk_steps(run, desk, tracer))
        return
    result, words = run.result, set(figure.replace("/", ".").replace("_charge", "").split("."))
    if words & {"var_1d", "var_10d"}:
        words.add("internal_model")
    yield from opened_for(run, figure, tracer.netted)
    by_approach = _ratios(run, tracer, words)
    yield from _chief_trees(run, tracer, by_approach, stresses_open=True)
    for ratios in by_approach:
        yield from ratios.others(rwa_open=tracer.only is not None)
    yield from allocation_steps(run, tracer.netted)
    yield from by_risk_steps(run, figure, tracer.netted)
    if result.frtb and "frtb" in words:
        yield from FrtbSteps(run, result.frtb, tracer.netted).by_measure()
    yield Step("PV01", result.net_pv01, tracer.by_position(result.positions.pv01), "pv01")


def _ratios(run: StoredRun, tracer: Tracer, approaches: Collection[str]) -> list[RatioSteps]:
    return [
        RatioSteps(run, each, _charge(run, each.approach, tracer), tracer.sources.capital_load)
        for each in run.result.adequacy
        if each.approach in approaches
    ]


def _chief_trees(run: StoredRun, tracer: Tracer, ratios: Sequence[RatioSteps], stresses_open: bool) -> Iterator[Step]:
    """Each CAR, the market value and the stresses. Unless `stresses_open`, a stress shows only its total."""
    result = run.result
    yield from (each.car() for each in ratios)
    yield from _left_out(run)
    values = tracer.positions(np.arange(len(result.positions)), np.nan_to_num(result.positions.market_value))
    yield figure_step(run, "market_value", Phrase("Market value"), *values)
    if result.stress:
        stresses = stress_steps(run, result.stress, tracer)
        yield stresses if stresses_open else stresses.to_depth(1)


def _left_out(run: StoredRun) -> Iterator[Step]:
    for each in run.result.not_calculated:
        name = Phrase("The stress tests") if each.name == STRESS else charge_name(run.rulebook, each.name)
        yield Step(Phrase("{name}: not calculated. {why}", name=name, why=each.message), None, figure=each.name)
    for row in run.result.set_aside:
        label = Phrase(
            "Row {row}, {id}, is set aside and bears no charge: {fault}", row=row.file_row, id=row.id, fault=row.fault
        )
        yield Step(label, None)


def _charge(run: StoredRun, approach: str, tracer: Tracer) -> Step:
    result, netted = run.result, _netted_charge(run, approach, tracer.netted)
    if not result.apart:
        return netted
    label = Phrase("The companies that net: {charge}", charge=netted.label)
    rest = replace(netted, label=label, value=result.by_approach[approach].charge, figure="")
    parts = (rest, *steps_apart(run, approach, f"{approach}.charged_apart"))
    return Step(charge_name(run.rulebook, approach), result.charge_under(approach), parts, f"{approach}.charge")


def _netted_charge(run: StoredRun, approach: str, tracer: Tracer) -> Step:
    own = run.result.by_approach[approach]
    if approach in _STEPS_OF:
        return _STEPS_OF[approach](run, own, tracer)
    parts = tuple(
        Step(Phrase(part.replace("_", " ").capitalize()), amount)
        for part, amount in APPROACH_BY_NAME[approach].parts(own, run.rulebook).items()
    )
    return Step(charge_name(run.rulebook, approach), own.charge, parts, f"{approach}.charge")


def _limits(run: StoredRun, named: Mapping[str, Step]) -> Iterator[Step]:
    for use in run.limits:
        if use.desk is None:
            paths = {"var_1d": "internal_model.var_1d", "var_10d": "internal_model.var_1d", "stress_loss": "stress"}
            path = paths.get(use.key, use.key.removesuffix("_charge"))
        else:
            path = (
                f"internal_model.books.{use.desk}"
                if use.key.startswith("var_")
                else f"books.{use.desk}.{use.key.removesuffix('_charge')}"
            )
        behind = tuple(filter(None, [step_named(named, path)]))
        parts = (
            Step(Phrase("The figure"), use.figure, behind, f"{use.setting}.figure"),
            Step(Phrase("The limit, from capital.toml"), use.limit, figure=f"{use.setting}.limit"),
        )
        label = Phrase("Use of {setting}: {status}", setting=use.setting, status=Phrase(use.status))
        yield Step(label, use.use_pct, parts, use.setting, unit="percent")
