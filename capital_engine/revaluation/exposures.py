"""A book as VaR sees it: present values added up by series, currency and payment day.

However many bonds there are, a curve has one row for each day on which any of them pays.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import ADDED_LATER, Columns, Floats, Ints, Texts, group_rows, look_up, repeated
from capital_engine.domain.dates import DAYS_A_YEAR
from capital_engine.domain.series import FX, SeriesKey, keys_in
from capital_engine.pricing.market_day import MarketDay
from capital_engine.pricing.valuation import Valuation


@dataclass(frozen=True, eq=False)
class Exposures(Columns):
    source: Texts  # the key of a curve, a price or a volatility; empty for cash
    currency: Texts
    days: Ints
    value: Floats  # in the reporting currency
    spread: Texts = field(metadata=ADDED_LATER)  # the key of the series that adds to its discount rate, if any

    @property
    def years(self) -> Floats:
        return self.days / DAYS_A_YEAR

    def series(self, reporting_currency: str) -> tuple[SeriesKey, ...]:
        """The keys of every series that moves the book."""
        foreign = (FX.key(code) for code in set(self.currency.tolist()) - {reporting_currency})
        return tuple(keys_in([*self.source.tolist(), *self.spread.tolist(), *foreign]))

    def unit_prices(self, market: MarketDay) -> Floats:
        """Each row's discount factor or share price, times its exchange rate."""
        prices = look_up(self.source, market.levels, missing=1.0)
        for key, curve in market.curves.items():
            on_curve = self.source == key
            prices[on_curve] = curve.discount(self.years[on_curve])
        prices *= np.exp(-look_up(self.spread, market.levels, missing=0.0) * self.years)
        return prices * look_up(FX.keys(self.currency), market.levels)


def net_exposures(valuation: Valuation, spreads: Texts) -> tuple[Exposures, sparse.csr_array, Ints]:
    """The book's exposures, what one unit of each instrument adds to each, and each flow's row among them.

    `spreads` is each instrument's series. A contract's flows have rows and add nothing, as its pricer values it.
    """
    legs, flows = valuation.legs, valuation.flows
    spread = np.where(legs.issuer_risk & ~legs.is_defaulted, spreads[legs.instrument], "")
    source = np.where(legs.held, valuation.source, "")
    # A floating note's flows to maturity move with its spread alone. Cash that is worth as much takes their value out.
    restates = np.flatnonzero(~legs.held & (spread != ""))
    counted, nothing = (legs.held | (spread != ""))[flows.leg], repeated("", len(restates))
    leg = np.append(np.arange(len(legs)), restates)
    streams = _Streams(
        source=np.append(source, nothing),
        currency=legs.currency[leg],
        spread=np.append(spread, nothing),
        instrument=legs.instrument[leg],
        face=np.where(legs.is_linear, valuation.unit_face, 0.0)[leg],
    )
    exposures, per_unit, row = _netted_by_day(
        streams,
        stream=np.append(flows.leg[counted], len(legs) + np.arange(len(restates))),
        days=np.append(flows.days[counted], np.zeros(len(restates), np.int64)),
        per_face=np.append(valuation.present_value[counted], -valuation.dirty_price[restates]),
        quantity=valuation.book.quantity,
    )
    row_of_flow = np.full(len(flows), -1)
    row_of_flow[counted] = row[: len(row) - len(restates)]
    return exposures, per_unit, row_of_flow


@dataclass(frozen=True, eq=False)
class _Streams(Columns):
    """Payments that move together and belong to one instrument."""

    source: Texts
    currency: Texts
    spread: Texts
    instrument: Ints
    face: Floats  # in the reporting currency, for one unit


def _netted_by_day(
    streams: _Streams, stream: Ints, days: Ints, per_face: Floats, quantity: Floats
) -> tuple[Exposures, sparse.csr_array, Ints]:
    """Packs payments, which are in order of stream, into one row for each series, currency and day."""
    example, kind = group_rows(streams.source, streams.currency, streams.spread)
    span, count = int(days.max(initial=0)) + 1, len(streams)
    slots, row = _distinct((kind * span)[stream] + days)
    by_stream = sparse.csr_array((per_face, row, np.searchsorted(stream, np.arange(count + 1))), (count, len(slots)))
    per_unit = (
        sparse.csr_array((streams.face, (streams.instrument, np.arange(count))), (len(quantity), count)) @ by_stream
    )
    first = streams.take(example[slots // span])
    return Exposures(first.source, first.currency, slots % span, quantity @ per_unit, first.spread), per_unit, row


def _distinct(numbers: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with its inverse, by counting where that is cheaper than sorting."""
    if numbers.max(initial=0) > 10 * len(numbers):
        return np.unique(numbers, return_inverse=True)
    present = np.bincount(numbers) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[numbers]
