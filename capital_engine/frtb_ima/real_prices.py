"""Which factors have enough real prices to be modelled: MAR31.13."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Dates, Flags, Ints
from capital_engine.domain.dates import day, days_between
from capital_engine.frtb_ima.desks.quarters import reference_date
from capital_engine.rules.ima_rules import RealPriceRules


@dataclass(frozen=True)
class RealPrices:
    """Of one factor, in the year that ends on the reference date."""

    days: int  # on which it has one
    fewest_in_a_window: int
    lacking: int  # the fewest further days with which it would pass; 0 if it passes
    other_spellings: tuple[str, ...] = ()  # of its name in the files, whose rows were counted
    similar_names: tuple[str, ...] = ()  # if it fails: names in the files that may have meant it, and were not counted


def year_tested(date: dt.date, rules: RealPriceRules) -> tuple[dt.date, dt.date]:
    """The first and last day whose real prices count for a run of this date."""
    last = reference_date(date)
    return last - dt.timedelta(days=rules.days - 1), last


def real_prices(observed: Dates, date: dt.date, rules: RealPriceRules) -> RealPrices:
    """A factor passes with enough days alone, or with fewer if no window of the year is too thin."""
    day_of_year = days_between(day(year_tested(date, rules)[0]), observed)
    has_price = np.isin(np.arange(rules.days), day_of_year)
    days, by_window = int(has_price.sum()), _in_each_window(has_price, rules.window_days)
    lacking = max(rules.enough_alone - days, 0)
    if lacking:
        lacking = min(lacking, max(rules.enough_if_spread_out - days, _days_to_fill_windows(has_price, rules)))
    return RealPrices(days, int(by_window.min()), lacking)


def _in_each_window(has_price: Flags, length: int) -> Ints:
    return np.convolve(has_price.astype(np.int64), np.ones(length, np.int64), "valid")


def _days_to_fill_windows(has_price: Flags, rules: RealPriceRules) -> int:
    """The earliest thin window is given its latest free day, which serves most of the windows after it."""
    filled, length = has_price.copy(), rules.window_days
    while len(thin := np.flatnonzero(_in_each_window(filled, length) < rules.in_each_window)):
        filled[thin[0] + np.flatnonzero(~filled[thin[0] : thin[0] + length])[-1]] = True
    return int(filled.sum() - has_price.sum())
