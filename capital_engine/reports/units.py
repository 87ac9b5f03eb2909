"""The unit in which amounts are shown. Cells hold whole amounts, and only their format scales them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from capital_engine.calculation.result import RunResult
from capital_engine.reports.labels import Labels

SCALES = {"units": 1, "thousands": 10**3, "millions": 10**6, "billions": 10**9}
# The smallest charge keeps at least five digits.
_FIVE_DIGITS = 10_000
_DIGITS_KEPT = 3
_CENT = 0.01


@dataclass(frozen=True)
class Units:
    scale: str
    decimals: int

    @classmethod
    def for_result(cls, result: RunResult, stated: str = "auto") -> "Units":
        """The `stated` scale, or for `auto` the largest that leaves the run's smallest charge five digits."""
        return cls.for_amounts((each.charge for each in result.adequacy), stated)

    @classmethod
    def for_amounts(cls, amounts: Iterable[float], stated: str = "auto") -> "Units":
        """The same for any amounts. Those that are nil do not count."""
        smallest = min(filter(None, amounts), default=0.0)
        fitting = [name for name, size in SCALES.items() if smallest >= _FIVE_DIGITS * size]
        largest_fitting = fitting[-1] if fitting else "units"
        scale = largest_fitting if stated == "auto" else stated
        return cls(scale, 0 if scale in fitting else 2)

    def fine_enough(self, amounts: Iterable[float | None]) -> "Units":
        """With decimals enough to give the largest of these three digits, so that a small one is not shown as nil."""
        largest = max((abs(amount) for amount in amounts if amount and math.isfinite(amount)), default=0.0)
        if largest < _CENT:
            return self
        scale = SCALES[self.scale]
        needed = _DIGITS_KEPT - 1 - math.floor(math.log10(largest / scale))
        to_the_cent = round(math.log10(scale / _CENT))
        return replace(self, decimals=max(self.decimals, min(needed, to_the_cent)))

    def name(self, currency: str, labels: Labels) -> str:
        """The unit as a heading: the currency and the scale."""
        return labels(f"units.{self.scale}", currency=currency)

    def shown(self, amount: float | None) -> str:
        """An amount in whole currency units as a figure at this scale; empty for None."""
        return "" if amount is None else f"{amount / SCALES[self.scale]:z,.{self.decimals}f}"

    def in_words(self, amount: float, currency: str, labels: Labels) -> str:
        """An amount in whole currency units as a phrase, with its currency and scale."""
        figure = labels.number(amount / SCALES[self.scale], self.decimals)
        return labels(f"units.amount_in_{self.scale}", currency=currency, amount=figure)

    def number_format(self, decimals: int | None = None) -> str:
        places = self.decimals if decimals is None else decimals
        fraction = "." + "0" * places if places else ""
        scaling_commas = "," * list(SCALES).index(self.scale)  # each divides by a thousand
        return f"#,##0{fraction}{scaling_commas}"
