"""A day's VaR figures: all of the internal model that does not depend on earlier runs."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from capital_engine.domain.columns import ADDED_LATER
from capital_engine.domain.tabular import Rows
from capital_engine.internal_model.attribution import Contributors, DeskRisk, FactorRisk, PositionRisk
from capital_engine.internal_model.factors.series_tests import SeriesTests
from capital_engine.internal_model.self_correction import SelfCorrection
from capital_engine.internal_model.stressed_var import StressedVar
from capital_engine.internal_model.var.method import Scenario, TailFit
from capital_engine.pricing.contracts import Contracts
from capital_engine.revaluation.exposures import Exposures


@dataclass(frozen=True)
class Span:
    first_day: dt.date
    last_day: dt.date
    observations: int


@dataclass(frozen=True)
class OptionFloor:
    """The two one-day figures of which a variance-covariance VaR takes the larger, in a book with options."""

    variance_covariance: float
    filtered_historical: float

    @property
    def binds(self) -> str:
        return "filtered-historical" if self.filtered_historical > self.variance_covariance else "variance-covariance"


@dataclass(frozen=True)
class VarFigures:
    """The defaults are those of a book that no factor moves."""

    confidence: float
    holding_days: int
    exposures: Exposures
    positions: PositionRisk
    contributors: Contributors
    var_1d: float = 0.0  # after the floor, if it is on
    model_var_1d: float = 0.0
    equal_weights_var_1d: float = 0.0
    var_95_1d: float = 0.0
    es_1d: float = 0.0  # the model's own
    window: Span | None = None
    fit_window: Span | None = None
    tail: TailFit | None = None
    scenarios: tuple[Scenario, ...] = ()
    factors: Rows[FactorRisk] = ()
    correlation: tuple[tuple[float, ...], ...] = ()  # of the `correlated` factors
    # The places of those with the largest components. A run of the first release has none here, and the whole matrix.
    correlated: tuple[int, ...] = field(default=(), metadata=ADDED_LATER)
    tests: tuple[SeriesTests, ...] = ()  # on the fit window; see `tests_by_place`
    desks: tuple[DeskRisk, ...] = ()
    stress: StressedVar | None = None
    contracts: Contracts | None = field(default=None, metadata=ADDED_LATER)
    option_floor: OptionFloor | None = None
    floor_es_1d: float | None = field(default=None, metadata=ADDED_LATER)  # if the equal-weights floor binds
    correction: SelfCorrection | None = field(default=None, metadata=ADDED_LATER)  # in `model_var_1d` already

    @property
    def binding_es_1d(self) -> float:
        """Expected shortfall by the method that gives VaR, so that the two are a pair."""
        return self.es_1d if self.floor_es_1d is None else self.floor_es_1d

    @property
    def correction_factor(self) -> float:
        return self.correction.factor if self.correction else 1.0

    def method_that_binds(self, chosen: str) -> str:
        """The method behind `var_1d` and its components, given the one in the settings."""
        if self.var_1d > self.model_var_1d:
            return "equal-weights floor"
        return self.option_floor.binds if self.option_floor else chosen

    @property
    def tests_by_place(self) -> dict[int, SeriesTests]:
        """By place in `factors`. They are of the `correlated` ones, or of all in a run of version 0.2.0 or earlier."""
        places = range(len(self.factors)) if len(self.tests) == len(self.factors) else self.correlated
        return dict(zip(places, self.tests, strict=True))

    def correlations_among(self, places: Sequence[int]) -> list[list[float]]:
        """Of some of the `correlated` factors, by their places in `factors`."""
        rows = [self.correlated.index(place) for place in places] if self.correlated else places
        return [[self.correlation[one][other] for other in rows] for one in rows]

    @property
    def undiversified_var_1d(self) -> float:
        return float(sum(factor.standalone_var for factor in self.factors))

    @property
    def diversification_benefit(self) -> float:
        return self.undiversified_var_1d - self.var_1d

    @property
    def var_10d(self) -> float:
        """Over the holding period. Para 718(Lxxvi)(c) asks for ten days, and allows the square root of time."""
        return self.var_1d * math.sqrt(self.holding_days)

    @property
    def stressed_var_10d(self) -> float | None:
        return None if self.stress is None else self.stress.var_1d * math.sqrt(self.holding_days)
