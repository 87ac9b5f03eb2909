"""The typed form of the tables of FRTB's internal models approach."""

import datetime as dt
from typing import Annotated, Self

from pydantic import Field, model_validator

from capital_engine.domain.settings import Positive
from capital_engine.domain.strict import Count, Currency, Name, Number, StrictModel
from capital_engine.rules.values import Percent, Probability, RuleTable

Fraction = Annotated[Number, Field(ge=0, le=1)]


class ImaShortfallRules(RuleTable):
    confidence: Probability
    scenarios: Annotated[Count, Field(ge=30)]
    horizons: Annotated[tuple[Count, ...], Field(min_length=1)]  # in days; the first is a scenario's length
    diversified_weight: Fraction

    @model_validator(mode="after")
    def _horizons_rise(self) -> Self:
        if list(self.horizons) != sorted(set(self.horizons)):
            raise ValueError("each of the horizons must be longer than the one before")
        return self


class StressPeriodRules(RuleTable):
    search_from: dt.date
    latest_start_days: Count  # after it, for a series of the reduced set
    reduced_share_pct: Percent
    reduced_share_days: Count


class LiquidOrNot(StrictModel):
    liquid: Count
    other: Count


class LiquidityRules(RuleTable):
    """In days."""

    rates: LiquidOrNot
    rate_volatility: Count
    government_spread: LiquidOrNot
    other_spread: LiquidOrNot
    equity: LiquidOrNot
    equity_volatility: LiquidOrNot
    fx: LiquidOrNot
    fx_volatility: Count
    commodity: LiquidOrNot
    commodity_volatility: LiquidOrNot
    liquid_rate_currencies: tuple[Currency, ...]
    liquid_commodity_sectors: tuple[Name, ...]


class RealPriceRules(RuleTable):
    days: Count
    enough_alone: Count
    enough_if_spread_out: Count
    window_days: Count
    in_each_window: Count


class NonModellableRules(RuleTable):
    shortest_horizon: Count
    correlation: Fraction


class DefaultModelRules(RuleTable):
    confidence: Probability
    pd_floor_pct: Percent
    average_days: Count  # of the calendar


class DeskBacktestRules(RuleTable):
    days: Count
    most_exceptions_99: Count
    most_exceptions_975: Count


class AttributionRules(RuleTable):
    green_spearman_above: Fraction
    red_spearman_below: Fraction
    green_distance_below: Fraction
    red_distance_above: Fraction


class MultiplierRules(RuleTable):
    days: Count
    by_exceptions: Annotated[tuple[Positive, ...], Field(min_length=1)]  # the last is for that many or more


class ImaChargeRules(RuleTable):
    average_days: Count  # of runs
    surcharge_weight: Fraction


class CoverageRules(RuleTable):
    least_modelled_pct: Percent


class ImaRules(StrictModel):
    shortfall: ImaShortfallRules
    stress_period: StressPeriodRules
    liquidity: LiquidityRules
    real_prices: RealPriceRules
    non_modellable: NonModellableRules
    default_risk: DefaultModelRules
    desk_backtest: DeskBacktestRules
    attribution: AttributionRules
    multiplier: MultiplierRules
    charge: ImaChargeRules
    coverage: CoverageRules
