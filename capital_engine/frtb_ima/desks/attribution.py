"""The test of profit and loss attribution: MAR32.34 to MAR32.42.

Both metrics are ratios of whole numbers, and are kept so. In floating point, one that is exactly on a threshold could
fall on either side of it.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from capital_engine.domain.columns import Floats, Ints
from capital_engine.frtb_ima.desks.standing import AMBER, GREEN, RED
from capital_engine.rules.ima_rules import AttributionRules


@dataclass(frozen=True)
class Attribution:
    days: int  # that have both figures
    signed_square: Fraction | None  # of Spearman's correlation; None if either series never changes
    distance: Fraction  # Kolmogorov-Smirnov's

    @property
    def spearman(self) -> float | None:
        square = self.signed_square
        return None if square is None else math.copysign(math.sqrt(abs(square)), square)

    def zone(self, rules: AttributionRules) -> str:
        """MAR32.42. A correlation that does not exist is neither above a threshold nor below one."""
        square = self.signed_square
        is_unrelated = square is not None and square < _exactly(rules.red_spearman_below) ** 2
        is_related = square is not None and square > _exactly(rules.green_spearman_above) ** 2
        if is_unrelated or self.distance > _exactly(rules.red_distance_above):
            return RED
        return GREEN if is_related and self.distance < _exactly(rules.green_distance_below) else AMBER


def attribution(hypothetical: Floats, risk_theoretical: Floats) -> Attribution | None:
    """On the days that have both. None if those show nothing: a single day, or an idle desk's row of zeros."""
    has_both = ~np.isnan(hypothetical) & ~np.isnan(risk_theoretical)
    hypothetical, risk_theoretical, days = hypothetical[has_both], risk_theoretical[has_both], int(has_both.sum())
    if days < 2 or np.ptp([hypothetical, risk_theoretical]) == 0:
        return None
    return Attribution(
        days, _signed_square_of_spearman(hypothetical, risk_theoretical), _distance(hypothetical, risk_theoretical)
    )


def _signed_square_of_spearman(first: Floats, second: Floats) -> Fraction | None:
    """MAR32.38: the covariance of the ranks, over the product of their standard deviations."""
    of_first, of_second = _centred_ranks(first), _centred_ranks(second)
    covariance, variances = int(of_first @ of_second), int(of_first @ of_first) * int(of_second @ of_second)
    return Fraction(covariance * abs(covariance), variances) if variances else None


def _centred_ranks(amounts: Floats) -> Ints:
    """Twice each rank's distance from the middle, which is a whole number even where ties share their mean rank."""
    return _count(amounts, under=amounts) - _count(-amounts, under=-amounts)


def _distance(first: Floats, second: Floats) -> Fraction:
    """MAR32.41: the largest difference between the two empirical distributions."""
    levels = np.append(first, second)
    return Fraction(int(np.abs(_count(first, under=levels) - _count(second, under=levels)).max()), len(first))


def _count(amounts: Floats, *, under: Floats) -> Ints:
    return np.searchsorted(np.sort(amounts), under)


def _exactly(threshold: float) -> Fraction:
    """As the rulebook writes it."""
    return Fraction(str(threshold))
