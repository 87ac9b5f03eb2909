"""What a reader of a valuation should be told: what was assumed, and which prices look wrong."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import among, look_up
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.series import FX, SeriesKey, keys_in
from capital_engine.domain.settings import Settings
from capital_engine.pricing.bond_notices import bond_notices
from capital_engine.pricing.event_notices import event_notices
from capital_engine.pricing.stated_figures import stated_figure_notices
from capital_engine.pricing.valuation import Valuation

# Bounds for a warning only; no figure depends on them.
PLAUSIBLE_YIELDS = (-0.05, 1.00)
LOWEST_SPREAD, WIDEST_GOVERNMENT_SPREAD, WIDEST_SPREAD = -0.02, 0.05, 0.15
SMALLEST_PRICE_GAP = 0.01
WIDEST_SHARE_PRICE_GAP = 0.10
WIDEST_VOLATILITY_GAP, WIDEST_STRIKE = 0.10, 10
WIDEST_SPREAD_GAP, SMALLEST_SPREAD_GAP_BP = 0.10, 2
# As ratios to spot: for a forward rate that would fit better upside down, and for any.
WIDEST_INVERTIBLE_FORWARD, WIDEST_FORWARD = 1.1, 1.6
# Those of `price_notices`, each of which names its positions.
PRICE_CODES = (
    "implausible_price",
    "price_far_from_curve",
    "price_far_from_history",
    "forward_far_from_spot",
    "option_price_and_volatility",
    "swap_price_and_spread",
)


def valuation_notices(valuation: Valuation, settings: Settings) -> tuple[Notice, ...]:
    """Warnings about a valuation's prices and market data. Refuses one that could not be solved."""
    legs = valuation.legs
    _refuse_unsolved(valuation)
    used = {*keys_in(valuation.source.tolist()), *(FX.key(code) for code in set(legs.currency.tolist()))}
    used |= valuation.series_at_expiry
    return (
        *valuation.market.stale_notices(used),
        *_missing_vertices(valuation, settings, used),
        *event_notices(valuation.book),
        *_assumptions(valuation),
        *bond_notices(valuation, settings),
        *price_notices(valuation),
    )


def price_notices(valuation: Valuation) -> Iterator[Notice]:
    """Warnings about given prices that look wrong, such as those that imply an implausible yield."""
    legs, instruments = valuation.legs, valuation.book.instruments
    priced = ~np.isnan(instruments.price)[legs.instrument]
    yields, _ = valuation.yield_and_duration
    odd_yield = priced & legs.quotes_yield & ((yields < PLAUSIBLE_YIELDS[0]) | (yields > PLAUSIBLE_YIELDS[1]))
    if odd_yield.any():
        yield Notice(
            "implausible_price",
            f"The price gives a yield below {PLAUSIBLE_YIELDS[0]:.0%} or above {PLAUSIBLE_YIELDS[1]:.0%}; check that "
            f"it is a clean price per 100: {instruments.named(legs.instrument[odd_yield])}.",
        )

    spread = valuation.spread
    government = instruments.issuer_type[legs.instrument] == "government"
    wide = (spread < LOWEST_SPREAD) | (spread > np.where(government, WIDEST_GOVERNMENT_SPREAD, WIDEST_SPREAD))
    gap = np.abs(spread) * valuation.by_leg(valuation.present_value * valuation.flows.years)
    far = priced & legs.issuer_risk & ~legs.is_real & wide & (gap > SMALLEST_PRICE_GAP)
    if far.any():
        names = instruments.named(legs.instrument[far])
        yield Notice("price_far_from_curve", f"The price is far from the value on the curve; check both: {names}.")

    yield from stated_figure_notices(valuation)
    yield from _forward_rates(valuation)
    yield from _options(valuation)
    yield from _default_swaps(valuation)
    loaded = look_up(valuation.source, valuation.market.levels)
    apart = priced & legs.price_risk & legs.is_linear
    apart &= np.abs(valuation.dirty_price - loaded) > WIDEST_SHARE_PRICE_GAP * loaded
    if apart.any():
        yield Notice(
            "price_far_from_history",
            f"The price in the book, which is used, is more than {WIDEST_SHARE_PRICE_GAP:.0%} from the loaded close: "
            f"{instruments.named(legs.instrument[apart])}.",
        )


