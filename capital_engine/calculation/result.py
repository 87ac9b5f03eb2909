"""What a run finds. It is stored whole, and reports are made from it alone."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import model_serializer, model_validator

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.allocation import Allocation
from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.not_calculated import NotCalculated
from capital_engine.calculation.track_record import ChargeApart, Headline, Recorded
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import ADDED_LATER, Floats
from capital_engine.domain.errors import Notice
from capital_engine.domain.set_aside import SetAsideRow
from capital_engine.domain.tabular import Rows
from capital_engine.frtb.result import FrtbResult
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.pricing.position_values import CurrencyPositions, PositionValues
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.specific_risk import SpecificCategory, SpecificCharges
from capital_engine.stress.testing import StressResult


@dataclass(frozen=True)
class DeskCharges:
    """A desk standing alone, with no offset against the others."""

    desk: str
    market_value: float
    figures: dict[str, float]  # its PV01, and each approach's `desk_figures`

    @model_validator(mode="before")
    @classmethod
    def _from_stored(cls, stored: Any) -> Any:
        own = {name: stored[name] for name in ("desk", "market_value")}
        return own | {
            "figures": {name: value for name, value in stored.items() if name not in own and value is not None}
        }

    @model_serializer
    def as_json(self) -> dict[str, Any]:
        """Flat, as it is stored and printed, with null for an approach that was not run."""
        names = ("pv01", *(name for approach in APPROACH_BY_NAME.values() for name in approach.desk_figures))
        return {"desk": self.desk, "market_value": self.market_value} | {name: self.figures.get(name) for name in names}


@dataclass(frozen=True)
class PreviousRun:
    run_id: int
    date: dt.date
    headlines: tuple[Headline, ...]


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """A field added later needs a default, so that stored runs still load."""

    date: dt.date
    book_date: dt.date
    currency: str
    market_value: float
    positions: PositionValues
    currency_positions: CurrencyPositions
    specific: SpecificCharges
    # One for each approach, under its name.
    standardised: StandardisedResult | None = None
    internal_model: InternalModelResult | None = None
    frtb: FrtbResult | None = None
    frtb_ima: ImaResult | None = None
    tested: BacktestDay | None  # what this run adds to the backtest
    desks: tuple[DeskCharges, ...]
    capital: CapitalFigures | None
    adequacy: Rows[Adequacy]
    previous: PreviousRun | None
    notices: Rows[Notice]
    allocation: Allocation | None = field(default=None, metadata=ADDED_LATER)
    stress: StressResult | None = None
    pv01: float | None = field(default=None, metadata=ADDED_LATER)  # the sum of the positions', for a trend
    specific_categories: tuple[SpecificCategory, ...] = field(default=(), metadata=ADDED_LATER)  # of `specific`
    official: str | None = field(default=None, metadata=ADDED_LATER)  # the approach that the bank files
    not_calculated: tuple[NotCalculated, ...] = field(default=(), metadata=ADDED_LATER)
    set_aside: tuple[SetAsideRow, ...] = field(default=(), metadata=ADDED_LATER)
    record: Rows[Recorded] = field(default=(), metadata=ADDED_LATER)  # what each approach keeps for its later runs
    # Of the companies that may not be netted. `adequacy` adds them, and each approach's own result is of the rest.
    apart: Rows[ChargeApart] = field(default=(), metadata=ADDED_LATER)

    @property
    def is_carried(self) -> bool:
        return self.book_date != self.date

    @property
    def incomplete(self) -> bool:
        """Whether rows of the book were set aside, and so bear no charge."""
        return bool(self.set_aside)

    @property
    def net_pv01(self) -> float:
        """The bank's, whether or not the run is old enough to lack `pv01`."""
        return float(np.nansum(self.positions.pv01)) if self.pv01 is None else self.pv01

    @property
    def provisional_approaches(self) -> list[str]:
        """Those whose own charge is not yet final. Only one that may be filed makes the whole run provisional."""
        return [name for name, own in self.by_approach.items() if getattr(own, "provisional", False)]

    @property
    def provisional(self) -> bool:
        is_filed = any(map(self.may_be_filed, self.provisional_approaches))
        return self.is_carried or is_filed or any(each.provisional for each in self.apart)

    @property
    def by_approach(self) -> dict[str, Any]:
        """The result of each approach that was calculated, the official one first."""
        return {each.approach: getattr(self, each.approach) for each in self.adequacy}

    @property
    def netted_quantity(self) -> Floats:
        """By instrument: what each approach's own result is of."""
        return self.positions.netted_quantity if self.apart else self.positions.quantity

    def charged_apart(self, approach: str) -> dict[str, float]:
        """By company, the charges that are added to the approach's own."""
        return {each.entity: each.charge for each in self.apart if each.approach == approach}

    def charge_under(self, approach: str) -> float:
        """The whole charge of an approach that was calculated."""
        return next(each.charge for each in self.adequacy if each.approach == approach)

    def may_be_filed(self, approach: str) -> bool:
        """Whether it is the official approach. Any may be, if the bank has named none."""
        return self.official in (None, approach)

    def adequacy_of(self, approach: str) -> Adequacy | None:
        """RWA and ratios under the named approach, or None if the run did not use it."""
        return next((figures for figures in self.adequacy if figures.approach == approach), None)
