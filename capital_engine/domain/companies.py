"""A loaded book as each company of a group holds it, and as the group does (MAR11.6)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from capital_engine.domain.book import PositionRows
from capital_engine.domain.columns import Columns, Floats, Ints, Texts, among
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.set_aside import SetAsideRow

MARKS_MAY_DIFFER = 0.005  # of the price that the group takes
OFFSETTING_ROWS = ""  # in place of a company's name, for the hash of a file's long and short rows that offset
_STATED = ("stated_yield_pct", "stated_modified_duration", "stated_market_value")


@dataclass(frozen=True, eq=False)
class CompanyPrices(Columns):
    """Each holder's price, for the instruments on which companies disagree. NaN if it gives none."""

    instrument: Ints
    entity: Texts
    price: Floats

    def marking(self, instruments: Instruments, companies: Sequence[str]) -> Instruments:
        """The instruments at the price of the first of these companies that gives one."""
        own = self.take(among(self.entity, companies))
        if not len(own):
            return instruments
        price = instruments.price.copy()
        price[own.instrument] = np.nan
        for company in reversed(companies):
            given = own.take((own.entity == company) & ~np.isnan(own.price))
            price[given.instrument] = given.price
        return replace(instruments, price=price)


@dataclass(frozen=True, eq=False)
class LoadedBook:
    instruments: Instruments
    rows: PositionRows
    prices: CompanyPrices = field(default_factory=CompanyPrices.empty)
    set_aside: tuple[SetAsideRow, ...] = ()
    set_aside_allowed: int = 0

    def of_group(self, precedence: Sequence[str]) -> "LoadedBook":
        """Every row, at one price an instrument."""
        return replace(self, instruments=self.prices.marking(self.instruments, precedence))

    def of_company(self, company: str, declared: Sequence[str]) -> "LoadedBook":
        """As if the file had only the company's rows. A row set aside that names no known company may be its own."""
        is_own = self.rows.entity == company
        rows = self.rows.take(is_own)
        held, first, instrument = np.unique(rows.instrument, return_index=True, return_inverse=True)
        terms = self.prices.marking(self.instruments, [company]).take(held)
        # A format's stated figures are of all an id's rows, so only the group can check those of a shared one.
        is_shared = np.isin(held, self.rows.instrument[~is_own])
        stated = {name: np.where(is_shared, np.nan, getattr(terms, name)) for name in _STATED}
        set_aside = tuple(row for row in self.set_aside if row.entity == company or row.entity not in declared)
        return LoadedBook(
            replace(terms, file_row=rows.file_row[first], **stated),
            replace(rows, instrument=instrument),
            set_aside=set_aside,
            set_aside_allowed=self.set_aside_allowed - (len(self.set_aside) - len(set_aside)),
        )

    def price_notices(self) -> Iterator[Notice]:
        """About the companies' prices that are far from those of `instruments`."""
        own, taken = self.prices, self.instruments.price[self.prices.instrument]
        far = np.flatnonzero(np.abs(own.price - taken) > MARKS_MAY_DIFFER * np.abs(taken))
        listed = (
            f"{self.instruments.id[own.instrument[n]]} at {taken[n]:g}, which {own.entity[n]} marks at {own.price[n]:g}"
            for n in far
        )
        if len(far):
            message = f"Companies' prices differ by over {MARKS_MAY_DIFFER:.1%}. The group takes {name_some(listed)}."
            yield Notice("company_prices_differ", message)
