"""What a valuation says about each position."""

from dataclasses import dataclass, field

import numpy as np

from capital_engine.domain.columns import ADDED_LATER, Columns, Dates, Flags, Floats, Ints, Texts, among, constant
from capital_engine.domain.dates import day
from capital_engine.domain.instruments import RATE_OPTIONS
from capital_engine.pricing.expiry import EXERCISE
from capital_engine.pricing.option_values import option_figures
from capital_engine.pricing.valuation import Valuation

BASIS_POINT = 1e-4


@dataclass(frozen=True, eq=False)
class PositionValues(Columns):
    """One row an instrument, in the book's order. A figure that does not apply is NaN."""

    id: Texts
    quantity: Floats
    clean_price: Floats  # per 100 of face, or per unit
    accrued: Floats  # per 100 of face
    yield_pct: Floats
    modified_duration: Floats
    spread_bp: Floats
    market_value: Floats  # in the reporting currency, with accrued interest
    pv01: Floats
    current_face: Floats = field(metadata=ADDED_LATER)  # after repayments and indexation, where those change it
    priced_to: Dates = field(metadata=ADDED_LATER)  # the call or reset, where its yield stops short of maturity
    # Of options; see `option_figures`.
    volatility_pct: Floats = field(metadata=ADDED_LATER)
    volatility_bp: Floats = field(metadata=ADDED_LATER)
    delta: Floats = field(metadata=ADDED_LATER)
    gamma: Floats = field(metadata=ADDED_LATER)
    vega: Floats = field(metadata=ADDED_LATER)
    netted_quantity: Floats = field(metadata=ADDED_LATER)  # without the companies that are charged apart, if any are

    @property
    def total_market_value(self) -> float:
        return float(np.nansum(self.market_value))


def unit_pv01(valuation: Valuation) -> Floats:
    """By instrument. It is first-order: in a security's own yield, and in the zero curve for any other leg."""
    legs, (_, duration) = valuation.legs, valuation.yield_and_duration
    on_the_curve = valuation.by_leg(valuation.present_value * valuation.flows.years)
    money_duration = np.where(legs.is_security, valuation.dirty_price * duration, on_the_curve)
    return valuation.by_instrument(np.where(legs.held, valuation.unit_face * money_duration, 0.0)) * BASIS_POINT


def position_values(valuation: Valuation) -> PositionValues:
    legs, book = valuation.legs, valuation.book
    yields, duration = valuation.yield_and_duration

    def from_legs(chosen: Flags, figure: Floats) -> Floats:
        column = np.full(len(book.instruments), np.nan)
        column[legs.instrument[chosen]] = figure[chosen]
        return np.where(np.isfinite(column), column, np.nan)

    debt = legs.is_security & legs.in_ladder
    last_day = (
        day(book.date) + valuation.flows.days[np.cumsum(np.bincount(valuation.flows.leg, minlength=len(legs))) - 1]
    )
    stops_short = legs.quotes_yield & (last_day < legs.contract_end)
    priced_to = np.full(len(book.instruments), np.datetime64("NaT", "D"))
    priced_to[legs.instrument[stops_short]] = last_day[stops_short]
    clean_price = np.where(legs.price_risk, 1, 100) * (valuation.dirty_price - legs.accrued)
    of_options = option_figures(valuation)
    option_price = of_options.pop("price")
    if (exercised := among(legs.name, [EXERCISE])).any():
        intrinsic = from_legs(exercised, legs.face) * np.where(among(book.instruments.type, RATE_OPTIONS), 100, 1)
        option_price = np.where(book.instruments.type == "bond_option", np.nan, np.fmax(option_price, intrinsic))
    values = PositionValues(
        id=book.instruments.id,
        quantity=book.quantity,
        netted_quantity=book.netted.quantity if book.netted else constant(np.array([np.nan]), len(book.quantity)),
        clean_price=np.where(np.isnan(option_price), from_legs(debt | legs.price_risk, clean_price), option_price),
        accrued=from_legs(debt, legs.accrued * 100),
        yield_pct=from_legs(legs.quotes_yield, yields * 100),
        modified_duration=from_legs(debt & legs.rate_risk, duration),
        spread_bp=from_legs(legs.issuer_risk, valuation.spread / BASIS_POINT),
        market_value=valuation.unit_value * book.quantity,
        pv01=unit_pv01(valuation) * book.quantity,
        current_face=from_legs(debt & legs.is_linear & (legs.face != 1), legs.face * book.quantity[legs.instrument]),
        priced_to=priced_to,
        **of_options,
    )
    swaps, is_triggered = valuation.default_swaps, legs.is_default_swap & legs.is_defaulted
    values.clean_price[legs.instrument[is_triggered]] = clean_price[is_triggered]
    values.clean_price[swaps.instrument] = swaps.price
    values.accrued[swaps.instrument] = swaps.accrued
    values.spread_bp[swaps.instrument] = swaps.spread_bp
    return values


@dataclass(frozen=True, eq=False)
class CurrencyPositions(Columns):
    """What each leg in a foreign currency adds to that currency's open position."""

    instrument: Ints
    currency: Texts
    value: Floats


def currency_positions(valuation: Valuation, quantity: Floats, reporting_currency: str) -> CurrencyPositions:
    """Each held foreign-currency leg's signed position, valued in the reporting currency."""
    legs = valuation.legs
    held = quantity[legs.instrument]
    foreign = legs.held & (legs.currency != reporting_currency) & ~legs.in_commodity_metal & (held != 0)
    return CurrencyPositions(legs.instrument, legs.currency, valuation.unit_currency_position * held).take(foreign)
