"""The bank's capital and its risk-weighted assets from outside the trading book."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from capital_engine.domain.columns import ADDED_LATER
from capital_engine.domain.digest import NOT_DIGESTED
from capital_engine.domain.errors import Notice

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
    entity: str | None = field(default=None, metadata=ADDED_LATER)  # None for the group


@dataclass(frozen=True)
class CapitalFigures:
    date: dt.date
    items: tuple[CapitalItem, ...]

    @property
    def scopes(self) -> list[str | None]:
        return list(dict.fromkeys(each.entity for each in self.items))

    def of(self, entity: str | None) -> "CapitalFigures | None":
        """One company's, or the group's own. Companies' are never added up, which would count capital twice."""
        items = tuple(each for each in self.items if each.entity == entity)
        return CapitalFigures(self.date, items) if items else None

    def notices(self) -> Iterator[Notice]:
        """About one scope's figures."""
        if not any(each.item == "credit_rwa" for each in self.items):
            whose = "".join(f" for {entity}" for entity in self.scopes if entity)
            yield Notice("no_credit_rwa", f"There is no credit_rwa row{whose}, so the ratios leave credit risk out.")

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
