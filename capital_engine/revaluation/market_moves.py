"""How the market moved from one day to another."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from capital_engine.domain.columns import Floats, Ints
from capital_engine.domain.market import MarketHistory, Series
from capital_engine.domain.quote_timing import NO_QUOTE, QuoteTiming
from capital_engine.domain.series import SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.pricing.curves import interpolate_rows, zero_rates_from_quotes
from capital_engine.revaluation.factors import Factors


def moves_between(
    factors: Factors,
    history: MarketHistory,
    first: dt.date,
    last: dt.date,
    settings: Settings,
    proxies: Mapping[SeriesKey, SeriesKey] | None = None,
) -> Floats:
    """Each factor's move between the quotes that are read on two dates; NaN where it has none to compare.

    A series that is among `proxies` moves as its proxy does.
    """
    moves, dates = np.full(len(factors), np.nan), np.array([first, last], "datetime64[D]")
    for key in keys_in(factors.source.tolist()):
        columns, read = factors.source == key, (proxies or {}).get(key, key)
        if read in history and (rows := QuoteTiming.of(read, settings).rows(history[read], dates))[0] != NO_QUOTE:
            years = factors.years[columns]
            before, after = levels_either_side(read, history[read], rows[:1], rows[1:], years, settings)
            moves[columns] = (after - before if factors.is_absolute[columns].any() else key.kind.move(before, after))[0]
    # A rise in a price says nothing of a position's gain without the level that it starts from.
    moves[factors.is_absolute & np.isnan(factors.level)] = np.nan
    return moves


def levels_either_side(
    key: SeriesKey, series: Series, before: Ints, after: Ints, years: Floats, settings: Settings
) -> tuple[Floats, Floats]:
    """A series at two sets of its rows. Curves are built from the tenors quoted on both days, and read at `years`."""
    one, other = series.values[before], series.values[after]
    if not key.kind.has_tenors:
        return one, other
    on_both = np.tile(~np.isnan(one) & ~np.isnan(other), (2, 1))
    rates = zero_rates_from_quotes(
        series.years, np.where(on_both, np.vstack([one, other]), np.nan), settings.curves[key.name]
    )
    rates = interpolate_rows(series.years, rates, years)
    return rates[: len(before)], rates[len(before) :]
