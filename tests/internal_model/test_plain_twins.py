"""Routines that were written out for speed, each beside the library's own."""

import numpy as np
import pytest
from scipy import signal, stats

from capital_engine.internal_model.backtesting.statistics import backtest_statistics, cumulative_probability
from capital_engine.internal_model.factors.volatility import VolatilityModel
from capital_engine.internal_model.var.moments import moments_of_losses
from capital_engine.rules.loading import load_rulebook


@pytest.mark.parametrize("beta", [(0.9,), (0.5, 0.35)])
def test_the_variance_recursion_is_a_linear_filter(beta):
    changes = np.random.default_rng(1).standard_normal(400)
    start, denominator = np.mean(changes**2), [1.0, *(-weight for weight in beta)]
    memory = signal.lfiltic([1.0], denominator, [start] * len(beta))
    variance, _ = signal.lfilter([1.0], denominator, 0.02 + 0.08 * changes**2, zi=memory)
    found = VolatilityModel("GARCH", omega=0.02, alpha=(0.08,), beta=beta).volatilities(changes)
    assert found**2 == pytest.approx([start, *variance], rel=1e-12)


@pytest.mark.parametrize(("exceptions", "days"), [(0, 0), (0, 250), (4, 250), (10, 250), (250, 250), (60, 5000)])
def test_the_binomial_probability_is_scipys(exceptions, days):
    assert cumulative_probability(exceptions, days, 0.99) == pytest.approx(
        stats.binom.cdf(exceptions, days, 0.01), rel=1e-10
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_p_values_are_chi_squared(seed):
    found = backtest_statistics(
        np.random.default_rng(seed).random(600) < 0.02, 0.99, load_rulebook("basel-2").backtesting
    )
    for verdict, degrees in ((found.kupiec, 1), (found.independence, 1), (found.conditional_coverage, 2)):
        assert verdict.p_value == pytest.approx(stats.chi2.sf(verdict.statistic, degrees), rel=1e-10)


def test_many_holdings_moments_are_those_of_their_losses():
    random = np.random.default_rng(3)
    changes = random.standard_t(5, (500, 1)) + 0.01 * random.standard_t(5, (500, 6))
    risk = random.normal(0, 1e6, (400, 6))
    risk[:100, 0] -= risk[:100].sum(axis=1)  # hedged against what the factors share
    losses = risk @ changes.T
    skewness, kurtosis = moments_of_losses(risk, changes)
    assert skewness == pytest.approx(stats.skew(losses, axis=1), abs=1e-9)
    assert kurtosis == pytest.approx(stats.kurtosis(losses, axis=1), abs=1e-9)
