"""The unit in which amounts are shown. Cells hold whole amounts, and only their format scales them."""

from dataclasses import dataclass

from capital_engine.calculation.result import RunResult
from capital_engine.reports.labels import Labels

SCALES = {"units": 1, "thousands": 10**3, "millions": 10**6, "billions": 10**9}
# The smallest charge keeps at least five digits.
_FIVE_DIGITS = 10_000


@dataclass(frozen=True)
class Units:
    scale: str
    decimals: int

    @classmethod
    def for_result(cls, result: RunResult, stated: str = "auto") -> "Units":
        smallest = min((each.charge for each in result.adequacy if each.charge), default=0.0)
        fitting = [name for name, size in SCALES.items() if smallest >= _FIVE_DIGITS * size]
        scale = stated if stated != "auto" else fitting[-1] if fitting else "units"
        return cls(scale, 0 if scale in fitting else 2)

    def name(self, currency: str, labels: Labels) -> str:
        return labels(f"units.{self.scale}", currency=currency)

    def shown(self, amount: float | None) -> str:
        return "" if amount is None else f"{amount / SCALES[self.scale]:z,.{self.decimals}f}"

    def in_words(self, amount: float, currency: str, labels: Labels) -> str:
        figure = labels.number(amount / SCALES[self.scale], self.decimals)
        return labels(f"units.amount_in_{self.scale}", currency=currency, amount=figure)

    def number_format(self, decimals: int | None = None) -> str:
        places = self.decimals if decimals is None else decimals
        return "#,##0" + ("." + "0" * places if places else "") + "," * list(SCALES).index(self.scale)
