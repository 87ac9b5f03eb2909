"""What a run has broken: a minimum ratio, a buffer, a limit or the backtest. An approver signs for these."""

from dataclasses import dataclass

from capital_engine.calculation.limits import RED, LimitUse, limit_uses
from capital_engine.calculation.requirements import Requirement, binding, requirements
from capital_engine.calculation.result import RunResult
from capital_engine.domain.settings import Settings
from capital_engine.frtb_ima.desks.standing import BankBacktest
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.rules.rulebook import Rulebook


@dataclass(frozen=True)
class Shortfall:
    approach: str
    requirement: Requirement


@dataclass(frozen=True)
class Breaches:
    under_minimum: tuple[Shortfall, ...]
    in_buffer: tuple[Shortfall, ...]  # of an approach that meets every minimum: the tier that binds
    over_limit: tuple[LimitUse, ...]
    exception: BacktestDay | None  # the day that this run added to the backtest, if it is one
    # These two are of FRTB's internal models.
    ima_exceptions: BankBacktest | None = None  # their backtest, if this run added an exception to it
    too_little_modelled_pct: float | None = None  # the modelled desks' part of the charge, if MAR32.2 asks for more


def breaches_of(result: RunResult, settings: Settings, rulebook: Rulebook) -> Breaches:
    """From a result alone, so that a stored run gives the same as when it was made."""
    under_minimum, in_buffer = [], []
    for each in (each for each in result.adequacy if result.may_be_filed(each.approach)):
        tiers = requirements(result.capital, each.total_rwa, settings.rules, rulebook.capital)
        short = [Shortfall(each.approach, requirement) for requirement in tiers if requirement.headroom < 0]
        under_minimum += short
        if not short and (tightest := binding(tiers)) and tightest.headroom_over_buffer < 0:
            in_buffer.append(Shortfall(each.approach, tightest))
    over_limit = (use for use in limit_uses(result, settings.limits) if use.status == RED)
    found = tuple(under_minimum), tuple(in_buffer), tuple(over_limit), _exception(result)
    if not (ima := result.frtb_ima):
        return Breaches(*found)
    modelled_pct, backtest = ima.terms.modelled_pct, ima.standings.bank
    is_too_little = modelled_pct is not None and modelled_pct < rules_of(rulebook).coverage.least_modelled_pct
    return Breaches(
        *found,
        ima_exceptions=backtest if backtest.new_exceptions else None,
        too_little_modelled_pct=modelled_pct if is_too_little and result.may_be_filed("frtb_ima") else None,
    )


def _exception(result: RunResult) -> BacktestDay | None:
    if not (result.internal_model and result.tested):
        return None
    day = result.internal_model.backtest.series[-1]
    return day if day.excess > 0 else None
