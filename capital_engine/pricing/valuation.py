"""A book's legs valued on one day's market."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from capital_engine.domain.book import Book
from capital_engine.domain.columns import Flags, Floats, Ints, Texts, group, sum_by
from capital_engine.domain.schedules import Schedules
from capital_engine.domain.series import FX, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.pricing.calls import worse_of_call_and_maturity
from capital_engine.pricing.contracts import UNMOVED, Contracts
from capital_engine.pricing.expiry import with_expiring_options_as_cash
from capital_engine.pricing.greeks import Options, options_among
from capital_engine.pricing.implied_volatility import with_implied_volatilities
from capital_engine.pricing.instruments import resolve
from capital_engine.pricing.legs import Flows, Legs
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.replication import contract_of_legs, contracts_of, deltas_to_legs, first_and_last_legs
from capital_engine.pricing.schedule_checks import check_schedules
from capital_engine.pricing.sources import discount_factors, require_market_data, sources_of, unit_prices
from capital_engine.pricing.swap_quotes import SwapQuotes, swap_quotes, with_implied_spreads
from capital_engine.pricing.yields import rate_from_price, yield_and_duration_from_price


@dataclass(frozen=True, eq=False)
class Valuation:
    """Prices are per unit of a leg's face, in its own currency, and NaN where the market cannot give one."""

    book: Book
    market: MarketDay
    legs: Legs
    flows: Flows
    source: Texts  # by leg: the series it moves with
    dirty_price: Floats  # by leg
    spread: Floats  # by leg: continuous, over its curve
    present_value: Floats  # by flow
    schedules: Schedules | None
    close_calls: Ints  # the instruments that might as well be called as not
    whole_face: Floats  # by leg: before a contract's is scaled by its delta
    contract: Ints  # by leg: its place among the `contracts`, or LINEAR
    contracts: Contracts = field(default_factory=Contracts)
    under_bound: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the options whose price is not used
    series_at_expiry: frozenset[SeriesKey] = frozenset()  # those that gave the expiring options their values

    @cached_property
    def options(self) -> Options:
        return options_among(self.contracts, self.legs, self.contract)

    @cached_property
    def default_swaps(self) -> SwapQuotes:
        if not self.legs.is_default_swap.any():
            return SwapQuotes.empty()
        return swap_quotes(self.contracts, self.instrument_of_contract)

    @cached_property
    def instrument_of_contract(self) -> Ints:
        return self.legs.instrument[first_and_last_legs(self.contract)[0]]

    @cached_property
    def exchange_rate(self) -> Floats:
        """By leg: reporting currency per unit."""
        currencies, currency = group(self.legs.currency)
        return np.array([self.market.levels[FX.key(code)] for code in currencies], np.float64)[currency]

    @cached_property
    def unit_face(self) -> Floats:
        """By leg: face in the reporting currency, per unit of the position's quantity."""
        return self.legs.face * self.exchange_rate

    @cached_property
    def unit_value(self) -> Floats:
        """By instrument: the market value of one unit, in the reporting currency."""
        of_contracts = sum_by(self.instrument_of_contract, self.contracts.values, len(self.book.instruments))
        return self.linear_unit_value + of_contracts

    @property
    def linear_unit_value(self) -> Floats:
        """The part of it that no pricer values."""
        return self.by_instrument(np.where(self.legs.held & self.legs.is_linear, self.whole_value, 0.0))

    @property
    def whole_value(self) -> Floats:
        """By leg: its value for one unit of its position, in the reporting currency, before any scaling."""
        return self.whole_face * self.exchange_rate * self.dirty_price

    @property
    def is_valued(self) -> Flags:
        """By instrument: false for a derivative with no curve for one of its legs."""
        return ~np.isnan(self.unit_value)

    @cached_property
    def unit_currency_position(self) -> Floats:
        """By leg: what it adds to its currency's open position, per unit of quantity; face if it has no value."""
        price = np.where(self.is_valued[self.legs.instrument], self.dirty_price, 1.0)
        return np.where(self.legs.held, self.unit_face * price, 0.0)

    @cached_property
    def yield_and_duration(self) -> tuple[Floats, Floats]:
        """By leg: the yield as a fraction, and the modified duration. A leg with no price and no curve is at par."""
        return self.yield_and_duration_with(at_par=~self.is_valued[self.legs.instrument])

    def yield_and_duration_with(self, at_par: Flags) -> tuple[Floats, Floats]:
        """The same, taking the chosen legs at par unless they are securities."""
        legs, price = self.legs, self.dirty_price
        if not legs.is_security.all():
            # A future's legs are made equal in value, so it is the curve that gives each its own yield.
            on_curve = self.by_leg(self.present_value * np.exp(self.spread[self.flows.leg] * self.flows.years))
            par = 1 + np.where(legs.is_derivative, legs.accrued, 0)
            price = np.where(legs.is_security, price, np.where(at_par | np.isnan(on_curve), par, on_curve))
        if legs.is_strip.any():  # its scaled flows have either sign, and so no yield
            price = np.where(legs.is_strip, self.by_leg(self.flows.amount), price)
        return yield_and_duration_from_price(self.flows, legs.frequency, price)

    def by_instrument(self, leg_amounts: Floats) -> Floats:
        return sum_by(self.legs.instrument, leg_amounts, len(self.book.instruments))

    def by_leg(self, flow_amounts: Floats) -> Floats:
        """From an amount for each cash flow to the total of each leg, in the same unit."""
        return sum_by(self.flows.leg, flow_amounts, len(self.legs))


