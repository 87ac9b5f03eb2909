"""MAR21.5: from each factor's loss under an upward and a downward shock to the curvature charge of a risk class."""

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.frtb.blocks import Aggregated, Block, ratio
from capital_engine.frtb.correlations import SCENARIOS, in_scenario
from capital_engine.frtb.factors import UP


def aggregate_curvature(block: Block) -> list[Aggregated]:
    """In each scenario, each of which chooses its shocks afresh."""
    is_up = (block.factors.kind == UP)[block.factor]
    upward, downward = block.weighted * is_up, block.weighted * ~is_up
    sum_up, sum_down = block.by_bucket(upward), block.by_bucket(downward)
    found = []
    for scenario in SCENARIOS:
        # MAR21.100–21.101: delta's correlations, squared.
        rho, gamma = (in_scenario(each**2, scenario, block.rules.scenarios) for each in (block.rho_name, block.gamma))
        (k_up, gradient_up), (k_down, gradient_down) = _within(block, upward, rho), _within(block, downward, rho)
        is_upward = np.where(k_up == k_down, sum_up > sum_down, k_up > k_down)  # MAR21.5(3)
        within, sums = np.where(is_upward, k_up, k_down), np.where(is_upward, sum_up, sum_down)

        # MAR21.5(4). ψ leaves out each pair whose sums are both negative.
        inside, gains = np.where(block.is_outside_root, 0.0, within), np.minimum(sums, 0)
        correlated = sums @ gamma - (sums < 0) * (gains @ gamma)
        root = np.sqrt(np.maximum((inside**2 + sums * correlated).sum(axis=1), 0))

        by_within, by_sum = ratio(inside, root[:, None]) + block.is_outside_root, ratio(correlated, root[:, None])
        gradient = block.by_entry(by_within) * np.where(is_up, gradient_up, gradient_down) + block.by_entry(by_sum)
        binds = is_upward[block.holder, block.bucket] == is_up
        charge = root + (within - inside).sum(axis=1)
        found.append(Aggregated(within, sums, is_upward, charge, np.zeros(len(root), np.bool_), gradient * binds))
    return found


def _within(block: Block, cvr: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """K under one shock, and its gradient by entry: √max(0, Σ max(CVR, 0)² + Σ_{k≠l} ρ CVR_k CVR_l ψ)."""
    loss, gain = np.maximum(cvr, 0), np.minimum(cvr, 0)
    losses, gains = block.by_bucket(loss), block.by_bucket(gain)
    # A loss pairs with every other factor, and a gain only with the losses.
    paired_with = block.by_entry(losses) + np.where(cvr > 0, block.by_entry(gains) - cvr, 0)
    correlated = loss + rho[block.bucket] * paired_with
    within = np.where(block.has_no_offset, losses, np.sqrt(np.maximum(block.by_bucket(cvr * correlated), 0)))
    return within, np.where(block.has_no_offset[block.bucket], cvr > 0, ratio(correlated, block.by_entry(within)))
