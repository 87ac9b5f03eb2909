"""What looks wrong in a market history. A load and a run ask the same questions, so that they agree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Floats
from capital_engine.domain.errors import Notice
from capital_engine.domain.market import PRICE_JUMP_RATIO, Quotes, Series
from capital_engine.domain.series import PRICE, VOLATILITY, SeriesKey
from capital_engine.domain.tenor import Tenor

# Bounds for a warning only.
RATE_JUMP_PCT = 2.0
_SHIFT_NOTICEABLE_PCT = 0.08
_SHIFT_FITS_BETTER = 3
_FEWEST_TENORS_COMPARED = 4
_NEIGHBOUR_DAYS = np.timedelta64(14, "D")
# Rates are held as fractions, and the way back to percent must not tip a move over a bound.
_DECIMALS = 9

# The key of a load's `read_as` that names the quote behind its `cut_number` warning, as JSON.
CUT_QUOTE = "cut_quote"
QUOTE_WITHDRAWN = "quote_withdrawn"


@dataclass(frozen=True, eq=False)
class Doubt:
    """Quotes in force that a warning was given about, or quotes that were withdrawn."""

    code: str
    series: SeriesKey
    dates: Dates
    tenor: Tenor | None = None  # where it is about one alone
    said_at_load: str = ""  # where only the file could show it


def is_rate_jump(before_pct: Floats, after_pct: Floats, apart: np.ndarray) -> Flags:
    """For pairs of successive rates in percent, and the time between them."""
    return (np.abs(after_pct - before_pct).round(_DECIMALS) > RATE_JUMP_PCT) & (apart <= _NEIGHBOUR_DAYS)


def is_price_jump(before: Floats, after: Floats) -> Flags:
    """For pairs of successive prices or exchange rates."""
    return np.asarray(np.abs(PRICE.move(before, after)) > np.log(PRICE_JUMP_RATIO))


def shifted_dates(dates: Dates, rates_pct: Floats) -> Dates:
    """The days whose curve is the day before's moved one column along, which no single tenor's change would show."""
    today, yesterday = rates_pct[1:], rates_pct[:-1]
    in_place = _mean_gap(today, yesterday)
    shifted = np.fmin(_mean_gap(today[:, 1:], yesterday[:, :-1]), _mean_gap(today[:, :-1], yesterday[:, 1:]))
    fits_better = (in_place - shifted * _SHIFT_FITS_BETTER).round(_DECIMALS) > 0
    return dates[1:][(in_place.round(_DECIMALS) > _SHIFT_NOTICEABLE_PCT) & fits_better]


def doubts_in(key: SeriesKey, series: Series) -> Iterator[Doubt]:
    """What the series itself shows. Each date is judged by earlier quotes alone."""
    if not key.kind.is_market or key.kind is VOLATILITY:  # both can truly leap
        return
    as_quoted = series.values * key.kind.quoted_per_unit
    for tenor, column in zip(series.tenors or [None], as_quoted.T, strict=True):
        dates, values = series.dates[~np.isnan(column)], column[~np.isnan(column)]
        if key.kind.is_rate:
            code, jumped = "rate_jump", is_rate_jump(values[:-1], values[1:], np.diff(dates))
        else:
            code, jumped = "price_jump", is_price_jump(values[:-1], values[1:])
        if jumped.any():
            yield Doubt(code, key, dates[1:][jumped], tenor)
    if key.kind.has_tenors and len(shifted := shifted_dates(series.dates, as_quoted)):
        yield Doubt("shifted_column", key, shifted)


def doubts_in_force(notice: Notice, doubted: Quotes, key: SeriesKey, series: Series) -> Iterator[Doubt]:
    """A load's warning, for those of its quotes of this series that have not been corrected since."""
    own = doubted.take(doubted.series == key)
    for label in sorted(set(own.tenor.tolist())):
        tenor = Tenor.parse(label) if label else None
        quotes = own.take(own.tenor == label)
        if tenor and tenor not in series.tenors:  # its every quote was withdrawn
            continue
        rows = series.rows_on_or_before(quotes.date)
        in_force = series.values[rows, series.tenors.index(tenor) if tenor else 0]
        stands = in_force == quotes.value.astype(np.float64) / key.kind.quoted_per_unit
        stands &= series.dates[rows] == quotes.date
        if stands.any():
            yield Doubt(notice.code, key, quotes.date[stands], tenor, notice.message)


def doubts_of_withdrawn(withdrawn: Quotes) -> Iterator[Doubt]:
    """One for each series and tenor that lacks a quote."""
    for key, label in sorted(set(zip(withdrawn.series.tolist(), withdrawn.tenor.tolist(), strict=True))):
        dates = withdrawn.date[(withdrawn.series == key) & (withdrawn.tenor == label)]
        yield Doubt(QUOTE_WITHDRAWN, SeriesKey(key), dates, Tenor.parse(label) if label else None)


def _mean_gap(one: Floats, other: Floats) -> Floats:
    """By row; NaN with too few tenors to compare."""
    gaps = np.abs(one - other)
    count = (~np.isnan(gaps)).sum(axis=1)
    return np.where(count >= _FEWEST_TENORS_COMPARED, np.nansum(gaps, axis=1) / np.maximum(count, 1), np.nan)
