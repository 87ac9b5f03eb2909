import numpy as np
import pytest
from arch import arch_model
from pytest import approx
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch, lilliefors
from statsmodels.tsa.stattools import adfuller

from capital_engine.internal_model.factors import fitting
from capital_engine.internal_model.factors.series_tests import run_series_tests
from capital_engine.internal_model.factors.volatility import EWMA, VolatilityModel
from tests.support.books import bond, modelled, price_history, series, warned

CLUSTERED = np.diff(np.log(price_history(100, days=1001, seed=4).values[:, 0]))


def garch_of(changes):
    return fitting.fit_volatilities("garch", [changes])[0]


def plain_recursion(model, changes):
    shocks = [
        x - model.constant - model.autoregression * before for x, before in zip(changes, [0, *changes], strict=False)
    ]
    start = np.mean(np.square(shocks))
    squares, variances = [start, start], [start, start]
    for shock in shocks:
        squares.append(shock**2)
        from_shocks = sum(weight * past for weight, past in zip(model.alpha, reversed(squares), strict=False))
        variances.append(
            model.omega
            + from_shocks
            + sum(weight * past for weight, past in zip(model.beta, reversed(variances), strict=False))
        )
    return np.sqrt(variances[1:])


@pytest.mark.parametrize(
    "model",
    [
        EWMA,
        VolatilityModel("", 1e-5, (0.1,), (0.8,)),
        VolatilityModel("", 1e-5, (0.2, 0.1)),
        VolatilityModel("", 1e-5, (0.1, 0.05), (0.5, 0.2), 1e-4, 0.1),
    ],
)
def test_the_filter_agrees_with_a_plain_recursion(model):
    assert model.volatilities(CLUSTERED) == approx(plain_recursion(model, CLUSTERED))


def test_the_forecast_is_archs():
    theirs = arch_model(100 * CLUSTERED, mean="zero").fit(disp="off").forecast().variance.iloc[-1, 0]
    assert garch_of(CLUSTERED).volatilities(CLUSTERED)[-1] == approx(np.sqrt(theirs) / 100, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-4, 1e-2, 1e3])
def test_garch_has_the_same_parameters_at_any_scale(scale):
    unit, other = (garch_of(CLUSTERED * each) for each in (1, scale))
    assert (*other.alpha, *other.beta, other.omega / scale**2) == approx(
        (*unit.alpha, *unit.beta, unit.omega), rel=1e-3
    )


def test_unchanged_quotes_fall_back_to_ewma_and_the_run_says_so():
    result = modelled([bond("B", 100, "2028-06-15")], {"curve:USD": series([0.05] * 300, ["5Y"])}, volatility="garch")
    [factor] = result.internal_model.var.factors
    assert (factor.model, factor.fallback, factor.volatility) == ("EWMA", "the series is flat", 0)
    assert {"volatility_fallback", "flat_series"} <= set(warned(result))


def test_a_fit_that_does_not_converge_is_not_used(monkeypatch):
    monkeypatch.setattr("arch.univariate.base.ARCHModelResult.convergence_flag", 4)
    fitted = garch_of(CLUSTERED[::-1].copy())
    assert (fitted.name, fitted.fallback) == ("EWMA", "the fit did not converge")


def test_auto_takes_the_sample_deviation_unless_the_variance_clusters():
    assert fitting.choose_model(np.random.default_rng(0).standard_normal(500)).model.name == "sample"
    candidates = fitting.fit_candidates(CLUSTERED)
    assert len(candidates) == 6
    assert fitting.choose_model(CLUSTERED).model == min(candidates, key=lambda each: each.schwarz).model


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_diagnostics_are_statsmodels():
    ours = run_series_tests(CLUSTERED)
    residuals = CLUSTERED[1:] - np.polyval(np.polyfit(CLUSTERED[:-1], CLUSTERED[1:], 1), CLUSTERED[:-1])
    assert ours.adf.statistic == approx(adfuller(CLUSTERED)[0])
    assert ours.lilliefors.statistic == approx(lilliefors(CLUSTERED)[0])
    assert ours.ljung_box.p_value == approx(acorr_ljungbox(CLUSTERED, [10]).lb_pvalue.item())
    assert ours.arch_lm.statistic == approx(het_arch(residuals, nlags=5)[0])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("days", [5, 12, 37, 250])
def test_the_unit_root_test_has_the_lags_that_statsmodels_would_choose(days):
    noise = np.random.default_rng(days).standard_normal(days + 4)
    echoing, seldom_moving = noise[4:] + 0.9 * noise[:-4], np.arange(days) == days - 2
    for changes in (noise, noise.cumsum(), echoing, seldom_moving * 1.0):
        assert run_series_tests(changes).adf.statistic == approx(adfuller(changes / changes.std())[0], rel=1e-12)
