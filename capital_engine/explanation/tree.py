"""The whole tree of a run: its ratios, each over its charge, and the part of it that was asked for."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.requirements import RATIO_NAMES
from capital_engine.calculation.result import DeskCharges
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.capital import OTHER_MARKET_CHARGE
from capital_engine.domain.errors import Refusal
from capital_engine.domain.provenance import LoadRecord
from capital_engine.explanation.allocation import allocation_steps
from capital_engine.explanation.desks import desk_steps
from capital_engine.explanation.frtb import FrtbSteps, frtb_steps
from capital_engine.explanation.internal_model import model_steps
from capital_engine.explanation.paths import named_steps, step_named, step_of_json
from capital_engine.explanation.sources import Sources
from capital_engine.explanation.standardised import standardised_steps
from capital_engine.explanation.steps import Origin, Step
from capital_engine.explanation.stress import stress_steps
from capital_engine.explanation.tracing import Tracer
from capital_engine.frtb.buckets import GOLD_BUCKET, GOLD_NAME

AsJson = Callable[[], Mapping[str, Any]]  # the run's JSON, for a figure that has no steps of its own

_SUBTRACTED = ("deductions", "trading_book_credit_rwa")
# An approach that is not here is explained down to the parts of its charge.
_STEPS_OF: dict[str, Callable[[StoredRun, Any, Tracer], Step]] = {
    "standardised": standardised_steps,
    "internal_model": model_steps,
    "frtb": frtb_steps,
}


def explain(
    run: StoredRun, sources: Sources, instrument: str | None, figure: str | None, top: int, as_json: AsJson
) -> tuple[Step, ...]:
    """All of the run, or only what leads from one `figure` or to one `instrument`. `top` of 0 lists every position."""
    only = None
    if instrument is not None:
        if not len(places := np.flatnonzero(sources.instruments.id == instrument)):
            raise Refusal(
                "unknown_instrument", f"The book of run {run.record.run_id} has no instrument {instrument!r}."
            )
        only = int(places[0])
    tracer = Tracer(sources, only, top)
    if figure is None:
        steps = overview(run, list(_chief_trees(run, tracer)), stresses_open=only is not None)
    else:
        steps = (find_figure(run, list(_trees_around(run, figure, tracer)), figure, as_json),)
    return steps if only is None else tuple(filter(None, (step.leading_to_instruments() for step in steps)))


def bank_trees(run: StoredRun, tracer: Tracer, approaches: Collection[str] | None = None) -> Iterator[Step]:
    """Between them they hold every explained figure that is not a desk's. Those of the `overview` come first."""
    result = run.result
    yield from _chief_trees(run, tracer, approaches)
    yield from allocation_steps(run, tracer)
    if result.frtb and (approaches is None or "frtb" in approaches):
        yield from FrtbSteps(run, result.frtb, tracer).by_measure()
    yield Step("PV01", result.net_pv01, tracer.by_position(result.positions.pv01), "pv01")


def overview(run: StoredRun, trees: Sequence[Step], *, stresses_open: bool = False) -> tuple[Step, ...]:
    """Of the bank's trees: each ratio, the market value and the stresses, which are each opened by their own figure."""
    count = len(run.result.adequacy) + 1
    if not run.result.stress:
        return tuple(trees[:count])
    return (*trees[:count], trees[count] if stresses_open else trees[count].to_depth(1))


def desks_named(run: StoredRun, figure: str) -> list[DeskCharges]:
    """Those that the figure could belong to. A name can hold a dot, so there may be more than one."""
    paths = (f"{figure}.", f"{figure.replace('/', '.')}.")
    return [each for each in run.result.desks if any(f"books.{each.desk}." in path for path in paths)]


def find_figure(run: StoredRun, trees: Sequence[Step], figure: str, as_json: AsJson) -> Step:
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
        return (step for desk in desks for step in desk_steps(run, desk, tracer))
    words = set(figure.replace("/", ".").replace("_charge", "").split("."))
    if words & {"var_1d", "var_10d"}:
        words.add("internal_model")
    return bank_trees(run, tracer, words)


def _chief_trees(run: StoredRun, tracer: Tracer, approaches: Collection[str] | None = None) -> Iterator[Step]:
    result = run.result
    for each in result.adequacy:
        if approaches is None or each.approach in approaches:
            yield _ratio(run, each, _charge(run, each.approach, tracer), tracer.sources.capital_load)
    values = tracer.positions(np.arange(len(result.positions)), np.nan_to_num(result.positions.market_value))
    yield Step("Market value", result.market_value, values, "market_value")
    if result.stress:
        yield stress_steps(run, result.stress, tracer)


def _charge(run: StoredRun, approach: str, tracer: Tracer) -> Step:
    own = run.result.by_approach[approach]
    if approach in _STEPS_OF:
        return _STEPS_OF[approach](run, own, tracer)
    parts = tuple(
        Step(part.replace("_", " ").capitalize(), amount)
        for part, amount in APPROACH_BY_NAME[approach].parts(own, run.rulebook).items()
    )
    return Step(f"{run.rulebook.title_of(approach).capitalize()} charge", own.charge, parts, f"{approach}.charge")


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
        figure = Step("The figure", use.figure, tuple(filter(None, [step_named(named, path)])), f"{use.setting}.figure")
        parts = (figure, Step("The limit, from capital.toml", use.limit, figure=f"{use.setting}.limit"))
        yield Step(f"Use of {use.setting}: {use.status}", use.use_pct, parts, use.setting, unit="percent")


def _ratio(run: StoredRun, figures: Adequacy, charge: Step, load: LoadRecord | None) -> Step:
    capital, rules, path = run.result.capital, run.rulebook.capital, f"adequacy.{figures.approach}"

    def items(*names: str) -> tuple[Step, ...]:
        return tuple(
            Step(
                f"{each.item} {each.label}".strip(),
                float(-each.amount if each.item in _SUBTRACTED else each.amount),
                origin=Origin.of(load, [each.file_row]),
            )
            for each in (capital.items if capital else ())
            if each.item in names and load
        )

    label = f"Market RWA = {rules.rwa_multiplier:g} × charges"
    market_rwa = Step(
        label, figures.market_rwa, (*items(OTHER_MARKET_CHARGE), charge), f"{path}.market_rwa", rules.reference
    )
    if capital is None:
        return market_rwa
    total_capital = Step(
        "Total capital", capital.total_capital, items("cet1", "additional_tier1", "tier2", "deductions")
    )
    total_rwa = Step(
        "Total RWA",
        figures.total_rwa,
        (*items("credit_rwa", "trading_book_credit_rwa", "operational_rwa"), market_rwa),
        f"{path}.total_rwa",
    )
    return Step(
        f"CAR, {run.rulebook.title_of(figures.approach)} approach = capital / RWA",
        figures.car_pct,
        (total_capital, total_rwa, _headroom(run, figures)),
        f"{path}.car_pct",
        rules.reference,
        "percent",
    )


def _headroom(run: StoredRun, figures: Adequacy) -> Step:
    found, path = run.requirements(figures), f"adequacy.{figures.approach}.requirements"
    tiers = tuple(
        Step(
            f"{RATIO_NAMES[each.tier]} of {each.ratio_pct:.2f}% over {each.minimum_pct:g}% "
            f"and {each.buffer_pct:g}% of buffers",
            each.headroom_over_buffer,
            figure=f"{path}.{each.tier}.headroom_over_buffer",
        )
        for each in found
    )
    least = min((each.headroom_over_buffer for each in found), default=None)
    return Step("Headroom: the least of", least, tiers, rule=run.rulebook.capital.reference)
