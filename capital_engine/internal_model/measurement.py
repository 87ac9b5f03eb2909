"""From a valuation and the market's history to the day's VaR figures."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import texts
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice, Refusal, name_some
from capital_engine.domain.market import MarketHistory
from capital_engine.domain.series import SPREAD, VOLATILITY
from capital_engine.domain.settings import ModelSettings, Settings
from capital_engine.internal_model import attribution
from capital_engine.internal_model.factors.fitting import FITTED
from capital_engine.internal_model.factors.history import LONGEST_GAP_DAYS, FactorHistory, factor_history
from capital_engine.internal_model.factors.history_checks import history_notices, suspension_notices
from capital_engine.internal_model.factors.known_fits import KnownFits
from capital_engine.internal_model.factors.series_tests import series_tests_of_each
from capital_engine.internal_model.figures import OptionFloor, Span, VarFigures
from capital_engine.internal_model.history_cut import history_cut_notices
from capital_engine.internal_model.model import DayModel, changes_needed
from capital_engine.internal_model.stressed_var import StressedVar, stressed_var
from capital_engine.internal_model.var.floored import Floored
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.factors import Factors
from capital_engine.revaluation.portfolio import Portfolio, portfolio_of
from capital_engine.rules.rulebook import Rulebook

# Every run also reports VaR at this level, which the papers use.
SECOND_CONFIDENCE = 0.95
# A run keeps the correlations and tests of so many factors, which are all that a report shows. `diagnose` tests all.
FACTORS_SHOWN = 60

_NOT_READ_BY = {
    "variance-covariance": (),
    "historical": ("mapping", "volatility", "tail", "refit"),
    "filtered-historical": ("mapping", "tail"),
    "monte-carlo": ("mapping",),
}


def day_model(
    portfolio: Portfolio,
    market: MarketDay,
    history: MarketHistory,
    settings: Settings,
    rulebook: Rulebook,
    fits: KnownFits | None = None,
    correction: float = 1.0,
) -> DayModel:
    """The portfolio's VaR model on the market's date, from the factors' changes up to that day."""
    keys, rules = portfolio.exposures.series(settings.bank.currency), rulebook.internal_model
    factors = Factors.on(market, keys, settings.internal_model)
    most = None if rulebook.stressed_var else changes_needed(settings.internal_model, rules)
    changes = factor_history(keys, history, settings, most, market).of_factors(factors.name)
    model = DayModel(
        date=market.date,
        portfolio=portfolio,
        factors=factors,
        history=changes,
        settings=settings.internal_model,
        rules=rules,
        fits=fits,
        correction=correction,
    )
    _require_recent_window(model)
    return model


