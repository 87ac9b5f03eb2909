"""An option on a share or commodity that may be exercised on any day: Black's value, and a premium for that right.

`underlying` and `strike` are Black's, and `strike_today` is the strike undiscounted, so the two strikes give the rate
to expiry. `dividend` is the continuous yield, as a fraction.
"""

import numpy as np

from capital_engine.domain.columns import Flags, Floats
from capital_engine.domain.instruments import Instruments
from capital_engine.pricing.pricers.american_put import LATTICE_STEPS, Puts, early_exercise_premium
from capital_engine.pricing.pricers.black import STRIKE, Black
from capital_engine.pricing.pricers.normal import deviation_of
from capital_engine.pricing.pricers.protocol import SIGN, UNDERLYING, VOLATILITY, YEARS, Arguments, OptionPricer

STRIKE_TODAY, DIVIDEND = "strike_today", "dividend"
# The premium's Greeks are central differences. A lattice is moved by whole nodes, or its gamma would be noise.
_PRICE_STEP, _PRICE_STEP_ON_LATTICE = 0.02, 2 / np.sqrt(LATTICE_STEPS // 2)  # in deviations
_RATE_STEP, _VOLATILITY_STEP, _LEAST_STEP = 1e-4, 0.01, 1e-6
_ROUNDING = 1e-12  # as a share of the strike and the price
_EUROPEAN = Black()


class American(OptionPricer):
    name = "american"
    has_early_exercise = True

    def arguments_from(self, terms: Instruments, years: Floats) -> Arguments:
        return {**super().arguments_from(terms, years), DIVIDEND: np.nan_to_num(terms.dividend_pct) / 100}

    def value(self, arguments: Arguments) -> Floats:
        return _EUROPEAN.value(arguments) + _premium(arguments)

    def gradients(self, arguments: Arguments) -> Arguments:
        european, premium = _EUROPEAN.gradients(arguments), _Premium(arguments)
        delta, _ = self.delta_and_gamma(arguments)
        by_strike = premium.slope(STRIKE, _RATE_STEP * arguments[YEARS]) / arguments[STRIKE]
        by_strike = premium.unless_exercised(european[STRIKE] + by_strike)
        vega = premium.slope(VOLATILITY, _VOLATILITY_STEP) / np.maximum(arguments[VOLATILITY], _LEAST_STEP)
        # The value doubles when all three amounts do, so the last takes whatever the other two leave of it.
        rest = _EUROPEAN.value(arguments) + premium.today - delta - by_strike * arguments[STRIKE]
        return {
            UNDERLYING: delta / arguments[UNDERLYING],
            STRIKE: by_strike,
            STRIKE_TODAY: rest / arguments[STRIKE_TODAY],
            VOLATILITY: premium.unless_exercised(european[VOLATILITY] + vega),
        }

    def delta_and_gamma(self, arguments: Arguments) -> tuple[Floats, Floats]:
        (delta, gamma), premium = _EUROPEAN.delta_and_gamma(arguments), _Premium(arguments)
        in_deviations = np.where(premium.on_lattice, _PRICE_STEP_ON_LATTICE, _PRICE_STEP)
        step = np.maximum(in_deviations * deviation_of(arguments), _LEAST_STEP)
        up, down = premium.either_side(UNDERLYING, step)
        rise, fall = np.expm1(step), -np.expm1(-step)
        above, below = (up - premium.today) / rise, (premium.today - down) / fall
        delta = delta + (above * fall + below * rise) / (rise + fall)
        gamma = gamma + 2 * (above - below) / (rise + fall) * (deviation_of(arguments) > 0)
        return premium.unless_exercised(delta, arguments[SIGN] * _spot(arguments)), premium.unless_exercised(gamma)

    def jump_to_default(self, arguments: Arguments) -> Floats:
        """When the share falls to nothing a put is exercised at once, or at expiry if rates are negative."""
        return self.value(arguments) - np.maximum(arguments[STRIKE], arguments[STRIKE_TODAY]) * (arguments[SIGN] < 0)


class _Premium:
    """The premium near today's arguments, all by one method, as a change of method would swamp a small difference."""

    def __init__(self, arguments: Arguments) -> None:
        self._arguments, self.on_lattice = arguments, _as_puts(arguments)[0].needs_lattice
        self.today = _premium(arguments)
        spot, strike = _spot(arguments), arguments[STRIKE_TODAY]
        time_value = _EUROPEAN.value(arguments) + self.today - arguments[SIGN] * (spot - strike)
        self._is_exercised = (self.today > 0) & (time_value < _ROUNDING * (spot + strike))

    def either_side(self, name: str, step: Floats | float) -> tuple[Floats, Floats]:
        """With the logarithm of one argument a step higher, and a step lower."""
        up, down = ({**self._arguments, name: self._arguments[name] * np.exp(move)} for move in (step, -step))
        return _premium(up, self.on_lattice), _premium(down, self.on_lattice)

    def slope(self, name: str, step: Floats | float) -> Floats:
        """By the logarithm of one argument."""
        up, down = self.either_side(name, step)
        return (up - down) / (2 * step)

    def unless_exercised(self, if_held: Floats, if_exercised: Floats | float = 0.0) -> Floats:
        return np.where(self._is_exercised, if_exercised, if_held)


def _spot(arguments: Arguments) -> Floats:
    return arguments[UNDERLYING] * np.exp(arguments[DIVIDEND] * arguments[YEARS])


def _premium(arguments: Arguments, on_lattice: Flags | None = None) -> Floats:
    puts, strike = _as_puts(arguments)
    premium = early_exercise_premium(puts, puts.needs_lattice if on_lattice is None else on_lattice)
    return strike * premium.reshape(strike.shape)


def _as_puts(arguments: Arguments) -> tuple[Puts, Floats]:
    """Also gives their strikes. A call is a put on its strike, with the rate and the dividend yield changing places."""
    is_put, spot, strike, rate, dividend, deviation = np.broadcast_arrays(
        arguments[SIGN] < 0,
        _spot(arguments),
        arguments[STRIKE_TODAY],
        np.log(arguments[STRIKE_TODAY] / arguments[STRIKE]),
        arguments[DIVIDEND] * arguments[YEARS],
        deviation_of(arguments),
    )
    spot = np.where(spot <= 0, _ROUNDING * strike, spot)  # below zero the premium stays as it is at zero
    puts = Puts(
        spot=np.where(is_put, spot / strike, strike / spot).ravel(),
        rate=np.where(is_put, rate, dividend).ravel(),
        dividend=np.where(is_put, dividend, rate).ravel(),
        deviation=deviation.ravel(),
    )
    return puts, np.where(is_put, strike, spot)
