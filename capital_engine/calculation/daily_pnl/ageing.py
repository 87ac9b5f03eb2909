"""Carry and decay: what a book gains as days pass, once its market has moved.

Curves keep their shape, so a payment rolls down its curve at an unchanged spread. One that falls due becomes cash.
Amounts are in the reporting currency, for one unit of each instrument.
"""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from capital_engine.calculation.daily_pnl.market_causes import MarketMove
from capital_engine.domain.book import Book, DeskPositions
from capital_engine.domain.columns import Flags, Floats, Ints, among, look_up, sum_by
from capital_engine.domain.dates import DAYS_A_YEAR, day, days_between
from capital_engine.domain.series import FX, SeriesKey
from capital_engine.domain.settings import Settings
from capital_engine.pricing.contracts import UNMOVED
from capital_engine.pricing.curves import ZeroCurve
from capital_engine.pricing.legs import Flows
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.premium_periods import PremiumPeriods
from capital_engine.pricing.pricers.protocol import VOLATILITY, YEARS
from capital_engine.pricing.sources import spread_keys, unit_prices, volatility_keys
from capital_engine.pricing.valuation import Valuation, value_book
from capital_engine.pricing.yields import rate_from_price

_FLOATING = "floating"  # the name of a leg that is valued as if it were repaid at its next reset


@dataclass(frozen=True, eq=False)
class Aged:
    """By instrument, after some days."""

    gain: Floats
    cash: Floats  # the payments that fell due, among which is the principal of a leg that resets
    financing: Floats  # the value of the leg that stands for a future's price


