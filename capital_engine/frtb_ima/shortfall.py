"""Expected shortfall, from scenarios' losses to the figure that is adjusted for liquidity and calibrated to stress."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Floats, Ints
from capital_engine.domain.dates import as_date
from capital_engine.frtb_ima.scenarios import Scenarios
from capital_engine.rules.ima_rules import ImaShortfallRules

_AS_GOOD_AS_EQUAL = 1e-9


@dataclass(frozen=True)
class TailScenario:
    first_day: dt.date  # on which its first daily change ends
    last_day: dt.date
    loss: float
    weight: float


@dataclass(frozen=True)
class Shortfall:
    days: int  # only what has a horizon of at least so many has moved
    es: float
    tail: tuple[TailScenario, ...]  # worst first; none if they lose nothing on average

    @classmethod
    def of(cls, days: int, losses: Floats, scenarios: Scenarios, rules: ImaShortfallRules) -> "Shortfall":
        """MAR33.3."""
        weights = tail_weights(rules)
        worst = np.argsort(-losses, kind="stable")[: len(weights)]
        if (es := float(losses[worst] @ weights)) <= 0:
            return cls(days, 0.0, ())
        tail = (
            TailScenario(
                as_date(scenarios.first_day[row]), as_date(scenarios.last_day[row]), float(losses[row]), weight
            )
            for row, weight in zip(worst, weights.tolist(), strict=True)
        )
        return cls(days, es, tuple(tail))


@dataclass(frozen=True)
class Adjusted:
    es: float
    by_horizon: tuple[Shortfall, ...]

    @classmethod
    def of(cls, losses: Floats, scenarios: Scenarios, rules: ImaShortfallRules) -> "Adjusted":
        """From losses that are horizons × scenarios."""
        by_horizon = tuple(
            Shortfall.of(days, own, scenarios, rules) for days, own in zip(rules.horizons, losses, strict=True)
        )
        return cls(float(adjusted_for_liquidity(np.array([each.es for each in by_horizon]), rules)), by_horizon)

    @classmethod
    def nil(cls, rules: ImaShortfallRules) -> "Adjusted":
        return cls(0.0, tuple(Shortfall(days, 0.0, ()) for days in rules.horizons))


def tail_weights(rules: ImaShortfallRules) -> Floats:
    """Worst first. The tail of 250 scenarios holds 6.25, so the seventh counts a quarter."""
    size = round(rules.scenarios * (1 - rules.confidence), 9)
    return np.minimum(size - np.arange(np.ceil(size)), 1) / size


def horizon_weights(rules: ImaShortfallRules) -> Floats:
    """MAR33.4: the days that each horizon adds to the one before, over a scenario's."""
    return np.diff(rules.horizons, prepend=0) / rules.horizons[0]


def adjusted_for_liquidity(es_by_horizon: Floats, rules: ImaShortfallRules) -> Floats:
    """MAR33.4. The horizons are the first axis."""
    return np.asarray(np.sqrt(np.tensordot(horizon_weights(rules), es_by_horizon**2, axes=1)))


def calibrated_to_stress(reduced_stress: float, full_current: float, reduced_current: float) -> float:
    """MAR33.6."""
    return reduced_stress * (full_current / reduced_current if full_current > reduced_current else 1)


def imcc_of(whole: float, by_class: Sequence[float], rules: ImaShortfallRules) -> float:
    """MAR33.15, from stressed figures."""
    return rules.diversified_weight * whole + (1 - rules.diversified_weight) * sum(by_class)


def es_of_each_period(losses: Floats, rules: ImaShortfallRules) -> Floats:
    """The last axis goes from scenarios to periods: one for each scenario that has enough after it."""
    from scipy.ndimage import rank_filter

    length, rows = rules.scenarios, losses.reshape(-1, losses.shape[-1])
    es = np.zeros((len(rows), rows.shape[1] - length + 1))
    whole_periods = slice(length // 2, length // 2 + es.shape[1])  # the filter centres its window
    for row in np.flatnonzero(rows.any(axis=1)):
        for rank, weight in enumerate(tail_weights(rules), start=1):
            es[row] += weight * rank_filter(rows[row], -rank, size=length)[whole_periods]
    return np.maximum(es, 0).reshape(*losses.shape[:-1], -1)


def worst_periods(by_period: Floats, rules: ImaShortfallRules) -> Ints:
    """For each row, the scenarios of the period with the largest figure, or of the earliest that is as good as."""
    first = np.argmax(by_period >= (1 - _AS_GOOD_AS_EQUAL) * by_period.max(axis=1, keepdims=True), axis=1)
    return np.asarray(first[:, None] + np.arange(rules.scenarios))
