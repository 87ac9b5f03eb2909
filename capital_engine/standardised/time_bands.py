"""Slotting dates and durations between a rulebook's limits. Upper limits are inclusive."""

import datetime as dt
import math
from functools import lru_cache

import numpy as np

from capital_engine.domain.columns import Dates, Floats, Ints
from capital_engine.domain.dates import DAYS_A_YEAR, add_months, day
from capital_engine.domain.tenor import Tenor


def band_of_date(dates: Dates, limits: tuple[str, ...], today: dt.date) -> Ints:
    """A limit in whole months or years is a calendar date; one like 1.9 years is compared with days / 365."""
    return np.searchsorted(_last_days(limits, today), dates)


def band_of_duration(durations: Floats, limits: tuple[str, ...]) -> Ints:
    # Rounded, so that a solver's last digit cannot push a duration that is on a limit past it.
    return np.searchsorted([round(Tenor.parse(limit).years, 10) for limit in limits], durations.round(10))


@lru_cache(maxsize=64)
def _last_days(limits: tuple[str, ...], today: dt.date) -> Dates:
    return np.array([_last_day(Tenor.parse(limit), today) for limit in limits], "datetime64[D]")


def _last_day(limit: Tenor, today: dt.date) -> np.datetime64:
    if limit.whole_months is None:
        return day(today + dt.timedelta(days=math.floor(limit.years * DAYS_A_YEAR + 1e-9)))
    return np.datetime64(add_months(np.array([day(today)]), limit.whole_months)[0])
