"""Protection sold by a credit default swap, from its quoted spread. `flat_hazard.py` has the model.

Its legs are a unit of cash, a strip with a zero to the end of each premium period, and the issuer's zero to maturity.
Today that is worth as much as the strip's last zero. Whatever a scenario puts between their yields adds to the spread.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.domain.dates import DAYS_A_YEAR
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.premium_periods import PremiumPeriods
from capital_engine.pricing.pricers.flat_hazard import HIGHEST_HAZARD, FlatHazard
from capital_engine.pricing.pricers.protocol import Arguments, Pricer
from capital_engine.pricing.pricers.strip import zero_of_strip

NOTIONAL, ISSUERS_ZERO = "notional", "issuers_zero"
SPREAD, COUPON, LOSS, TODAY, MATURITY = "spread", "coupon", "loss", "today", "maturity"  # dates are days since 1970
_CELLS_IN_CACHE = 64_000
_BUMP, _ROUNDING = 1e-5, 1e-12


class DefaultSwap(Pricer):
    name = "default_swap"

    def arguments_from(self, terms: Instruments, years: Floats) -> Arguments:
        maturity = terms.maturity.astype(np.int64).astype(np.float64)
        return {
            SPREAD: np.nan_to_num(terms.spread_bp) / 10_000,  # a row may lack one if its price is to imply it
            COUPON: terms.coupon_pct / 100,
            LOSS: 1 - terms.recovery,
            TODAY: maturity - np.rint(years * DAYS_A_YEAR),
            MATURITY: maturity,
        }

    def value(self, arguments: Arguments) -> Floats:
        swaps = _Swaps.of(arguments)
        shape = np.broadcast_shapes(*(each.shape for each in arguments.values()))
        at_once = max(_CELLS_IN_CACHE // (len(swaps.periods.end) * int(np.prod(shape[1:]))), 1)
        values = [swaps.take(slice(first, first + at_once)).value for first in range(0, shape[0], at_once)]
        return np.concatenate(values).reshape(shape)

    def gradients(self, arguments: Arguments) -> Arguments:
        swaps = _Swaps.of(arguments)
        by_spread, by_log_discount = swaps.gradients()
        # The spread is read from the issuer's zero against the strip's last.
        by_log_issuers_zero = -by_spread / swaps.years
        by_log_discount -= swaps.is_last * by_log_issuers_zero
        # The value is in proportion to all the legs together, so the cash is whatever the zeros leave of it.
        in_cash = swaps.value / swaps.notional - by_log_issuers_zero - by_log_discount.sum(axis=0)
        by_zero = by_log_discount / np.exp(swaps.log_discount)
        return {
            NOTIONAL: in_cash[:, 0],
            ISSUERS_ZERO: (by_log_issuers_zero * swaps.notional)[:, 0] / arguments[ISSUERS_ZERO],
            **{zero_of_strip(place): gradient[:, 0] for place, gradient in enumerate(by_zero)},
        }

    def jump_to_default(self, arguments: Arguments) -> Floats:
        """At its own recovery rate. FRTB puts the rulebook's in its place."""
        return self.value(arguments) + arguments[LOSS] * arguments[NOTIONAL]

    def accrued(self, arguments: Arguments) -> Floats:
        """For a notional of 1."""
        return arguments[COUPON] * _Swaps.of(arguments).periods.accrued

    def spread_from_price(self, arguments: Arguments, price: Floats) -> Floats:
        """`price` is 100 less the points upfront. The spread is NaN if no hazard rate gives that price."""
        swaps = _Swaps.of(arguments)
        return swaps.model().spread_at(price[:, None] / 100 - 1, swaps.arguments[COUPON], swaps.arguments[LOSS])[:, 0]


