"""Hypothetical profit and loss: yesterday's flows, at unchanged times and spreads, on the next day's market."""

import datetime as dt

import numpy as np

from capital_engine.domain.dates import as_date, day
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.exposures import Exposures
from capital_engine.internal_model.factors import Factors
from capital_engine.internal_model.history import LONGEST_GAP_DAYS, levels_either_side, moves_between
from capital_engine.internal_model.mapping import map_by_sensitivity
from capital_engine.internal_model.simulation import Simulation
from capital_engine.pricing.market_day import MarketDay, is_home_curve


def next_day_pnl(
    exposures: Exposures, held_on: dt.date, today: dt.date, history: MarketHistory, settings: Settings
) -> tuple[dt.date, float] | None:
    """The first market day after `held_on`, up to today, and the profit on it; None if the market data is lacking.

    Where runs were skipped that day is before today, so a one-day VaR still meets a one-day loss.
    """
    keys = exposures.series(settings.bank.currency)
    if not keys:
        return today, 0.0
    if any(key not in history for key in keys):
        return None
    calendar = [key for key in keys if is_home_curve(key, settings)] or keys
    later = np.concatenate([history[key].dates[history[key].dates > day(held_on)] for key in calendar])
    next_day = min(as_date(later.min()), today) if len(later) else today
    before, after = MarketDay.each_of(history, [held_on, next_day], settings)
    if (next_day - held_on).days > LONGEST_GAP_DAYS or not all(before.has(key) and after.has(key) for key in keys):
        return None

    factors = Factors.on(before, keys, settings.internal_model)
    moves = []
    for key in keys:
        rows = history[key].rows_on_or_before(np.array([held_on, next_day], "datetime64[D]"))
        years = factors.years[factors.source == key]
        moves.append(moves_between(key, *levels_either_side(key, history[key], rows[:1], rows[1:], years, settings)))
    loss = Simulation(map_by_sensitivity(exposures, factors).loadings, np.hstack(moves)).losses(exposures.value)[0]
    return None if np.isnan(loss) else (next_day, 0.0 - float(loss))
