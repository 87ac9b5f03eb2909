"""Risks of the book that no factor carries, with their size."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.errors import Notice
from capital_engine.domain.settings import Settings
from capital_engine.pricing.bond_notices import defaulted_notices
from capital_engine.pricing.position_values import BASIS_POINT
from capital_engine.pricing.sources import spread_keys
from capital_engine.pricing.valuation import Valuation


def unmodelled_notices(valuation: Valuation, settings: Settings) -> Iterator[Notice]:
    legs, terms, quantity = valuation.legs, valuation.book.instruments, valuation.book.quantity
    yield from defaulted_notices(valuation, "VaR")

    has_spread = (terms.issuer_type != "government") | (terms.type == "cds")  # a sovereign's swap is all spread
    lacks_series = has_spread & (spread_keys(terms, settings) == "") & (quantity != 0)
    if (left_out := legs.issuer_risk & ~legs.is_defaulted & lacks_series[legs.instrument]).any():
        per_unit = valuation.by_leg(valuation.present_value * valuation.flows.years) * valuation.unit_face
        pv01 = (per_unit * quantity[legs.instrument])[left_out] * BASIS_POINT
        yield Notice(
            "spread_risk_left_out",
            f"No series moves the credit spread of this debt, so VaR and the backtest leave out a spread PV01 of "
            f"{pv01.sum():,.0f} ({np.abs(pv01).sum():,.0f} gross); see `load spreads`: "
            f"{terms.named(legs.instrument[left_out])}.",
        )

    if options := valuation.options:
        model, is_written = settings.internal_model, quantity[options.instrument] < 0
        if model.method == "monte-carlo" and not model.floor_at_equal_weights and is_written.any():
            yield Notice(
                "written_options_without_floor",
                "Monte Carlo draws normal moves, so its VaR leaves out the large moves in which written options lose "
                'most. Set floor_at_equal_weights = true, or method = "filtered-historical". Written: '
                f"{terms.named(np.unique(options.instrument[is_written]))}.",
            )

        vega = options.vega_times_volatility * quantity[options.instrument] / 100
        if (left_out := (terms.volatility_series[options.instrument] == "") & (vega != 0)).any():
            yield Notice(
                "vega_left_out",
                f"These options have no volatility_series, so VaR and the backtest leave out a vega of "
                f"{vega[left_out].sum():,.0f} ({np.abs(vega[left_out]).sum():,.0f} gross) for each 1% relative rise "
                f"in volatility; see `load volatilities`: {terms.named(options.instrument[left_out])}.",
            )
