"""What a run finds. It is stored whole, and reports are made from it alone."""

import datetime as dt
from dataclasses import dataclass

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.track_record import Headline
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.errors import Notice
from capital_engine.frtb.charge import FrtbResult
from capital_engine.internal_model.charge import InternalModelResult
from capital_engine.internal_model.official_backtest import BacktestDay
from capital_engine.pricing.position_values import CurrencyPositions, PositionValues
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.specific_risk import SpecificCharges


@dataclass(frozen=True)
class DeskCharges:
    """A desk standing alone, with no offset against the others."""

    desk: str
    market_value: float
    specific: float | None = None
    general: float | None = None
    equity: float | None = None
    fx: float | None = None
    standardised: float | None = None
    frtb: float | None = None


@dataclass(frozen=True)
class PreviousRun:
    run_id: int
    date: dt.date
    headlines: tuple[Headline, ...]


@dataclass(frozen=True)
class RunResult:
    date: dt.date
    book_date: dt.date
    currency: str
    market_value: float
    positions: PositionValues
    currency_positions: CurrencyPositions
    specific: SpecificCharges
    standardised: StandardisedResult | None
    internal_model: InternalModelResult | None
    frtb: FrtbResult | None
    tested: BacktestDay | None  # what this run adds to the backtest
    desks: tuple[DeskCharges, ...]
    capital: CapitalFigures | None
    adequacy: tuple[Adequacy, ...]
    previous: PreviousRun | None
    notices: tuple[Notice, ...]

    @property
    def is_carried(self) -> bool:
        return self.book_date != self.date

    @property
    def provisional(self) -> bool:
        return self.is_carried or bool(self.internal_model and self.internal_model.provisional)

    def adequacy_of(self, approach: str) -> Adequacy | None:
        return next((figures for figures in self.adequacy if figures.approach == approach), None)
