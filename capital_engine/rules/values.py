"""The kinds of value that rulebook tables are made of."""

from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from capital_engine.domain.ratings import SCALE
from capital_engine.domain.strict import Name, Number, StrictModel, TenorLabel
from capital_engine.domain.tenor import Tenor


def _rated(rating: str) -> str:
    if rating not in SCALE:
        raise ValueError("not a rating in S&P's spelling")
    return rating


def _rising(labels: tuple[str, ...]) -> tuple[str, ...]:
    if any(Tenor.parse(a).years >= Tenor.parse(b).years for a, b in pairwise(labels)):
        raise ValueError("each must be longer than the one before")
    return labels


Percent = Annotated[Number, Field(ge=0)]
Correlation = Annotated[Number, Field(ge=0, le=100)]
Probability = Annotated[Number, Field(gt=0.5, lt=1)]
Rating = Annotated[str, AfterValidator(_rated)]
RisingTenors = Annotated[tuple[TenorLabel, ...], AfterValidator(_rising)]


class RuleTable(StrictModel):
    """Every table says where in the regulation it comes from."""

    reference: Name
