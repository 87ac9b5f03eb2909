"""Statistical tests of one factor's changes, from statsmodels."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capital_engine.domain.columns import Floats
from capital_engine.internal_model.factors.memo import ByContent
from capital_engine.internal_model.factors.volatility import is_flat
from capital_engine.internal_model.var.cornish_fisher import skewness_and_kurtosis

SIGNIFICANCE = 0.05
LJUNG_BOX_LAGS = 10
ARCH_LM_LAGS = 5
_NEARLY_COLLINEAR = 1e-6  # the least of a regressor that the others leave unexplained, against the most


@dataclass(frozen=True)
class Verdict:
    """Both are None where the test cannot be made, as on a flat series."""

    statistic: float | None = None
    p_value: float | None = None

    @property
    def rejects(self) -> bool:
        return self.p_value is not None and self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class SeriesTests:
    observations: int
    mean: float
    deviation: float
    skewness: float
    excess_kurtosis: float
    adf: Verdict = Verdict()  # of a unit root
    jarque_bera: Verdict = Verdict()  # of normality
    lilliefors: Verdict = Verdict()  # of normality
    ljung_box: Verdict = Verdict()  # of no autocorrelation
    white: Verdict = Verdict()  # of constant variance
    arch_lm: Verdict = Verdict()  # of constant variance


TEST_NAMES = {
    "adf": "ADF",
    "jarque_bera": "Jarque-Bera",
    "lilliefors": "Lilliefors",
    "ljung_box": "Ljung-Box",
    "white": "White",
    "arch_lm": "ARCH-LM",
}


def series_tests_of_each(samples: Sequence[Floats]) -> list[SeriesTests]:
    return run_series_tests.of_each(samples, fits_each=0.3)


@ByContent
def run_series_tests(changes: Floats) -> SeriesTests:
    """White and ARCH-LM are of the residuals of an AR(1) regression."""
    skewness, kurtosis = skewness_and_kurtosis(changes[None])
    moments = (len(changes), float(changes.mean()), float(changes.std(ddof=1)), float(skewness[0]), float(kurtosis[0]))
    if is_flat(changes):
        return SeriesTests(*moments)

    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch, het_white, lilliefors
    from statsmodels.stats.stattools import jarque_bera

    scaled = changes / changes.std()
    lagged = np.column_stack([np.ones(len(scaled) - 1), scaled[:-1]])
    residuals = scaled[1:] - lagged @ np.linalg.lstsq(lagged, scaled[1:])[0]
    return SeriesTests(
        *moments,
        adf=_verdict(lambda: _dickey_fuller(scaled)),
        jarque_bera=_verdict(lambda: jarque_bera(scaled)),
        lilliefors=_verdict(lambda: lilliefors(scaled)),
        ljung_box=_verdict(lambda: acorr_ljungbox(scaled, lags=[LJUNG_BOX_LAGS]).to_numpy()[0]),
        white=_verdict(lambda: het_white(residuals, lagged)),
        arch_lm=_verdict(lambda: het_arch(residuals, nlags=ARCH_LM_LAGS)),
    )


def _dickey_fuller(series: Floats) -> Sequence[float]:
    """With the number of lags, up to Schwert's most, that has the least Akaike criterion.

    statsmodels would fit a regression for each number. One QR decomposition gives all their residuals.
    """
    from statsmodels.tsa.stattools import adfuller

    most = min(math.ceil(12 * (len(series) / 100) ** 0.25), len(series) // 2 - 2)
    steps = sliding_window_view(np.diff(series), most + 1)[:, ::-1]  # each step, and then those before it
    columns = np.column_stack([np.ones(len(steps)), series[most:-1], steps[:, 1:], steps[:, 0]])
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    pivots = np.abs(triangle.diagonal())
    if len(steps) < columns.shape[1] or pivots.min() < _NEARLY_COLLINEAR * pivots.max():
        return tuple(adfuller(series))
    squared_residuals = np.cumsum(triangle[::-1, -1] ** 2)[::-1][2:]  # by number of lags
    akaike = len(steps) * np.log(squared_residuals) + 2 * np.arange(most + 1)
    return tuple(adfuller(series, maxlag=int(akaike.argmin()), autolag=None))


def _verdict(test: Callable[[], Sequence[float]]) -> Verdict:
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            statistic, p_value, *_ = test()
    except (ValueError, AssertionError):  # how statsmodels meets a series that almost never moves
        return Verdict()
    return Verdict(float(statistic), float(p_value)) if np.isfinite([statistic, p_value]).all() else Verdict()
