"""The premium periods of standard credit default swaps."""

from dataclasses import dataclass, fields

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Floats, Ints
from capital_engine.domain.dates import DAYS_A_YEAR, days_between

PREMIUM_DAYS_A_YEAR = 360


@dataclass(frozen=True, eq=False)
class PremiumPeriods:
    """Periods × swaps, in days from today's close. A swap with fewer periods than another ends in empty ones."""

    first_day: Ints  # that earns the period's premium
    last_day: Ints
    paid: Ints
    start: Ints  # the close from which a default falls in the period
    end: Ints  # and the close up to which it does

    @classmethod
    def of(cls, today: Dates, maturity: Dates) -> "PremiumPeriods":
        """Each runs from one coupon date to the eve of the next. The last includes the unmoved maturity."""
        dates = _coupon_dates(today.min(), maturity.max())
        running, last = np.searchsorted(dates, today, side="right") - 1, np.searchsorted(dates, maturity) - 1
        period = running + np.arange((last - running).max() + 1)[:, None]
        begins, next_begins = (days_between(today, dates[np.minimum(period, last) + ahead]) for ahead in (0, 1))
        to_maturity = days_between(today, maturity)
        last_day = np.where(period < last, next_begins - 1, to_maturity)
        end = np.maximum(last_day, 1)  # on the eve of a coupon date, so that the period has a length
        return cls(
            first_day=np.where(period <= last, begins, to_maturity + 1),
            last_day=last_day,
            paid=np.where(period < last, next_begins, days_between(today, _off_weekends(maturity))),
            start=np.vstack([np.zeros_like(end[:1]), end[:-1]]),
            end=end,
        )

    def of_swaps(self, swaps: slice) -> "PremiumPeriods":
        return PremiumPeriods(*(getattr(self, each.name)[:, swaps] for each in fields(self)))

    @property
    def exists(self) -> Flags:
        return self.end > self.start

    @property
    def years(self) -> Floats:
        return (self.end - self.start) / DAYS_A_YEAR

    @property
    def accrual(self) -> Floats:
        return (self.last_day - self.first_day + 1) / PREMIUM_DAYS_A_YEAR

    @property
    def accrued(self) -> Floats:
        """By swap, for a coupon of 1. Today counts."""
        accrued: Floats = (1 - self.first_day[0]) / PREMIUM_DAYS_A_YEAR
        return accrued


def _coupon_dates(earliest: np.datetime64, latest: np.datetime64) -> Dates:
    """The 20th of March, June, September and December, from before one date until after another."""
    months = np.arange(earliest.astype("datetime64[M]") - 4, latest.astype("datetime64[M]") + 5)
    return _off_weekends(months[months.astype(np.int64) % 3 == 2].astype("datetime64[D]") + 19)


def _off_weekends(dates: Dates) -> Dates:
    return np.busday_offset(dates, 0, roll="forward")
