"""The backtest that sets the multiplier: stored runs' VaRs against the next day's profit and loss."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.errors import count_of
from capital_engine.internal_model.backtesting.statistics import (
    BacktestStatistics,
    backtest_statistics,
    plus_factor,
    zone_by_count,
)
from capital_engine.rules.rulebook import Rulebook


@dataclass(frozen=True)
class BacktestDay:
    date: dt.date
    var_1d: float  # of the day before
    hypothetical_pnl: float
    actual_pnl: float | None = None

    @property
    def is_hypothetical_exception(self) -> bool:
        return -self.hypothetical_pnl > self.var_1d

    @property
    def is_actual_exception(self) -> bool:
        return self.actual_pnl is not None and -self.actual_pnl > self.var_1d

    @property
    def exception_on(self) -> tuple[str, ...]:
        """The kinds of P&L whose loss passed the VaR."""
        passed = {"hypothetical": self.is_hypothetical_exception, "actual": self.is_actual_exception}
        return tuple(kind for kind, is_exception in passed.items() if is_exception)

    @property
    def excess(self) -> float:
        """By how much the larger loss passed the VaR; not above zero unless the day is an exception."""
        return -min(self.hypothetical_pnl, self.actual_pnl or 0.0) - self.var_1d


@dataclass(frozen=True)
class OfficialBacktest:
    series: tuple[BacktestDay, ...]
    hypothetical_exceptions: int
    actual_exceptions: int | None  # None if no actual P&L is loaded for these days
    statistics: BacktestStatistics  # of whichever count is higher
    zone: str
    plus_factor: float

    @property
    def days(self) -> int:
        return self.statistics.days

    @property
    def exceptions(self) -> int:
        """The higher count, which sets the zone."""
        return self.statistics.exceptions

    @property
    def counts_in_words(self) -> str:
        """Both counts, since a day can be an exception on either kind of P&L alone."""
        days = count_of(self.days, "day")
        if self.actual_exceptions is None:
            return f"{count_of(self.hypothetical_exceptions, 'hypothetical exception')} in {days} (no actual P&L)"
        return f"{self.hypothetical_exceptions} hypothetical and {self.actual_exceptions} actual exceptions in {days}"


def official_backtest(series: Sequence[BacktestDay], rulebook: Rulebook) -> OfficialBacktest:
    """The rulebook's table of counts applies even on fewer days than it was made for."""
    rules = rulebook.backtesting
    series = tuple(series[-rules.days :])
    hypothetical = np.array([day.is_hypothetical_exception for day in series], np.bool_)
    actual = np.array([day.is_actual_exception for day in series], np.bool_)
    # MAR32.5: the greater of the two counts decides.
    statistics = backtest_statistics(
        actual if actual.sum() > hypothetical.sum() else hypothetical, rulebook.internal_model.confidence, rules
    )
    return OfficialBacktest(
        series,
        hypothetical_exceptions=int(hypothetical.sum()),
        actual_exceptions=int(actual.sum()) if any(day.actual_pnl is not None for day in series) else None,
        statistics=statistics,
        zone=zone_by_count(statistics.exceptions, rules),
        plus_factor=plus_factor(statistics.exceptions, rules),
    )
