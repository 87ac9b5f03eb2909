"""Prices that have gone missing or stopped moving since the earlier books. They change no figure."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.domain.book import Book, DeskPositions
from capital_engine.domain.columns import Flags, Floats, Ints, Texts, among, look_up
from capital_engine.domain.dates import day
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.instruments import COLUMN_SPECS, Instruments
from capital_engine.domain.series import FX
from capital_engine.pricing.instruments import resolve
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.position_values import PositionValues, position_values
from capital_engine.pricing.sources import sources_of
from capital_engine.pricing.valuation import value_book

FROZEN_BOOKS = 5  # today's among them
SMALLEST_MOVE = 1e-4  # of the price: a cent in 100, under which a price that is rounded need not change

DatedTerms = tuple[dt.date, Instruments]


@dataclass(frozen=True, eq=False)
class Marks:
    """How a snapshot's prices stand to those of the books before it."""

    snapshot: Snapshot
    lost: Ints  # places among the book's instruments, as is the next
    unchanged: Ints
    first_unchanged: DatedTerms | None = None  # those instruments as the earliest of the books had them

    @classmethod
    def of(cls, snapshot: Snapshot, earlier: Iterable[DatedTerms]) -> "Marks":
        """`earlier` has the latest book first, and is read no further than some price has stood still."""
        terms, today = snapshot.book.instruments, day(snapshot.book.date)
        is_watched = snapshot.book.is_open & ~terms.has_ended(today) & ~(terms.expiry == today)
        is_watched &= among(terms.type, COLUMN_SPECS["price"].optional_for or ())
        lost, unchanged = np.zeros(0, np.int64), np.flatnonzero(is_watched & ~terms.is_defaulted)
        # A carried book has no prices of the day, and its own run has judged those that it has.
        books = () if snapshot.is_carried or not is_watched.any() else islice(earlier, FROZEN_BOOKS - 1)
        for count, (date, then) in enumerate(books, start=2):
            price_then = _by_id(terms.id, then.id, then.price)
            if count == 2:
                lost = np.flatnonzero(is_watched & np.isnan(terms.price) & ~np.isnan(price_then))
            unchanged = unchanged[(terms.price == price_then)[unchanged]]
            if not len(unchanged):
                break
            if count == FROZEN_BOOKS:
                rows = _by_id(terms.id[unchanged], then.id, np.arange(len(then), dtype=np.float64)).astype(np.int64)
                return cls(snapshot, lost, unchanged, (date, then.take(rows)))
        return cls(snapshot, lost, unchanged[:0])

    def notices(self, values: PositionValues) -> Iterator[Notice]:
        """`values` are the run's, and give each option the volatility at which it is valued on both dates."""
        book = self.snapshot.book
        if len(self.lost):
            message = "Priced in the previous book and not in this one, so now valued from the market data"
            yield Notice("price_lost", f"{message}: {book.instruments.named(self.lost)}.")
        if self.first_unchanged is None:
            return
        terms = book.instruments.take(self.unchanged)
        now, then = (self._on_the_market(*each, values) for each in ((book.date, terms), self.first_unchanged))
        if (has_moved := np.abs(now - then) > SMALLEST_MOVE * terms.price).any():
            yield Notice(
                "price_frozen",
                f"The price is the same in {FROZEN_BOOKS} books running, though the value from the market data has "
                f"moved: {terms.named(has_moved)}.",
            )

    def _on_the_market(self, date: dt.date, terms: Instruments, values: PositionValues) -> Floats:
        """The clean price that each instrument would have with none given; NaN where the day's market cannot tell."""
        settings, schedules = self.snapshot.settings, self.snapshot.tables.get("schedules")
        blank = np.full(len(terms), np.nan)
        in_pct, in_bp = (_by_id(terms.id, values.id, each) for each in (values.volatility_pct, values.volatility_bp))
        terms = replace(terms, price=blank, factor=blank, volatility_pct=in_pct, volatility_bp=in_bp)
        try:
            market = MarketDay.of(self.snapshot.market, date, settings)
            legs = resolve(_one_of_each(date, terms, np.ones(len(terms), np.bool_)), schedules).legs
            source = sources_of(legs, terms, settings)
            quoted = {*market.curves, *(key for key, level in market.levels.items() if level > 0)}
            is_quoted = among(source, quoted) & among(FX.keys(legs.currency), quoted)
            can_be_valued = np.bincount(legs.instrument[~is_quoted], minlength=len(terms)) == 0
            book = _one_of_each(date, terms, can_be_valued)
            return position_values(value_book(book, market, settings, schedules, need_all_sources=False)).clean_price
        except Refusal:
            return blank  # an earlier day's fault must not stop today's run


def _by_id(wanted: Texts, ids: Texts, figures: Floats) -> Floats:
    return look_up(wanted, dict(zip(ids.tolist(), figures.tolist(), strict=True)))


def _one_of_each(date: dt.date, terms: Instruments, is_held: Flags) -> Book:
    quantity = is_held.astype(np.float64)
    return Book(
        date, terms, quantity, ("",), DeskPositions(np.zeros(len(terms), np.int64), np.arange(len(terms)), quantity)
    )
