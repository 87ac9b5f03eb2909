"""The part of a revaluation that some factors move, which is all that need be repriced when the others stand still."""

import numpy as np

from capital_engine.domain.columns import Flags, Ints
from capital_engine.pricing.contracts import UNMOVED
from capital_engine.revaluation.pnl import Revaluation


def part_moved_by(whole: Revaluation, factors: Ints, is_held: Flags) -> tuple[Revaluation, Ints]:
    """A revaluation with a column for each of `factors`, and the places in a holding that it needs.

    `is_held` says which places any holding has.
    """
    loadings, inputs = whole.loadings[:, factors], whole.contracts.inputs
    count = loadings.shape[0]
    is_moved = np.append(np.diff(loadings.indptr) > 0, False)  # the last is for UNMOVED
    contracts = np.unique(inputs.contract[is_moved[inputs.moved_by] & is_held[count + inputs.contract]])
    repriced = whole.contracts.take(contracts)
    moved_by = repriced.inputs.moved_by
    exposures = np.union1d(np.flatnonzero(is_moved[:-1] & is_held[:count]), moved_by[moved_by != UNMOVED])

    place = np.full(count + 1, UNMOVED)
    place[exposures] = np.arange(len(exposures))
    part = Revaluation(
        loadings[exposures],
        repriced.with_inputs(moved_by=place[moved_by]),
        None if whole.return_per_move is None else whole.return_per_move[factors],
    )
    return part, np.append(exposures, count + contracts)
