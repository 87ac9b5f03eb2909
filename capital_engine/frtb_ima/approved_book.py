"""The approved desks' positions in scenarios that move only some pairs of a position and a factor.

A *combination* is a set of those desks taken as one book, such as the eligible ones. It is a row of flags, one a desk.
"""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Flags, Floats, Ints, group, sum_by
from capital_engine.domain.dates import day
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.settings import Settings
from capital_engine.frtb_ima.horizons import Pairs
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.frtb_ima.scenarios import Past
from capital_engine.pricing.contracts import UNMOVED
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.part import part_moved_by
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import Portfolio, portfolio_of
from capital_engine.rules.rulebook import Rulebook


class ApprovedBook:
    """Losses are in the reporting currency, and a gain is negative. `moving` is cases × cohorts × factors."""

    def __init__(self, valuation: Valuation, history: MarketHistory, settings: Settings, rulebook: Rulebook) -> None:
        book, self.rules = valuation.book, rules_of(rulebook)
        self.desks = tuple(desk for desk in settings.ima.approved if desk in book.desks)
        self.quantities = book.holdings_by_desk()[np.array([book.desks.index(desk) for desk in self.desks], np.int64)]
        portfolio, self._per_unit = portfolio_of(valuation, settings)
        needs = _ones(self._per_unit) @ _exposures_needed(portfolio)  # instruments × exposures

        is_needed = abs(self.quantities).sum(axis=0) @ needs > 0
        keys = portfolio.exposures.take(is_needed).series(settings.bank.currency)
        self.factors = Factors.on(valuation.market, keys, settings.internal_model) if keys else Factors.empty()
        self.past = Past(self.factors, valuation.market, history, settings, self.rules)
        self.pairs = Pairs.of(book.instruments, day(valuation.market.date), self.factors, settings, rulebook)
        self._revaluation = Revaluation.of(portfolio, self.factors)

        self._cohorts = len(self.pairs.cap)
        by_cohort_and_desk = _by_cohort_and_desk(self.quantities, self.pairs.cohort, self._cohorts)
        self._holdings = by_cohort_and_desk @ self._per_unit
        moved_by = abs(by_cohort_and_desk) @ needs @ _ones(self._revaluation.loadings) @ _same_series(self.factors)
        self._is_moved_by = (moved_by > 0).toarray().reshape(self._cohorts, len(self.desks), len(self.factors))

    def named(self, combination: Flags) -> tuple[str, ...]:
        return tuple(compress(self.desks, combination))

    def factors_of(self, combination: Flags) -> Flags:
        """Every factor of each series that moves it."""
        return np.asarray(self._is_moved_by[:, combination].any(axis=(0, 1)))

    def alike_in_series(self, combinations: Flags) -> list[Ints]:
        """The rows that have the same series, and so can share their scenarios. The first row's come first."""
        rows: dict[bytes, list[int]] = {}
        for row, combination in enumerate(combinations):
            rows.setdefault(self.factors_of(combination).tobytes(), []).append(row)
        return [np.array(alike) for alike in rows.values()]

    def longest_horizons(self, combination: Flags) -> tuple[Ints, Ints]:
        """By factor: its longest horizon in the combination before any cap, and its class in that pair."""
        horizon = self.pairs.horizon * self._is_moved_by[:, combination].any(axis=1)
        longest = np.argmax(horizon, axis=0), np.arange(len(self.factors))
        return horizon[longest], self.pairs.risk_class[longest]

    def everything(self, factors: Flags) -> Flags:
        """The one case in which these factors move every position, whatever its horizons."""
        return np.broadcast_to(factors, (1, self._cohorts, len(factors)))

    def losses(self, combinations: Flags, moving: Flags, moves: Floats) -> Floats:
        """Cases × combinations × scenarios."""
        losses = np.zeros((len(moving) * len(combinations), len(moves)))
        for factors, is_moved in _alike_in_factors(moving):
            holdings = sparse.csr_array(np.kron(is_moved, combinations), dtype=np.float64) @ self._holdings
            part, places = part_moved_by(self._revaluation, factors, abs(holdings).sum(axis=0) > 0)
            if len(places):
                rows = np.flatnonzero(np.diff(holdings.indptr))
                losses[rows] -= part.pnl(holdings[rows][:, places].toarray(), moves[:, factors])
        return losses.reshape(len(moving), len(combinations), len(moves))

    def each_factor_alone(self, combinations: Flags, factors: Ints) -> Iterator[tuple[Revaluation, Floats]]:
        """For each, a revaluation with that one column, and the combinations' holdings in it."""
        selector = sparse.csr_array(np.tile(combinations, self._cohorts), dtype=np.float64)
        holdings = (selector @ self._holdings).toarray()
        is_held = holdings.any(axis=0)
        for factor in factors:
            part, places = part_moved_by(self._revaluation, np.array([factor]), is_held)
            yield part, holdings[:, places]

    def unit_losses(self, moving: Flags, moves: Floats, weights: Floats) -> Floats:
        """By instrument: what one unit loses, summed over cases × scenarios with these weights."""
        by_cohort = np.zeros((self._cohorts, self._per_unit.shape[1]))
        used = np.flatnonzero(weights.any(axis=0))
        for factors, is_moved in _alike_in_factors(moving) if len(used) else ():
            part, places = part_moved_by(self._revaluation, factors, np.ones(by_cohort.shape[1], np.bool_))
            unit_pnl = np.hstack(list(part.unit_pnl(moves[used][:, factors])))
            by_cohort[:, places] -= is_moved.T @ weights[:, used] @ unit_pnl.T
        cells = self._per_unit.tocoo()
        by_cell = cells.data * by_cohort[self.pairs.cohort[cells.row], cells.col]
        return sum_by(cells.row, by_cell, cells.shape[0])

    def unit_losses_alone(self, factors: Ints, moves: Floats, weights: Sequence[Floats]) -> Floats:
        """The same where each of the factors moves alone, with its own weights on the scenarios."""
        by_place = np.zeros(self._per_unit.shape[1])
        for factor, own in zip(factors, weights, strict=True):
            part, places = part_moved_by(self._revaluation, np.array([factor]), np.ones(len(by_place), np.bool_))
            used = np.flatnonzero(own)
            by_place[places] -= np.hstack(list(part.unit_pnl(moves[used, factor, None]))) @ own[used]
        return np.asarray(self._per_unit @ by_place)


