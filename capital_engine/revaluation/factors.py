"""Risk factors: each vertex's zero rate, and each price, exchange rate, spread and volatility."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Flags, Floats, Texts, texts
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.series import PRICE, SeriesKey, SeriesKind, keys_in
from capital_engine.domain.settings import ModelSettings
from capital_engine.domain.tenor import Tenor
from capital_engine.pricing.market_day import MarketDay


@dataclass(frozen=True, eq=False)
class Factors(Columns):
    """The factors of one day, a curve's vertices in order."""

    name: Texts
    source: Texts
    years: Floats  # NaN for a price
    level: Floats  # that day's rate or price
    is_rate: Flags
    is_log: Flags
    is_absolute: Flags  # a price that moves by adding, and so may pass through zero

    @classmethod
    def on(cls, market: MarketDay, keys: Sequence[SeriesKey], settings: ModelSettings) -> "Factors":
        """Those of some series, at the day's levels: rates as fractions, prices as quoted."""
        if missing := [market.why_missing(key) for key in keys if not market.has(key)]:
            raise Refusal("missing_market_data", f"Market data is missing for {market.date}:", missing)
        rows: list[tuple[str, SeriesKey, float, float]] = []
        for key in keys:
            if key.kind.has_tenors:
                vertices = zip(market.curves[key].tenors, market.curves[key].rates, strict=True)
                rows += [(factor_name(key, tenor), key, tenor.years, rate) for tenor, rate in vertices]
            else:
                rows.append((factor_name(key), key, np.nan, market.levels[key]))
        name, source, years, level = zip(*rows, strict=True)
        if clashes := sorted(one for one, count in Counter(name).items() if count > 1):
            raise Refusal("factor_name_clash", f"A share's id is also the name of a rate: {name_some(clashes)}.")
        is_rate = np.array([key.kind.is_rate for key in source])
        is_absolute = np.array([takes_absolute_changes(key, settings) for key in source])
        is_log = np.array([takes_logs(key.kind, settings) for key in source]) & ~is_absolute
        if worthless := name_some(texts(name)[is_absolute & (np.array(level) == 0)]):
            raise Refusal(
                "price_not_positive",
                f"No position can be revalued from a price of exactly zero: {worthless} on {market.date}. "
                "Correct it, or withdraw it with `load withdraw-quote`.",
            )
        return cls(texts(name), texts(source), np.array(years), np.array(level), is_rate, is_log, is_absolute)

    def of_kind(self, kind: SeriesKind) -> Flags:
        """By factor: whether its series is of that kind."""
        return np.array([SeriesKey(key).kind is kind for key in self.source.tolist()], np.bool_)

    @property
    def unit(self) -> Floats:
        """What turns the volatility of a change into that of the rate or return itself."""
        unit = np.where(self.is_rate & self.is_log, self.level, 1.0)
        return np.divide(unit, self.level, out=unit, where=self.is_absolute)

    def moves_from_changes(self, changes: Floats) -> Floats:
        """Both are scenarios × factors."""
        moves = changes.copy(order="K")
        for kind in {key.kind for key in keys_in(self.source[~self.is_absolute].tolist())}:
            own = self.of_kind(kind) & ~self.is_absolute
            moves[:, own] = kind.move_of_change(changes[:, own], self.level[own], is_log=self.is_log[own][0])
        return moves


def takes_logs(kind: SeriesKind, settings: ModelSettings) -> bool:
    """Whether the settings measure changes in this kind of series as log returns."""
    return bool(kind.log_setting) and getattr(settings, kind.log_setting) == "log"


def takes_absolute_changes(key: SeriesKey, settings: ModelSettings) -> bool:
    """Whether the series is a price whose changes the settings measure as differences."""
    return key.kind is PRICE and key.name in settings.absolute_changes


def factor_name(key: SeriesKey, tenor: Tenor | None = None) -> str:
    """A risk factor's name: its series' label, with the tenor for a point on a curve."""
    return f"{key.label}:{tenor}" if tenor else key.label
