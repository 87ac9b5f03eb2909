"""Hypothetical profit and loss: yesterday's flows, at unchanged times and spreads, on the next day's market."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.columns import Floats, among
from capital_engine.domain.dates import as_date, day
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.proxies import fallback_of, proxy_of
from capital_engine.domain.quote_timing import NO_QUOTE, QuoteTiming
from capital_engine.domain.series import PRICE, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS
from capital_engine.pricing.market_day import MarketDay, is_home_curve
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.market_moves import moves_between
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class NextDay:
    """How a book's factors moved to the first market day after it was held."""

    date: dt.date
    factors: Factors
    move: Floats
    proxies: Mapping[SeriesKey, SeriesKey]  # the series that moved as another did
    still: set[SeriesKey]  # those that had neither a quote nor a proxy


def next_day_pnl(
    portfolio: Portfolio, held_on: dt.date, today: dt.date, history: MarketHistory, settings: Settings
) -> tuple[dt.date, float] | None:
    """The first market day after `held_on`, up to today, and the profit on it; None if the market data is lacking.

    Where runs were skipped that day is before today, so a one-day VaR still meets a one-day loss.
    """
    if not portfolio.exposures.series(settings.bank.currency):
        return today, 0.0
    if (moves := next_day_moves(portfolio, held_on, today, history, settings)) is None:
        return None
    [pnl] = Revaluation.of(portfolio, moves.factors).pnl(portfolio.holding, moves.move[None])
    return moves.date, float(pnl) + 0.0


def next_day_moves(
    portfolio: Portfolio, held_on: dt.date, today: dt.date, history: MarketHistory, settings: Settings
) -> NextDay | None:
    """For a book that some factor moves; None if the market data is lacking."""
    keys = portfolio.exposures.series(settings.bank.currency)
    next_day = _next_market_day(keys, held_on, today, history, settings)
    before, after = MarketDay.each_of(history, [held_on, next_day], settings)
    lacking = {key for key in keys if not (before.has(key) and after.has(key))}
    dates = np.array([held_on, next_day], "datetime64[D]")

    def is_quoted_on_both(key: SeriesKey) -> bool:
        return key in history and NO_QUOTE not in QuoteTiming.of(key, settings).rows_quoted(history[key], dates)

    proxies = {}
    for key in keys:
        if key in lacking and key.kind is PRICE:
            if (proxy := proxy_of(key, settings)) and before.has(proxy) and after.has(proxy):
                proxies[key] = proxy
        elif (proxy := fallback_of(key, settings)) and not is_quoted_on_both(key) and is_quoted_on_both(proxy):
            proxies[key] = proxy
    still = lacking - proxies.keys()  # as in VaR, a suspended share with no proxy does not move
    if (next_day - held_on).days > LONGEST_GAP_DAYS or any(key.kind is not PRICE for key in still):
        return None

    # A move is applied to the stored values, so it needs no level.
    before = replace(before, levels=dict.fromkeys(lacking, np.nan) | before.levels)
    factors = Factors.on(before, keys, settings.internal_model)
    move = moves_between(factors, history, held_on, next_day, settings, proxies)
    move[among(factors.source, still)] = 0.0
    if np.isnan(move).any():
        return None
    return NextDay(next_day, factors, move, proxies, still)


def _next_market_day(
    keys: Sequence[SeriesKey], held_on: dt.date, today: dt.date, history: MarketHistory, settings: Settings
) -> dt.date:
    """By the home curves, or with none, by any series or its fallback proxy."""
    calendar = [key for key in keys if is_home_curve(key, settings)]
    calendar = calendar or [*keys, *filter(None, (fallback_of(key, settings) for key in keys))]
    due = (QuoteTiming.of(key, settings).due(history[key].dates) for key in calendar if key in history)
    return min([today, *(as_date(date) for dates in due for date in dates[dates > day(held_on)][:1])])
