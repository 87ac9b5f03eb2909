"""The days on which risk factors had real prices: MAR31.12.

They are stored as quotes of 1. A series is a calendar quarter, and a factor's name stands where a curve has its tenor.
So a run depends on four series whatever its factors, and the current quarter's files leave it up to date.
"""

import datetime as dt
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from capital_engine.domain.columns import Columns, Dates, Texts, group, texts
from capital_engine.domain.dates import day
from capital_engine.domain.series import OBSERVED, SeriesKey, keys_in

SEEN = "1"


@dataclass(frozen=True, eq=False)
class Observations(Columns):
    """One row a factor and day, in that order. A factor is named as its file had it."""

    factor: Texts
    date: Dates

    @property
    def dates_by_factor(self) -> dict[str, Dates]:
        names, place = group(self.factor)
        edges = np.searchsorted(place, np.arange(len(names) + 1))
        return {name: self.date[start:end] for name, (start, end) in zip(names.tolist(), pairwise(edges), strict=True)}

    def between(self, first: dt.date, last: dt.date) -> "Observations":
        return self.take((self.date >= day(first)) & (self.date <= day(last)))


def quarter_of(dates: Dates) -> Texts:
    """By date: the key of the series that holds it."""
    months, place = np.unique(dates.astype("datetime64[M]"), return_inverse=True)
    return texts([OBSERVED.key(f"{first.year}-Q{(first.month + 2) // 3}") for first in months.tolist()])[place]


def quarter_keys(first: dt.date, last: dt.date) -> set[SeriesKey]:
    """The series that hold the days from `first` to `last`."""
    return set(keys_in(quarter_of(np.arange(day(first), day(last) + 1)).tolist()))
