"""The settings that a calculation reads. They are stored with every run."""

import datetime as dt
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, StrictBool, model_validator

from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.ima_settings import ImaSettings
from capital_engine.domain.instruments import DEBT_SECTORS, SHARE_ONLY_SECTORS
from capital_engine.domain.ratings import SCALE, UNRATED, ratings_from
from capital_engine.domain.stress_settings import StressScenario
from capital_engine.domain.strict import Count, Currency, Name, Number, StrictModel, TenorLabel

Approach = Literal["standardised", "internal_model", "frtb", "frtb_ima"]
APPROACHES: tuple[Approach, ...] = get_args(Approach)
Positive = Annotated[Number, Field(gt=0)]
Ratio = Annotated[Number, Field(ge=1, le=100)]  # in percent, so 0.08 is refused
Buffer = Annotated[Number, Field(ge=0, le=100)]


class Bank(StrictModel):
    name: Name
    currency: Currency


class CurveSettings(StrictModel):
    currency: Currency
    quote: Literal["par", "zero"] = "par"
    compounding: Literal["annual", "semiannual", "quarterly", "continuous"] = "semiannual"
    real: bool = False  # of inflation-linked bonds
    vertices: Annotated[tuple[TenorLabel, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _par_bonds_pay_coupons(self) -> Self:
        if self.quote == "par" and self.compounding == "continuous":
            raise ValueError("a par curve's compounding is its coupon frequency, so it cannot be continuous")
        return self

    @property
    def periods_a_year(self) -> int:
        """Zero for continuous compounding."""
        return {"annual": 1, "semiannual": 2, "quarterly": 4, "continuous": 0}[self.compounding]


class RuleSettings(StrictModel):
    rulebook: Name = "basel-2"
    official: Approach | None = None  # the one that the bank files
    # None leaves each of these to the rulebook.
    approaches: Annotated[tuple[Approach, ...], Field(min_length=1)] | None = None
    minimum_cet1_pct: Ratio | None = None
    minimum_tier1_pct: Ratio | None = None
    minimum_car_pct: Ratio | None = None
    conservation_buffer_pct: Buffer | None = None
    # These two are a supervisor's to set, so no rulebook has them.
    countercyclical_buffer_pct: Buffer = 0.0
    systemic_buffer_pct: Buffer = 0.0


class StandardisedSettings(StrictModel):
    method: Literal["maturity", "duration"] = "maturity"
    include_accrued: bool = True
    derivative_legs: Literal["market_value", "notional"] = "market_value"
    commodity_method: Literal["simplified", "ladder"] = "simplified"
    zero_risk_issuers: tuple[Name, ...] = ()


class FrtbSettings(StrictModel):
    """A bank that loads these sensitivities itself turns the positions' own off."""

    basis_of_positions: bool = True
    repo_of_positions: bool = True


class SpreadRule(StrictModel):
    """The series that moves the spread of debt which meets every condition given."""

    series: Name
    currency: Currency | None = None
    issuer_type: Literal["government", "qualifying", "corporate"] | None = None
    sector: Name | None = None
    ratings: tuple[Name, Name] | None = None  # from, to

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.sector not in (None, *DEBT_SECTORS, *SHARE_ONLY_SECTORS):
            raise ValueError(f"sector must be one of {', '.join((*DEBT_SECTORS, *SHARE_ONLY_SECTORS))}")
        if self.ratings and not set(self.ratings) <= set(SCALE) and self.ratings != (UNRATED, UNRATED):
            raise ValueError(f"ratings must be two in S&P's spelling, or {UNRATED} twice")
        return self

    @property
    def covered_ratings(self) -> tuple[str, ...]:
        if self.ratings is None:
            return (*SCALE, UNRATED)
        return (UNRATED,) if UNRATED in self.ratings else ratings_from(*sorted(self.ratings, key=SCALE.index))


class FallbackProxies(StrictModel):
    """For each kind of series, the one whose changes stand in for any that a series with no proxy of its own lacks."""

    prices: Name | None = None
    spreads: Name | None = None
    volatilities: Name | None = None


class MarketDataSettings(StrictModel):
    lagged: tuple[Name, ...] = ()  # published after the bank's close, and so read a quote late
    stale_days: Annotated[int, Field(strict=True, ge=0, le=14)] = 5  # enough for a foreign holiday beside a weekend


class ModelSettings(StrictModel):
    method: Literal["variance-covariance", "historical", "filtered-historical", "monte-carlo"] = "variance-covariance"
    mapping: Literal["sensitivity", "variance"] = "sensitivity"
    volatility: Literal["garch", "auto", "ewma", "sample"] = "garch"
    tail: Literal["cornish-fisher", "factor-skew", "normal"] = "cornish-fisher"
    yield_changes: Literal["absolute", "log"] = "absolute"
    price_returns: Literal["simple", "log"] = "simple"
    absolute_changes: tuple[Name, ...] = ()  # prices that move by their differences, not their returns
    refit: Literal["monthly", "daily"] = "monthly"
    window: Annotated[Count, Field(ge=30)] = 500
    # None leaves each of these two to the rulebook.
    confidence: Annotated[Number, Field(gt=0.5, lt=1)] | None = None
    holding_days: Count | None = None
    floor_at_equal_weights: bool = False
    self_correcting: bool = False
    stress_from: dt.date | None = None
    stress_to: dt.date | None = None
    proxies: dict[Name, Name] = Field(default_factory=dict)
    fallback_proxies: FallbackProxies = Field(default_factory=FallbackProxies)
    spreads: tuple[SpreadRule, ...] = ()  # the first that fits applies

    @model_validator(mode="after")
    def _stress_period_is_whole(self) -> Self:
        if (self.stress_from is None) != (self.stress_to is None):
            raise ValueError("give both stress_from and stress_to, or neither")
        if self.stress_from and self.stress_to and self.stress_from >= self.stress_to:
            raise ValueError("stress_from must be before stress_to")
        return self

    @model_validator(mode="after")
    def _proxies_lend_changes_of_the_same_sort(self) -> Self:
        for name in self.absolute_changes:
            if (proxy := self.proxies.get(name, name)) not in self.absolute_changes:
                raise ValueError(f"{name} would take the absolute changes of its proxy, so name {proxy} there too")
        return self


class DeskLimits(StrictModel):
    """Levels above which a run warns, in the reporting currency. A desk's apply to it standing alone."""

    var_1d: Positive | None = None
    var_10d: Positive | None = None
    standardised_charge: Positive | None = None
    frtb_charge: Positive | None = None
    pv01: Positive | None = None  # of the net, whichever its sign
    stress_loss: Positive | None = None  # in the worst scenario

    def by_key(self) -> dict[str, float]:
        """The limits that are set."""
        return {key: limit for key, limit in self if key not in ("jump_pct", "amber_pct", "books") and limit}


class Limits(DeskLimits):
    internal_model_charge: Positive | None = None
    frtb_ima_charge: Positive | None = None
    jump_pct: Positive = 25.0
    amber_pct: Ratio = 80.0
    books: dict[Name, DeskLimits] = Field(default_factory=dict)


class CompanyRules(StrictModel):
    """What a company's own supervisor asks of it. None leaves each as under [rules]."""

    minimum_cet1_pct: Ratio | None = None
    minimum_tier1_pct: Ratio | None = None
    minimum_car_pct: Ratio | None = None
    conservation_buffer_pct: Buffer | None = None
    countercyclical_buffer_pct: Buffer | None = None
    systemic_buffer_pct: Buffer | None = None


class Company(StrictModel):
    offsets: StrictBool = True  # MAR11.6: a supervisor may refuse netting with the rest of the group
    rules: CompanyRules = Field(default_factory=CompanyRules)
    limits: Limits | None = None  # None applies [limits] to the company alone


class Settings(StrictModel):
    bank: Bank
    curves: dict[Name, CurveSettings] = Field(default_factory=dict)
    market_data: MarketDataSettings = Field(default_factory=MarketDataSettings)
    rules: RuleSettings = Field(default_factory=RuleSettings)
    standardised: StandardisedSettings = Field(default_factory=StandardisedSettings)
    internal_model: ModelSettings = Field(default_factory=ModelSettings)
    frtb: FrtbSettings = Field(default_factory=FrtbSettings)
    frtb_ima: ImaSettings | None = None
    limits: Limits = Field(default_factory=Limits)
    stress: dict[Name, StressScenario] | None = None  # an empty table asks for Basel's shocks alone
    entities: dict[Name, Company] = Field(default_factory=dict)

    @property
    def ima(self) -> ImaSettings:
        """For code that runs only with that approach."""
        assert self.frtb_ima is not None, "a workspace that runs the approach has checked its settings"
        return self.frtb_ima

    def of_company(self, name: str) -> Self:
        """With the company's own minimums, buffers and limits. Refuses one that is not declared."""
        if name not in self.entities:
            known = f"It has {name_some(self.entities, 10)}." if self.entities else "It declares no companies."
            raise Refusal("unknown_entity", f"capital.toml has no [entities.{name}]. {known}")
        own = self.entities[name]
        rules = self.rules.model_copy(update=own.rules.model_dump(exclude_none=True))
        return self.model_copy(update={"rules": rules, "limits": own.limits or self.limits})

    def charged_apart(self, entity: str | None) -> list[str]:
        """The companies whose own charges a run of that scope adds to its own."""
        return [] if entity else [name for name, own in self.entities.items() if not own.offsets]

    def price_precedence(self, entity: str | None) -> list[str]:
        """The companies whose price a run of that scope takes, in order."""
        return [entity] if entity else sorted(self.entities, key=lambda name: not self.entities[name].offsets)

    def first_curve(self, currency: str, *, real: bool = False) -> str:
        """The curve of a position that names none; empty if the currency has no curve."""
        return next((name for name, own in self.curves.items() if (own.currency, own.real) == (currency, real)), "")
