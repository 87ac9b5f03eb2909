"""The ISDA standard model of a credit default swap: a flat hazard rate, and a flat forward rate within each period.

Amounts are for a notional of 1, and rates are fractions. A figure of a swap is swaps × scenarios, and one of a period
is periods × swaps × scenarios.
"""

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.domain.dates import DAYS_A_YEAR
from capital_engine.pricing.premium_periods import PREMIUM_DAYS_A_YEAR, PremiumPeriods

HIGHEST_HAZARD = 100.0  # a year: default is then expected within four days
_TOLERANCE, _MOST_STEPS, _HALVINGS = 1e-7, 50, 56
_NEARLY_NIL = 1e-7


class FlatHazard:
    """`at_start` and `at_end` are the logarithms of the discount factors at either end of each period."""

    def __init__(self, periods: PremiumPeriods, at_start: Floats, at_end: Floats) -> None:
        self.accrued = periods.accrued[:, None]
        self._years, self._start = periods.years[..., None], periods.start[..., None] / DAYS_A_YEAR
        self._at_start, self._forward = at_start, at_start - at_end
        delay = (periods.paid - periods.end) / np.maximum(periods.end - periods.start, 1)
        self._coupon = periods.accrual[..., None] * np.exp(-self._forward * delay[..., None])
        # A default comes in the middle of its day, which earns premium too.
        self._accrued_at_start = (periods.start - periods.first_day + 1.5)[..., None] / PREMIUM_DAYS_A_YEAR
        self._accrued_within = self._years * DAYS_A_YEAR / PREMIUM_DAYS_A_YEAR

    def by_period(self, hazard: Floats) -> tuple[Floats, Floats]:
        """The value of a premium of 1 a year; and that of 1 paid on default, for each unit of the hazard rate."""
        risky_discount = np.exp(self._at_start - hazard * self._start)
        decay = self._forward + hazard * self._years
        decay[np.abs(decay) < _NEARLY_NIL] = _NEARLY_NIL  # a negative rate can cancel the hazard rate
        lost = -np.expm1(-decay)
        left = 1 - lost
        # The means over the period of the decay factor, and of that times the share of the period that has passed.
        mean = lost / decay
        mean_by_time = (mean - left) / decay
        accrued_on_default = (
            hazard * self._years * (self._accrued_at_start * mean + self._accrued_within * mean_by_time)
        )
        return risky_discount * (self._coupon * left + accrued_on_default), risky_discount * self._years * mean

    def annuity_and_protection(self, hazard: Floats) -> tuple[Floats, Floats]:
        """Those two for the whole swap. The annuity is clean: it leaves out what has accrued."""
        premium, protection = self.by_period(hazard)
        return premium.sum(axis=0) - self.accrued, protection.sum(axis=0)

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
