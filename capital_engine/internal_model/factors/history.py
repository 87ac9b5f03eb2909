"""The factors' daily changes, on the dates that all the book's series share."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.columns import Columns, Dates, Flags, Floats, Texts
from capital_engine.domain.dates import as_date, day, days_between
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.internal_model.factors.sources import Source
from capital_engine.pricing.market_day import MarketDay
from capital_engine.revaluation.factors import factor_name

LONGEST_GAP_DAYS = 14
_LONGEST_HOLIDAY_DAYS = 4
_DAYS_OF_A_STILL_BOOK = 3 * 365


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
    spans: dict[SeriesKey, tuple[dt.date, int]]  # by series key: its first date and number of dates, with its proxy's
    suspended: tuple[SeriesKey, ...] = ()  # these have no span, as they take no date from the others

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
    keys: Sequence[SeriesKey],
    history: MarketHistory,
    settings: Settings,
    most: int | None = None,
    market: MarketDay | None = None,
    held_still: Collection[SeriesKey] = (),
) -> FactorHistory:
    """The last `most` changes of every tenor and price in the series, or all of them.

    `market` is that of the valuation date, which ends the history and shows what is suspended.
    """
    sources = sources_of([key for key in keys if key not in held_still], history, settings, market)
    sources += [Source.held_still(key, history, settings) for key in held_still]
    shared = _shared_dates(sources, market.date if market else None)
    start, end = shared[:-1], shared[1:]
    usable = days_between(start, end) <= LONGEST_GAP_DAYS
    for source in sources:
        usable &= source.can_compare(start, end)
    kept = np.flatnonzero(usable)[-most if most else 0 :]
    parts = [source.observe(start[kept], end[kept]) for source in sources]
    observations = Observations(start[kept], end[kept], *(np.hstack(matrices) for matrices in zip(*parts, strict=True)))
    return FactorHistory(
        names=tuple(factor_name(s.key, tenor) for s in sources for tenor in s.tenors or [None]),
        observations=observations,
        dropped=end[~usable],
        spans={s.key: (as_date(s.dates[0]), len(s.dates)) for s in sources if not s.may_stand_still},
        suspended=tuple(s.key for s in sources if s.may_stand_still and s.key not in held_still),
    )


def sources_of(
    keys: Sequence[SeriesKey], history: MarketHistory, settings: Settings, market: MarketDay | None
) -> list[Source]:
    return [
        Source.of(key, history, settings, is_suspended=market is not None and is_suspended(key, history, market))
        for key in keys
    ]


def is_suspended(key: SeriesKey, history: MarketHistory, market: MarketDay) -> bool:
    """Whether the book prices a share or commodity that has no usable quote, or only its first after a long gap."""
    if key not in market.book_priced:
        return False
    return key in market.unquoted or bool((np.diff(history[key].dates[-2:]).astype(int) > LONGEST_GAP_DAYS).any())


def _shared_dates(sources: Sequence[Source], last: dt.date | None) -> Dates:
    """A lagged or suspended series is read on the others' dates, and brings its own only if there are no others."""
    quoted = [source for source in sources if not source.may_stand_still]
    if prompt := [source for source in quoted if not source.is_lagged]:
        dates = prompt[0].dates
    else:
        dates = np.unique(np.concatenate([source.dates for source in quoted or sources]))
    if last:
        dates = dates[dates <= day(last)] if quoted else _with_gaps_filled(dates[dates <= day(last)], last)
    for source in quoted:
        dates = dates[source.covers(dates)]
    return dates


def _with_gaps_filled(dates: Dates, last: dt.date) -> Dates:
    """A book of nothing but suspended shares still needs a window, which weekdays make up."""
    days = np.arange(day(last) - _DAYS_OF_A_STILL_BOOK, day(last) + 1)
    is_in_a_gap = np.searchsorted(dates, days - _LONGEST_HOLIDAY_DAYS) == np.searchsorted(dates, days, side="right")
    return np.union1d(dates, days[is_in_a_gap & np.is_busday(days)])