def _forward_rates(valuation: Valuation) -> Iterator[Notice]:
    instruments, levels = valuation.book.instruments, valuation.market.levels
    rows = np.flatnonzero(~np.isnan(instruments.forward_rate))
    deals = instruments.take(rows)
    spot = np.log(look_up(FX.keys(deals.currency), levels) / look_up(FX.keys(deals.counter_currency), levels))
    gap, gap_if_inverted = (np.abs(side * np.log(deals.forward_rate) - spot) for side in (1, -1))
    if (far := gap > np.log(np.where(gap_if_inverted < gap, WIDEST_INVERTIBLE_FORWARD, WIDEST_FORWARD))).any():
        message = "The forward rate is far from spot; check that it is counter_currency for one unit of currency"
        yield Notice("forward_far_from_spot", f"{message}: {instruments.named(rows[far])}.")


def _options(valuation: Valuation) -> Iterator[Notice]:
    options, terms, value = valuation.options, valuation.book.instruments, valuation.whole_value
    stated = np.fmax(terms.volatility_pct / 100, terms.volatility_bp / 10_000)[options.instrument]
    if (apart := np.abs(options.volatility - stated) > WIDEST_VOLATILITY_GAP * stated).any():
        message = (
            f"The price, which is used, implies a volatility over {WIDEST_VOLATILITY_GAP:.0%} away from the one given"
        )
        yield Notice("option_price_and_volatility", f"{message}: {terms.named(options.instrument[apart])}.")
    if len(valuation.under_bound):
        message = (
            "The price is a little under the least that the option is worth, so it is valued at its stated "
            "volatility, or at none if it has none"
        )
        yield Notice("option_under_bound", f"{message}: {terms.named(valuation.under_bound)}.")
    moneyness = np.where(options.is_on_a_rate, 1, value[options.underlying_leg] / value[options.numeraire_leg])
    if (far := np.abs(np.log(moneyness)) > np.log(WIDEST_STRIKE)).any():
        message = (
            f"The strike is over {WIDEST_STRIKE} times the forward price, or as far below; check its unit and currency"
        )
        yield Notice("strike_far_from_spot", f"{message}: {terms.named(options.instrument[far])}.")


def _default_swaps(valuation: Valuation) -> Iterator[Notice]:
    swaps, terms = valuation.default_swaps, valuation.book.instruments
    stated = terms.spread_bp[swaps.instrument]
    if (
        apart := np.abs(swaps.spread_bp - stated) > np.maximum(WIDEST_SPREAD_GAP * stated, SMALLEST_SPREAD_GAP_BP)
    ).any():
        message = f"The price, which is used, implies a spread over {WIDEST_SPREAD_GAP:.0%} away from the one given"
        yield Notice("swap_price_and_spread", f"{message}: {terms.named(swaps.instrument[apart])}.")


def _refuse_unsolved(valuation: Valuation) -> None:
    legs = valuation.legs
    on_curve = among(valuation.source, valuation.market.curves.keys())
    unsolved = np.isnan(valuation.spread) & on_curve & ~np.isnan(valuation.dirty_price)
    unsolved |= legs.rate_risk & np.isnan(valuation.yield_and_duration[1])
    if unsolved.any():
        terms, rows = valuation.book.instruments, legs.instrument[unsolved]
        message = f"No yield or spread fits the terms and price of {terms.named(rows)}. Check them."
        own = dict.fromkeys(terms.id[rows].tolist(), "no yield or spread fits its terms and price")
        raise Refusal("no_yield_fits", message, of_instruments=own)


def _missing_vertices(valuation: Valuation, settings: Settings, used: set[SeriesKey]) -> Iterator[Notice]:
    for key, curve in valuation.market.curves.items():
        name = key.name
        quoted = {str(tenor) for tenor in curve.tenors}
        absent = [label for label in settings.curves[name].vertices or () if label not in quoted]
        if absent and key in used:
            yield Notice("vertex_missing", f"curves.{name}.vertices names {', '.join(absent)}, not quoted that day.")


def _assumptions(valuation: Valuation) -> Iterator[Notice]:
    legs, instruments = valuation.legs, valuation.book.instruments
    no_spread = (
        legs.issuer_risk & (np.isnan(instruments.price) & (instruments.issuer_type != "government"))[legs.instrument]
    )
    no_spread &= ~legs.is_default_swap
    if no_spread.any():
        yield Notice(
            "unpriced_credit",
            "Valued on the curve with no credit spread, as there is no price and the issuer is not a government: "
            f"{instruments.named(legs.instrument[no_spread])}.",
        )

    if not valuation.is_valued.all():
        yield Notice(
            "derivative_not_valued",
            "Left out of the market value for want of a curve, and taken at notional in the ladder "
            "and the FX position: "
            f"{instruments.named(~valuation.is_valued)}.",
        )
