"""The days that a track record from another system adds to the average and the backtest.

A row's VaR was forecast on the market day before its date. Where the engine has an official run of that day, the
engine's VaR and its hypothetical profit or loss come first.
"""

import datetime as dt
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.calculation.approaches.var_record import Horizon, PriorVar
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice, count_of, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.own_record import by_date
from capital_engine.domain.series import SeriesKey, record_key
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.charge import AveragedDay, InternalModelResult
from capital_engine.rules.rulebook import Rulebook

_FIGURES = ("var_99", "stressed_var", "hypothetical", "actual")
_CONFIDENCE = 0.99
_LONGEST_CLOSURE = dt.timedelta(days=14)  # beyond it, the day before a row is not the last one known


def record_series(entity: str | None) -> set[SeriesKey]:
    return {record_key(figure, entity) for figure in _FIGURES}


@dataclass(frozen=True)
class LoadedDays:
    averaged: tuple[AveragedDay, ...]  # those that the engine has no run of
    tested: tuple[BacktestDay, ...]  # those that the engine has not tested
    untestable: tuple[dt.date, ...]  # for lack of a VaR or of a hypothetical profit or loss

    def notices(self, model: InternalModelResult, rulebook: Rulebook) -> Iterator[Notice]:
        """How much of the charge rests on the loaded record, and which of its days could not be tested."""
        if model.loaded_days_averaged or model.loaded_days_tested:
            yield Notice(
                "track_record_used",
                f"A loaded track record gives {model.loaded_days_averaged} of the {model.var_term.days} days averaged, "
                f"and {model.loaded_days_tested} of the {model.backtest.days} days backtested.",
            )
        series = model.backtest.series
        since = series[0].date if len(series) >= rulebook.backtesting.days else dt.date.min
        if lacking := [date for date in self.untestable if date > since]:
            yield Notice(
                "backtest_day_missing",
                f"The track record lacks var_99 or hypothetical on {count_of(len(lacking), 'day')}, which the backtest "
                f"leaves out: {name_some(lacking)}.",
            )


def loaded_days(
    market: MarketHistory, entity: str | None, own: Sequence[PriorVar], own_tests: set[dt.date], today: Horizon
) -> LoadedDays:
    """`own` are the engine's earlier runs, and `own_tests` the days that it has backtested."""
    var, stressed, hypothetical, actual = (by_date(market.get(record_key(figure, entity))) for figure in _FIGURES)
    if today.confidence != _CONFIDENCE:
        return LoadedDays((), (), ())
    rows, own_var = sorted({*var, *stressed, *hypothetical, *actual}), {each.run.date: each.var_1d for each in own}
    known, scaling = sorted({*rows, *own_var}), math.sqrt(today.holding_days)
    averaged, tested, untestable = [], [], []
    for date in rows:
        made_on = day_before(date, known)
        if made_on not in own_var and date in var:
            stressed_10d = scaling * stressed[date] if date in stressed else None
            averaged.append(AveragedDay(made_on, None, scaling * var[date], stressed_10d, loaded_row=date))
        if date in own_tests:
            continue
        forecast = own_var.get(made_on, var.get(date))
        if forecast is None or date not in hypothetical:
            untestable.append(date)
        else:
            tested.append(BacktestDay(date, forecast, hypothetical[date]))
    return LoadedDays(tuple(averaged), tuple(tested), tuple(untestable))


def day_before(date: dt.date, known: Sequence[dt.date]) -> dt.date:
    """The market day on which a row's VaR was forecast. `known` are the dates of all rows and runs, in order."""
    place = bisect_left(known, date)
    if place and date - known[place - 1] <= _LONGEST_CLOSURE:
        return known[place - 1]
    return as_date(np.busday_offset(date, -1, roll="forward"))
