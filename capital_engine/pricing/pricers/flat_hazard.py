"""The ISDA standard model of a credit default swap: a flat hazard rate, and a flat forward rate within each period.

Amounts are for a notional of 1, and rates are fractions. A figure of a swap is swaps × scenarios, and one of a period
is periods × swaps × scenarios.
"""

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.domain.dates import DAYS_A_YEAR
from capital_engine.pricing.premium_periods import PREMIUM_DAYS_A_YEAR, PremiumPeriods

HIGHEST_HAZARD = 100.0  # a year: default is then expected within four days
_TOLERANCE = 1e-4  # of the last step, which is still taken, so the error is about its square
_MOST_STEPS, _HALVINGS = 50, 56
_NEARLY_NIL = 1e-5


class FlatHazard:
    """`at_start` and `at_end` are the logarithms of the discount factors at either end of each period."""

    def __init__(self, periods: PremiumPeriods, at_start: Floats, at_end: Floats) -> None:
        self.accrued = periods.accrued[:, None]
        self._years, self._start = periods.years[..., None], periods.start[..., None] / DAYS_A_YEAR
        self._at_start, self._forward = at_start, at_start - at_end
        delay = (periods.paid - periods.end) / np.maximum(periods.end - periods.start, 1)
        # A coupon is paid a day or two after its period ends, which simple interest covers.
        self._coupon = periods.accrual[..., None] - (periods.accrual * delay)[..., None] * self._forward
        # A default comes in the middle of its day, which earns premium too.
        self._accrued_at_start = (periods.start - periods.first_day + 1.5) / PREMIUM_DAYS_A_YEAR
        self._accrued_within = periods.years * DAYS_A_YEAR / PREMIUM_DAYS_A_YEAR

    def annuity_and_protection(self, hazard: Floats) -> tuple[Floats, Floats]:
        """The value of a premium of 1 a year, less what has accrued; and that of 1 paid on default, over the hazard."""
        premium, protection = self._values(hazard, kept="sn")
        return premium - self.accrued, protection

    def by_period(self, hazard: Floats) -> tuple[Floats, Floats]:
        """Each period's part of those two, with what has accrued left in."""
        return self._values(hazard, kept="psn")

    def _values(self, hazard: Floats, kept: str) -> tuple[Floats, Floats]:
        """`kept` names the axes that are not summed over, of periods, swaps and scenarios."""
        risky_discount = np.exp(self._at_start - hazard * self._start)
        left, mean, mean_by_time = _decay_factors(self._forward + hazard * self._years)

        def over_periods(amount: Floats, factor: Floats) -> Floats:
            return np.asarray(np.einsum(f"ps,psn->{kept}", amount * self._years[..., 0], factor))

        coupons = np.einsum(f"psn,psn->{kept}", self._coupon * left, risky_discount)
        mean *= risky_discount
        mean_by_time *= risky_discount
        on_default = over_periods(self._accrued_at_start, mean) + over_periods(self._accrued_within, mean_by_time)
        return coupons + hazard * on_default, over_periods(np.ones(1), mean)

    def hazard_and_annuity(self, spread: Floats, loss: Floats) -> tuple[Floats, Floats]:
        """The hazard rate at which spread × annuity = loss × hazard × protection, and the clean annuity at it.

        The annuity over the protection hardly depends on the hazard rate, so the secant method needs few steps.
        """

        def tried(hazard: Floats) -> tuple[Floats, Floats]:
            annuity, protection = self.annuity_and_protection(hazard)
            return spread / loss * annuity / protection - hazard, annuity

        hazard = spread / loss * DAYS_A_YEAR / PREMIUM_DAYS_A_YEAR
        gap, annuity = tried(hazard)
        step = gap
        for _ in range(_MOST_STEPS):
            hazard, last_gap, last_annuity = hazard + step, gap, annuity
            gap, annuity = tried(hazard)
            is_open = np.abs(last_gap - gap) > 1e-14 * hazard
            onward = np.divide(gap, last_gap - gap, out=np.zeros(gap.shape), where=is_open)
            step = step * onward
            if not (np.abs(step) > _TOLERANCE * hazard).any():
                return hazard + step, annuity + (annuity - last_annuity) * onward
        raise ArithmeticError("No hazard rate was found for a credit default swap's spread.")

    def spread_at(self, clean_value: Floats, coupon: Floats, loss: Floats) -> Floats:
        """The quoted spread at which selling protection has this clean value, or NaN if there is none."""

        def is_too_low(hazard: Floats) -> np.ndarray:
            annuity, protection = self.annuity_and_protection(hazard)
            return np.asarray(coupon * annuity - loss * hazard * protection >= clean_value)

        low, high = np.zeros(coupon.shape), np.full(coupon.shape, HIGHEST_HAZARD)
        is_possible = is_too_low(low) & ~is_too_low(high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            goes_up = is_too_low(middle)
            low, high = np.where(goes_up, middle, low), np.where(goes_up, high, middle)
        annuity, protection = self.annuity_and_protection(low)
        return np.where(is_possible, loss * low * protection / annuity, np.nan)


def _decay_factors(decay: Floats) -> tuple[Floats, Floats, Floats]:
    """Of exp(−decay × u), as u goes from 0 to 1 through a period: its last value, its mean, and that of u times it."""
    left = np.exp(-decay)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = (1 - left) / decay
        mean_by_time = (mean - left) / decay
    if (is_nil := np.abs(decay) < _NEARLY_NIL).any():  # a negative rate can cancel the hazard rate
        mean[is_nil], mean_by_time[is_nil] = 1 - decay[is_nil] / 2, 1 / 2 - decay[is_nil] / 3
    return left, mean, mean_by_time
