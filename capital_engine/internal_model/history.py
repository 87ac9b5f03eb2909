"""The factors' daily changes, on the dates that all the book's series share."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from capital_engine.domain.columns import Columns, Dates, Flags, Floats, Ints, Texts
from capital_engine.domain.dates import as_date, day, days_between
from capital_engine.domain.errors import Refusal
from capital_engine.domain.market import CURVE, MarketHistory, Series, series_name
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.factors import factor_name
from capital_engine.pricing.curves import interpolate_rows, zero_rates_from_quotes

LONGEST_GAP_DAYS = 14


@dataclass(frozen=True, eq=False)
class Observations(Columns):
    """One row a change, oldest first; the matrices have one column a factor."""

    start: Dates
    end: Dates
    change: Floats  # NaN where a log change does not exist
    move: Floats  # NaN where no curve fits the quotes
    quoted: Flags  # false where a vertex was read off its neighbours
    proxied: Flags


@dataclass(frozen=True, eq=False)
class FactorHistory:
    names: tuple[str, ...]
    observations: Observations
    dropped: Dates  # the ends of changes that could not be used
    spans: dict[str, tuple[dt.date, int]]  # by series key: its first date and number of dates, with its proxy's

    def up_to(self, date: dt.date) -> "FactorHistory":
        end = int(np.searchsorted(self.observations.end, day(date), side="right"))
        return replace(self, observations=self.observations.take(slice(end)))

    def last(self, count: int) -> "FactorHistory":
        return replace(self, observations=self.observations.take(slice(-count, None)))

    def of_factors(self, names: Texts) -> "FactorHistory":
        wanted = tuple(names.tolist())
        if wanted == self.names:
            return self
        place = {name: column for column, name in enumerate(self.names)}
        columns = [place[name] for name in wanted]
        arrays = {name: a[:, columns] if a.ndim == 2 else a for name, a in self.observations.arrays().items()}
        return replace(self, names=wanted, observations=Observations(**arrays))


def factor_history(
    keys: Sequence[str], history: MarketHistory, settings: Settings, most: int | None = None
) -> FactorHistory:
    """The last `most` changes of every tenor and price in the series, or all of them."""
    sources = [_Source(key, history[key], *_proxy_of(key, history, settings), settings) for key in keys]
    shared = reduce(lambda one, other: np.intersect1d(one, other, assume_unique=True), (s.dates for s in sources))
    start, end = shared[:-1], shared[1:]
    usable = days_between(start, end) <= LONGEST_GAP_DAYS
    for source in sources:
        usable &= source.can_compare(start, end)
    kept = np.flatnonzero(usable)[-most if most else 0 :]
    parts = [source.observe(start[kept], end[kept]) for source in sources]
    observations = Observations(start[kept], end[kept], *(np.hstack(matrices) for matrices in zip(*parts, strict=True)))
    names = tuple(factor_name(s.key, tenor) for s in sources for tenor in s.series.tenors or [None])
    return FactorHistory(
        names, observations, end[~usable], {s.key: (as_date(s.dates[0]), len(s.dates)) for s in sources}
    )


def levels_either_side(
    key: str, series: Series, before: Ints, after: Ints, years: Floats, settings: Settings
) -> tuple[Floats, Floats]:
    """A series at two sets of its rows. Curves are built from the tenors quoted on both days, and read at `years`."""
    one, other = series.values[before], series.values[after]
    if not key.startswith(CURVE):
        return one, other
    on_both = np.tile(~np.isnan(one) & ~np.isnan(other), (2, 1))
    rates = zero_rates_from_quotes(
        series.years, np.where(on_both, np.vstack([one, other]), np.nan), settings.curves[series_name(key)]
    )
    rates = interpolate_rows(series.years, rates, years)
    return rates[: len(before)], rates[len(before) :]


def moves_between(key: str, before: Floats, after: Floats) -> Floats:
    return after - before if key.startswith(CURVE) else np.log(after / before)


@dataclass(frozen=True, eq=False)
class _Source:
    """A series, and the proxy that stands in for every change that starts before it does."""

    key: str
    series: Series
    proxy_key: str
    proxy: Series | None
    settings: Settings

    @property
    def dates(self) -> Dates:
        own = self.series.dates
        return own if self.proxy is None else np.concatenate([self.proxy.dates[self.proxy.dates < own[0]], own])

    def can_compare(self, start: Dates, end: Dates) -> Flags:
        comparable = np.zeros(len(start), np.bool_)
        for _, series, these in self._spells(start):
            before, after = series.rows_on_or_before(start[these]), series.rows_on_or_before(end[these])
            on_both = ~np.isnan(series.values[before] + series.values[after])
            comparable[these] = (series.dates[after] == end[these]) & on_both.any(axis=1)
        return comparable

    def observe(self, start: Dates, end: Dates) -> tuple[Floats, Floats, Flags, Flags]:
        shape = (len(start), self.series.values.shape[1])
        before, after, quoted = np.empty(shape), np.empty(shape), np.ones(shape, np.bool_)
        for key, series, these in self._spells(start):
            rows = series.rows_on_or_before(start[these]), series.rows_on_or_before(end[these])
            before[these], after[these] = levels_either_side(key, series, *rows, self.series.years, self.settings)
            if series is self.series:
                quoted[these] = ~np.isnan(series.values[rows[0]] + series.values[rows[1]])
        proxied = np.broadcast_to((start < self.series.dates[0])[:, None], shape)
        return self._changes(before, after), moves_between(self.key, before, after), quoted, proxied

    def _spells(self, start: Dates) -> list[tuple[str, Series, Flags]]:
        own = start >= self.series.dates[0]
        return [(self.key, self.series, own)] + ([(self.proxy_key, self.proxy, ~own)] if self.proxy else [])

    def _changes(self, before: Floats, after: Floats) -> Floats:
        model, is_rate = self.settings.internal_model, self.key.startswith(CURVE)
        if (model.yield_changes if is_rate else model.price_returns) != "log":
            return after - before if is_rate else after / before - 1
        exists = (before > 0) & (after > 0)
        return np.log(np.divide(after, before, out=np.full(before.shape, np.nan), where=exists))


def _proxy_of(key: str, history: MarketHistory, settings: Settings) -> tuple[str, Series | None]:
    name = settings.internal_model.proxies.get(series_name(key))
    if name is None:
        return "", None
    for other in history:
        if series_name(other) == name and other != key and other.startswith(CURVE) == key.startswith(CURVE):
            return other, history[other]
    kind = "curve" if key.startswith(CURVE) else "share price or exchange rate"
    message = f"internal_model.proxies gives {name} for {series_name(key)}, but no other {kind} of that name is loaded."
    raise Refusal("unknown_proxy", message)
