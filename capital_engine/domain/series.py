"""The kinds of market series, and the key that names one.

A *change* is what a volatility model sees: absolute or log for a rate, a simple or log return for a price. A *move* is
what revalues a book: the rise in a rate, or the logarithm of a price's growth. For a price that takes absolute
changes, both are its rise.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Floats, Texts

# A rescaled or drawn return can pass −100%, which a price cannot.
_TOTAL_LOSS = -1 + 1e-12


@dataclass(frozen=True)
class SeriesKind:
    prefix: str  # of its stored key
    described: str  # in a sentence
    loaded_with: str
    shown_as: str = "{name}"
    is_rate: bool = False  # quoted in percent, held as a fraction, and moved by adding; otherwise by multiplying
    has_tenors: bool = False
    log_setting: str = ""  # the key under [internal_model] that can ask for log changes
    is_market: bool = True  # or else the bank's own record, which can leap from day to day

    def key(self, name: str) -> "SeriesKey":
        """The key of the series of this kind with that name."""
        return SeriesKey(f"{self.prefix}:{name}")

    def keys(self, names: Texts) -> Texts:
        """The same for an array of names."""
        return np.add(f"{self.prefix}:", names)

    @property
    def quoted_per_unit(self) -> int:
        """What a file's figure is divided by."""
        return 100 if self.is_rate else 1

    def change(self, before: Floats, after: Floats, *, is_log: bool) -> Floats:
        """NaN where it does not exist: for a price or a log change, from or to a level at or below zero."""
        if is_log:
            return np.log(_growth(before, after))
        return after - before if self.is_rate else _growth(before, after) - 1

    def move(self, before: Floats, after: Floats) -> Floats:
        """From one level to another: the difference for a rate, the log return for a price."""
        return after - before if self.is_rate else np.log(_growth(before, after))

    def move_of_change(self, change: Floats, level: Floats, *, is_log: bool) -> Floats:
        """What a change, applied to today's level, moves the series by."""
        if self.is_rate:
            return level * np.expm1(change) if is_log else change
        return change if is_log else np.log1p(np.maximum(change, _TOTAL_LOSS))


def _growth(before: Floats, after: Floats) -> Floats:
    return np.divide(after, before, out=np.full(before.shape, np.nan), where=(before > 0) & (after > 0))


CURVE = SeriesKind(
    "curve",
    "curve {name}",
    "load curve FILE --curve {name}",
    is_rate=True,
    has_tenors=True,
    log_setting="yield_changes",
)
PRICE = SeriesKind("price", "the price of {name}", "load prices FILE", log_setting="price_returns")
FX = SeriesKind("fx", "the exchange rate of {name}", "load fx FILE", "FX:{name}", log_setting="price_returns")
VOLATILITY = SeriesKind(
    "volatility", "the volatility {name}", "load volatilities FILE", "VOL:{name}", log_setting="price_returns"
)
SPREAD = SeriesKind("spread", "the spread {name}", "load spreads FILE", "SPREAD:{name}", is_rate=True)
PNL = SeriesKind("pnl", "{name} P&L", "load pnl FILE", "{name} P&L", is_market=False)
RECORD = SeriesKind(
    "record", "the track record's {name}", "load track-record FILE", "{name} in the track record", is_market=False
)
# See `domain/observations.py` for what one of these series holds.
OBSERVED = SeriesKind(
    "observed", "the real prices of {name}", "load observations FILE", "{name}'s list of real prices", is_market=False
)
KINDS = {kind.prefix: kind for kind in (CURVE, PRICE, FX, VOLATILITY, SPREAD, PNL, RECORD, OBSERVED)}


class SeriesKey(str):
    """`curve:USD-GOVT`, `price:BBCA`, `fx:EUR`. It is its own stored text, so arrays and SQL hold it as it is."""

    __slots__ = ()

    @property
    def kind(self) -> SeriesKind:
        """The kind of series that the key's prefix names."""
        return KINDS[self.partition(":")[0]]

    @property
    def name(self) -> str:
        """The key without its prefix."""
        return self.partition(":")[2]

    @property
    def label(self) -> str:
        """What a user calls it: `USD-GOVT`, `BBCA`, `FX:EUR`."""
        return self.kind.shown_as.format(name=self.name)


ACTUAL_PNL = PNL.key("actual")
# The columns of a track record: one-day forecasts made on the market day before, and the day's outcomes.
FORECASTS, OUTCOMES = ("var_99", "var_975", "stressed_var"), ("hypothetical", "actual", "risk_theoretical")
DAYS_WITHOUT_A_LOSS = 20  # so many suggest that losses are written as positive amounts


def record_key(figure: str, entity: str | None = None, desk: str | None = None) -> SeriesKey:
    """One column of a track record, for the whole bank, a company or a desk."""
    return RECORD.key(figure + (f" of desk {desk}" if desk else "") + (f" of company {entity}" if entity else ""))


def keys_in(stored: Iterable[str]) -> list[SeriesKey]:
    """The distinct keys among some texts, in order. An empty text stands for no series."""
    return [SeriesKey(text) for text in sorted(set(stored)) if text]


def key_of_label(label: str, *, is_curve: bool = False) -> SeriesKey:
    """The reverse of `SeriesKey.label`. A bare name is a price's, unless the caller knows it for a curve's."""
    if is_curve:
        return CURVE.key(label)
    for kind in KINDS.values():
        start = kind.shown_as.partition("{")[0]
        if start and label.startswith(start):
            return kind.key(label.removeprefix(start))
    return PRICE.key(label)
