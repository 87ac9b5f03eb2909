"""The evidence behind the model, for a validator: each factor's tests, candidates and data quality."""

import datetime as dt
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from capital_engine.domain.columns import Dates, Floats, repeated
from capital_engine.domain.dates import as_date
from capital_engine.domain.errors import Notice
from capital_engine.domain.series import PRICE
from capital_engine.internal_model.factors.fitting import (
    CANDIDATE_ORDERS,
    Candidate,
    Choice,
    choose_model,
    fit_candidates,
)
from capital_engine.internal_model.factors.series_tests import SeriesTests, series_tests_of_each
from capital_engine.internal_model.factors.volatility import VolatilityModel
from capital_engine.internal_model.figures import Span
from capital_engine.internal_model.measurement import model_notices, span_of
from capital_engine.internal_model.model import DayModel
from capital_engine.revaluation.exposures import Exposures
from capital_engine.revaluation.portfolio import Portfolio

OUTLIER_DEVIATIONS = 5.0


@dataclass(frozen=True)
class Outlier:
    date: dt.date
    change: float
    deviations: float


@dataclass(frozen=True)
class FactorDiagnosis:
    name: str
    tests: SeriesTests
    candidates: tuple[Candidate, ...]
    chosen: Choice  # what `auto` would choose from this window
    in_use: VolatilityModel  # what the settings give a run today
    volatility: float
    unchanged_days: int
    longest_unchanged_run: int
    outliers: tuple[Outlier, ...]


@dataclass(frozen=True)
class MinimumVariance:
    """The mix of the book's shares with the least variance, at their net value. Exchange rates are left out."""

    weights: dict[str, float]
    value: float
    var_1d: float
    current_var_1d: float


@dataclass(frozen=True)
class Diagnosis:
    date: dt.date
    window: Span
    factors: tuple[FactorDiagnosis, ...]
    minimum_variance: MinimumVariance | None
    notices: tuple[Notice, ...]


def diagnose_model(model: DayModel) -> Diagnosis:
    """Each factor's tests, candidate models and outliers in the window, and the least-variance mix."""
    seen = model.window.observations
    samples = list(seen.change.T)
    tests, candidates = series_tests_of_each(samples), fit_candidates.of_each(samples, len(CANDIDATE_ORDERS))
    by_factor = (model.factors.name, samples, tests, candidates, model.volatility_models, model.volatility.tolist())
    factors = tuple(_diagnose_factor(seen.end, *own) for own in zip(*by_factor, strict=True))
    least, notices = _minimum_variance(model)
    return Diagnosis(model.date, span_of(model.window), factors, least, (*model_notices(model), *notices))


def minimum_variance_weights(covariance: Floats) -> Floats:
    """Σ⁻¹1 / 1′Σ⁻¹1. A negative weight is a short position."""
    raw = np.linalg.solve(covariance, np.ones(len(covariance)))
    return np.asarray(raw / raw.sum())


def _diagnose_factor(
    dates: Dates,
    name: str,
    changes: Floats,
    tests: SeriesTests,
    candidates: tuple[Candidate, ...],
    in_use: VolatilityModel,
    volatility: float,
) -> FactorDiagnosis:
    unchanged = [len(list(days)) for is_zero, days in groupby(changes == 0) if is_zero]
    deviations = (changes - tests.mean) / (tests.deviation or np.inf)
    outliers = tuple(
        Outlier(as_date(dates[row]), float(changes[row]), float(deviations[row]))
        for row in np.flatnonzero(np.abs(deviations) > OUTLIER_DEVIATIONS)
    )
    return FactorDiagnosis(
        name=name,
        tests=tests,
        candidates=candidates,
        chosen=choose_model(changes),
        in_use=in_use,
        volatility=volatility,
        unchanged_days=sum(unchanged),
        longest_unchanged_run=max(unchanged, default=0),
        outliers=outliers,
    )


def _minimum_variance(model: DayModel) -> tuple[MinimumVariance | None, tuple[Notice, ...]]:
    shares = np.flatnonzero(model.factors.of_kind(PRICE))
    if not len(shares):
        return None, ()
    covariance = (model.correlation * np.outer(model.volatility, model.volatility))[np.ix_(shares, shares)]
    if np.linalg.matrix_rank(covariance) < len(shares):
        return None, (
            Notice("no_minimum_variance", "The shares' covariance is singular, so no one mix has the least variance."),
        )
    weights = minimum_variance_weights(covariance)
    held = (model.holding @ model.mapping.loadings)[shares]

    def var_of(values: Floats) -> float:
        factors = model.factors.take(shares)
        nothing = repeated("", len(shares))
        alone = Exposures(factors.source, nothing, np.zeros(len(shares), np.int64), values, nothing)
        theirs = replace(
            model, portfolio=Portfolio(alone), factors=factors, history=model.history.of_factors(factors.name)
        )
        return theirs.method.var(values, model.confidence)

    names = model.factors.name[shares].tolist()
    least = MinimumVariance(
        weights=dict(zip(names, weights.tolist(), strict=True)),
        value=float(held.sum()),
        var_1d=var_of(weights * held.sum()),
        current_var_1d=var_of(held),
    )
    return least, ()
