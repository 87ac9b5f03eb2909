"""Sums over all pairs of a bucket's factors, without building their matrix of correlations."""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Floats, Ints, group, group_rows, repeated, sum_by
from capital_engine.frtb.blocks import Block
from capital_engine.frtb.correlations import Points, in_scenario, within_bucket


@dataclass(frozen=True, eq=False)
class _Peers:
    """Groups of one holder's entries in one bucket that share a name, a place, both or neither."""

    by_name: bool
    by_place: bool
    group: Ints  # by entry
    rho_name: Floats  # by group
    sums: Floats  # groups × points


class CorrelatedPairs:
    """Σ_l ρ_kl WS_l for every entry k, in time that grows with the entries and not with their pairs.

    ρ depends only on two points, and on whether the names and the places match. So the whole bucket is first summed at
    the ρ of strangers, and each group of peers then adds what its closer ρ exceeds that by.
    """

    def __init__(self, block: Block) -> None:
        self._block, factors = block, block.factors
        has_places = (block.risk_class, block.measure) == ("commodity", "delta")
        kind = repeated("", len(factors)) if has_places else factors.kind
        first, point = group_rows(kind, factors.tenor_years, factors.underlying_years)
        self._points = Points(kind[first], factors.tenor_years[first], factors.underlying_years[first])
        self._point = point[block.factor]
        self._rho = {rho_name: self._rho_of_pairs(rho_name) for rho_name in set(block.rho_name.tolist())}

        places, place = group(factors.kind) if has_places else ((), point)
        self._peers = []
        for by_name in (False, True):
            key = block.holder * len(factors) + (block.name if by_name else block.bucket)
            self._peers.append(self._grouped(key, by_name, by_place=False))
            if has_places:
                self._peers.append(self._grouped(key * len(places) + place[block.factor], by_name, by_place=True))

    def correlated_sums(self, scenario: str) -> Floats:
        total = np.zeros(len(self._point))
        excess = {rho_name: self._excess_in_scenario(rho, scenario) for rho_name, rho in self._rho.items()}
        for peers in self._peers:
            by_point = np.empty(peers.sums.shape)
            for rho_name, matrices in excess.items():
                these = peers.rho_name == rho_name
                by_point[these] = peers.sums[these] @ matrices[int(peers.by_name), int(peers.by_place)]
            total += by_point[peers.group, self._point]
        return total

    def _rho_of_pairs(self, rho_name: float) -> Floats:
        """Same name × same place × points × points."""
        block, either = self._block, (False, True)
        rho = [
            [
                within_bucket(
                    block.risk_class,
                    block.measure,
                    self._points,
                    rho_name,
                    block.rules,
                    same_name=name,
                    same_place=place,
                )
                for place in either
            ]
            for name in either
        ]
        return np.array(rho)

    def _excess_in_scenario(self, rho: Floats, scenario: str) -> Floats:
        """The scenario applies to the whole product ρ (MAR21.6)."""
        stressed = in_scenario(rho, scenario, self._block.rules.scenarios)
        return np.diff(np.diff(stressed, axis=0, prepend=0), axis=1, prepend=0)

    def _grouped(self, key: Ints, by_name: bool, by_place: bool) -> _Peers:
        block, width = self._block, len(self._points.kind)
        _, first, place = np.unique(key, return_index=True, return_inverse=True)
        sums = sum_by(place * width + self._point, block.weighted, len(first) * width).reshape(-1, width)
        return _Peers(by_name, by_place, place, block.rho_name[block.bucket[first]], sums)
