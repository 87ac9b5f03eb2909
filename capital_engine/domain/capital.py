"""The bank's capital and its risk-weighted assets from outside the trading book."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal

from capital_engine.domain.digest import NOT_DIGESTED

OTHER_MARKET_CHARGE = "other_market_charge"
CAPITAL_ITEMS = (
    *("cet1", "additional_tier1", "tier2", "deductions"),
    *("credit_rwa", "trading_book_credit_rwa", "operational_rwa", OTHER_MARKET_CHARGE),
)


@dataclass(frozen=True)
class CapitalItem:
    item: str
    amount: Decimal
    label: str = ""
    file_row: int = field(default=0, metadata=NOT_DIGESTED)


@dataclass(frozen=True)
class CapitalFigures:
    date: dt.date
    items: tuple[CapitalItem, ...]

    def amount(self, item: str) -> float:
        """The item's total; one that the file does not have is zero."""
        return float(sum(entry.amount for entry in self.items if entry.item == item))

    @property
    def cet1_capital(self) -> float:
        return self.amount("cet1") - self.amount("deductions")

    @property
    def tier1_capital(self) -> float:
        return self.cet1_capital + self.amount("additional_tier1")

    @property
    def total_capital(self) -> float:
        return self.tier1_capital + self.amount("tier2")

    @property
    def non_market_rwa(self) -> float:
        return self.amount("credit_rwa") - self.amount("trading_book_credit_rwa") + self.amount("operational_rwa")
