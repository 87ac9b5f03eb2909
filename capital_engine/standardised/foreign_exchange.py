"""The foreign-exchange charge, by the shorthand method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.book import Book
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import Flags, Floats, group
from capital_engine.domain.instruments import GOLD
from capital_engine.domain.series import FX
from capital_engine.pricing.position_values import currency_positions
from capital_engine.pricing.valuation import Valuation
from capital_engine.rules.rulebook import FxRules
from capital_engine.standardised.cells import netting
from capital_engine.standardised.gradients import gradients_of, larger, positive_part, size, value_of
from capital_engine.standardised.sides import Sides


@dataclass(frozen=True)
class OpenPosition:
    currency: str
    exchange_rate: float
    net: float  # in the reporting currency


def overall_position(positions: Sequence[OpenPosition]) -> float:
    """What the charge is a share of, in the reporting currency."""
    nets, is_gold = np.array([[each.net for each in positions]]), [each.currency == GOLD for each in positions]
    return float(value_of(lambda amounts: _overall(amounts, np.array(is_gold, np.bool_)), nets)[0])


def _overall(nets: Floats, is_gold: Flags) -> Floats:
    """MAR40.60: the larger of the summed longs and shorts, plus gold whichever its sign."""
    currencies, gold = nets[:, ~is_gold], nets[:, is_gold]
    longs, shorts = positive_part(currencies).sum(axis=1), positive_part(-currencies).sum(axis=1)
    overall: Floats = larger(longs, shorts) + size(gold).sum(axis=1)
    return overall


class FxRisk:
    """MAR40.55: each foreign currency's net of spot and forward positions, accrued interest included."""

    def __init__(
        self, valuation: Valuation, reporting_currency: str, rules: FxRules, capital: CapitalFigures | None
    ) -> None:
        count = len(valuation.book.instruments)
        foreign = currency_positions(valuation, np.ones(count), reporting_currency)
        self._currencies, currency = group(foreign.currency)
        self._by_currency = netting(count, foreign.instrument, currency, len(self._currencies), foreign.value)
        self._is_in = netting(count, foreign.instrument, currency, len(self._currencies), np.ones(len(foreign)))
        self._legs, self._currency = foreign, currency
        self._rates, self._rules = valuation.market.levels, rules
        self.threshold: float | None = None  # an amount; with no capital figures, any position is charged
        if capital and rules.threshold_pct is not None:
            self.threshold = capital.total_capital * rules.threshold_pct / 100

    def sides(self, book: Book) -> Sides:
        return Sides.of(book, self._legs.instrument, self._legs.currency, self._legs.value, nets_in=self._currency)

    def open_positions(self, quantity: Floats) -> tuple[OpenPosition, ...]:
        rows = zip(
            self._currencies, (quantity @ self._by_currency).tolist(), np.abs(quantity) @ self._is_in, strict=True
        )
        return tuple(OpenPosition(code, self._rates[FX.key(code)], net) for code, net, is_held in rows if is_held)

    def charges(self, holdings: sparse.csr_array) -> Floats:
        """By holder."""
        return value_of(self._charge, (holdings @ self._by_currency).toarray())

    def gradients(self, quantity: Floats) -> Floats:
        [by_net] = gradients_of(self._charge, (quantity @ self._by_currency)[None])
        gradients: Floats = self._by_currency @ by_net[0]
        return gradients

    def _charge(self, nets: Floats) -> Floats:
        """MAR40.61. CRR Article 351: nothing up to the threshold, and beyond it the whole position is charged."""
        overall = _overall(nets, self._currencies == GOLD)
        is_charged = self.threshold is None or overall[..., :1] > self.threshold
        return overall * is_charged * self._rules.charge_pct / 100
