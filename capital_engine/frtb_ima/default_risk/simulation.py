"""Running the simulation for several holdings, until each quantile is precise enough."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.frtb_ima.default_risk.loss_table import LossTable
from capital_engine.frtb_ima.default_risk.model import DefaultModel
from capital_engine.frtb_ima.default_risk.quantile import PLAIN_PATHS, Estimate, estimate_quantile
from capital_engine.frtb_ima.default_risk.sampling import Sampler
from capital_engine.frtb_ima.default_risk.tilt import Tilt, stakes_of, tilts_towards_tail

_AIM = 1.5 * PLAIN_PATHS  # since precision is itself estimated
_ENOUGH_IF_SHARED = 0.6 * PLAIN_PATHS  # an error under a third larger, for one that largely cancels in a difference
_FEWEST_BATCHES, _MOST_PATHS = 48, 2**21
_SAME_TAIL = 1.0  # the divergence between two tilts up to which one holding's paths can serve another
_NEAR = 0.02  # a year ends at the quantile if its loss is within this share of it
_DEFAULTS_TO_SHARE_OUT = 1_500_000


@dataclass(frozen=True, eq=False)
class Simulated:
    estimates: list[Estimate]  # by holding
    # Of the first holding.
    paths: int
    gradients: Floats  # by claim


@dataclass(frozen=True, eq=False)
class _Run:
    sampler: Sampler
    weights: Floats  # batches × paths
    losses: Floats  # the same, by holding
    estimates: list[Estimate]


def simulate(model: DefaultModel, table: LossTable, quantities: Floats, tail: float) -> Simulated:
    """`quantities` is claims × holdings.

    The paths are aimed at the first holding alone, so its figures owe nothing to the others. They also serve each
    holding whose tail is in much the same place. Any other gets paths aimed at it, from the same random numbers.
    """
    entries = table.entries(quantities)
    stakes = stakes_of(model, table, entries)
    waiting = np.flatnonzero(entries.any(axis=0)).tolist()
    tilts = {holding: tilts_towards_tail(model, stakes[holding], tail) for holding in waiting}
    estimates = [Estimate(0.0, 0.0, 0.0, np.inf)] * len(stakes)
    paths, gradients = 0, np.zeros(len(quantities))
    while waiting:
        aimed_at, *others = waiting
        served = [aimed_at, *(each for each in others if _can_serve(tilts[aimed_at], tilts[each]))]
        run = _run(Sampler(model, tilts[aimed_at]), table, np.ascontiguousarray(entries[:, served]), tail)
        for holding, estimate in zip(served, run.estimates, strict=True):
            if holding == aimed_at or estimate.plain_paths >= min(_ENOUGH_IF_SHARED, run.estimates[0].plain_paths):
                estimates[holding] = estimate
                waiting.remove(holding)
        if aimed_at == 0:
            paths = run.weights.size
            gradients = _mean_losses_at_quantile(run, table) if estimates[0].quantile else gradients
    return Simulated(estimates, paths, gradients)


def _can_serve(drawn: list[Tilt], needed: list[Tilt]) -> bool:
    """Paths that miss part of a holding's tail would not show it in their own spread, so this is settled beforehand."""
    return all(min(map(tilt.divergence_from, drawn)) <= _SAME_TAIL for tilt in needed)


def _run(sampler: Sampler, table: LossTable, entries: Floats, tail: float) -> _Run:
    """As many batches as the first of these holdings needs."""
    weights: list[Floats] = []
    losses: list[Floats] = []
    batches = _FEWEST_BATCHES
    while len(weights) < batches:
        for batch in map(sampler.batch, range(len(weights), batches)):
            weights.append(batch.weight)
            losses.append((table.hits(batch.defaults, batch.global_factor) @ entries).T)
        first = estimate_quantile(np.array([each[0] for each in losses]), np.array(weights), tail)
        if first.plain_paths < _AIM:
            batches = min(int(batches * np.clip(_AIM / first.plain_paths, 1.25, 2)), _MOST_PATHS // sampler.paths)
    all_weights, by_holding = np.array(weights), np.stack(losses, axis=1)
    others = [estimate_quantile(each, all_weights, tail) for each in by_holding[1:]]
    return _Run(sampler, all_weights, by_holding, [first, *others])


def _mean_losses_at_quantile(run: _Run, table: LossTable) -> Floats:
    """By claim, for one unit: the gradient of the first holding's quantile, scaled to add up to it exactly.

    Defaults are too many to keep, so batches are drawn again: those with most such years first, until there are enough.
    """
    quantile, losses = run.estimates[0].quantile, run.losses[0]
    weights = run.weights * (np.abs(losses - quantile) <= _NEAR * quantile)
    years = np.count_nonzero(weights, axis=1)
    by_entry, total, defaults = np.zeros(1), 0.0, 0
    for number in np.argsort(-years, kind="stable")[: np.count_nonzero(years)].tolist():
        batch = run.sampler.batch(number)
        near = batch.defaults.take(weights[number, batch.defaults.path] > 0)
        by_entry = by_entry + weights[number] @ table.hits(near, batch.global_factor)
        total += weights[number] @ losses[number]
        if (defaults := defaults + len(batch.defaults)) > _DEFAULTS_TO_SHARE_OUT:
            break
    return table.by_claim(by_entry) * quantile / total
