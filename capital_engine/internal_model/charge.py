"""The internal-model charge: the larger of today's VaR and a multiple of its average, plus specific risk."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from capital_engine.domain.columns import ADDED_LATER
from capital_engine.domain.errors import count_of
from capital_engine.internal_model.backtesting.official import OfficialBacktest
from capital_engine.internal_model.figures import VarFigures
from capital_engine.rules.rulebook import Rulebook


@dataclass(frozen=True)
class AveragedDay:
    date: dt.date
    run_id: int | None  # None for the run that holds this list, and for a day that was loaded
    var_10d: float
    stressed_var_10d: float | None
    # The date of the row that gave it, if that was in another system's track record.
    loaded_row: dt.date | None = field(default=None, metadata=ADDED_LATER)


@dataclass(frozen=True)
class Term:
    """One term of the charge: max(latest, multiplier × average)."""

    latest: float
    average: float
    days: int
    charge: float

    @classmethod
    def of(cls, figures: Sequence[float], multiplier: float) -> "Term":
        """The term from daily VaRs in the reporting currency, oldest first."""
        latest, average = figures[-1], fmean(figures)
        return cls(latest=latest, average=average, days=len(figures), charge=max(latest, multiplier * average))


@dataclass(frozen=True)
class ChargeTerms:
    var: Term
    stressed: Term | None
    charge: float

    @classmethod
    def of(cls, averaged: Sequence[AveragedDay], multiplier: float, specific_risk: float) -> "ChargeTerms":
        """Basel II para 718(Lxxvi), as BCBS 158 letters it. The last of the days is today."""
        # (k): the larger of the latest figure and the multiplied 60-day average, for VaR and for stressed VaR.
        var = Term.of([day.var_10d for day in averaged], multiplier)
        stressed_days = [day.stressed_var_10d for day in averaged if day.stressed_var_10d is not None]
        stressed = None if averaged[-1].stressed_var_10d is None else Term.of(stressed_days, multiplier)
        # Para 718(Lxxxvii): a model that leaves out specific risk bears the standardised charge for it.
        return cls(var, stressed, var.charge + (stressed.charge if stressed else 0.0) + specific_risk)


@dataclass(frozen=True)
class InternalModelResult:
    var: VarFigures
    averaged: tuple[AveragedDay, ...]
    backtest: OfficialBacktest
    multiplier: float
    var_term: Term
    stressed_term: Term | None
    specific_risk: float
    charge: float
    carried_days: int
    provisional_because: tuple[str, ...]
    loaded_days_tested: int = field(default=0, metadata=ADDED_LATER)  # of the backtest's, those of a track record

    @property
    def loaded_days_averaged(self) -> int:
        return sum(day.loaded_row is not None for day in self.averaged)

    @property
    def provisional(self) -> bool:
        return bool(self.provisional_because)

    @property
    def charge_if_held_throughout(self) -> float:
        """The charge if every day in the average had today's VaR: today's book and model, at today's multiplier.

        One day moves the average by a sixtieth, so this is what shows the lasting effect of a change.
        """
        return ChargeTerms.of(self.averaged[-1:], self.multiplier, self.specific_risk).charge


def internal_model_charge(
    date: dt.date,
    var: VarFigures,
    earlier: Sequence[AveragedDay],
    backtest: OfficialBacktest,
    specific_risk: float,
    carried_days: int,
    rulebook: Rulebook,
) -> InternalModelResult:
    """Amounts are in the reporting currency."""
    rules = rulebook.internal_model
    today = AveragedDay(date, None, var.var_10d, var.stressed_var_10d)
    every_day = (*earlier, today)
    averaged = every_day[-rules.average_days :]
    # Para 718(Lxxvi)(l): at least 3, plus the backtest's factor, for both terms.
    multiplier = rules.multiplier + backtest.plus_factor
    terms = ChargeTerms.of(averaged, multiplier, specific_risk)
    var_term, stressed_term = terms.var, terms.stressed

    reasons = []
    if var_term.days < rules.average_days:
        reasons.append(f"the average has {var_term.days} of {rules.average_days} days")
    if stressed_term and stressed_term.days < var_term.days:
        reasons.append(f"the stressed average has {stressed_term.days} of {rules.average_days} days")
    if backtest.days < rulebook.backtesting.days:
        reasons.append(f"the backtest has {backtest.days} of {rulebook.backtesting.days} days")
    if carried_days:
        reasons.append(f"it rests on {count_of(carried_days, 'day')} of carried positions")
    return InternalModelResult(
        var=var,
        averaged=averaged,
        backtest=backtest,
        multiplier=multiplier,
        var_term=var_term,
        stressed_term=stressed_term,
        specific_risk=specific_risk,
        charge=terms.charge,
        carried_days=carried_days,
        provisional_because=tuple(reasons),
    )
