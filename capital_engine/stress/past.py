"""Moves that really happened, applied to today's book: a named period, and the worst spells in the loaded history."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.proxies import fallback_of, proxy_of
from capital_engine.domain.quote_timing import NO_QUOTE, QuoteTiming
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS, factor_history, is_suspended
from capital_engine.internal_model.factors.history_checks import suspension_notices, without_non_positive_prices
from capital_engine.pricing.market_day import MarketDay
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.market_moves import moves_between
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.stress.book import StressedBook
from capital_engine.stress.shock import PERIOD, WORST_SPELL, Shock

SPELLS, SPELL_DAYS = 5, 10


class PastMoves:
    def __init__(self, book: StressedBook, market: MarketDay, history: MarketHistory, settings: Settings) -> None:
        self._book, self._date, self._history, self._settings = book, market.date, history, settings
        self._market = market
        keys = book.exposures.series(book.reporting)
        # A priced book can be stressed without today's spread or volatility, which then has no history either.
        self._keys, self._unquoted = (
            [key for key in keys if market.has(key)],
            [key.label for key in keys if not market.has(key)],
        )
        if self._keys:
            self._factors = Factors.on(market, self._keys, settings.internal_model)
            self._revaluation = Revaluation.of(book.portfolio, self._factors)

    def period(self, name: str, first: dt.date, last: dt.date) -> Shock:
        """Each factor's move between its last quotes on or before the two dates."""
        if not self._keys:
            return Shock(name, PERIOD, np.zeros(len(self._book.exposures)), first, last, tuple(self._unquoted))
        quoted = {key: series for key, series in self._history.items() if self._is_quoted_near(key, first, last)}
        moves = moves_between(self._factors, quoted, first, last, self._settings, self._proxies_in(first, last))
        held_still = (*self._factors.name[np.isnan(moves)].tolist(), *self._unquoted)
        log_growth, price_return = self._revaluation.growth(np.nan_to_num(moves))
        return Shock(name, PERIOD, log_growth, first, last, held_still, price_return=price_return)

    def worst_spells(self) -> tuple[list[Shock], tuple[Notice, ...]]:
        """The largest losses over ten daily changes in a row, of which no two overlap.

        The warnings are about all the past moves, the named periods included.
        """
        if not self._keys:
            return [], ()
        history = factor_history(self._keys, self._history, self._settings, market=self._market)
        history = history.of_factors(self._factors.name)
        history, notices = without_non_positive_prices(history, self._factors, "The search for the worst spells")
        notices += (*suspension_notices(history, "the stresses"), *self._proxy_notices())
        seen = history.observations
        seen = seen.take(np.flatnonzero(~np.isnan(seen.move).any(axis=1)))
        unbroken = np.zeros(0, np.int64)
        if len(seen) >= SPELL_DAYS:
            unbroken = np.flatnonzero(sliding_window_view(seen.start[1:] == seen.end[:-1], SPELL_DAYS - 1).all(axis=1))
        if not len(unbroken):
            message = f"The book's series share no {SPELL_DAYS} daily changes in a row, so there are no worst spells."
            return [], (*notices, Notice("stress_history_missing", message))

        moves = sliding_window_view(seen.move, SPELL_DAYS, axis=0).sum(axis=-1)[unbroken]
        pnl = self._revaluation.pnl(self._book.portfolio.holding, moves)
        shocks: list[Shock] = []
        while len(shocks) < SPELLS and pnl.min() < 0:
            worst = int(pnl.argmin())
            first, last = as_date(seen.start[unbroken[worst]]), as_date(seen.end[unbroken[worst] + SPELL_DAYS - 1])
            log_growth, price_return = self._revaluation.growth(moves[worst])
            name, held_still = f"{first} to {last}", tuple(self._unquoted)
            shocks.append(Shock(name, WORST_SPELL, log_growth, first, last, held_still, price_return=price_return))
            pnl[np.abs(unbroken - unbroken[worst]) < SPELL_DAYS] = 0
        starts = {key: first for key, (first, _) in history.spans.items()}
        if starts and (latest := max(starts.values())) - min(starts.values()) > dt.timedelta(days=31):
            youngest = max(starts, key=starts.__getitem__).label
            message = (
                f"The search for the worst spells starts on {latest}, with {youngest}, though other series go "
                f"back to {min(starts.values())}."
            )
            notices += (Notice("stress_search_cut_short", message),)
        return shocks, notices

    def _is_quoted_near(self, key: SeriesKey, first: dt.date, last: dt.date) -> bool:
        # A period that is not over would look ahead of the run's date.
        if key not in self._history or last > self._date:
            return False
        dates = np.array([first, last], "datetime64[D]")
        before, after = QuoteTiming.of(key, self._settings).rows(self._history[key], dates, LONGEST_GAP_DAYS)
        return bool(NO_QUOTE < before < after)

    def _proxies_in(self, first: dt.date, last: dt.date) -> dict[SeriesKey, SeriesKey]:
        """The proxy that stands in for each series that has no quotes for the period."""
        proxies = {}
        for key in self._keys:
            find = proxy_of if is_suspended(key, self._history, self._market) else fallback_of
            proxy = find(key, self._settings)
            if proxy and not self._is_quoted_near(key, first, last) and self._is_quoted_near(proxy, first, last):
                proxies[key] = proxy
        return proxies

    def _proxy_notices(self) -> Iterator[Notice]:
        for name, each in (self._settings.stress or {}).items():
            if each.first and each.last and (proxies := self._proxies_in(each.first, each.last)):
                listed = name_some(key.label for key in proxies)
                yield Notice("proxy_used", f"In scenario {name}, a proxy stands in for {listed}.")
