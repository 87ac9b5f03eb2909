"""From each day's own VaR to the VaR that is tested: self-correction first, and then the floors.

A day's correction rests on the exceptions before it, so this step runs in date order, after any workers are done.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from capital_engine.domain.settings import ModelSettings
from capital_engine.internal_model.backtesting.official import BacktestDay
from capital_engine.internal_model.model import DayModel
from capital_engine.internal_model.self_correction import SelfCorrection
from capital_engine.internal_model.var.floored import Floored

OPTIONS, EQUAL_WEIGHTS = "options", "equal_weights"
# The settings that leave each day's own VaR as it is.
REMEDIES = ("floor_at_equal_weights", "self_correcting")

Floors = dict[str, float]  # the one-day VaR of each, by its name


@dataclass(frozen=True)
class Corrections:
    daily_factors: tuple[float, ...]
    last: SelfCorrection  # of the last day's VaR
    exception_dates: tuple[dt.date, ...]  # those behind `last`


@dataclass(frozen=True)
class Remedied:
    series: tuple[BacktestDay, ...]
    days_at_floor: dict[str, int]  # for each floor in force, the days on which it set VaR
    corrections: Corrections | None


def own_var_and_floors(model: DayModel) -> tuple[float, Floors]:
    """The method's one-day VaR before any correction, and the floors under it."""
    own, floors = model.method, {}
    if isinstance(own, Floored):
        if own.applies_to(model.holding):
            floors[OPTIONS] = own.floor.var(model.holding, model.confidence)
        own = own.linear
    if model.settings.floor_at_equal_weights:
        floors[EQUAL_WEIGHTS] = model.equal_weights.var(model.holding, model.confidence)
    return own.var(model.holding, model.confidence), floors


def with_remedies(
    own: Sequence[BacktestDay], floors: Sequence[Floors], settings: ModelSettings, confidence: float
) -> Remedied:
    """The count of exceptions starts from none. The equal-weights floor applies only if the settings ask for it."""
    days_at_floor = {name: 0 for name in floors[0] if name != EQUAL_WEIGHTS or settings.floor_at_equal_weights}
    tested: list[BacktestDay] = []
    factors = []
    for day, floor in zip(own, floors, strict=True):
        factors.append(SelfCorrection.after(tested, confidence).factor if settings.self_correcting else 1.0)
        var = factors[-1] * day.var_1d
        highest = max(days_at_floor, key=floor.__getitem__, default=None)
        if highest and floor[highest] > var:
            var = floor[highest]
            days_at_floor[highest] += 1
        tested.append(replace(day, var_1d=var))
    corrections = _corrections(tested, factors, confidence) if settings.self_correcting else None
    return Remedied(tuple(tested), days_at_floor, corrections)


def _corrections(tested: Sequence[BacktestDay], factors: Sequence[float], confidence: float) -> Corrections:
    before_last = tested[:-1]
    last = SelfCorrection.after(before_last, confidence)
    counted = before_last[len(before_last) - last.days :]
    return Corrections(tuple(factors), last, tuple(day.date for day in counted if day.is_hypothetical_exception))
