"""The settings of FRTB's internal models approach."""

import datetime as dt
from typing import Annotated, Self

from pydantic import Field, model_validator

from capital_engine.domain.ratings import UNRATED
from capital_engine.domain.strict import Name, Number, StrictModel

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", UNRATED)  # CCC stands for CC and C too
_Share = Annotated[Number, Field(ge=0, le=100)]


class DefaultSettings(StrictModel):
    """The bank's own calibration, so nothing here has a default."""

    # Shares of an obligor's variance.
    global_pct: _Share
    region_pct: _Share
    sector_pct: _Share
    recovery_sensitivity: Annotated[Number, Field(ge=0, le=10)]
    pd_pct: dict[Name, _Share]

    @model_validator(mode="after")
    def _is_a_whole_model(self) -> Self:
        if self.global_pct + self.region_pct + self.sector_pct >= 100:
            raise ValueError("global_pct, region_pct and sector_pct must add up to less than 100")
        if set(self.pd_pct) != set(GRADES):
            raise ValueError(f"pd_pct needs a figure for each of {', '.join(GRADES)}, and for nothing else")
        return self


class ImaSettings(StrictModel):
    desks: tuple[Name, ...]  # those that the supervisor has approved
    search_from: dt.date | None = None  # None leaves it to the rulebook
    non_modellable: tuple[Name, ...] = ()  # whatever their observations
    idiosyncratic: tuple[Name, ...] = ()  # spreads and shares that the bank has shown to be uncorrelated
    add_on: Annotated[Number, Field(ge=0, le=10)] = 0.0  # the supervisor's addition to the multiplier
    default: DefaultSettings

    @property
    def approved(self) -> tuple[str, ...]:
        """Each desk once, in the order of a book's desks."""
        return tuple(sorted(set(self.desks)))
