"""What the engine asks of a model.

A pricer is a formula of named arguments, and holds no state. Most arguments are the present values of a contract's
legs, in the reporting currency and for one unit of its position. The rest come from its terms. Each is an array with
one row a contract, which may have a column for each scenario.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from capital_engine.domain.columns import Floats
from capital_engine.domain.instruments import Instruments

Arguments = Mapping[str, Floats]
UNDERLYING, VOLATILITY, YEARS, SIGN = "underlying", "volatility", "years", "sign"


class Pricer(ABC):
    name: str  # as legs and stored runs know it, so it never changes

    @abstractmethod
    def arguments_from(self, terms: Instruments, years: Floats) -> Arguments:
        """Those that are not legs. `terms` has a row for each contract, and `years` is the time to its expiry."""

    @abstractmethod
    def value(self, arguments: Arguments) -> Floats:
        """In the reporting currency, for one unit."""

    @abstractmethod
    def gradients(self, arguments: Arguments) -> Arguments:
        """The value's derivative by each argument that the market moves. A leg's is the delta that it is scaled by."""

    @abstractmethod
    def jump_to_default(self, arguments: Arguments) -> Floats:
        """What one unit loses if the issuer of its underlying fails, before any scaling by maturity (MAR22.14)."""


class OptionPricer(Pricer):
    """One with a volatility, which a price implies. Its contracts bear gamma, vega and curvature charges.

    A contract's first leg is its underlying, and its last is in the currency of its price.
    """

    is_on_a_rate = False  # then its volatility is absolute, and its price is for 100 of notional
    price_is_premium = True  # or else a row's price is its underlying's, and implies nothing
    has_early_exercise = False  # then it may be worth its intrinsic value at many volatilities
    highest_volatility = 10.0  # that a price may imply

    def arguments_from(self, terms: Instruments, years: Floats) -> Arguments:
        volatility = terms.volatility_bp / 10_000 if self.is_on_a_rate else terms.volatility_pct / 100
        # A row may lack one if its price is to imply it, or if it has no time left.
        return {VOLATILITY: np.nan_to_num(volatility), YEARS: years, SIGN: sign_of(terms)}

    @abstractmethod
    def delta_and_gamma(self, arguments: Arguments) -> tuple[Floats, Floats]:
        """The value's first two derivatives by a relative move in the underlying's price, or by a rise in its rate."""


def sign_of(terms: Instruments) -> Floats:
    """1 for a call, a payer's option or a cap; −1 for a put, a receiver's option or a floor."""
    return np.where((terms.call_put == "put") | (terms.call_put == "receiver") | (terms.type == "floor"), -1.0, 1.0)
