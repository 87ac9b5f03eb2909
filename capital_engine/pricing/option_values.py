"""What `value` says about each option: its price, its volatility and its Greeks."""

import numpy as np

from capital_engine.domain.columns import Floats, constant, sum_by
from capital_engine.pricing.valuation import Valuation

FIGURES = ("volatility_pct", "volatility_bp", "delta", "gamma", "vega")


def option_figures(valuation: Valuation) -> dict[str, Floats]:
    """`price` and each of FIGURES by instrument, NaN for any that is not an option.

    Greeks are for one unit, in the currency of its price: by a unit rise in the underlying's price or the forward
    rate, and by one in the volatility, as a fraction. A bond option has no `price` here, as its row's is its bond's.
    """
    count, options = len(valuation.book.instruments), valuation.options
    if not options:
        return dict.fromkeys(("price", *FIGURES), constant(np.array([np.nan]), count))
    rate = valuation.exchange_rate[options.numeraire_leg]
    first = options.underlying_leg
    is_on_a_bond = valuation.legs.issuer_risk[first]
    spot = (
        np.where(valuation.legs.price_risk[first] | is_on_a_bond, valuation.dirty_price[first], 1.0)
        * valuation.exchange_rate[first]
        / rate
    )
    per_move = np.where(options.is_on_a_rate, 1.0, spot)

    def same_for_all(by_option: Floats) -> Floats:
        column = np.full(count, np.nan)
        column[options.instrument] = by_option
        return column

    def summed(by_option: Floats) -> Floats:
        return same_for_all(sum_by(options.instrument, by_option / rate, count)[options.instrument])

    per_price = np.select([options.is_on_a_rate, is_on_a_bond], [100, np.nan], 1) / rate
    return {
        "price": valuation.unit_value * same_for_all(per_price),
        "volatility_pct": same_for_all(np.where(options.is_on_a_rate, np.nan, 100 * options.volatility)),
        "volatility_bp": same_for_all(np.where(options.is_on_a_rate, 10_000 * options.volatility, np.nan)),
        "delta": summed(options.delta / per_move),
        "gamma": summed(options.gamma / per_move**2),
        "vega": summed(options.vega),
    }
