"""Fitting and choosing volatility models, with arch."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.internal_model.factors.memo import ByContent
from capital_engine.internal_model.factors.one_thread import one_thread
from capital_engine.internal_model.factors.series_tests import SIGNIFICANCE, run_series_tests
from capital_engine.internal_model.factors.volatility import EWMA, SAMPLE, VolatilityModel, is_flat

FITTED = ("garch", "auto")  # the settings that estimate parameters
CANDIDATE_ORDERS = tuple((p, q) for q in (0, 1, 2) for p in (1, 2))


@dataclass(frozen=True)
class Candidate:
    """The criteria are of the series divided by its root mean square, and None if the fit failed."""

    model: VolatilityModel
    aic: float | None
    schwarz: float | None


@dataclass(frozen=True)
class Choice:
    model: VolatilityModel
    reason: str


def fit_volatilities(setting: str, samples: Sequence[Floats]) -> list[VolatilityModel]:
    """A model for each factor's changes."""
    if setting == "garch":
        return _garch.of_each(samples, fits_each=1)
    if setting == "auto":
        return [choice.model for choice in choose_model.of_each(samples, fits_each=len(CANDIDATE_ORDERS))]
    return [EWMA if setting == "ewma" else SAMPLE] * len(samples)


@ByContent
def _garch(changes: Floats) -> VolatilityModel:
    if is_flat(changes):
        return replace(EWMA, fallback="the series is flat")
    fitted = fit_candidate(changes, 1, 1, autoregressive=False)
    return replace(EWMA, fallback="the fit did not converge") if fitted.aic is None else fitted.model


@ByContent
def fit_candidates(changes: Floats) -> tuple[Candidate, ...]:
    return (
        ()
        if is_flat(changes)
        else tuple(fit_candidate(changes, p, q, autoregressive=True) for p, q in CANDIDATE_ORDERS)
    )


@ByContent
def choose_model(changes: Floats) -> Choice:
    """Wibowo's procedure: the sample deviation if the variance is constant, else the best by Schwarz."""
    if is_flat(changes):
        return Choice(replace(EWMA, fallback="the series is flat"), "The series is flat, so nothing can be fitted.")
    tests = run_series_tests(changes)
    rejecting = [name for name, test in (("White", tests.white), ("ARCH-LM", tests.arch_lm)) if test.rejects]
    if not rejecting:
        return Choice(SAMPLE, f"Neither White nor ARCH-LM rejects a constant variance at {SIGNIFICANCE:.0%}.")
    verdict = f"A constant variance is rejected at {SIGNIFICANCE:.0%} by {' and '.join(rejecting)}"
    fitted = {c.model: c.schwarz for c in fit_candidates(changes) if c.schwarz is not None}
    if not fitted:
        return Choice(replace(EWMA, fallback="no fit converged"), f"{verdict}, but no candidate converged.")
    return Choice(min(fitted, key=fitted.__getitem__), f"{verdict}; this has the lowest Schwarz criterion.")


def fit_candidate(changes: Floats, p: int, q: int, *, autoregressive: bool) -> Candidate:
    """Fitted at unit scale: on changes of order 1e-4 the optimiser stops at once and calls it success."""
    from arch import arch_model

    name = ("AR(1)-" if autoregressive else "") + (f"GARCH({p},{q})" if q else f"ARCH({p})")
    scale = float(np.sqrt(np.mean(changes**2)))
    model = arch_model(
        changes / scale, mean="ar" if autoregressive else "zero", lags=int(autoregressive), p=p, q=q, rescale=False
    )
    with one_thread(), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fit = model.fit(disp="off", show_warning=False)
    values = [float(value) for value in fit.params]
    if fit.convergence_flag != 0 or not np.isfinite([*values, fit.loglikelihood]).all():
        return Candidate(VolatilityModel(name), None, None)
    constant, autoregression, omega, *weights = values if autoregressive else [0.0, 0.0, *values]
    fitted = VolatilityModel(
        name=name,
        omega=omega * scale**2,
        alpha=tuple(weights[:p]),
        beta=tuple(weights[p:]),
        constant=constant * scale,
        autoregression=autoregression,
    )
    return Candidate(fitted, float(fit.aic), float(fit.bic))
