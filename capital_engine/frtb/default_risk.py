"""The default risk charge: jump-to-default netted by issuer and weighted by rating, for any number of holders."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Columns, Floats, Ints, Texts, group, group_rows, sum_by
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.ratings import UNRATED
from capital_engine.frtb.blocks import ratio
from capital_engine.frtb.jumps import SECURITISATION_BUCKET, Jumps
from capital_engine.rules.frtb_rules import RANKS, DefaultRiskRules

_ROUNDING = 1e-12  # as a share of an issuer's gross amount


@dataclass(frozen=True, eq=False)
class IssuerDefaults(Columns):
    """Net long and net short jump-to-default, both positive."""

    bucket: Texts
    issuer: Texts
    weight_pct: Floats
    net_long: Floats
    net_short: Floats


@dataclass(frozen=True, eq=False)
class DeskIssuers(IssuerDefaults):
    desk: Texts


@dataclass(frozen=True, eq=False)
class DefaultLines(Columns):
    desk: Texts
    bucket: Texts
    weighted_long: Floats
    weighted_short: Floats
    hedge_ratio: Floats
    charge: Floats


@dataclass(frozen=True, eq=False)
class DefaultCharges:
    issuers: DeskIssuers
    buckets: DefaultLines
    totals: Floats  # by holder
    gradients: Floats  # by entry: its holder's charge's derivative by its amount


class NettingSets:
    """Each issuer's jumps, which may offset each other. A claim is a set's jumps of one rank and weight."""

    def __init__(self, jumps: Jumps, sources: int, rules: DefaultRiskRules) -> None:
        self._jumps = jumps
        first, self._set = group_rows(jumps.bucket, jumps.issuer, jumps.is_exempt)
        self._buckets, self._bucket = group(jumps.bucket[first])
        self._issuer = jumps.issuer[first]
        first_of_claim, claim = group_rows(self._set, jumps.rank, jumps.weight_pct)
        self._claims, self._set_of_claim = jumps.take(first_of_claim), self._set[first_of_claim]
        self.per_source = sparse.csr_array((jumps.amount, (jumps.source, claim)), (sources, len(self._claims)))
        self._unrated_pct = rules.weight_pct[UNRATED]

    def charge(self, holders: Texts, holder: Ints, claim: Ints, amount: Floats) -> DefaultCharges:
        """Each entry of the three arrays is one holder's net amount in one claim."""
        rank, count = self._claims.rank[claim], max(len(self._issuer), 1)
        pairs, pair = np.unique(holder * count + self._set_of_claim[claim], return_inverse=True)
        pair_holder, own_set = np.divmod(pairs, count)
        by_rank = sum_by(rank * len(pairs) + pair, amount, len(RANKS) * len(pairs)).reshape(len(RANKS), len(pairs))
        # MAR22.19: a short offsets only a long that ranks the same or higher.
        long, adds_to_long = _carried_through(by_rank)
        short, adds_to_short = _carried_through(-by_rank[::-1])
        long_pct, short_pct = self._weights_pct(claim, amount, pair, len(pairs))
        long_weight, short_weight = long_pct / 100, short_pct / 100

        # MAR22.23–22.26, 22.33: weighted longs less the hedge benefit of the shorts, with no offset between buckets.
        first, cell = group_rows(pair_holder, self._bucket[own_set])
        longs, shorts, weighted_longs, weighted_shorts = (
            sum_by(cell, each, len(first)) for each in (long, short, long * long_weight, short * short_weight)
        )
        hedge_ratio = ratio(longs, longs + shorts)
        charge = np.maximum(weighted_longs - hedge_ratio * weighted_shorts, 0)

        # The hedge ratio moves with every position too.
        through_ratio = ratio(weighted_shorts, (longs + shorts) ** 2)
        by_long = long_weight - (through_ratio * shorts)[cell]
        by_short = (through_ratio * longs)[cell] - hedge_ratio[cell] * short_weight
        gradients = (charge > 0)[cell] * (adds_to_long * by_long - adds_to_short[::-1] * by_short)

        desk, bucket = holders[pair_holder], self._buckets[self._bucket[own_set]]
        lines = DefaultLines(desk[first], bucket[first], weighted_longs, weighted_shorts, hedge_ratio, charge)
        return DefaultCharges(
            issuers=self._issuers(desk, own_set, long, short, long_pct, short_pct),
            buckets=lines.take(longs + shorts > 0),
            totals=sum_by(pair_holder[first], charge, len(holders)),
            gradients=gradients[rank, pair],
        )

    def notices(self) -> Iterator[Notice]:
        """Warnings about issuers with mixed ratings or sectors."""
        jumps = self._jumps
        own_weight_pct = np.nan_to_num(jumps.weight_pct, nan=self._unrated_pct)
        one_of_them = np.empty(len(self._issuer))
        one_of_them[self._set] = own_weight_pct
        is_mixed = (own_weight_pct != one_of_them[self._set]) & ~jumps.is_exempt
        if mixed := sorted(set(jumps.issuer[is_mixed].tolist())):
            yield Notice(
                "frtb_mixed_ratings",
                "Positions of one issuer differ in rating; default risk takes the worst of its longs' for a net long, "
                f"and the best of its shorts' for a net short: {name_some(mixed)}.",
            )
        placed = set(zip(self._issuer.tolist(), self._buckets[self._bucket].tolist(), strict=True))
        in_buckets = Counter((issuer, bucket.startswith(SECURITISATION_BUCKET)) for issuer, bucket in placed)
        if split := sorted({issuer for (issuer, _), buckets in in_buckets.items() if buckets > 1}):
            yield Notice(
                "frtb_mixed_sectors",
                f"Positions of one issuer are in different default buckets, so do not net: {name_some(split)}.",
            )

    def _weights_pct(self, claim: Ints, amount: Floats, holding: Ints, count: int) -> tuple[Floats, Floats]:
        """By holding of one issuer, from the claims in it: the weight of a net long, and of a net short.

        MAR22.24 has one weight an obligor. Where its ratings differ, each side takes the more prudent of its
        own. A claim that nets to nothing is on neither side.
        """
        own_pct = np.where(self._claims.is_exempt, 0.0, self._claims.weight_pct)[claim]
        worst, best = np.full(count, np.nan), np.full(count, np.nan)
        nil = _ROUNDING * sum_by(holding, np.abs(amount), count)[holding]
        np.fmax.at(worst, holding, np.where(amount > nil, own_pct, np.nan))
        np.fmin.at(best, holding, np.where(amount < -nil, own_pct, np.nan))
        return np.nan_to_num(worst, nan=self._unrated_pct), np.nan_to_num(best, nan=self._unrated_pct)

    def _issuers(
        self, desk: Texts, own_set: Ints, long: Floats, short: Floats, long_pct: Floats, short_pct: Floats
    ) -> DeskIssuers:
        """An issuer whose two sides have different weights takes a row for each."""
        bucket, issuer = self._buckets[self._bucket[own_set]], self._issuer[own_set]
        apart = long_pct != short_pct
        rows = DeskIssuers.concatenate(
            [
                DeskIssuers(bucket, issuer, long_pct, long, short * ~apart, desk),
                DeskIssuers(bucket, issuer, short_pct, np.zeros(len(long)), short * apart, desk),
            ]
        )
        return rows.take(rows.net_long + rows.net_short > 0)


def _carried_through(by_rank: Floats) -> tuple[Floats, Floats]:
    """What is left of a running total that may not fall below zero, and which ranks are still part of it."""
    left, is_part = np.zeros(by_rank.shape[1]), np.zeros(by_rank.shape)
    for rank, amounts in enumerate(by_rank):
        left = np.maximum(left + amounts, 0)
        is_part[rank] = 1
        is_part *= left > 0
    return left, is_part
