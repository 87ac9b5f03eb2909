"""Positions added up in advance, so that a default costs one look-up however many of them its obligor has.

Nothing is approximated. A position loses max(LGD × notional + P&L, 0), which is a straight line in LGD, plus the
opposite line in years whose G is so high that the floor binds. The lines of one obligor that share a mean LGD and start
at the same G form a *ladder*. It has a *step* for each maturity, which holds all the lines that last at least so long.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Columns, Floats, Ints, group_rows
from capital_engine.frtb.jumps import Claims
from capital_engine.frtb_ima.default_risk.model import DefaultModel, default_threshold

_BEYOND_ANY_DRAW = 40.0  # in standard deviations


@dataclass(frozen=True, eq=False)
class Defaults(Columns):
    """One row for each obligor that defaults on each path."""

    path: Ints
    obligor: Ints
    latent: Floats  # its X, which is the lower the earlier it defaults


@dataclass(frozen=True, eq=False)
class _Lines(Columns):
    claim: Ints
    mean_lgd: Floats
    from_global: Floats  # the G above which it counts
    notional: Floats
    pnl: Floats


class LossTable:
    """`obligor` and `mean_lgd` are by claim. The table's entries are each step's P&L, and then each step's notional."""

    def __init__(self, model: DefaultModel, claims: Claims, obligor: Ints, mean_lgd: Floats) -> None:
        self._model = model
        lines = _lines_of(claims, mean_lgd, model)
        obligor = obligor[lines.claim]
        first_of_ladder, ladder = group_rows(obligor, lines.from_global, lines.mean_lgd)
        self._ladder_keys = _keys(obligor, lines.from_global)[first_of_ladder]
        self._first_ladder = np.searchsorted(obligor[first_of_ladder], np.arange(len(model.pd)))
        self._mean_lgds, self._lgd_of_ladder = np.unique(lines.mean_lgd[first_of_ladder], return_inverse=True)

        threshold = default_threshold(model.pd[obligor], np.clip(claims.years[lines.claim], 0, 1))
        first_of_step, step = group_rows(ladder, threshold)
        self._step_keys, steps = _keys(ladder, threshold)[first_of_step], len(first_of_step)
        self._end_of_ladder = np.cumsum(np.bincount(ladder[first_of_step]))

        own, later = ranges(np.arange(steps), self._end_of_ladder[ladder[first_of_step]])
        with_later_steps = sparse.csr_array((np.ones(len(own)), (own, later)), (steps, steps))
        self._with_later_steps = sparse.block_diag([with_later_steps] * 2, format="csr")
        places = (np.append(step, steps + step), np.tile(lines.claim, 2))
        self._of_claims = sparse.csr_array((np.append(lines.pnl, lines.notional), places), (2 * steps, len(claims)))

    def entries(self, quantities: Floats) -> Floats:
        """From claims × holdings to entries × holdings."""
        return np.asarray(self._with_later_steps @ (self._of_claims @ quantities))

    def by_claim(self, by_entry: Floats) -> Floats:
        """The reverse: from the multiple of each entry that is lost to the loss on one unit of each claim."""
        return np.asarray(by_entry @ self._with_later_steps @ self._of_claims)

    def hits(self, defaults: Defaults, global_factor: Floats) -> sparse.coo_array:
        """Paths × entries: the multiple of each entry that is lost. `global_factor` is by path."""
        keys = _keys(defaults.obligor, global_factor[defaults.path])
        default, ladder = ranges(self._first_ladder[defaults.obligor], np.searchsorted(self._ladder_keys, keys))
        step = np.searchsorted(self._step_keys, _keys(ladder, defaults.latent[default]), side="right")
        is_hit = step < self._end_of_ladder[ladder]
        path, ladder, step = defaults.path[default[is_hit]], ladder[is_hit], step[is_hit]

        if len(self._mean_lgds) * len(global_factor) < len(path):  # the usual few LGDs are found once a path
            lgd = self._model.loss_given_default(self._mean_lgds[:, None], global_factor)
            lgd = lgd[self._lgd_of_ladder[ladder], path]
        else:
            lgd = self._model.loss_given_default(self._mean_lgds[self._lgd_of_ladder[ladder]], global_factor[path])
        steps = len(self._step_keys)
        places = (np.tile(path, 2), np.append(step, steps + step))
        return sparse.coo_array((np.append(np.ones(len(path)), lgd), places), (len(global_factor), 2 * steps))


def ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every number of each range in turn: the place of its range, and the number."""
    length = stop - start
    place = np.repeat(np.arange(len(start)), length)
    return place, np.arange(len(place)) + (stop - np.cumsum(length))[place]


def _lines_of(claims: Claims, mean_lgd: Floats, model: DefaultModel) -> _Lines:
    is_fixed = (model.recovery_sensitivity == 0) | (mean_lgd == 0) | (mean_lgd == 1) | (claims.notional == 0)
    is_fixed |= claims.notional + claims.pnl <= 0  # it loses nothing at any recovery
    lines = _Lines(
        claim=np.arange(len(claims)),
        mean_lgd=np.where(is_fixed, 1.0, mean_lgd),
        from_global=np.full(len(claims), -np.inf),
        notional=np.where(is_fixed, 0.0, claims.sign * claims.notional),
        pnl=np.where(is_fixed, claims.loss(mean_lgd), claims.sign * claims.pnl),
    )
    floored = lines.take(~is_fixed & (claims.pnl < 0))
    floor_binds_from = model.global_factor_at(floored.mean_lgd, -floored.pnl / floored.notional)
    opposite = _Lines(floored.claim, floored.mean_lgd, floor_binds_from, -floored.notional, -floored.pnl)
    return _Lines.concatenate([lines, opposite])


def _keys(group: Ints, normal: Floats) -> Floats:
    """One number that sorts by group, and within it by the value of a normal variable."""
    return np.asarray(group * (4 * _BEYOND_ANY_DRAW) + np.clip(normal, -_BEYOND_ANY_DRAW, _BEYOND_ANY_DRAW))