@dataclass(frozen=True, eq=False)
class _Swaps:
    """Each argument is swaps × scenarios, or has one column."""

    arguments: Arguments
    periods: PremiumPeriods

    @classmethod
    def of(cls, arguments: Arguments) -> "_Swaps":
        columns = {name: each.reshape(len(each), -1) for name, each in arguments.items()}
        today, maturity = (columns[name][:, 0].astype(np.int64).astype("datetime64[D]") for name in (TODAY, MATURITY))
        return cls(columns, PremiumPeriods.of(today, maturity))

    def take(self, swaps: slice) -> "_Swaps":
        return _Swaps({name: each[swaps] for name, each in self.arguments.items()}, self.periods.of_swaps(swaps))

    @property  # not cached, since Python 3.11 lets only one thread at a time into a cached property
    def value(self) -> Floats:
        """The coupon's excess over the spread, for as long as the name survives, and the accrued premium."""
        model, coupon = self.model(), self.arguments[COUPON]
        _, annuity = model.hazard_and_annuity(self.spread, self.arguments[LOSS])
        return self.notional * ((coupon - self.spread) * annuity + coupon * model.accrued)

    @cached_property
    def spread(self) -> Floats:
        return np.clip(self._unbounded_spread, 0, HIGHEST_HAZARD * self.arguments[LOSS])

    def gradients(self) -> tuple[Floats, Floats]:
        """For a notional of 1: by the spread, and by each log discount factor. The hazard rate follows both."""
        model, spread, loss = self.model(), self.spread, self.arguments[LOSS]
        hazard, annuity = model.hazard_and_annuity(spread, loss)
        excess = self.arguments[COUPON] - spread

        def annuity_and_par_value(model: FlatHazard, hazard: Floats) -> Floats:
            """By period. The second is the value of a swap that pays the spread, which has to stay as it is."""
            premium, protection = model.by_period(hazard)
            return np.stack([premium, spread * premium - loss * hazard * protection])

        def slopes(hazard_by: float = 0.0, start_by: float = 0.0, end_by: float = 0.0) -> Floats:
            up, down = (
                annuity_and_par_value(self.model(side * start_by, side * end_by), hazard + side * hazard_by)
                for side in (1, -1)
            )
            return (up - down) / (2 * _BUMP)

        annuity_by_hazard, par_by_hazard = slopes(hazard_by=_BUMP).sum(axis=1)
        annuity_by_par = -annuity_by_hazard / par_by_hazard
        by_discount = slopes(end_by=_BUMP)
        by_discount[:, :-1] += slopes(start_by=_BUMP)[:, 1:]  # one period's end is the next one's start
        by_spread = annuity * (excess * annuity_by_par - 1)
        is_bounded = np.abs(self._unbounded_spread - spread) > _ROUNDING
        return np.where(is_bounded, 0.0, by_spread), excess * (by_discount[0] + annuity_by_par * by_discount[1])

    def model(self, start_by: float = 0.0, end_by: float = 0.0) -> FlatHazard:
        """On the curve, with each period's log discount factors moved by so much."""
        at_start = np.concatenate([np.zeros_like(self.log_discount[:1]), self.log_discount[:-1]])
        return FlatHazard(self.periods, at_start + start_by, self.log_discount + end_by)

    @property
    def notional(self) -> Floats:
        return self.arguments[NOTIONAL]

    @property
    def years(self) -> Floats:
        return self.periods.end[-1][:, None] / DAYS_A_YEAR

    @property
    def is_last(self) -> Floats:
        return (self.periods.exists & (self.periods.end == self.periods.end[-1]))[..., None].astype(np.float64)

    @cached_property
    def log_discount(self) -> Floats:
        zeros = np.stack([self.arguments[zero_of_strip(place)] for place in range(len(self.periods.end))])
        zeros /= self.notional
        zeros[~self.periods.exists] = 1
        return np.asarray(np.log(zeros))

    @cached_property
    def _unbounded_spread(self) -> Floats:
        at_maturity = self.log_discount[self.periods.exists.sum(axis=0) - 1, np.arange(len(self.notional))]
        widening: Floats = (at_maturity - np.log(self.arguments[ISSUERS_ZERO] / self.notional)) / self.years
        return self.arguments[SPREAD] + widening
