"""The typed form of the FRTB tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capital_engine.domain.instruments import COMMODITY_SECTORS, SENIORITIES
from capital_engine.domain.ratings import SCALE, UNRATED, without_notch
from capital_engine.domain.settings import Positive
from capital_engine.domain.strict import Currency, Name, StrictModel
from capital_engine.rules.documents import frtb_tables, overlay
from capital_engine.rules.values import Correlation, Percent, RisingTenors, RuleTable

# Highest first.
RANKS = (*SENIORITIES, "equity")
Tenors = Annotated[RisingTenors, Field(min_length=1)]


class Scenarios(RuleTable):
    high_multiplier: Positive
    low_gap_multiplier: Positive
    low_multiplier: Positive


class GirrRules(RuleTable):
    tenors: Tenors
    weight_pct: tuple[Percent, ...]
    relief_currencies: tuple[Currency, ...]
    relief_divisor: Positive
    tenor_decay: Percent
    tenor_floor_pct: Correlation
    between_curves_pct: Correlation
    between_currencies_pct: Correlation
    inflation_weight_pct: Percent
    basis_weight_pct: Percent
    inflation_with_rate_pct: Correlation
    basis_with_any_pct: Correlation

    @model_validator(mode="after")
    def _weights_every_tenor(self) -> Self:
        if len(self.weight_pct) != len(self.tenors):
            raise ValueError("weight_pct needs one entry for each tenor")
        return self


class CreditSector(StrictModel):
    name: Name
    also: tuple[Name, ...] = ()
    investment_grade_pct: Percent
    high_yield_pct: Percent | None = None
    otherwise: Name | None = None
    gamma_pct: tuple[Correlation, ...]


class IndexWeights(StrictModel):
    investment_grade: Percent
    high_yield: Percent


class CsrRules(RuleTable):
    tenors: Tenors
    between_issuers_pct: Correlation
    between_tenors_pct: Correlation
    between_grades_pct: Correlation
    other_weight_pct: Percent
    between_bond_and_cds_pct: Correlation
    index_weight_pct: IndexWeights
    between_indices_pct: Correlation
    between_index_buckets_pct: Correlation
    between_sector_and_index_pct: Correlation
    sectors: tuple[CreditSector, ...]

    @model_validator(mode="after")
    def _relates_every_pair(self) -> Self:
        with_high_yield = {sector.name for sector in self.sectors if sector.high_yield_pct is not None}
        for place, sector in enumerate(self.sectors, start=1):
            if len(sector.gamma_pct) != len(self.sectors) - place:
                raise ValueError(f"sector {sector.name} needs one gamma_pct for each sector below it")
            if (sector.otherwise or sector.name) not in with_high_yield:
                raise ValueError(f"sector {sector.name} needs a high_yield_pct, or an `otherwise` sector that has one")
        return self


class SecuritisationRules(RuleTable):
    tenors: Tenors
    senior_weight_pct: Annotated[tuple[Percent, ...], Field(min_length=8, max_length=8)]
    non_senior_multiplier: Positive
    high_yield_multiplier: Positive
    other_weight_pct: Percent
    between_tranches_pct: Correlation
    between_tenors_pct: Correlation
    between_bond_and_cds_pct: Correlation
    between_buckets_pct: Correlation


class EquityBucket(StrictModel):
    name: Name
    size: Literal["large", "small"] | None = None
    economy: Literal["advanced", "emerging"] | None = None
    sectors: tuple[Name, ...]
    weight_pct: Percent
    rho_pct: Correlation


class EquityDeltaRules(RuleTable):
    other_weight_pct: Percent
    between_share_buckets_pct: Correlation
    between_index_buckets_pct: Correlation
    between_share_and_index_pct: Correlation
    repo_weight_divisor: Positive
    between_spot_and_repo_pct: Correlation
    buckets: tuple[EquityBucket, ...]


class FxDeltaRules(RuleTable):
    weight_pct: Percent
    between_currencies_pct: Correlation
    relief_currencies: tuple[Currency, ...]
    relief_divisor: Positive


class CommodityBucket(StrictModel):
    name: Name
    weight_pct: Percent
    rho_pct: Correlation


class CommodityRules(RuleTable):
    gold_weight_pct: Percent
    tenors: Tenors  # besides spot
    between_tenors_pct: Correlation
    between_places_pct: Correlation
    between_buckets_pct: Correlation
    buckets: tuple[CommodityBucket, ...]

    @model_validator(mode="after")
    def _has_basels_buckets(self) -> Self:
        if tuple(bucket.name for bucket in self.buckets) != COMMODITY_SECTORS:
            raise ValueError(f"the buckets must be {', '.join(COMMODITY_SECTORS)}, in that order")
        return self


class VegaRules(RuleTable):
    maturities: Tenors
    maturity_decay: Percent
    weight_pct: Percent
    liquid_equity_weight_pct: Percent
    liquid_equity_buckets: tuple[int, ...]


class CurvatureRules(RuleTable):
    rate_shock_pct: Percent


class ResidualRiskRules(RuleTable):
    exotic_pct: Percent
    other_pct: Percent


class DefaultRiskRules(RuleTable):
    loss_given_default_pct: dict[str, Correlation]
    shortest_years: Positive
    longest_years: Positive
    weight_pct: dict[str, Percent]

    @model_validator(mode="after")
    def _covers_every_rank_and_rating(self) -> Self:
        grades = {*map(without_notch, SCALE), UNRATED}
        if set(self.loss_given_default_pct) != set(RANKS) or set(self.weight_pct) != grades:
            raise ValueError(
                f"the keys must be {', '.join(RANKS)} for the loss, and {', '.join(sorted(grades))} for the weight"
            )
        return self


class FrtbRules(StrictModel):
    scenarios: Scenarios
    girr: GirrRules
    csr: CsrRules
    equity: EquityDeltaRules
    fx: FxDeltaRules
    commodity: CommodityRules
    default_risk: DefaultRiskRules
    securitisation: SecuritisationRules
    vega: VegaRules
    curvature: CurvatureRules
    securitisation_default: RuleTable
    residual_risk: ResidualRiskRules

    @model_validator(mode="before")
    @classmethod
    def _with_later_tables(cls, tables: object) -> object:
        """A rulebook stored with an old run lacks what has been added since, and takes Basel's own."""
        return overlay(frtb_tables(), tables) if isinstance(tables, dict) else tables
