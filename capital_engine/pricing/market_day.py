"""One day's market, and the rule for how old a quote may be."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from capital_engine.domain.columns import Dates, Floats
from capital_engine.domain.dates import as_date, day
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.market import MarketHistory, Series
from capital_engine.domain.proxies import fallback_of
from capital_engine.domain.quote_timing import NO_QUOTE, QuoteTiming
from capital_engine.domain.series import CURVE, FX, PRICE, SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.pricing.curves import ZeroCurve, zero_rates_from_quotes


@dataclass(frozen=True, eq=False)
class MarketDay:
    """The series that are fresh enough to use on a date, by key."""

    date: dt.date
    curves: dict[SeriesKey, ZeroCurve]
    levels: dict[SeriesKey, float]  # of every series that is not a curve
    last_quoted: dict[SeriesKey, dt.date]  # of every series, usable or not
    stale: set[SeriesKey] = field(default_factory=set)  # usable, but older than they should be
    filled: dict[SeriesKey, tuple[str, ...]] = field(default_factory=dict)  # by curve: the tenors that were blank
    book_priced: frozenset[SeriesKey] = frozenset()  # the shares and commodities whose price the book gives
    unquoted: frozenset[SeriesKey] = frozenset()  # those of them that have no usable quote

    @classmethod
    def of(cls, history: MarketHistory, date: dt.date, settings: Settings) -> "MarketDay":
        """The market on one date, from each series' last quotes on or before it."""
        return cls.each_of(history, [date], settings)[0]

    @classmethod
    def each_of(cls, history: MarketHistory, dates: Sequence[dt.date], settings: Settings) -> list["MarketDay"]:
        """The market on each of the dates, from each series' last quotes on or before it."""
        days = [cls(date, {}, {FX.key(settings.bank.currency): 1.0}, {}) for date in dates]
        wanted = np.array(dates, "datetime64[D]")
        for key, series in history.items():
            timing = QuoteTiming.of(key, settings)
            rows = timing.rows(series, wanted)
            ages, oldest = timing.age(series.dates[rows], wanted), _oldest_usable(key, timing, settings)
            quotes = values = series.values[rows]
            if key.kind is CURVE:
                quotes = _with_tenors_filled(series, wanted, timing)
                values = zero_rates_from_quotes(series.years, quotes, settings.curves[key.name])
            for market, row, age, quote, value in zip(days, rows, ages, quotes, values, strict=True):
                if row == NO_QUOTE:
                    continue
                market.last_quoted[key] = as_date(series.dates[row])
                if age > oldest:
                    continue
                if age and not (
                    timing.is_lagged and _was_closed(history, market.last_quoted[key], market.date, settings)
                ):
                    market.stale.add(key)
                if key.kind is not CURVE:
                    market.levels[key] = float(value[0])
                    continue
                market.curves[key] = _curve_of_row(key, series, row, quote, value)
                if len(filled := np.flatnonzero(np.isnan(series.values[row]) & ~np.isnan(quote))):
                    market.filled[key] = tuple(str(series.tenors[column]) for column in filled)
        return days

    def with_book_prices(self, prices: Mapping[SeriesKey, float]) -> "MarketDay":
        """The book's price stands in for the quote of a share or a commodity that has none."""
        unquoted = frozenset(prices.keys() - self.levels.keys())
        return replace(self, levels={**prices, **self.levels}, book_priced=frozenset(prices), unquoted=unquoted)

    def has(self, key: SeriesKey) -> bool:
        """Whether the day has a curve or a level for the series."""
        return key in self.curves or key in self.levels

    def why_missing(self, key: SeriesKey) -> str:
        what, command = key.kind.described.format(name=key.name), key.kind.loaded_with.format(name=key.name)
        latest = f"its latest is {self.last_quoted[key]}" if key in self.last_quoted else "it has none up to then"
        return f"{what} has no quote for {self.date} ({latest}); use `{command}`"

    def stale_notices(self, keys: Iterable[SeriesKey]) -> Iterator[Notice]:
        """About those of the series, or of their tenors, for which an earlier quote stands in."""
        used = keys_in(keys)
        if stale := name_some(f"{key.label} ({self.last_quoted[key]})" for key in used if key in self.stale):
            message = f"Not quoted on {self.date}, so the latest earlier quote is used: {stale}."
            yield Notice("stale_market_data", message)
        if filled := name_some(f"{key.label} {tenor}" for key in used for tenor in self.filled.get(key, ())):
            message = f"Blank on {self.date}, so given its last quote plus its neighbours' change since: {filled}."
            yield Notice("tenor_filled", message)


def _was_closed(history: MarketHistory, after: dt.date, before: dt.date, settings: Settings) -> bool:
    """On every day between the two, to judge by the series that are not lagged. Then a lagged one missed no quote."""
    prompt = [series.dates for key, series in history.items() if not QuoteTiming.of(key, settings).is_lagged]
    return bool(prompt) and not any(((dates > day(after)) & (dates < day(before))).any() for dates in prompt)


def is_home_curve(key: SeriesKey, settings: Settings) -> bool:
    """Whether the series is a yield curve in the reporting currency."""
    return key.kind is CURVE and settings.curves[key.name].currency == settings.bank.currency


def _oldest_usable(key: SeriesKey, timing: QuoteTiming, settings: Settings) -> float:
    """In days. No value rests on the level of a spread or a volatility, so with a fallback proxy any age will do."""
    if key.kind is not PRICE and fallback_of(key, settings):
        return np.inf
    return 0 if is_home_curve(key, settings) and not timing.is_lagged else timing.stale_days


def _with_tenors_filled(series: Series, dates: Dates, timing: QuoteTiming) -> Floats:
    """The curve's quotes on each date. A blank tenor takes its last quote, unless stale, plus its neighbours' change.

    The neighbours are the tenors quoted on both days. Their change is linear in tenor, and flat outside them.
    """
    rows, years = timing.rows(series, dates), series.years
    quotes = series.values[rows]
    for place, column in np.argwhere(np.isnan(quotes) & (rows != NO_QUOTE)[:, None]):
        last = np.flatnonzero(~np.isnan(series.values[: rows[place], column]))[-1:]
        if len(last) and timing.age(series.dates[last], dates[place]) <= timing.stale_days:
            then = series.values[last[0]]
            change = series.values[rows[place]] - then
            if (on_both := ~np.isnan(change)).any():
                quotes[place, column] = then[column] + np.interp(years[column], years[on_both], change[on_both])
    return quotes


def _curve_of_row(key: SeriesKey, series: Series, row: int, quotes: Floats, rates: Floats) -> ZeroCurve:
    quoted = ~np.isnan(quotes)
    if np.isnan(rates).any():
        raise no_curve_fits(key, str(series.dates[row]))
    return ZeroCurve(tuple(t for t, kept in zip(series.tenors, quoted, strict=True) if kept), rates[quoted])


def no_curve_fits(key: SeriesKey, date: str) -> Refusal:
    """The refusal for a day's quotes that no zero curve reproduces."""
    message = f"No zero curve fits the quotes of {key.label} on {date}. Correct them and load the file again."
    return Refusal("no_curve_fits", message)
