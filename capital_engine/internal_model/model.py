"""The model of one day: its window, its volatilities, and the VaR method that the settings name."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.domain.settings import ModelSettings
from capital_engine.internal_model.factors.fitting import FITTED, fit_volatilities
from capital_engine.internal_model.factors.history import FactorHistory
from capital_engine.internal_model.factors.history_checks import require_changes, require_length
from capital_engine.internal_model.factors.known_fits import KnownFits
from capital_engine.internal_model.factors.volatility import VolatilityModel, correlation_of
from capital_engine.internal_model.var.corrected import Corrected
from capital_engine.internal_model.var.floored import Floored
from capital_engine.internal_model.var.method import VarMethod
from capital_engine.internal_model.var.simulation import Simulation, normal_draws
from capital_engine.internal_model.var.variance_covariance import VarianceCovariance
from capital_engine.internal_model.var.variance_mapping import map_by_variance
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.mapping import Mapping, map_by_sensitivity
from capital_engine.revaluation.pnl import Revaluation
from capital_engine.revaluation.portfolio import Portfolio
from capital_engine.rules.rulebook import ModelRules

_LONGEST_MONTH = 31


def changes_needed(settings: ModelSettings, rules: ModelRules) -> int:
    """The most changes that a day's VaR looks back over."""
    return max(settings.window + _LONGEST_MONTH, rules.observation_days)


def fewest_changes(settings: ModelSettings, rules: ModelRules) -> int:
    return min(settings.window, rules.observation_days)


@dataclass(frozen=True, eq=False)
class DayModel:
    """Each step is worked out when first asked for. `history` ends on the day, so nothing later can enter."""

    date: dt.date
    portfolio: Portfolio
    factors: Factors
    history: FactorHistory
    settings: ModelSettings
    rules: ModelRules
    fits: KnownFits | None = None
    correction: float = 1.0  # the factor of self-correction

    @cached_property
    def holding(self) -> Floats:
        return self.portfolio.holding

    @property
    def confidence(self) -> float:
        return self.settings.confidence or self.rules.confidence

    @property
    def volatility_setting(self) -> str:
        """Plain historical simulation needs no model, and reports the sample's volatility."""
        return "sample" if self.settings.method == "historical" else self.settings.volatility

    @cached_property
    def window(self) -> FactorHistory:
        require_length(self.history, fewest_changes(self.settings, self.rules), f"VaR on {self.date}")
        return self._checked(self.history.last(self.settings.window))

    @cached_property
    def fit_window(self) -> FactorHistory:
        """With monthly refits it ends before the month, so a date gives the same figure alone or in a range."""
        earlier = self.history.up_to(self.date.replace(day=1) - dt.timedelta(days=1))
        if self.settings.refit == "daily" or len(earlier.observations) < fewest_changes(self.settings, self.rules):
            return self.window
        return earlier.last(self.settings.window)

    @cached_property
    def volatility_models(self) -> tuple[VolatilityModel, ...]:
        is_fitted = self.volatility_setting in FITTED
        fitted_on = self._checked(self.fit_window) if is_fitted else self.window
        fit = self.fits.models if self.fits else fit_volatilities
        return tuple(fit(self.volatility_setting, list(fitted_on.observations.change.T)))

    @cached_property
    def _volatilities(self) -> Floats:
        pairs = zip(self.volatility_models, self.window.observations.change.T, strict=True)
        return np.column_stack([model.volatilities(series) for model, series in pairs])

    @property
    def volatility(self) -> Floats:
        """Tomorrow's, of the rate or return itself."""
        return np.asarray(self._volatilities[-1] * self.factors.unit)

    @cached_property
    def standardised(self) -> Floats:
        changes, volatilities = self.window.observations.change, self._volatilities[:-1]
        return np.divide(changes, volatilities, out=np.zeros(changes.shape), where=volatilities > 0)

    @cached_property
    def correlation(self) -> Floats:
        return correlation_of(self.standardised)

    @cached_property
    def revaluation(self) -> Revaluation:
        return Revaluation.of(self.portfolio, self.factors)

    @cached_property
    def mapping(self) -> Mapping:
        exposures = self.portfolio.exposures
        if self.settings.method == "variance-covariance" and self.settings.mapping == "variance":
            of_flows = map_by_variance(exposures, self.factors, self.volatility, self.correlation)
        else:
            of_flows = map_by_sensitivity(exposures, self.factors)
        return of_flows.with_contracts(self.portfolio.contracts)

    @cached_property
    def method(self) -> VarMethod:
        """Self-correction comes before any floor."""
        if self.correction == 1:
            return self.uncorrected
        return self._with_option_floor(Corrected(self._own_method, self.correction))

    @cached_property
    def uncorrected(self) -> VarMethod:
        return self._with_option_floor(self._own_method)

    def _with_option_floor(self, method: VarMethod) -> VarMethod:
        if self.settings.method != "variance-covariance" or not self.portfolio.contracts:
            return method
        return Floored(method, self._filtered_historical, len(self.portfolio.exposures))

    @cached_property
    def _own_method(self) -> VarMethod:
        forecast = self._volatilities[-1]
        match self.settings.method:
            case "historical":
                return self.historical(self.window)
            case "filtered-historical":
                return self._filtered_historical
            case "monte-carlo":
                moves = self.factors.moves_from_changes(normal_draws(self.correlation) * forecast)
                return Simulation(self.revaluation, moves)
            case "variance-covariance":
                loadings, tail = self.mapping.loadings, self.settings.tail
                return VarianceCovariance(loadings, self.volatility, self.standardised, self.correlation, tail)

    @cached_property
    def equal_weights(self) -> Simulation:
        """Historical simulation over Basel's minimum year, in which every day counts alike."""
        return self.historical(self.history.last(self.rules.observation_days))

    @cached_property
    def binding_method(self) -> VarMethod:
        """The method whose VaR counts: the model's own, unless the floor is on and above it."""
        if not self.settings.floor_at_equal_weights:
            return self.method
        return max(self.method, self.equal_weights, key=lambda method: method.var(self.holding, self.confidence))

    def historical(self, period: FactorHistory) -> Simulation:
        seen = self._checked(period).observations
        return Simulation(self.revaluation, self.factors.moves_from_changes(seen.change), seen.end)

    @cached_property
    def _filtered_historical(self) -> Simulation:
        moves = self.factors.moves_from_changes(self.standardised * self._volatilities[-1])
        return Simulation(self.revaluation, moves, self.window.observations.end)

    def _checked(self, period: FactorHistory) -> FactorHistory:
        require_changes(period, self.factors)
        return period
