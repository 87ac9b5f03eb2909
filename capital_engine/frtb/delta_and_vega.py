"""MAR21.4: from weighted sensitivities to the delta or vega charge of a risk class."""

import numpy as np

from capital_engine.domain.columns import Flags, Floats
from capital_engine.frtb.blocks import Aggregated, Block, ratio
from capital_engine.frtb.correlated_pairs import CorrelatedPairs
from capital_engine.frtb.correlations import SCENARIOS, in_scenario


def aggregate_delta_or_vega(block: Block) -> list[Aggregated]:
    """In each scenario."""
    pairs = CorrelatedPairs(block)
    return [_in_scenario(block, pairs.correlated_sums(scenario), scenario) for scenario in SCENARIOS]


def _in_scenario(block: Block, correlated: Floats, scenario: str) -> Aggregated:
    """`correlated` is Σ_l ρ_kl WS_l, for each entry k."""
    # MAR21.4(4): K² = Σ_k WS_k × Σ_l ρ_kl WS_l, floored at zero. A bucket that allows no offset has K = Σ |WS|.
    within = np.sqrt(np.maximum(block.by_bucket(block.weighted * correlated), 0))
    within = np.where(block.has_no_offset, block.by_bucket(np.abs(block.weighted)), within)
    sums, gamma = block.by_bucket(block.weighted), in_scenario(block.gamma, scenario, block.rules.scenarios)
    inside = np.where(block.is_outside_root, 0.0, within)
    root, is_clamped, held_sums = across_buckets(inside, sums, gamma)
    charge = root + (within - inside).sum(axis=1)

    gradients = _gradients(block, correlated, within, sums, held_sums, gamma, root)
    return Aggregated(within, sums, np.zeros(sums.shape, np.bool_), charge, is_clamped, gradients)


def across_buckets(within: Floats, sums: Floats, gamma: Floats) -> tuple[Floats, Flags, Floats]:
    """MAR21.4(5): √(ΣK² + Σγ·S·S) by holder, whether each S had to be held within ±K, and the S that were used."""

    def under_the_root(each_sum: Floats) -> Floats:
        total: Floats = (within**2).sum(axis=1) + ((each_sum @ gamma) * each_sum).sum(axis=1)
        return total

    is_clamped = under_the_root(sums) < 0
    used = np.where(is_clamped[:, None], np.clip(sums, -within, within), sums)
    return np.sqrt(np.maximum(under_the_root(used), 0)), is_clamped, used


def _gradients(
    block: Block, correlated: Floats, within: Floats, sums: Floats, held_sums: Floats, gamma: Floats, root: Floats
) -> Floats:
    """By entry: the charge's derivative by its weighted sensitivity, through its bucket's K and through its S."""
    of_within = np.where(
        block.has_no_offset[block.bucket], np.sign(block.weighted), ratio(correlated, block.by_entry(within))
    )
    by_sum, was_held = ratio(held_sums @ gamma, root[:, None]), held_sums != sums
    by_within = np.where(block.is_outside_root, 1.0, ratio(within, root[:, None]))
    by_within = by_within + was_held * np.sign(sums) * by_sum  # a clamped S is ±K, and so moves with K
    return block.by_entry(by_within) * of_within + block.by_entry(by_sum * ~was_held)
