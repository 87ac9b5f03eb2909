"""Judging a series of exceptions: the traffic light, Kupiec's test and Christoffersen's."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from capital_engine.domain.columns import Flags, Floats
from capital_engine.internal_model.factors.series_tests import SIGNIFICANCE, Verdict
from capital_engine.rules.rulebook import BacktestRules


@dataclass(frozen=True)
class BacktestStatistics:
    days: int
    exceptions: int
    expected: float
    cumulative_probability: float
    worst_250_days: int
    kupiec: Verdict
    accepted_range: tuple[int, int]  # the counts that Kupiec's test does not reject
    independence: Verdict
    conditional_coverage: Verdict


def backtest_statistics(exceptions: Flags, confidence: float, rules: BacktestRules) -> BacktestStatistics:
    days, count = len(exceptions), int(exceptions.sum())
    ratios = kupiec_ratio(np.arange(days + 1.0), days, confidence)
    accepted = np.flatnonzero(ratios <= NormalDist().inv_cdf(1 - SIGNIFICANCE / 2) ** 2)
    coverage, independence = float(ratios[count]), independence_ratio(exceptions)
    running = np.concatenate([[0], np.cumsum(exceptions)])
    year = min(rules.days, days)
    return BacktestStatistics(
        days=days,
        exceptions=count,
        expected=days * (1 - confidence),
        cumulative_probability=cumulative_probability(count, days, confidence),
        worst_250_days=int((running[year:] - running[: days + 1 - year]).max()),
        kupiec=_chi_squared(coverage, 1) if days else Verdict(),
        accepted_range=(int(accepted[0]), int(accepted[-1])),
        independence=_chi_squared(independence, 1) if days > 1 else Verdict(),
        conditional_coverage=_chi_squared(coverage + independence, 2) if days > 1 else Verdict(),
    )


def kupiec_ratio(exceptions: Floats, days: int, confidence: float) -> Floats:
    """Kupiec (1995), in logarithms so that no count underflows."""
    promised = _times_log(exceptions, 1 - confidence) + _times_log(days - exceptions, confidence)
    return np.maximum(2 * (_best_log_likelihood(days - exceptions, exceptions) - promised), 0)


def independence_ratio(exceptions: Flags) -> float:
    """Christoffersen (1998): is an exception likelier the day after one?"""
    yesterday, today = exceptions[:-1].astype(np.int64), exceptions[1:]
    transitions = np.bincount(2 * yesterday + today, minlength=4).reshape(2, 2).astype(float)
    to_calm, to_exception = transitions[:, 0], transitions[:, 1]
    dependent = _best_log_likelihood(to_calm, to_exception).sum()
    independent = _best_log_likelihood(to_calm.sum(), to_exception.sum())
    return max(float(2 * (dependent - independent)), 0.0)


def cumulative_probability(exceptions: int, days: int, confidence: float) -> float:
    """Of at most that many. Written out, since importing SciPy's would add a tenth to a small run."""
    count = np.arange(exceptions + 1.0)
    log_choices = np.append(0, np.cumsum(np.log((days - count[:-1]) / count[1:])))
    return min(
        float(np.exp(log_choices + count * math.log1p(-confidence) + (days - count) * math.log(confidence)).sum()), 1.0
    )


def pinball_loss(losses: Floats, var: Floats, confidence: float) -> float:
    """The mean daily cost of a quantile's errors, which the true quantile makes least (Koenker and Bassett, 1978)."""
    beyond_var, unused_var = np.maximum(losses - var, 0), np.maximum(var - losses, 0)
    return float(np.mean(confidence * beyond_var + (1 - confidence) * unused_var))


def zone_by_count(exceptions: int, rules: BacktestRules) -> str:
    """The traffic-light zone for a count of exceptions in the rulebook's own sample."""
    if exceptions >= rules.red_from:
        return "red"
    if exceptions >= rules.yellow_from:
        return "yellow"
    return "green"


def zone_by_probability(statistics: BacktestStatistics, rules: BacktestRules) -> str:
    """For any sample size. No exception at all is green, however few the days."""
    probability = statistics.cumulative_probability if statistics.exceptions else 0.0
    if probability >= rules.red_probability:
        return "red"
    if probability >= rules.yellow_probability:
        return "yellow"
    return "green"


def plus_factor(exceptions: int, rules: BacktestRules) -> float:
    return float(rules.plus_factor[min(exceptions, len(rules.plus_factor) - 1)])


def _best_log_likelihood(calm: Floats, exceptions: Floats) -> Floats:
    days = calm + exceptions
    return np.asarray(_times_log(calm, calm) + _times_log(exceptions, exceptions) - _times_log(days, days))


def _chi_squared(ratio: float, degrees: int) -> Verdict:
    """With one or two degrees of freedom."""
    return Verdict(ratio, math.erfc(math.sqrt(ratio / 2)) if degrees == 1 else math.exp(-ratio / 2))


def _times_log(factor: Floats | float, number: Floats | float) -> Floats:
    """Nil where the factor is, whatever the number."""
    return np.asarray(factor * np.log(np.where(factor == 0, 1.0, number)))
