"""Exceptions to VaR, for a desk (MAR32.18) and for the bank (MAR32.5), and the multiplier that follows (MAR32.9)."""

import datetime as dt

import numpy as np

from capital_engine.domain.columns import Flags, Floats
from capital_engine.domain.dates import as_date, day
from capital_engine.frtb_ima.desks.standing import BankBacktest, BankException, RecordDays
from capital_engine.rules.ima_rules import MultiplierRules


def exceptions(var: Floats, days: RecordDays) -> int | None:
    """The larger of the counts on hypothetical and on actual profit and loss. None if neither can be made."""
    return max((int(flags.sum()) for flags in exceptions_by_outcome(var, days).values()), default=None)


def exceptions_by_outcome(var: Floats, days: RecordDays) -> dict[str, Flags]:
    """By day: whether the loss passed VaR, or either is blank. A column that is blank throughout is skipped."""
    outcomes = {"hypothetical": days.hypothetical, "actual": days.actual}
    return {
        name: (-pnl > var) | np.isnan(pnl) | np.isnan(var)
        for name, pnl in outcomes.items()
        if not (np.isnan(pnl).all() or np.isnan(var).all())
    }


def bank_backtest(days: RecordDays, new_from: dt.date, add_on: float, rules: MultiplierRules) -> BankBacktest:
    """Of the days given. No earlier run has seen those from `new_from`."""
    count = exceptions(days.var_99, days) or 0
    multiplier = rules.by_exceptions[min(count, len(rules.by_exceptions) - 1)] + add_on
    by_outcome = exceptions_by_outcome(days.var_99, days)
    new = (
        BankException(as_date(days.date[row]), _given(days.var_99[row]), losses)
        for row in np.flatnonzero(days.date >= day(new_from))
        if (losses := {name: _given(-getattr(days, name)[row]) for name, flags in by_outcome.items() if flags[row]})
    )
    return BankBacktest(len(days), count, multiplier, tuple(new))


def _given(amount: float) -> float | None:
    return None if np.isnan(amount) else float(amount)
