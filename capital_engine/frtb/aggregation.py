"""The sensitivities-based charge: every class and measure in each correlation scenario, for each holder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from capital_engine.domain.columns import Columns, Flags, Floats, Ints, Texts, repeated, texts
from capital_engine.frtb.blocks import Aggregated, Block
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.frtb.curvature import aggregate_curvature
from capital_engine.frtb.delta_and_vega import aggregate_delta_or_vega
from capital_engine.frtb.factors import Sensitivities, starts_anew
from capital_engine.frtb.weights import weights_pct
from capital_engine.rules.frtb_rules import FrtbRules

# Of scenarios with equal totals, the first here is named as binding.
SCENARIOS_BY_PRECEDENCE = ("medium", "high", "low")
# Each set of scenarios as text, by the bits of its number.
_SCENARIO_SETS = texts(
    [" ".join(name for bit, name in enumerate(SCENARIOS) if number >> bit & 1) for number in range(8)]
)


@dataclass(frozen=True, eq=False)
class ChargeLines(Columns):
    """A line for each bucket with its K, and one with no bucket for the charge of its class and measure."""

    desk: Texts
    risk_class: Texts
    measure: Texts
    bucket: Texts
    weighted_sum: Floats  # S_b; for curvature, in the medium scenario
    low: Floats
    medium: Floats
    high: Floats
    clamped: Texts  # the scenarios in which a class's sums were clamped
    upward: Texts  # those in which a curvature bucket's upward shock binds


@dataclass(frozen=True, eq=False)
class Aggregation:
    lines: ChargeLines
    totals: Floats  # scenarios × holders
    gradients: Floats  # scenarios × entries: each total's derivative by the entry's amount


def with_weights(factors: Sensitivities, reporting: str, rules: FrtbRules) -> Sensitivities:
    """`factors` are netted, and so in order."""
    weights = np.empty(len(factors))
    for rows in _blocks(factors):
        own = factors.take(rows)
        weights[rows] = weights_pct(own.risk_class[0], own.measure[0], own, reporting, rules)
    return replace(factors, weight_pct=weights)


def aggregate(
    factors: Sensitivities, holders: Texts, holder: Ints, factor: Ints, amount: Floats, rules: FrtbRules
) -> Aggregation:
    """`factors` are netted and weighted. Each entry of the three arrays is one holder's net amount in one factor."""
    totals, gradients = np.zeros((len(SCENARIOS), len(holders))), np.zeros((len(SCENARIOS), len(amount)))
    lines = [ChargeLines.empty()]
    for rows in _blocks(factors):
        own = np.flatnonzero((factor >= rows.start) & (factor < rows.stop))
        block = Block(factors.take(rows), len(holders), holder[own], factor[own] - rows.start, amount[own], rules)
        found = aggregate_curvature(block) if block.measure == "curvature" else aggregate_delta_or_vega(block)
        totals += [each.charge for each in found]  # MAR21.7
        gradients[:, own] = np.array([each.gradient for each in found]) * factors.weight_pct[factor[own]] / 100
        lines.append(_lines(block, found, holders, is_held=block.by_bucket(np.abs(amount[own])) > 0))
    return Aggregation(ChargeLines.concatenate(lines), totals, gradients)


def _blocks(factors: Sensitivities) -> Iterator[slice]:
    firsts = np.flatnonzero(starts_anew(factors.measure, factors.risk_class)).tolist()
    return (slice(first, end) for first, end in pairwise([*firsts, len(factors)]))


def _lines(block: Block, found: list[Aggregated], holders: Texts, is_held: Flags) -> ChargeLines:
    """The class's own line is laid out as one more bucket, before the others."""
    is_listed = np.column_stack([is_held.any(axis=1), is_held])
    holder, column = np.nonzero(is_listed)
    low, medium, high = (np.column_stack([each.charge, each.within])[is_listed] for each in found)
    sums, bits = found[SCENARIOS.index("medium")].sums, list(enumerate(found))
    clamped = np.sum([each.is_clamped * 2**bit for bit, each in bits], axis=0)[holder]
    upward = np.sum([each.is_upward * 2**bit for bit, each in bits], axis=0)[holder, column - 1]
    return ChargeLines(
        desk=holders[holder],
        risk_class=repeated(block.risk_class, len(holder)),
        measure=repeated(block.measure, len(holder)),
        bucket=np.append(texts([""]), block.buckets)[column],
        weighted_sum=np.column_stack([sums.sum(axis=1), sums])[is_listed],
        low=low,
        medium=medium,
        high=high,
        clamped=_SCENARIO_SETS[clamped * (column == 0)],
        upward=_SCENARIO_SETS[upward * (column > 0)],
    )
