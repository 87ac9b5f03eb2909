"""Risk factors: each vertex's zero rate, each share's price and each exchange rate.

A factor's *change* is what the settings model: absolute or log for a rate, a simple or log return for a
price. Its *move* is what revalues a book: the rise in the rate, or the logarithm of the price's growth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Flags, Floats, Texts, texts
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.market import CURVE, series_name
from capital_engine.domain.settings import ModelSettings
from capital_engine.domain.tenor import Tenor
from capital_engine.pricing.market_day import MarketDay

_TOTAL_LOSS = -1 + 1e-12


@dataclass(frozen=True, eq=False)
class Factors(Columns):
    """The factors of one day, a curve's vertices in order."""

    name: Texts
    source: Texts
    years: Floats  # NaN for a price
    level: Floats  # that day's rate or price
    is_log: Flags

    @classmethod
    def on(cls, market: MarketDay, keys: Sequence[str], settings: ModelSettings) -> "Factors":
        rows: list[tuple[str, str, float, float, bool]] = []
        for key in keys:
            if key.startswith(CURVE):
                curve, is_log = market.curves[key], settings.yield_changes == "log"
                rows += [
                    (factor_name(key, t), key, t.years, r, is_log)
                    for t, r in zip(curve.tenors, curve.rates, strict=True)
                ]
            else:
                rows.append((factor_name(key), key, np.nan, market.levels[key], settings.price_returns == "log"))
        name, source, years, level, logs = zip(*rows, strict=True)
        if len(set(name)) < len(name):
            clashes = sorted({one for one in name if name.count(one) > 1})
            raise Refusal("factor_name_clash", f"A share's id is also the name of a rate: {name_some(clashes)}.")
        return cls(texts(name), texts(source), np.array(years), np.array(level), np.array(logs))

    @property
    def is_rate(self) -> Flags:
        return ~np.isnan(self.years)

    @property
    def unit(self) -> Floats:
        """What turns the volatility of a change into that of the rate or return itself."""
        return np.where(self.is_rate & self.is_log, self.level, 1.0)

    def moves_from_changes(self, changes: Floats) -> Floats:
        moves = changes.copy()
        log_rates, simple_returns = self.is_rate & self.is_log, ~self.is_rate & ~self.is_log
        moves[:, log_rates] = self.level[log_rates] * np.expm1(changes[:, log_rates])
        # A rescaled or drawn return can pass −100%, which a price cannot.
        moves[:, simple_returns] = np.log1p(np.maximum(changes[:, simple_returns], _TOTAL_LOSS))
        return moves


def factor_name(key: str, tenor: Tenor | None = None) -> str:
    return f"{series_name(key)}:{tenor}" if tenor else series_name(key)
