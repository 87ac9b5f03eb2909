"""The weighted sensitivities of one risk class and measure, for any number of holders at once.

A holder is the bank, or a desk standing alone. An entry is one holder's net amount in one factor.
"""

from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, sum_by
from capital_engine.frtb.buckets import allows_no_offset
from capital_engine.frtb.correlations import between_buckets, between_names
from capital_engine.frtb.factors import Sensitivities, starts_anew
from capital_engine.rules.frtb_rules import FrtbRules


class Block:
    def __init__(
        self, factors: Sensitivities, holders: int, holder: Ints, factor: Ints, amount: Floats, rules: FrtbRules
    ) -> None:
        """`factors` is in order of bucket and name. The three arrays are by entry."""
        self.factors, self.holders, self.holder, self.factor, self.rules = factors, holders, holder, factor, rules
        self.risk_class, self.measure = factors.risk_class[0], factors.measure[0]
        self.weighted = amount * factors.weight_pct[factor] / 100

        opens_bucket = starts_anew(factors.bucket)
        self.buckets = factors.bucket[opens_bucket]
        self.bucket = (np.cumsum(opens_bucket) - 1)[factor]  # by entry, as is the next
        self.name = (np.cumsum(opens_bucket | starts_anew(factors.name)) - 1)[factor]

        # By bucket.
        self.has_no_offset = np.array([allows_no_offset(self.risk_class, name) for name in self.buckets])
        self.is_outside_root = self.has_no_offset & (self.risk_class == "securitisation")  # MAR21.71
        self.rho_name = between_names(self.risk_class, self.buckets, rules)
        self.gamma = between_buckets(self.risk_class, self.buckets, rules)

    def by_bucket(self, by_entry: Floats) -> Floats:
        """Holders × buckets."""
        width = len(self.buckets)
        return sum_by(self.holder * width + self.bucket, by_entry, self.holders * width).reshape(self.holders, width)

    def by_entry(self, by_bucket: Floats) -> Floats:
        return by_bucket[self.holder, self.bucket]


@dataclass(frozen=True, eq=False)
class Aggregated:
    """A block in one correlation scenario."""

    within: Floats  # K_b: holders × buckets, as are the next two
    sums: Floats  # S_b
    is_upward: Flags  # for curvature: the upward shock binds
    charge: Floats  # by holder, as is the next
    is_clamped: Flags
    gradient: Floats  # by entry: the charge's derivative by its weighted sensitivity


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Nil where the denominator is: a charge that stands at zero has no gradient."""
    shape = np.broadcast_shapes(numerator.shape, denominator.shape)
    quotient: Floats = np.divide(numerator, denominator, out=np.zeros(shape), where=denominator != 0)
    return quotient