def measure_var(
    valuation: Valuation,
    history: MarketHistory,
    settings: Settings,
    rulebook: Rulebook,
    fits: KnownFits | None = None,
    correction: float = 1.0,
) -> tuple[VarFigures, tuple[Notice, ...]]:
    """A valued book's VaR and any stressed VaR, in the reporting currency, with attribution and warnings."""
    book, rules = valuation.book, rulebook.internal_model
    confidence = settings.internal_model.confidence or rules.confidence
    holding_days = settings.internal_model.holding_days or rules.holding_days
    portfolio, per_unit = portfolio_of(valuation, settings)
    exposures, holding = portfolio.exposures, portfolio.holding
    if not exposures.series(settings.bank.currency):
        nothing = np.zeros(len(book.instruments))
        no_one = attribution.Contributors(texts([]), np.zeros(0, np.int64), np.zeros(0))
        calm = StressedVar(0.0, book.date, book.date, 0) if rulebook.stressed_var else None
        positions = attribution.PositionRisk(nothing, nothing, nothing, nothing if calm else nothing + np.nan)
        return VarFigures(
            confidence=confidence,
            holding_days=holding_days,
            exposures=exposures,
            positions=positions,
            contributors=no_one,
            stress=calm,
        ), ()

    model = day_model(portfolio, valuation.market, history, settings, rulebook, fits, correction)
    breakdown = model.binding_method.breakdown(holding, confidence)
    stress, stressed_per_unit, stress_notices = (
        stressed_var(model, rulebook.stressed_var) if rulebook.stressed_var else (None, None, ())
    )
    is_floored = model.binding_method is not model.method
    tested = model.fit_window if model.volatility_setting in FITTED else model.window
    correlated = np.sort(np.argsort(-np.abs(breakdown.component), kind="stable")[:FACTORS_SHOWN])
    figures = VarFigures(
        confidence,
        holding_days,
        exposures,
        positions=attribution.position_risks(model, breakdown, stressed_per_unit, per_unit, book),
        contributors=attribution.largest_contributors(model, per_unit, book),
        var_1d=breakdown.var,
        model_var_1d=model.method.var(holding, confidence) if is_floored else breakdown.var,
        equal_weights_var_1d=model.equal_weights.var(holding, confidence),
        var_95_1d=model.uncorrected.var(holding, SECOND_CONFIDENCE),
        es_1d=model.method.shortfall(holding, rulebook.expected_shortfall.confidence),
        floor_es_1d=model.equal_weights.shortfall(holding, rulebook.expected_shortfall.confidence)
        if is_floored
        else None,
        window=span_of(model.window),
        fit_window=span_of(tested),
        tail=breakdown.tail,
        scenarios=breakdown.scenarios,
        factors=attribution.factor_risks(model, breakdown),
        correlation=tuple(map(tuple, model.correlation[np.ix_(correlated, correlated)].tolist())),
        correlated=tuple(correlated.tolist()),
        tests=tuple((fits.tests if fits else series_tests_of_each)(list(tested.observations.change.T[correlated]))),
        desks=attribution.desk_risks(model, breakdown, per_unit, book),
        stress=stress,
        contracts=portfolio.contracts or None,
        option_floor=_option_floor(model),
    )
    notices = (
        *model_notices(model),
        *breakdown.notices,
        *stress_notices,
        *history_cut_notices(model, valuation.market, history, settings, rulebook.stressed_var),
        *valuation.market.stale_notices(key for key in model.factors.source if key.kind in (SPREAD, VOLATILITY)),
        *_idle_settings(settings.internal_model, rulebook),
    )
    if (floor := figures.option_floor) and floor.binds != settings.internal_model.method and not is_floored:
        message = (
            f"The book has options, so the variance-covariance VaR of {floor.variance_covariance:,.0f} is "
            "floored at the "
            f"filtered-historical VaR of {floor.filtered_historical:,.0f}, which reprices them. The "
            "components are that one's."
        )
        notices += (Notice("option_floor_applied", message),)
    if is_floored:
        message = (
            f"The equal-weights floor raises VaR from {figures.model_var_1d:,.0f} to {figures.var_1d:,.0f}. "
            "The components and expected shortfall are the floor's too."
        )
        notices += (Notice("floor_applied", message),)
    return figures, notices


def _option_floor(model: DayModel) -> OptionFloor | None:
    if not isinstance(method := model.method, Floored) or not method.applies_to(model.holding):
        return None
    return OptionFloor(*(each.var(model.holding, model.confidence) for each in (method.linear, method.floor)))


def span_of(period: FactorHistory) -> Span:
    ends = period.observations.end
    return Span(as_date(ends[0]), as_date(ends[-1]), len(ends))


def model_notices(model: DayModel) -> Iterator[Notice]:
    found, window, year = len(model.window.observations), model.settings.window, model.rules.observation_days
    if window < year:
        yield Notice("short_window", f"The window of {window} changes is under the rulebook's minimum of {year}.")
    if found < window:
        yield Notice("window_not_full", f"The window is set to {window} changes, but the history has only {found}.")
    yield from history_notices(model.window, model.factors, "the window")
    yield from suspension_notices(model.history, "VaR")
    pairs = list(zip(model.factors.name, model.volatility_models, model.volatility, strict=True))
    if replaced := [f"{name} ({fitted.fallback})" for name, fitted, _ in pairs if fitted.fallback]:
        yield Notice("volatility_fallback", f"EWMA stands in for the fitted model of {name_some(replaced)}.")
    if still := [name for name, _, volatility in pairs if volatility == 0]:
        yield Notice(
            "flat_series", f"Unchanged throughout the window, and so adding nothing to VaR: {name_some(still)}."
        )


def _require_recent_window(model: DayModel) -> None:
    last = as_date(model.window.observations.end[-1])
    if (model.date - last).days > LONGEST_GAP_DAYS:
        raise Refusal(
            "stale_history",
            f"The last daily change that all the book's series share ends on {last}, more than {LONGEST_GAP_DAYS} days "
            f"before {model.date}, so VaR would describe an older market. Load the history in between.",
        )


def _idle_settings(settings: ModelSettings, rulebook: Rulebook) -> Iterator[Notice]:
    idle = [*_NOT_READ_BY[settings.method]]
    idle += ["refit"] if settings.volatility in ("ewma", "sample") else []
    idle += ["tail"] if settings.method == "monte-carlo" and settings.tail != "normal" else []
    idle += [] if rulebook.stressed_var else ["stress_from", "stress_to"]
    if changed := sorted({key for key in idle if getattr(settings, key) != getattr(ModelSettings(), key)}):
        message = f"Set under [internal_model], but of no effect with this method and rulebook: {', '.join(changed)}."
        yield Notice("setting_without_effect", message)
