"""The equity charge: for each national market, a share of the gross position and of the net."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from capital_engine.domain.book import Book
from capital_engine.domain.columns import ADDED_LATER, Floats, group, group_rows, sum_by
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import EquityRules
from capital_engine.standardised.cells import netting
from capital_engine.standardised.sides import Sides


@dataclass(frozen=True)
class EquityMarket:
    market: str
    long: float
    short: float
    specific: float
    general: float
    in_indices: float | None = field(default=None, metadata=ADDED_LATER)  # of the gross, if any


class EquityRisk:
    """MAR40.42–40.47. A share's futures and options net with it. Amounts are in the reporting currency."""

    def __init__(self, valuation: Valuation, rules: EquityRules) -> None:
        shares, count = valuation.legs.share_risk, len(valuation.book.instruments)
        instrument = valuation.legs.instrument[shares]
        terms, value = valuation.book.instruments.take(instrument), valuation.unit_currency_position[shares]
        first, share = group_rows(terms.market, terms.priced_as)
        self._markets, market = group(terms.market)
        # MAR40.47's lower rate is for an index, and a fund that is not looked through is not known to hold one.
        is_fund = np.isin(np.arange(len(first)), share[terms.type == "fund"])
        self._market, self._is_index = market[first], (terms.sector[first] == "index") & ~is_fund  # by share
        self._by_share = netting(count, instrument, share, len(first), value)
        self._by_market = netting(count, instrument, market, len(self._markets), value)
        self._specific_rate = np.where(self._is_index, rules.index_specific_pct, rules.specific_pct) / 100
        self._general_rate = rules.general_pct / 100
        self._legs = instrument, terms.market, value, self._is_index[share].astype(np.int64), share

    def sides(self, book: Book) -> Sides:
        return Sides.of(book, *self._legs)

    def markets(self, quantity: Floats) -> tuple[EquityMarket, ...]:
        net = quantity @ self._by_share
        sides = np.maximum(net, 0), np.maximum(-net, 0), np.abs(net) * self._specific_rate, np.abs(net) * self._is_index
        totals = (sum_by(self._market, side, len(self._markets)).tolist() for side in sides)
        return tuple(
            EquityMarket(name, long, short, specific, abs(long - short) * self._general_rate, in_indices or None)
            for name, long, short, specific, in_indices in zip(self._markets, *totals, strict=True)
            if long or short
        )

    def charges(self, holdings: sparse.csr_array) -> Floats:
        """By holder."""
        general: Floats = abs(holdings @ self._by_market).sum(axis=1) * self._general_rate
        return self.specific_charges(holdings) + general

    def specific_charges(self, holdings: sparse.csr_array) -> Floats:
        specific: Floats = abs(holdings @ self._by_share) @ self._specific_rate
        return specific

    def specific_gradients(self, quantity: Floats) -> Floats:
        gradients: Floats = self._by_share @ (np.sign(quantity @ self._by_share) * self._specific_rate)
        return gradients

    def gradients(self, quantity: Floats) -> Floats:
        return (
            self.specific_gradients(quantity)
            + self._by_market @ np.sign(quantity @ self._by_market) * self._general_rate
        )
