"""What a run takes from the earlier official runs of its scope: each approach's own record, and the last book."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from capital_engine.calculation.last_book import LastBook
from capital_engine.domain.digest import NOT_DIGESTED
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.provenance import RunRecord
from capital_engine.revaluation.portfolio import Portfolio


@dataclass(frozen=True)
class Headline:
    approach: str
    charge: float
    car_pct: float | None


@dataclass(frozen=True)
class Recorded:
    """One figure that an approach keeps for its later runs."""

    approach: str
    desk: str | None  # None for the whole of the run's scope
    figure: str
    date: dt.date  # the day that it is of
    value: float


def recorded(
    approach: str, date: dt.date, figures: Mapping[str, float | None], desk: str | None = None
) -> list[Recorded]:
    """A line for each figure that there is."""
    return [Recorded(approach, desk, name, date, float(value)) for name, value in figures.items() if value is not None]


@dataclass(frozen=True)
class PriorRun:
    run_id: int = field(repr=False)  # says nothing of the figures, so it stays out of the fingerprint
    date: dt.date
    is_carried: bool
    is_out_of_date: bool
    headlines: tuple[Headline, ...]
    record: tuple[Recorded, ...]
    is_incomplete: bool = False

    @cached_property
    def text(self) -> str:
        """What a fingerprint takes from it, on each of the next year's days."""
        return repr(self)

    def figures_of(self, approach: str, desk: str | None = None) -> dict[str, float]:
        """What the approach recorded in this run, by name; nothing if it was not run."""
        return {each.figure: each.value for each in self.record if (each.approach, each.desk) == (approach, desk)}


@dataclass(frozen=True)
class ChargeApart:
    """The charge of a company that may not be netted, from its own run. The group adds it to that of the rest."""

    entity: str
    run_id: int = field(metadata=NOT_DIGESTED)  # 0 if that run is not stored
    approach: str
    charge: float
    provisional: bool


def charges_apart(run: RunRecord) -> list[ChargeApart]:
    return [ChargeApart(str(run.entity), run.run_id, *each, run.provisional) for each in run.charges.items()]


@dataclass(frozen=True, eq=False)
class TrackRecord:
    runs: tuple[PriorRun, ...] = ()  # oldest first
    is_full: bool = False  # an older run would change nothing
    portfolio: Portfolio | None = None  # of the last run, if an approach backtests it
    market: MarketHistory = field(default_factory=dict)  # their series since then, and whatever record was loaded
    apart: tuple[ChargeApart, ...] = ()  # of the same date
    last_book: LastBook | None = None  # if the last run recorded its desks' VaR
