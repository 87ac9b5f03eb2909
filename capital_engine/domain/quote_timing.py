"""Which of a series' quotes is read on a date, and how old it is by then."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Dates, Ints
from capital_engine.domain.dates import days_between
from capital_engine.domain.market import Series
from capital_engine.domain.series import SeriesKey
from capital_engine.domain.settings import Settings

NO_QUOTE = -1
_LONGEST_LAG_DAYS = 3  # Friday's quote is read on Monday


@dataclass(frozen=True)
class QuoteTiming:
    """A quote is due on its own date. A lagged series is published after the bank's close, so is due a weekday on."""

    is_lagged: bool
    stale_days: int

    @classmethod
    def of(cls, key: SeriesKey, settings: Settings) -> "QuoteTiming":
        """That of one series, from [market_data]."""
        return cls(key.label in settings.market_data.lagged, settings.market_data.stale_days)

    def last_date_read(self, date: dt.date) -> dt.date:
        """No quote after this one bears on the date."""
        return date - dt.timedelta(days=1) if self.is_lagged and date > dt.date.min else date

    def due(self, quoted_on: Dates) -> Dates:
        """The first working day on which each quote is read."""
        return np.busday_offset(quoted_on + 1, 0, roll="forward") if self.is_lagged else quoted_on

    def age(self, quoted_on: Dates, dates: Dates) -> Ints:
        """In calendar days since each quote was due, so that a lag is no age."""
        return np.maximum(days_between(self.due(quoted_on), dates), 0)

    def rows(self, series: Series, dates: Dates, oldest: int | None = None) -> Ints:
        """The row that is read on each date; `NO_QUOTE` if there is none, or it is over `oldest` days old."""
        rows = series.rows_on_or_before(dates - 1 if self.is_lagged else dates)
        return rows if oldest is None else np.where(self.age(series.dates[rows], dates) <= oldest, rows, NO_QUOTE)

    def rows_quoted(self, series: Series, dates: Dates) -> Ints:
        """The row that counts as each date's own quote. For a lagged series that is any which is not stale."""
        return self.rows(series, dates, self.stale_days if self.is_lagged else 0)


def earliest_quote_read(date: dt.date, settings: Settings) -> dt.date:
    """Any quote before this one is too old to value with on the date."""
    lag = _LONGEST_LAG_DAYS if settings.market_data.lagged else 0
    return date - dt.timedelta(days=settings.market_data.stale_days + lag)
