"""Whether the square root of time holds for this book: its real losses over the holding period against scaled VaR."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capital_engine.domain.errors import Notice, count_of
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.var.simulation import var_from_losses

HIGHEST_RATIO_UNREMARKED = 1.25


@dataclass(frozen=True)
class HoldingPeriodCheck:
    days: int
    # The period's loss at the confidence, over √days × the one-day loss. Above 1, scaling understates.
    ratio: float | None
    periods: int  # one starts each day, so they overlap and their exceptions come in runs
    exceptions: int
    expected: float
    separate_periods: int
    separate_exceptions: int

    @property
    def notices(self) -> tuple[Notice, ...]:
        if self.ratio is None or self.ratio <= HIGHEST_RATIO_UNREMARKED:
            return ()
        message = (
            f"This book's {self.days}-day loss is {self.ratio:.2f} times √{self.days} × its one-day loss, so the "
            f"scaling in the charge understates its risk over these days. The ratio rests on "
            f"{count_of(self.separate_periods, 'separate period')}; more --days make it surer."
        )
        return (Notice("scaling_understates_risk", message),)


def check_holding_period(series: Sequence[BacktestDay], days: int, confidence: float) -> HoldingPeriodCheck | None:
    """None with too few days. A frozen book's daily profits add up to its profit over the period."""
    if len(series) < days:
        return None
    daily_losses = -np.array([day.hypothetical_pnl for day in series])
    losses = sliding_window_view(daily_losses, days).sum(axis=1)
    scaled_var = math.sqrt(days) * np.array([day.var_1d for day in series[: len(losses)]])
    scaled_loss = math.sqrt(days) * float(var_from_losses(daily_losses, confidence))
    is_exception = losses > scaled_var
    return HoldingPeriodCheck(
        days=days,
        ratio=float(var_from_losses(losses, confidence)) / scaled_loss if scaled_loss > 0 else None,
        periods=len(losses),
        exceptions=int(is_exception.sum()),
        expected=len(losses) * (1 - confidence),
        separate_periods=len(losses[::days]),
        separate_exceptions=int(is_exception[::days].sum()),
    )