def _alike_in_factors(moving: Flags) -> Iterator[tuple[Ints, Flags]]:
    """Each distinct set of factors, with the cases × cohorts that it moves. They are revalued together."""
    alike: dict[bytes, Flags] = {}
    for case, cohort in np.argwhere(moving.any(axis=2)):
        alike.setdefault(moving[case, cohort].tobytes(), np.zeros(moving.shape[:2], np.bool_))[case, cohort] = True
    for factors, is_moved in alike.items():
        yield np.flatnonzero(np.frombuffer(factors, np.bool_)), is_moved


def _by_cohort_and_desk(quantities: sparse.csr_array, cohort: Ints, cohorts: int) -> sparse.csr_array:
    """From desks × instruments to a row for each desk within each cohort."""
    cells, (desks, instruments) = quantities.tocoo(), quantities.shape
    rows = cohort[cells.col] * desks + cells.row
    return sparse.csr_array((cells.data, (rows, cells.col)), (cohorts * desks, instruments))


def _exposures_needed(portfolio: Portfolio) -> sparse.csr_array:
    """The places of a holding × exposures: an exposure needs itself, and a contract those that move its inputs."""
    count, inputs = len(portfolio.exposures), portfolio.contracts.inputs
    moved = inputs.take(inputs.moved_by != UNMOVED)
    cells = np.append(np.arange(count), count + moved.contract), np.append(np.arange(count), moved.moved_by)
    return sparse.csr_array((np.ones(len(cells[0])), cells), (count + len(portfolio.contracts), count))


def _same_series(factors: Factors) -> sparse.csr_array:
    """Factors × factors."""
    names, series = group(factors.source)
    of_series = sparse.csr_array((np.ones(len(series)), (np.arange(len(series)), series)), (len(series), len(names)))
    return of_series @ of_series.T


def _ones(matrix: sparse.csr_array) -> sparse.csr_array:
    """One for each entry, even an entry of zero."""
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
