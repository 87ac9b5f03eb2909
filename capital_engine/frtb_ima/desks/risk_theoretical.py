"""Risk-theoretical profit and loss: what the model says that a desk's positions made on the next day. MAR32.22."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.domain.dates import as_date, day
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.proxies import with_proxies
from capital_engine.domain.quote_timing import QuoteTiming
from capital_engine.domain.series import CURVE, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.backtesting.hypothetical_pnl import next_day_pnl
from capital_engine.pricing.contracts import UNMOVED, Contracts
from capital_engine.pricing.market_day import is_home_curve
from capital_engine.revaluation.portfolio import Portfolio


@dataclass(frozen=True)
class Revalued:
    outcomes: dict[str, tuple[dt.date, float]]  # by desk: the market day, and the profit on it
    lacking: dict[str, str]  # by desk: why it has none


def portfolio_held(whole: Portfolio, holding: Floats) -> Portfolio:
    """One holding as a portfolio of its own, which needs no series that only others are exposed to."""
    value, quantity = np.split(holding, [len(whole.exposures)])
    contracts = Contracts(replace(whole.contracts.held, quantity=quantity), whole.contracts.inputs)
    contracts = contracts.take(np.flatnonzero(quantity))
    moved_by = contracts.inputs.moved_by
    rows = np.union1d(np.flatnonzero(value), moved_by[moved_by != UNMOVED])
    renumbered = np.where(moved_by == UNMOVED, UNMOVED, np.searchsorted(rows, moved_by))
    return Portfolio(replace(whole.exposures, value=value).take(rows), contracts.with_inputs(moved_by=renumbered))


def risk_theoretical_pnl(
    desks: Mapping[str, Portfolio], held_on: dt.date, next_day: dt.date, history: MarketHistory, settings: Settings
) -> Revalued:
    """Each desk is revalued alone, so that a series which one of them lacks costs the others nothing."""
    outcomes, lacking = {}, {}
    for desk, portfolio in desks.items():
        keys = with_proxies(portfolio.exposures.series(settings.bank.currency), settings)
        if gone := name_some(key.name for key in sorted(keys) if _is_dropped_curve(key, settings)):
            lacking[desk] = f"capital.toml no longer has the curve {gone}."
            continue
        own = {key: history[key] for key in sorted(keys) if key in history}
        try:
            outcome = next_day_pnl(portfolio, held_on, next_day, own, settings)
        except Refusal as refusal:
            lacking[desk] = refusal.message
            continue
        if outcome:
            outcomes[desk] = outcome
        else:
            lacking[desk] = "The next day's market data is lacking."
    return Revalued(outcomes, lacking)


def next_market_day(
    keys: set[SeriesKey], held_on: dt.date, today: dt.date, history: MarketHistory, settings: Settings
) -> dt.date | None:
    """By a book's home curves, or with none by any of its series. None if they have no quote since, as at a weekend."""
    if not keys:
        return today
    calendar = {key for key in keys if not _is_dropped_curve(key, settings) and is_home_curve(key, settings)}
    calendar = calendar or with_proxies(keys, settings)
    due = (QuoteTiming.of(key, settings).due(history[key].dates) for key in calendar if key in history)
    since = (dates[(dates > day(held_on)) & (dates <= day(today))] for dates in due)
    return min((as_date(dates[0]) for dates in since if len(dates)), default=None)


def _is_dropped_curve(key: SeriesKey, settings: Settings) -> bool:
    return key.kind is CURVE and key.name not in settings.curves
