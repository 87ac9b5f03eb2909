"""Putting each leg in its band of the ladder, with its weight."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from capital_engine.domain.columns import Columns, Flags, Floats, Ints, Texts
from capital_engine.domain.settings import Settings
from capital_engine.pricing.instruments.options import with_early_strikes_at_expiry
from capital_engine.pricing.legs import Legs
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import LadderRules, Rulebook
from capital_engine.standardised.ladder_method import LadderMethod
from capital_engine.standardised.specific_risk import charged_prices
from capital_engine.standardised.time_bands import band_of_date, band_of_duration


@dataclass(frozen=True, eq=False)
class LadderLegs(Columns):
    """Signed amounts in the reporting currency. Bands are numbered from 1.

    `amount` is what the band's weight multiplies: value, or value × modified duration.
    """

    instrument: Ints
    leg: Texts
    currency: Texts
    band: Ints
    amount: Floats
    weighted: Floats

    def for_quantity(self, quantity: Floats) -> "LadderLegs":
        """From amounts per unit to those of a holding."""
        held = quantity[self.instrument]
        return replace(self, amount=self.amount * held, weighted=self.weighted * held).take(held != 0)


def ladder_legs_per_unit(valuation: Valuation, settings: Settings, rulebook: Rulebook) -> LadderLegs:
    """Each leg that bears rate risk, for one unit of its position, in the reporting currency.

    Of a forward in a commodity, only the other leg does (the footnote to MAR40.65).
    """
    legs, rules, method = valuation.legs, rulebook.ladder, LadderMethod.of(settings.standardised.method, rulebook)
    amount, weight_pct = values_in_ladder(valuation, settings), np.array(method.weight_pct, np.float64)
    band = bands_by_maturity(legs, rules, valuation.book.date)
    if settings.standardised.method == "duration":
        # MAR40.29: slotted by modified duration, which also turns the value into a price sensitivity.
        _, duration = (
            valuation.yield_and_duration_with(_is_at_par(valuation, settings))
            if settings.standardised.derivative_legs == "notional"
            else valuation.yield_and_duration
        )
        duration = with_early_strikes_at_expiry(duration, legs)
        # Debt in default has no duration, so it keeps its band or zone, and takes the one that its weight implies.
        kept = band if method.has_bands else np.array(rules.zone)[band] - 1
        implied = np.array(rules.weight_pct)[band] / weight_pct[kept]
        band = np.where(legs.is_defaulted, kept, band_of_duration(duration, method.duration_limits))
        amount = amount * np.where(legs.is_defaulted, implied, duration)
    weighted = amount * weight_pct[band] / 100
    return LadderLegs(
        instrument=legs.instrument,
        leg=legs.name,
        currency=legs.currency,
        band=band + 1,
        amount=amount,
        weighted=weighted,
    ).take(is_slotted(legs))


def is_slotted(legs: Legs) -> Flags:
    return legs.in_ladder & ~legs.in_commodity_metal


def values_in_ladder(valuation: Valuation, settings: Settings) -> Floats:
    """By leg, for one unit of its position, in the reporting currency. MAR40.32: a derivative's is its market value."""
    at_par = valuation.legs.is_derivative & _is_at_par(valuation, settings)
    return valuation.unit_face * np.where(at_par, 1.0, charged_prices(valuation, settings))


def _is_at_par(valuation: Valuation, settings: Settings) -> Flags:
    """Notional is the fallback for a derivative with no curve, for all of its legs alike."""
    legs, wants_notional = valuation.legs, settings.standardised.derivative_legs == "notional"
    return (wants_notional & legs.is_linear) | ~valuation.is_valued[legs.instrument]


def bands_by_maturity(legs: Legs, rules: LadderRules, today: dt.date) -> Ints:
    """From 0.

    MAR40.25: fixed rates by maturity and floating ones by the reset. MAR40.26: low coupons slot further out.
    """
    return np.where(
        legs.coupon_pct < rules.low_coupon_below_pct,
        band_of_date(legs.repricing, rules.low_coupon_limits, today),
        band_of_date(legs.repricing, rules.high_coupon_limits, today),
    )
