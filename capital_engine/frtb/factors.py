"""Risk factors, and what each source adds to them. A source is one unit of an instrument, or one loaded row."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import (
    ADDED_LATER,
    Columns,
    Flags,
    Floats,
    Ints,
    Texts,
    group_rows,
    places_in,
    repeated,
)
from capital_engine.domain.sensitivities import MEASURES, RISK_CLASSES
from capital_engine.pricing.curves import interpolation_weights

UP, DOWN = "up", "down"


@dataclass(frozen=True, eq=False)
class Sensitivities(Columns):
    """One row a factor, in the reporting currency.

    Delta is the gain for a unit rise in a rate or spread, or in a price relative to itself. Vega is already multiplied
    by the volatility. Curvature has a row for each shock, and a loss is positive.
    """

    risk_class: Texts
    bucket: Texts
    name: Texts  # the curve, issuer, tranche, commodity or currency
    tenor_years: Floats  # for vega the option's maturity; 0 where the factor has none
    sensitivity: Floats
    weight_pct: Floats
    measure: Texts = field(metadata=ADDED_LATER)  # blank in a run that had only delta
    kind: Texts = field(metadata=ADDED_LATER)  # as in a sensitivities file; for curvature, the shock
    underlying_years: Floats = field(metadata=ADDED_LATER)

    @property
    def weighted(self) -> Floats:
        return self.sensitivity * self.weight_pct / 100

    @property
    def measures(self) -> Texts:
        return np.where(self.measure == "", "delta", self.measure)

    def rows_by_bucket(self) -> dict[tuple[str, str, str], slice]:
        """By measure, class and bucket, in a table that is in order."""
        keys = self.measures, self.risk_class, self.bucket
        firsts = np.flatnonzero(starts_anew(*keys)).tolist()
        return {
            (keys[0][first], keys[1][first], keys[2][first]): slice(first, end)
            for first, end in pairwise([*firsts, len(self)])
        }

    def kind_worth_naming(self, row: int) -> str:
        """Empty for the usual kind of its risk class."""
        return "" if self.kind[row] in ("rate", "bond", "spot", self.name[row]) else str(self.kind[row])

    def described(self, row: int) -> str:
        """`Acme, cds, 5 years`: one factor within its bucket."""
        tenor, underlying = self.tenor_years[row], self.underlying_years[row]
        kind = self.kind_worth_naming(row)
        years = f"{tenor:g} years" if tenor else ""
        return ", ".join(
            filter(None, (self.name[row], kind, f"{years} into {underlying:g}" if underlying > 0 else years))
        )


@dataclass(frozen=True, eq=False)
class FactorAmounts:
    """A factor may be listed more than once until `netted`. Its sensitivity and weight are still nil."""

    factors: Sensitivities
    source: Ints  # by amount, as is the next
    factor: Ints
    amount: Floats

    @classmethod
    def of(
        cls,
        risk_class: str,
        measure: str,
        source: Ints,
        amount: Floats,
        *,
        bucket: Texts | str,
        name: Texts | str,
        kind: Texts | str = "",
        tenor_years: Floats | float = 0.0,
        underlying_years: Floats | float = 0.0,
    ) -> "FactorAmounts":
        """One amount a row."""
        count = len(source)
        factors = Sensitivities(
            risk_class=repeated(risk_class, count),
            bucket=np.full(count, bucket, object),
            name=np.full(count, name, object),
            tenor_years=np.full(count, tenor_years),
            sensitivity=np.zeros(count),
            weight_pct=np.zeros(count),
            measure=repeated(measure, count),
            kind=np.full(count, kind, object),
            underlying_years=np.full(count, underlying_years),
        )
        return cls(factors, source, np.arange(count), amount)

    @classmethod
    def concatenate(cls, parts: Sequence["FactorAmounts"]) -> "FactorAmounts":
        offsets = np.cumsum([0, *(len(part.factors) for part in parts)])
        return cls(
            Sensitivities.concatenate([part.factors for part in parts]),
            np.concatenate([part.source for part in parts]),
            np.concatenate([part.factor + offset for part, offset in zip(parts, offsets, strict=False)]),
            np.concatenate([part.amount for part in parts]),
        )

    def shared_among(self, tenors: Floats, column: str = "tenor_years") -> "FactorAmounts":
        """MAR21.8: an amount between two prescribed tenors is shared linearly.

        Beyond the ends, the nearest takes it.
        """
        lower, upper, lower_share = interpolation_weights(tenors, getattr(self.factors, column))
        nearer = Sensitivities(**self.factors.arrays() | {column: tenors[lower]})
        is_split = lower_share < 1
        further = Sensitivities(**self.factors.arrays() | {column: tenors[upper]}).take(is_split)
        split = is_split[self.factor]
        its_place = (np.cumsum(is_split) - 1)[self.factor[split]]
        share = lower_share[self.factor]
        return FactorAmounts.concatenate(
            [
                FactorAmounts(nearer, self.source, self.factor, self.amount * share),
                FactorAmounts(further, self.source[split], its_place, (self.amount * (1 - share))[split]),
            ]
        )

    def netted(self, sources: int) -> tuple[Sensitivities, sparse.csr_array]:
        """MAR21.4(2): each factor once, by measure, class, bucket and name; and the amounts, as sources × factors."""
        table = self.factors
        block = places_in(MEASURES, table.measure) * len(RISK_CLASSES) + places_in(RISK_CLASSES, table.risk_class)
        first, factor = group_rows(
            block, table.bucket, table.name, table.kind, table.tenor_years, table.underlying_years
        )
        amounts = sparse.csr_array((self.amount, (self.source, factor[self.factor])), (sources, len(first)))
        return table.take(first), amounts


def starts_anew(*keys: Texts | Floats | Ints | Flags) -> Flags:
    """By row of a sorted table: whether any key differs from the row before."""
    differs = np.zeros(len(keys[0]), np.bool_)
    differs[:1] = True
    for key in keys:
        differs[1:] |= key[1:] != key[:-1]
    return differs
