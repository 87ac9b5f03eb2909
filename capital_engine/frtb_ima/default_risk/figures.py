"""What the default simulation finds. Amounts are in the reporting currency, and a loss is positive."""

from dataclasses import dataclass

from capital_engine.domain.columns import Columns, Floats, Texts
from capital_engine.domain.errors import Notice


@dataclass(frozen=True, eq=False)
class Obligors(Columns):
    """One row an issuer that the modelled book holds, by name."""

    issuer: Texts
    region: Texts
    sector: Texts
    rating: Texts  # its worst
    pd_pct: Floats
    jump_to_default: Floats  # the net loss if it failed today, at the average recovery
    contribution: Floats  # its mean loss in the years that end at the quantile; they add up to the quantile


@dataclass(frozen=True)
class DefaultRisk:
    quantile: float
    # The ends of its 95% interval, which is for the error of simulating alone.
    low: float
    high: float
    paths: int
    obligors: Obligors


@dataclass(frozen=True, eq=False)
class DefaultsMeasured:
    """Of several holdings, the first of which is the modelled book."""

    first: DefaultRisk
    gradients: Floats  # of the first's quantile, by instrument; times its quantities, they add up to it
    quantiles: Floats  # by holding
    notices: tuple[Notice, ...]
