"""The typed form of a rulebook, and the checks that a bank's own file must pass."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capital_engine.domain.instruments import ISSUER_TYPES
from capital_engine.domain.ratings import SCALE, UNRATED, ratings_from
from capital_engine.domain.settings import Approach, Positive
from capital_engine.domain.strict import Count, Currency, Name, Number, StrictModel
from capital_engine.rules.documents import built_in, overlay
from capital_engine.rules.frtb_rules import FrtbRules
from capital_engine.rules.ima_rules import ImaRules
from capital_engine.rules.values import Percent, Probability, Rating, RisingTenors, RuleTable

_ADDED_TO_SINCE_THE_FIRST_RELEASE = ("equity", "commodity", "options", "scaling", "rate_shocks")
_FRTB_TITLES = {"frtb": "FRTB standardised", "frtb_ima": "FRTB internal-models"}


class CapitalRules(RuleTable):
    rwa_multiplier: Positive
    minimum_car_pct: Positive
    minimum_tier1_pct: Positive | None = None
    minimum_cet1_pct: Positive | None = None
    conservation_buffer_pct: Percent = 0.0


class SpecificRiskRow(StrictModel):
    name: Name
    issuer_type: Literal["government", "qualifying", "corporate"]
    ratings: tuple[Rating, Rating] | None = None
    unrated: bool = False
    charge_pct: tuple[Percent, ...]

    @property
    def covered_ratings(self) -> tuple[str, ...]:
        return (ratings_from(*self.ratings) if self.ratings else ()) + (UNRATED,) * self.unrated


class SpecificRiskRules(RuleTable):
    maturity_limits: RisingTenors
    rows: tuple[SpecificRiskRow, ...]
    lowest_investment_grade: Rating

    @model_validator(mode="after")
    def _leaves_nothing_out(self) -> Self:
        for row in self.rows:
            if len(row.charge_pct) not in (1, len(self.maturity_limits) + 1):
                raise ValueError(f"row {row.name!r} needs one charge, or one for each span of maturity")
        covered = {(row.issuer_type, rating) for row in self.rows for rating in row.covered_ratings}
        for issuer_type in ISSUER_TYPES:
            if gaps := [rating for rating in (*SCALE, UNRATED) if (issuer_type, rating) not in covered]:
                raise ValueError(f"no row covers a {issuer_type} issuer rated {', '.join(gaps)}")
        return self

    def row_for(self, issuer_type: str, rating: str) -> SpecificRiskRow:
        """The row of the specific-risk table for that type of issuer and rating."""
        return next(row for row in self.rows if row.issuer_type == issuer_type and rating in row.covered_ratings)

    @property
    def investment_grades(self) -> tuple[str, ...]:
        return ratings_from(SCALE[0], self.lowest_investment_grade)


class LadderRules(RuleTable):
    low_coupon_below_pct: Percent
    high_coupon_limits: RisingTenors
    low_coupon_limits: RisingTenors
    zone: tuple[Literal[1, 2, 3], ...]
    weight_pct: tuple[Percent, ...]
    yield_shift_pct: tuple[Percent, ...]

    @model_validator(mode="after")
    def _describes_one_set_of_bands(self) -> Self:
        bands = max(len(self.high_coupon_limits), len(self.low_coupon_limits)) + 1
        if {len(self.zone), len(self.weight_pct), len(self.yield_shift_pct)} != {bands}:
            raise ValueError(f"the limits make {bands} bands; zone, weight_pct and yield_shift_pct need one entry each")
        if list(self.zone) != sorted(self.zone) or set(self.zone) != {1, 2, 3}:
            raise ValueError("zone must run from 1 to 3, in order")
        return self


class Disallowances(RuleTable):
    vertical_pct: Percent
    vertical_duration_pct: Percent
    within_zone_pct: tuple[Percent, Percent, Percent]
    adjacent_zones_pct: Percent
    zones_1_3_pct: Percent
    net_pct: Percent

    def vertical_pct_for(self, method: str) -> float:
        """The vertical disallowance in percent, under the maturity or the duration method."""
        return self.vertical_duration_pct if method == "duration" else self.vertical_pct


class DurationZones(RuleTable):
    """A duration method with three zones and no bands. It takes the place of the ladder's and the disallowances'."""

    limits: Annotated[RisingTenors, Field(min_length=2, max_length=2)]
    yield_shift_pct: tuple[Positive, Positive, Positive]
    within_zone_pct: Percent
    adjacent_zones_pct: Percent
    zones_1_3_pct: Percent
    net_pct: Percent


class EquityRules(RuleTable):
    specific_pct: Percent
    index_specific_pct: Percent
    general_pct: Percent


class FundRules(RuleTable):
    """What the rules ask of a fund that is not looked through. A run charges it as a share, and warns of this."""

    charge_pct: Percent


class FxRules(RuleTable):
    charge_pct: Percent
    threshold_pct: Percent | None = None  # of total capital: an open position within it bears no charge


class CommodityChargeRules(RuleTable):
    net_pct: Percent
    gross_pct: Percent
    band_limits: RisingTenors
    spread_pct: Percent
    carry_pct: Percent


class OptionRules(RuleTable):
    equity_move_pct: Percent
    fx_move_pct: Percent
    commodity_move_pct: Percent
    volatility_shift_pct: Percent


class Scaling(RuleTable):
    interest_rate: Positive
    equity: Positive
    fx: Positive
    commodity: Positive


class ModelRules(RuleTable):
    confidence: Probability
    holding_days: Count
    average_days: Count
    observation_days: Annotated[Count, Field(ge=30)]
    multiplier: Positive


class ShortfallRules(RuleTable):
    confidence: Probability


class StressRules(RuleTable):
    days: Annotated[Count, Field(ge=30)]


class ShockShape(StrictModel):
    parallel: Number = 0.0
    short: Number = 0.0
    long: Number = 0.0


class RateShockRules(RuleTable):
    decay_years: Positive
    scenarios: dict[Name, ShockShape]
    sizes_bp: dict[Currency, ShockShape]
    other_bp: ShockShape


class BacktestRules(RuleTable):
    days: Count
    plus_factor: Annotated[tuple[Percent, ...], Field(min_length=1)]
    yellow_from: Count
    red_from: Count
    yellow_probability: Probability
    red_probability: Probability

    @model_validator(mode="after")
    def _worsens_with_exceptions(self) -> Self:
        if self.yellow_from > self.red_from or self.yellow_probability > self.red_probability:
            raise ValueError("the yellow zone must start before the red")
        if list(self.plus_factor) != sorted(self.plus_factor):
            raise ValueError("plus_factor must not fall as exceptions rise")
        return self


class Rulebook(StrictModel):
    name: Name
    follows: Name
    approaches: Annotated[tuple[Approach, ...], Field(min_length=1)]
    capital: CapitalRules
    specific_risk: SpecificRiskRules
    ladder: LadderRules
    disallowances: Disallowances
    equity: EquityRules
    fx: FxRules
    commodity: CommodityChargeRules
    options: OptionRules
    scaling: Scaling
    internal_model: ModelRules
    expected_shortfall: ShortfallRules
    backtesting: BacktestRules
    rate_shocks: RateShockRules
    duration_zones: DurationZones | None = None
    funds: FundRules | None = None
    stressed_var: StressRules | None = None
    frtb: FrtbRules | None = None
    frtb_ima: ImaRules | None = None
    for_comparison_only: tuple[Approach, ...] = ()
    simplified_ladder: bool = False

    @model_validator(mode="before")
    @classmethod
    def _as_stored_before(cls, document: object) -> object:
        """A rulebook stored with an old run lacks what has been added since, and takes Basel's own.

        It shows that it follows d457 only by saying so.
        """
        if not isinstance(document, dict):
            return document
        follows_d457 = "d457" in str(document.get("follows"))
        if "rate_shocks" not in document:
            basel = built_in("basel-3" if follows_d457 else "basel-2")
            document = overlay({name: basel[name] for name in _ADDED_TO_SINCE_THE_FIRST_RELEASE}, document)
        return {"simplified_ladder": True} | document if follows_d457 else document

    def title_of(self, approach: str) -> str:
        """What messages call an approach, ready for `charge` or `approach` to follow."""
        if approach == "standardised":
            return "simplified standardised" if self.simplified_ladder else "standardised"
        return _FRTB_TITLES.get(approach) or approach.replace("_", "-")
