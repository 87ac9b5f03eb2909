"""What a cell can say, as a tree. `parsing.py` makes one from text."""

from collections.abc import Iterator
from dataclasses import dataclass

from capital_engine.returns.paths import FigurePath

OVER_A_PERIOD = ("highest", "lowest", "mean", "last")
MONTHS_BEFORE = {"quarter_before": 3, "year_before": 12}
SCOPES = ("group", "alone", "entity")


@dataclass(frozen=True)
class Constant:
    value: float | str


@dataclass(frozen=True)
class Member:
    """`{currency}` alone: the name of the sheet's member."""

    kind: str


@dataclass(frozen=True)
class PeriodStart:
    """`{from}`."""


@dataclass(frozen=True)
class Marks:
    """`marks`, which is always a whole cell: why the return is not final, or that it is."""


@dataclass(frozen=True)
class Reference:
    """Another cell: `G10`, or `ROW:COLUMN`, where either code may be left to the cell that refers to it."""

    table: str | None
    name: str


@dataclass(frozen=True)
class Sum:
    terms: tuple[tuple[int, "Expression"], ...]  # each with its sign


@dataclass(frozen=True)
class Product:
    factors: tuple["Expression", ...]


@dataclass(frozen=True)
class OverPeriod:
    statistic: str  # one of OVER_A_PERIOD
    of: "Expression"
    runs: int | None  # the last so many, in place of those since --from


@dataclass(frozen=True)
class Earlier:
    months: int
    of: "Expression"


@dataclass(frozen=True)
class InScope:
    scope: str  # one of SCOPES
    of: "Expression"
    entity: str | None = None


Expression = (
    Constant | Member | PeriodStart | Marks | FigurePath | Reference | Sum | Product | OverPeriod | Earlier | InScope
)


@dataclass(frozen=True)
class Comparison:
    left: Expression
    sign: str  # =, !=, <= or >=
    right: Expression


def operands(expression: Expression) -> tuple[Expression, ...]:
    match expression:
        case Sum(terms):
            return tuple(term for _, term in terms)
        case Product(factors):
            return factors
        case OverPeriod() | Earlier() | InScope():
            return (expression.of,)
    return ()


def walk(expression: Expression) -> Iterator[Expression]:
    """It and all that it is made of. References are not followed."""
    yield expression
    for operand in operands(expression):
        yield from walk(operand)
