"""Where each of a series' changes comes from: its own quotes, its proxy's, or nowhere."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Floats, Ints
from capital_engine.domain.market import MarketHistory, Series
from capital_engine.domain.proxies import fallback_of, loaded_proxy_of
from capital_engine.domain.quote_timing import NO_QUOTE, QuoteTiming
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.domain.tenor import Tenor
from capital_engine.revaluation.factors import takes_absolute_changes, takes_logs
from capital_engine.revaluation.market_moves import levels_either_side


@dataclass(frozen=True, eq=False)
class _Supplier:
    """A series whose quotes give changes, to itself or as a proxy."""

    key: SeriesKey
    series: Series
    timing: QuoteTiming
    until: np.datetime64 | None = None  # it gives only the changes that start before this date
    may_be_stale: bool = False

    @property
    def dates(self) -> Dates:
        due = np.unique(self.timing.due(self.series.dates)) if self.timing.is_lagged else self.series.dates
        return due[self.is_in_use(due)]

    def is_in_use(self, dates: Dates) -> Flags:
        return np.ones(len(dates), np.bool_) if self.until is None else dates < self.until

    def rows(self, dates: Dates) -> Ints:
        if self.may_be_stale:
            return self.timing.rows(self.series, dates, self.timing.stale_days)
        return self.timing.rows_quoted(self.series, dates)


@dataclass(frozen=True, eq=False)
class Source:
    """Each change comes from the first supplier that is quoted on both its dates.

    A series' own proxy supplies those that start before the series does, and a fallback proxy any at all.
    """

    key: SeriesKey
    tenors: tuple[Tenor, ...]
    suppliers: tuple[_Supplier, ...]
    settings: Settings
    may_stand_still: bool  # a change that nothing supplies is then zero, so the series takes no date from the others

    @classmethod
    def of(cls, key: SeriesKey, history: MarketHistory, settings: Settings, *, is_suspended: bool = False) -> "Source":
        """Only a suspended series may be absent from the history."""
        own = history.get(key) if is_suspended else history[key]
        timing = QuoteTiming.of(key, settings)
        suppliers = [_Supplier(key, own, timing)] if own else []
        if proxy := loaded_proxy_of(key, history, settings):
            until = None if is_suspended or fallback_of(key, settings) else timing.due(history[key].dates[:1])[0]
            suppliers.append(_Supplier(proxy, history[proxy], QuoteTiming.of(proxy, settings), until, is_suspended))
        return cls(key, own.tenors if own else (), tuple(suppliers), settings, may_stand_still=is_suspended)

    @classmethod
    def held_still(cls, key: SeriesKey, history: MarketHistory, settings: Settings) -> "Source":
        """The series with no changes at all."""
        return cls(key, history[key].tenors, (), settings, may_stand_still=True)

    @cached_property
    def dates(self) -> Dates:
        """Those on which the series or its proxy has a new quote."""
        each = [supplier.dates for supplier in self.suppliers]
        return each[0] if len(each) == 1 else np.unique(np.concatenate([np.zeros(0, "datetime64[D]"), *each]))

    @property
    def is_lagged(self) -> bool:
        return QuoteTiming.of(self.key, self.settings).is_lagged

    def covers(self, dates: Dates) -> Flags:
        """Whether a change may start or end on each date."""
        covered = np.full(len(dates), self.may_stand_still)
        for supplier in self.suppliers:
            covered |= (supplier.rows(dates) != NO_QUOTE) & supplier.is_in_use(dates)
        return covered

    def can_compare(self, start: Dates, end: Dates) -> Flags:
        comparable = np.full(len(start), self.may_stand_still)
        for supplier, these, (before, after) in self._supplied(start, end):
            values = supplier.series.values
            comparable[these] = ~np.isnan(values[before] + values[after]).all(axis=1)
        return comparable

    def observe(self, start: Dates, end: Dates) -> tuple[Floats, Floats, Flags, Flags]:
        """The changes, the moves, which vertices were quoted and which changes are a proxy's: dates × factors."""
        shape, kind = (len(start), len(self.tenors) or 1), self.key.kind
        years = np.array([tenor.years for tenor in self.tenors])
        before, after = np.ones(shape), np.ones(shape)
        quoted, proxied = np.ones(shape, np.bool_), np.zeros(shape, np.bool_)
        for supplier, these, rows in self._supplied(start, end):
            series = supplier.series
            before[these], after[these] = levels_either_side(supplier.key, series, *rows, years, self.settings)
            if supplier.key == self.key:
                quoted[these] = ~np.isnan(series.values[rows[0]] + series.values[rows[1]])
            else:
                proxied[these] = True
        if takes_absolute_changes(self.key, self.settings.internal_model):
            return after - before, after - before, quoted, proxied
        change = kind.change(before, after, is_log=takes_logs(kind, self.settings.internal_model))
        return change, kind.move(before, after), quoted, proxied

    def _supplied(self, start: Dates, end: Dates) -> Iterator[tuple[_Supplier, Flags, tuple[Ints, Ints]]]:
        """Each supplier, the changes that it gives, and its rows either side of them."""
        wanting = np.ones(len(start), np.bool_)
        for supplier in self.suppliers:
            before, after = supplier.rows(start), supplier.rows(end)
            these = wanting & (before != NO_QUOTE) & (after != NO_QUOTE) & supplier.is_in_use(start)
            if these.any():
                yield supplier, these, (before[these], after[these])
            wanting = wanting & ~these