def value_book(
    book: Book, market: MarketDay, settings: Settings, schedules: Schedules | None = None, *, need_all_sources: bool
) -> Valuation:
    """A priced leg gets the spread at which its flows are worth that price; any other is worth its flows.

    A risk model needs every leg's series. Without one, only securities with no price do.
    """
    check_schedules(book, schedules)
    resolved = resolve(book, schedules, partial(discount_factors, market=market, settings=settings))
    resolved, series_at_expiry = with_expiring_options_as_cash(resolved, book, market, settings)
    legs, flows = resolved.legs, resolved.flows
    source = sources_of(legs, book.instruments, settings)
    unpriced = np.isnan(legs.clean_price) & ~legs.matches_first_leg
    needed = (legs.rate_risk | legs.price_risk) if need_all_sources else unpriced & ~legs.is_derivative
    require_market_data(legs, source, needed, book.instruments, market)

    on_market = flows.amount * unit_prices(flows, source, market)
    close_calls = np.zeros(0, np.int64)
    if legs.is_call.any():
        kept, close_calls = worse_of_call_and_maturity(resolved, on_market)
        source, unpriced, on_market = source[kept], unpriced[kept], on_market[kept[flows.leg]]
        resolved = resolved.only(kept)
        legs, flows = resolved.legs, resolved.flows
    price = np.where(unpriced, sum_by(flows.leg, on_market, len(legs)), legs.clean_price + legs.accrued)
    price = np.where(legs.matches_first_leg, price[legs.first_of_instrument], price)

    spread = np.where(unpriced & ~np.isnan(price), 0.0, np.nan)
    if not unpriced.all():
        spread = np.where(unpriced, spread, rate_from_price(flows.leg, on_market, flows.years, price)[0])
    present_value = np.where(flows.days == 0, price[flows.leg], on_market * np.exp(-spread[flows.leg] * flows.years))
    valuation = Valuation(
        book=book,
        market=market,
        legs=legs,
        flows=flows,
        source=source,
        dirty_price=price,
        spread=spread,
        present_value=present_value,
        schedules=schedules,
        close_calls=close_calls,
        whole_face=legs.face,
        contract=contract_of_legs(legs),
        series_at_expiry=series_at_expiry,
    )
    if legs.is_linear.all():
        return valuation
    contracts, under_bound = _contracts_at_their_prices(valuation)
    return _replicating(replace(valuation, under_bound=under_bound), contracts)


def carried_to(valuation: Valuation, market: MarketDay, *, need_all_sources: bool) -> Valuation:
    """The same amounts, times to payment, spreads and volatilities on another day's market.

    A leg whose series is missing on either day, and is not needed, keeps its price.
    """
    legs, flows, source = valuation.legs, valuation.flows, valuation.source
    needed = (legs.rate_risk | legs.price_risk) & (need_all_sources | ~legs.is_linear)
    require_market_data(legs, source, needed, valuation.book.instruments, market)
    growth = np.nan_to_num(unit_prices(flows, source, market) / unit_prices(flows, source, valuation.market), nan=1.0)
    present_value = valuation.present_value * growth
    price = valuation.by_leg(present_value)
    price = np.where(np.isnan(price), valuation.dirty_price, price)
    carried = replace(valuation, market=market, dirty_price=price, present_value=present_value)
    if not valuation.contracts:
        return carried
    in_reporting_currency = growth * (carried.exchange_rate / valuation.exchange_rate)[flows.leg]
    return _replicating(carried, valuation.contracts.moved(in_reporting_currency))


def _contracts_at_their_prices(valuation: Valuation) -> tuple[Contracts, Ints]:
    book, flows, rate = valuation.book, valuation.flows, valuation.exchange_rate
    flow_values = valuation.present_value * (valuation.whole_face * rate)[flows.leg]
    first_leg, last_leg = first_and_last_legs(valuation.contract)
    contracts = contracts_of(book, valuation.legs, valuation.contract, flows, flow_values).with_strips_apart()
    return with_implied_volatilities(
        with_implied_spreads(contracts, valuation.instrument_of_contract, book.instruments),
        valuation.instrument_of_contract,
        book.instruments,
        exchange_rate=rate[last_leg],
        size=valuation.whole_value[last_leg],
        spot=(np.where(valuation.legs.price_risk, valuation.dirty_price, 1.0) * rate)[first_leg],
        linear=valuation.linear_unit_value,
    )


def _replicating(valuation: Valuation, contracts: Contracts) -> Valuation:
    legs, flows, inputs = valuation.legs, valuation.flows, contracts.inputs
    face = valuation.whole_face * np.where(legs.is_strip, 1.0, deltas_to_legs(contracts, flows, len(legs)))
    valuation = replace(valuation, legs=replace(legs, face=face), contracts=contracts)
    if not legs.is_strip.any():
        return valuation
    of_strips = (inputs.moved_by != UNMOVED) & legs.is_strip[flows.leg[inputs.moved_by]]
    flow, present_value = inputs.moved_by[of_strips], valuation.present_value.copy()
    present_value[flow] = (contracts.gradients * inputs.value)[of_strips] / valuation.unit_face[flows.leg[flow]]
    price = np.where(legs.is_strip, valuation.by_leg(present_value), valuation.dirty_price)
    return replace(valuation, present_value=present_value, dirty_price=price)
