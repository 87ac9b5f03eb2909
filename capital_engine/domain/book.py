"""A trading book: the instruments' terms, and how much of each the bank and its desks hold."""

import datetime as dt
import decimal
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import Columns, Dates, Flags, Floats, Ints, Texts, group
from capital_engine.domain.digest import NOT_DIGESTED, digest
from capital_engine.domain.errors import name_some

GOLD = "XAU"
ISSUER_TYPES = ("government", "qualifying", "corporate")
DAY_COUNTS = ("ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365")
FREQUENCIES = (1, 2, 3, 4, 6, 12)
DEBT_SECTORS = (
    *("sovereign", "local_government", "financial", "materials", "consumer"),
    *("technology", "health", "covered", "other"),
)
SHARE_ONLY_SECTORS = ("telecoms", "industry", "property", "index")
SENIORITIES = ("covered", "senior", "junior")  # highest rank first
SIZES = ("large", "small")
ECONOMIES = ("advanced", "emerging")


@dataclass(frozen=True, eq=False)
class Instruments(Columns):
    """One row an id, in id order. docs/inputs.md gives each column's meaning."""

    id: Texts
    file_row: Ints = field(metadata=NOT_DIGESTED)
    type: Texts
    currency: Texts
    coupon_pct: Floats
    frequency: Ints
    maturity: Dates
    price: Floats
    issuer: Texts
    issuer_type: Texts
    rating: Texts
    issue_date: Dates
    first_coupon: Dates
    day_count: Texts
    end_of_month: Flags
    next_reset: Dates
    floating_rate_pct: Floats
    floating_frequency: Ints
    delivery: Dates
    counter_currency: Texts
    forward_rate: Floats
    curve: Texts
    market: Texts
    sector: Texts
    seniority: Texts
    size: Texts
    economy: Texts

    def named(self, rows: Ints | Flags) -> str:
        """`FR0014 (row 3), FR0016 (row 4)`, for messages."""
        places = np.flatnonzero(rows) if rows.dtype == np.bool_ else np.unique(rows)
        return name_some(f"{self.id[place]} (row {self.file_row[place]})" for place in places)


@dataclass(frozen=True, eq=False)
class PositionRows(Columns):
    """The rows of a positions file. `quantity` is decimal text, so no digit is lost."""

    file_row: Ints
    instrument: Ints
    quantity: Texts
    desk: Texts


@dataclass(frozen=True, eq=False)
class DeskPositions(Columns):
    """Net quantities by desk and instrument, in that order."""

    desk: Ints
    instrument: Ints
    quantity: Floats


@dataclass(frozen=True, eq=False)
class Book:
    date: dt.date
    instruments: Instruments
    quantity: Floats
    desks: tuple[str, ...]
    desk_positions: DeskPositions

    @classmethod
    def from_rows(cls, date: dt.date, instruments: Instruments, rows: PositionRows) -> "Book":
        """Net the rows in exact decimal arithmetic, so that their order cannot change a figure."""
        desks, desk = group(rows.desk)
        count = max(len(instruments), 1)
        pairs, pair = np.unique(desk * count + rows.instrument, return_inverse=True)
        with decimal.localcontext(prec=decimal.MAX_PREC):
            amounts = np.fromiter(map(decimal.Decimal, rows.quantity.tolist()), object, len(rows))
            by_pair = _exact_sums(pair, amounts, len(pairs))
            by_instrument = _exact_sums(pairs % count, by_pair, len(instruments))
        held = DeskPositions(pairs // count, pairs % count, by_pair.astype(np.float64))
        return cls(date, instruments, by_instrument.astype(np.float64), tuple(desks), held)

    @property
    def has_desks(self) -> bool:
        return any(self.desks)

    @property
    def is_open(self) -> Flags:
        """Whether any desk holds each instrument."""
        held = self.desk_positions
        return np.bincount(held.instrument[held.quantity != 0], minlength=len(self.instruments)) > 0

    def quantity_of_desk(self, desk: int) -> Floats:
        held = self.desk_positions.take(slice(*np.searchsorted(self.desk_positions.desk, [desk, desk + 1])))
        quantity = np.zeros(len(self.instruments))
        quantity[held.instrument] = held.quantity
        return quantity

    @cached_property
    def content_digest(self) -> str:
        return digest(self)


def _exact_sums(groups: Ints, amounts: Texts, count: int) -> Texts:
    sums = np.zeros(count, object)
    np.add.at(sums, groups, amounts)
    return sums
