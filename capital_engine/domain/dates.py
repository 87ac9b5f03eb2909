"""Calendar arithmetic on arrays of days."""

import datetime as dt

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Ints

DAYS_A_YEAR = 365
MONTHS_A_YEAR = 12


def day(date: dt.date) -> np.datetime64:
    """A Python date as a NumPy day."""
    return np.datetime64(date, "D")


def as_date(value: np.datetime64) -> dt.date:
    """A NumPy day as a Python date."""
    return dt.date.fromisoformat(str(value))


def days_between(start: Dates | np.datetime64, end: Dates | np.datetime64) -> Ints:
    """Calendar days from `start` to `end`; negative if `end` is earlier."""
    return np.asarray(end - start).view(np.int64)


def month_and_day(dates: Dates) -> tuple[Ints, Ints]:
    """Months since January 1970, and the day of the month."""
    months = dates.astype("datetime64[M]")
    return months.astype(np.int64), days_between(months.astype("datetime64[D]"), dates) + 1


def date_in_month(months: Ints, day_of_month: Ints) -> Dates:
    """That day of each month, or its last day where the month is shorter."""
    if not months.size:
        return np.empty(months.shape, "datetime64[D]")
    # Looking month starts up in a short table is far quicker than converting millions of them.
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").view(np.int64)
    place = months - first
    lengths = starts[1:] - starts[:-1]
    found: Dates = (starts[place] + np.minimum(day_of_month, lengths[place]) - 1).view("datetime64[D]")
    return found


def add_months(dates: Dates, months: Ints | int) -> Dates:
    """Each date moved by whole months, to the same day or the last of a shorter month."""
    month, day_of_month = month_and_day(dates)
    return date_in_month(month + months, day_of_month)


def is_month_end(dates: Dates) -> Flags:
    """By date: whether it is the last calendar day of its month."""
    return np.asarray(month_and_day(dates + np.timedelta64(1, "D"))[1] == 1)
