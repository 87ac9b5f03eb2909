"""Everything that one day's figures are calculated from."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from capital_engine.domain.book import Book
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import among
from capital_engine.domain.digest import digest
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.instruments import SPOT, Instruments
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.provenance import said_of_unread_columns
from capital_engine.domain.proxies import with_proxies
from capital_engine.domain.quote_checks import Doubt
from capital_engine.domain.schedules import Schedules
from capital_engine.domain.series import PRICE, SeriesKey
from capital_engine.domain.set_aside import SetAsideRow, without_schedules_set_aside
from capital_engine.domain.settings import APPROACHES, Approach, Settings
from capital_engine.domain.version import ENGINE_VERSION
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.sources import series_wanted
from capital_engine.pricing.valuation import Valuation, carried_to, value_book
from capital_engine.rules.rulebook import Rulebook
from capital_engine.stress.own_scenarios import series_named


@dataclass(frozen=True, eq=False)
class Snapshot:
    date: dt.date
    book: Book
    market: MarketHistory  # nothing after `date`
    capital: CapitalFigures | None
    settings: Settings
    rulebook: Rulebook
    book_market: MarketHistory | None = None  # for a book carried from another date: the quotes of that date
    input_notices: tuple[Notice, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # about quotes of any date; they change no figure
    tables: Mapping[str, Any] = field(default_factory=dict)  # by kind: the inputs that are one plain table
    known_fits: Mapping[str, str] = field(default_factory=dict)  # see `KnownFits`; they change no figure
    once_held: Instruments | None = None  # those that scenarios name, from any book; they change no figure
    entity: str | None = None  # its scope: one company, or None for the group
    # These two come from the earlier runs.
    var_correction: float = 1.0  # the factor of self-correction
    ineligible_desks: tuple[str, ...] = ()  # approved ones that have failed their tests
    set_aside: tuple[SetAsideRow, ...] = ()  # faulty rows, which the book lacks

    @property
    def approaches(self) -> tuple[Approach, ...]:
        return approaches_of(self.settings, self.rulebook)

    @property
    def from_earlier_runs(self) -> tuple[object, ...]:
        return self.var_correction, self.ineligible_desks

    @property
    def is_carried(self) -> bool:
        return self.book_market is not None

    @property
    def netted(self) -> "Snapshot":
        """What the approaches charge: the same day, without the companies that are charged apart."""
        return replace(self, book=self.book.netted) if self.book.netted else self

    @cached_property
    def content_digest(self) -> str:
        """Of what the inputs say, so the form and row order of a file make no difference.

        Unread columns count, or a run that warns of them would be reused after they had been accounted for.
        """
        rules = (self.settings.model_dump_json(), self.rulebook.model_dump_json(), ENGINE_VERSION)
        book = (self.book.content_digest, self.book.held_both_ways, self.netted.book.held_both_ways)
        inputs = (self.date, book, self.market, self.book_market, self.capital, self.tables)
        return digest(*inputs, rules, self.entity, self.set_aside, *said_of_unread_columns(self.input_notices))

    @property
    def _schedules(self) -> Schedules | None:
        return without_schedules_set_aside(self.tables.get("schedules"), self.book, self.set_aside)

    def valuation(self, *, need_all_sources: bool) -> Valuation:
        market, schedules = MarketDay.of(self.market, self.date, self.settings), self._schedules
        prices = _prices_given(self.book)
        if self.book_market is None:
            market = market.with_book_prices(prices)
            return value_book(self.book, market, self.settings, schedules, need_all_sources=need_all_sources)
        books_own = MarketDay.of(self.book_market, self.book.date, self.settings)
        # A price that lacks a quote on either day is given the same level on both, and so stays as the book has it.
        books_own = books_own.with_book_prices({key: market.levels.get(key, price) for key, price in prices.items()})
        market = market.with_book_prices({key: books_own.levels[key] for key in prices})
        frozen = value_book(self.book, books_own, self.settings, schedules, need_all_sources=need_all_sources)
        return carried_to(frozen, market, need_all_sources=need_all_sources)


def _prices_given(book: Book) -> dict[SeriesKey, float]:
    """The book's own prices of shares and commodities."""
    terms = book.instruments
    given = among(terms.type, SPOT) & (terms.price > 0)
    return dict(zip(map(PRICE.key, terms.priced_as[given].tolist()), terms.price[given].tolist(), strict=True))


def approaches_of(settings: Settings, rulebook: Rulebook) -> tuple[Approach, ...]:
    chosen = settings.rules.approaches or rulebook.approaches
    if "frtb_ima" in chosen and "frtb" not in chosen:
        message = "frtb_ima needs frtb beside it, for the desks that are not modelled. Add it to rules.approaches."
        raise Refusal("bad_settings", message)
    if "frtb_ima" in chosen and settings.frtb_ima is None:
        message = "frtb_ima needs [frtb_ima] and [frtb_ima.default] in capital.toml; see docs/frtb-models.md."
        raise Refusal("bad_settings", message)
    return tuple(approach for approach in APPROACHES if approach in chosen)


def snapshot_series(book: Book, settings: Settings) -> set[SeriesKey]:
    """The keys of the series that a snapshot of this book should hold, proxies included."""
    return with_proxies(series_wanted(book.instruments, settings), settings) | series_named(settings)
