"""The quantile of weighted paths, and how far it can be trusted."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from capital_engine.domain.columns import Flags, Floats

PLAIN_PATHS = 1_000_000  # the precision that is promised
_ROUNDING = 1e-10  # losses that differ by a smaller share are the same loss
_BEYOND_DOUBT = 6  # standard errors


@dataclass(frozen=True)
class Estimate:
    quantile: float
    low: float
    high: float
    plain_paths: float  # how many would be as precise; infinite if the quantile is one loss beyond doubt


def estimate_quantile(losses: Floats, weights: Floats, tail: float) -> Estimate:
    """The least loss that is exceeded with a chance of at most `tail`, and not under zero. It is always a path's own.

    Both arrays are batches × paths. The batches are independent, so their spread gives the standard error of that
    chance, and the 95% interval is the quantiles at the ends of the chance's own (Woodruff's method). Rare heavy
    paths can make that spread too low, so the interval claims no more than the promised precision.
    """
    losses = np.maximum(losses, 0)
    worst_first = np.argsort(-losses, axis=None)
    chance_so_far = np.cumsum(weights.ravel()[worst_first]) / losses.size

    def loss_at(chance: float) -> float:
        place = min(int(np.searchsorted(chance_so_far, chance, side="right")), losses.size - 1)
        return float(losses.ravel()[worst_first[place]])

    def error_and_plain_paths(paths: Flags) -> tuple[float, float]:
        by_batch = np.mean(weights * paths, axis=1)
        error = float(by_batch.std(ddof=1) / np.sqrt(len(by_batch)))
        is_settled = abs(by_batch.mean() - tail) >= _BEYOND_DOUBT * error
        variance_of_one_path = tail * (1 - tail)
        least_error = float(np.sqrt(variance_of_one_path / PLAIN_PATHS))
        return max(error, least_error), np.inf if is_settled else variance_of_one_path / error**2

    # Where many paths share the quantile's loss, reaching it and exceeding it have chances of their own.
    quantile, width = loss_at(tail), stdtrit(len(losses) - 1, 0.975)
    error_below, paths_below = error_and_plain_paths(losses >= quantile * (1 - _ROUNDING))
    error_above, paths_above = error_and_plain_paths(losses > quantile * (1 + _ROUNDING))
    low, high = loss_at(tail + width * error_below), loss_at(tail - width * error_above)
    return Estimate(quantile, low, high, min(paths_below, paths_above))