@dataclass(frozen=True, eq=False)
class Ageing:
    valuation: Valuation
    settings: Settings  # those that it was valued under
    market_move: MarketMove
    moved_value: Floats  # by instrument: its value and its hypothetical profit

    def by(self, days: int) -> Aged:
        """Each instrument stops at its own end, when it is settled at what it is then worth."""
        valuation, legs, flows = self.valuation, self.valuation.legs, self.valuation.flows
        terms = valuation.book.instruments
        end = np.fmin(np.fmin(terms.maturity, terms.delivery), terms.expiry)
        passed = np.where(np.isnat(end), days, np.clip(days_between(day(valuation.book.date), end), 0, days))
        growth = self._growth_of_flows(passed[legs.instrument])
        is_counted, is_financing = legs.held & legs.is_linear, legs.held & legs.matches_first_leg
        face = valuation.whole_face * self._exchange_rate

        def total(per_face: Floats, of_legs: Flags) -> Floats:
            return valuation.by_instrument(np.where(of_legs, face * valuation.by_leg(per_face), 0.0))

        moved = valuation.present_value * self._market_growth
        gain = total(moved * (growth - 1), is_counted) + self._decay_of_options(growth, passed)
        is_due = (flows.days > 0) & (flows.days <= days)
        cash = total(flows.amount * is_due, is_counted & ~is_financing)
        if len(notes := self._priced_notes):
            gain[legs.instrument[notes]] = self._carry_of_notes(notes, face[notes], days)
        if len(swaps := valuation.default_swaps.instrument):
            cash[swaps] = self._premiums_due(swaps, days)
            gain[swaps] = self._default_swaps_after(swaps, days) + cash[swaps] - self._default_swaps_after(swaps, 0)
        return Aged(gain, cash, total(moved * growth, is_financing))

    def _growth_of_flows(self, passed: Ints) -> Floats:
        """By flow, from the days that pass for each leg."""
        valuation, legs, flows = self.valuation, self.valuation.legs, self.valuation.flows
        nearer = np.minimum(passed[flows.leg], flows.days)
        rolled = unit_prices(replace(flows, days=flows.days - nearer), valuation.source, self._market)
        # A future's financing has the size of its underlying, and no spread to the curve.
        is_at_the_curve = legs.matches_first_leg & (valuation.source != "")
        spread = np.where(is_at_the_curve, 0.0, np.nan_to_num(valuation.spread)) + self._widening
        growth = np.nan_to_num(rolled / self._moved_prices, nan=1.0) * np.exp(spread[flows.leg] * nearer / DAYS_A_YEAR)

        # A floating leg goes on earning after its reset, at the rate that the earlier market gave.
        running = np.flatnonzero(among(legs.name, [_FLOATING])[flows.leg] & (flows.days < passed[flows.leg]))
        leg = flows.leg[running]
        until = np.minimum(passed[leg], days_between(day(valuation.book.date), legs.contract_end[leg]))
        since = Flows(leg, np.maximum(until - flows.days[running], 0), flows.amount[running], flows.periods[running])
        growth[running] /= np.nan_to_num(unit_prices(since, valuation.source, valuation.market), nan=1.0)
        return growth

    def _decay_of_options(self, growth: Floats, passed: Ints) -> Floats:
        valuation, legs, flows = self.valuation, self.valuation.legs, self.valuation.flows
        terms, instrument = valuation.book.instruments, valuation.instrument_of_contract
        places = np.flatnonzero(~np.isin(instrument, valuation.default_swaps.instrument))
        if not len(places):
            return np.zeros(len(terms))
        options, instrument = valuation.contracts.take(places), instrument[places]
        inputs, years = options.inputs, passed / DAYS_A_YEAR
        whose, is_a_flow = instrument[inputs.contract], inputs.moved_by != UNMOVED
        flow = inputs.moved_by[is_a_flow]
        leg = flows.leg[flow]

        moved = inputs.value.copy()
        moved[is_a_flow] *= self._market_growth[flow] * (self._exchange_rate / valuation.exchange_rate)[leg]
        is_volatility = among(inputs.argument, [VOLATILITY])
        moved[is_volatility] *= np.exp(look_up(volatility_keys(terms)[whose[is_volatility]], self._moves, missing=0.0))
        aged = np.where(among(inputs.argument, [YEARS]), np.maximum(moved - years[whose], 0), moved)
        # An underlying is worth its price less the dividends to expiry, of which fewer are left.
        dividends = np.where(legs.price_risk, (np.nan_to_num(terms.dividend_pct) / 100 * years)[legs.instrument], 0.0)
        aged[is_a_flow] *= growth[flow] * np.exp(dividends[leg])
        return sum_by(instrument, options.values_at(aged) - options.values_at(moved), len(terms))

    @cached_property
    def _priced_notes(self) -> Ints:
        """The legs that run to maturity, of priced debt whose rate resets before then."""
        legs = self.valuation.legs
        return np.flatnonzero(~legs.held & ~np.isnan(self.valuation.book.instruments.price[legs.instrument]))

    def _carry_of_notes(self, notes: Ints, face: Floats, days: int) -> Floats:
        """At their yield to maturity. On the curve, a note's whole discount would be earned by its next reset."""
        flows = self.valuation.flows.take(np.isin(self.valuation.flows.leg, notes))
        note, price = np.searchsorted(notes, flows.leg), self.moved_value[self.valuation.legs.instrument[notes]] / face
        own_yield = np.nan_to_num(rate_from_price(note, flows.amount, flows.years, price)[0])[note]
        earned = np.expm1(own_yield * np.minimum(flows.days, days) / DAYS_A_YEAR)
        return face * sum_by(note, flows.amount * np.exp(-own_yield * flows.years) * earned, len(notes))

    def _default_swaps_after(self, swaps: Ints, days: int) -> Floats:
        """Valued afresh, since their periods are counted from the day."""
        book, count = self.valuation.book, len(swaps)
        terms, date = book.instruments.take(swaps), book.date + dt.timedelta(days)
        widening = look_up(spread_keys(terms, self.settings), self._moves, missing=0.0)
        spread_bp = self.valuation.default_swaps.spread_bp + 10_000 * widening
        terms = replace(terms, price=np.full(count, np.nan), spread_bp=spread_bp)
        one_of_each = DeskPositions(np.zeros(count, np.int64), np.arange(count), np.ones(count))
        later = Book(date, terms, np.ones(count), ("",), one_of_each)
        return value_book(later, replace(self._market, date=date), self.settings, need_all_sources=False).unit_value

    def _premiums_due(self, swaps: Ints, days: int) -> Floats:
        terms, today = self.valuation.book.instruments.take(swaps), day(self.valuation.book.date)
        periods = PremiumPeriods.of(np.full(len(swaps), today), terms.maturity)
        is_due = periods.exists & ((periods.paid <= days) | (days_between(today, terms.maturity) <= days))
        premiums: Floats = terms.coupon_pct / 100 * (periods.accrual * is_due).sum(axis=0)
        return premiums * look_up(FX.keys(terms.currency), self._market.levels)

    @cached_property
    def _market_growth(self) -> Floats:
        """By flow: its value after the move over its value before, in its own currency."""
        valuation, flows = self.valuation, self.valuation.flows
        growth = np.nan_to_num(self._moved_prices / unit_prices(flows, valuation.source, valuation.market), nan=1.0)
        return growth * np.exp(-self._widening[flows.leg] * flows.years) if self._widening.any() else growth

    @cached_property
    def _moved_prices(self) -> Floats:
        return unit_prices(self.valuation.flows, self.valuation.source, self._market)

    @cached_property
    def _widening(self) -> Floats:
        """By leg: the move in its spread."""
        legs, keys = self.valuation.legs, spread_keys(self.valuation.book.instruments, self.settings)
        return np.where(legs.issuer_risk, look_up(keys, self._moves, missing=0.0)[legs.instrument], 0.0)

    @cached_property
    def _exchange_rate(self) -> Floats:
        return replace(self.valuation, market=self._market).exchange_rate

    @cached_property
    def _moves(self) -> dict[str, float]:
        """By series that is no curve."""
        factors, is_level = self.market_move.factors, np.isnan(self.market_move.factors.years)
        return dict(zip(factors.source[is_level].tolist(), self.market_move.move[is_level].tolist(), strict=True))

    @cached_property
    def _market(self) -> MarketDay:
        """The valuation's own curves, prices and exchange rates, after the move."""
        market, factors, move = self.valuation.market, self.market_move.factors, self.market_move.move
        curves, levels = dict(market.curves), dict(market.levels)
        for key, curve in market.curves.items():
            if (own := factors.source == key).any():
                shift = np.interp([tenor.years for tenor in curve.tenors], factors.years[own], move[own])
                curves[key] = ZeroCurve(curve.tenors, curve.rates + shift)
        for factor in np.flatnonzero(~factors.is_rate & (move != 0)):
            if (key := SeriesKey(factors.source[factor])) in levels:
                is_absolute = factors.is_absolute[factor]
                levels[key] *= 1 + move[factor] / factors.level[factor] if is_absolute else np.exp(move[factor])
        return replace(market, curves=curves, levels=levels)
