"""A VaR that rises after too many exceptions: adaptive conformal inference, after Gibbs and Candès (2021)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from capital_engine.internal_model.backtesting.official import BacktestDay

LEARNING_RATE = 0.1  # for each exception beyond those expected; see docs/validation.md
DAYS_COUNTED = 250


@dataclass(frozen=True)
class SelfCorrection:
    exceptions: int  # hypothetical, of the corrected VaR itself
    days: int
    factor: float  # never under 1

    @classmethod
    def after(cls, tested: Sequence[BacktestDay], confidence: float) -> "SelfCorrection":
        """From the backtest so far, in date order."""
        counted = tested[-DAYS_COUNTED:]
        exceptions, expected = sum(day.is_hypothetical_exception for day in counted), (1 - confidence) * len(counted)
        return cls(exceptions, len(counted), math.exp(LEARNING_RATE * max(0.0, exceptions - expected)))
